"""Fit the conditionals under one group penalty."""

import numpy as np

from mqgm._utils.threads import Workers
from mqgm._utils.types import Bools, Ints
from mqgm.conditionals.model import Outcome
from mqgm.conditionals.penalties import group_penalty
from mqgm.conditionals.setup import Setup
from mqgm.solver.batches import map_batches
from mqgm.solver.penalty import Penalty
from mqgm.solver.protocol import Coefficients, Solver, Status
from mqgm.variables.description import Description


def fit_penalised(
    setup: Setup, lambda1: float, workers: Workers, responses: Ints | None = None
) -> Outcome:
    """The convex problem. Some ``responses`` can be fitted alone if no group joins them."""
    return solve_setup(setup, group_penalty(setup, lambda1), workers, responses)


def on_graph(table: Description, used: Bools) -> Description:
    """Allow only the edges, in both directions, that are required or in ``used`` (d, p)."""
    data = table.data
    allowed, among_variables = used.copy(), used[:, : data.d]
    allowed[:, : data.d] = among_variables | among_variables.T | data.required
    return table.with_data(data.allowing(allowed & data.allowed))


def solve_setup(
    setup: Setup, penalty: Penalty, workers: Workers, responses: Ints | None = None
) -> Outcome:
    spec, problem = setup.spec, setup.problem
    if responses is None:
        responses = np.arange(setup.d)
    else:
        problem, penalty = problem.select(responses), penalty.select(responses)

    def job(solver: Solver, own: Penalty) -> tuple[Status, list[Coefficients]]:
        return solver.solve(own, spec.tol, spec.max_iter), solver.coefficients()

    batches = map_batches(job, problem, penalty, workers, "Fitting" if spec.verbose else None)
    fits = [fit for _, batch in batches for fit in batch]
    gap, n_iter = np.full(setup.d, np.nan), np.zeros(setup.d, int)
    gap[responses] = np.concatenate([status.gap for status, _ in batches])
    n_iter[responses] = np.concatenate([status.n_iter for status, _ in batches])
    return Outcome(
        setup.conditionals(dict(zip(responses.tolist(), fits, strict=True))), gap, n_iter
    )
