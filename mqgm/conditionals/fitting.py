"""Fit the conditionals: under one group penalty, or for prediction on the pairs allowed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mqgm._utils.threads import Workers
from mqgm._utils.types import Bools, Floats, Ints
from mqgm.conditionals.intercepts import with_exact_intercepts
from mqgm.conditionals.model import Conditionals
from mqgm.conditionals.penalties import group_penalty
from mqgm.conditionals.predictive import fit_for_prediction
from mqgm.conditionals.setup import Setup
from mqgm.conditionals.spec import Spec
from mqgm.solver.batches import map_batches
from mqgm.solver.penalty import Penalty
from mqgm.solver.protocol import Coefficients, Solver, Status
from mqgm.variables.dataset import Dataset

LIGHT_WEIGHT = 0.1  # times lambda1; refitted freely, a flexible block would chase single rows


@dataclass(frozen=True)
class Outcome:
    conditionals: Conditionals
    gap: Floats  # (d,); NaN for a response that was not fitted
    n_iter: Ints  # (d,)

    @property
    def used(self) -> Bools:
        """(d, p): the columns that each response's quantiles depend on."""
        used = np.zeros((len(self.gap), len(self.conditionals.features)), bool)
        for pair in self.conditionals.components:
            used[pair] = True
        return used


def fit_penalised(
    setup: Setup, lambda1: float, workers: Workers, responses: Ints | None = None
) -> Outcome:
    """The convex problem. Some ``responses`` can be fitted alone if no group joins them."""
    return _solve(setup, group_penalty(setup, lambda1), workers, responses)


def refit(
    spec: Spec, data: Dataset, predictors: Floats, lambda1: float, workers: Workers
) -> Outcome:
    """Fit for prediction from the pairs that ``data`` allows.

    A penalty that is right for a graph shrinks the quantiles too far. The default estimator chooses
    new penalties, and the others keep a small share of ``lambda1``, or none with groups by level.
    """
    setup = Setup(spec, data, workers, predictors, for_prediction=True)
    if setup.for_prediction:
        return _outcome(setup, np.arange(data.d), fit_for_prediction(setup, workers))
    weight = 0.0 if spec.per_level else LIGHT_WEIGHT * lambda1
    return _solve(setup, group_penalty(setup, weight, coupled=False), workers)


def on_graph(data: Dataset, used: Bools) -> Dataset:
    """Allow only the edges, in both directions, that are required or in ``used`` (d, p)."""
    allowed, among_variables = used.copy(), used[:, : data.d]
    allowed[:, : data.d] = among_variables | among_variables.T | data.required
    return replace(data, allowed=allowed & data.allowed)


def _solve(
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
    if spec.smooth:
        fits = workers.each(
            lambda k: with_exact_intercepts(problem, k, fits[k]), len(fits), problem.y.shape[1]
        )
    gap = np.concatenate([status.gap for status, _ in batches])
    n_iter = np.concatenate([status.n_iter for status, _ in batches])
    return _outcome(setup, responses, list(zip(fits, gap, n_iter, strict=True)))


def _outcome(
    setup: Setup, responses: Ints, solved: Sequence[tuple[Coefficients, float, int]]
) -> Outcome:
    gap, n_iter = np.full(setup.d, np.nan), np.zeros(setup.d, int)
    fits, gap[responses], n_iter[responses] = zip(*solved, strict=True)
    return Outcome(
        setup.conditionals(dict(zip(responses.tolist(), fits, strict=True))), gap, n_iter
    )
