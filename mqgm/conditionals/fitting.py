"""Fit at a given penalty: select the graph and, if asked, refit on it."""

from dataclasses import dataclass, replace

import numpy as np

from mqgm._utils.threads import Workers
from mqgm._utils.types import Bools, Floats, Ints
from mqgm.conditionals.setup import Setup
from mqgm.solver.admm.driver import Admm, ResponseFit
from mqgm.solver.batches import map_batches
from mqgm.solver.penalty import Penalty
from mqgm.solver.problem import Problem

RELIEF_ROUNDS = 3  # the first eases whole edges, and the others relieve strong groups
SPARE_WEIGHT = 0.3  # for the blocks of a chosen edge that were not chosen themselves
LIGHT_WEIGHT = 0.1  # refitted freely, a flexible block would chase single rows
_FEWEST_ROWS = 30
_DRAFT_TOL = 1e-2  # for fits that only set the next round's weights


@dataclass(frozen=True)
class Outcome:
    fits: dict[int, ResponseFit]
    adjacency: Bools


def _relieved(admm: Admm, penalty: Penalty) -> Penalty:
    """Lower each group's weight by how far its norm exceeds what the penalty itself takes off.

    A lasso shrinks a strong edge, and a neighbour's neighbour then picks up the slack as a false
    shortcut. This is a step of a concave penalty, which leaves no slack. The shrinkage is about
    weight / (n * density), and a normal residual's density is about 0.085 / its mean pinball loss.
    """
    problem = admm.iterate.problem
    rows, r = problem.row_weight.sum(axis=1, keepdims=True), len(problem.levels)
    mean_loss = admm.iterate.certificate.loss[:, None] / (rows * r)
    per_weight = np.maximum(mean_loss, 1e-6) / (0.085 * rows) * (r**0.5 if penalty.per_level else 1)
    excess = penalty.group_norms(admm.coef_squares() / per_weight**2)
    finite = np.isfinite(penalty.weight) & (penalty.weight > 0)
    weight = penalty.weight.copy()
    weight[finite] /= 1 + (excess[finite] / weight[finite]) ** 2
    weight[finite] = np.maximum(weight[finite], penalty.weight[finite] / 20)
    return replace(penalty, weight=weight)


def _eased(admm: Admm, penalty: Penalty, n_parts: int) -> Penalty:
    """Lower the weights of all blocks of the edges that have entered.

    Until a curved effect has its finer blocks, a shortcut can stand in for them, and would be
    relieved as if it were an edge.
    """
    entered = penalty.group_norms(admm.coef_squares())[:, 1:-1] > 0
    of_edge = entered.reshape(len(entered), -1, n_parts).any(axis=2)
    if penalty.mirror is not None:
        of_edge = of_edge | of_edge.T  # a group's two halves need one weight
    weight = penalty.weight.copy()
    weight[:, 1:-1] *= np.where(np.repeat(of_edge, n_parts, axis=1), SPARE_WEIGHT, 1.0)
    return replace(penalty, weight=weight)


def _without_gaps_in_neighbours(setup: Setup, adjacency: Bools, share: float) -> Problem:
    """Leave out rows where a response's neighbour is missing, while ``share`` of them remain.

    In such rows a neighbour's neighbour really is informative, and would become a false edge.
    """
    missing, weight = np.isnan(setup.values.T), setup.problem.row_weight.copy()
    for seen, neighbours in zip(weight[:, : missing.shape[1]], adjacency, strict=True):
        least = max(share * seen.sum(), _FEWEST_ROWS)
        for j in sorted(np.flatnonzero(neighbours), key=lambda j: missing[j].sum()):
            if seen[~missing[j]].sum() >= least:
                seen[missing[j]] = 0.0
    return replace(setup.problem, row_weight=weight)


def _solve(
    setup: Setup,
    problem: Problem,
    penalty: Penalty,
    workers: Workers,
    label: str,
    rounds: int = 0,
) -> list[ResponseFit]:
    spec = setup.spec

    def job(admm: Admm, first: Penalty) -> list[ResponseFit]:
        current, spent = first, np.zeros_like(admm.n_iter)
        for done in range(rounds):
            admm.run(current, max(spec.tol, _DRAFT_TOL), spec.max_iter)
            current = _relieved(admm, first) if done else _eased(admm, first, setup.n_parts)
            spent += admm.n_iter
        admm.run(current, spec.tol, spec.max_iter)
        admm.n_iter += spent
        return admm.fits()

    batches = map_batches(job, problem, penalty, workers, label if spec.verbose else None)
    return [fit for batch in batches for fit in batch]


def _outcome(setup: Setup, fits: dict[int, ResponseFit]) -> Outcome:
    return Outcome(fits, setup.to_graph(setup.active(fits)) | setup.required)


def fit_responses(setup: Setup, lambda1: float, responses: Ints, workers: Workers) -> Outcome:
    """The convex problem for some responses only; the groups must not couple them."""
    penalty = setup.penalty(lambda1).select(responses)
    fits = _solve(setup, setup.problem.select(responses), penalty, workers, "Fitting")
    return _outcome(setup, dict(zip(responses.tolist(), fits, strict=True)))


def select_graph(setup: Setup, lambda1: float, workers: Workers) -> Outcome:
    penalty, rounds = setup.penalty(lambda1), RELIEF_ROUNDS if setup.spec.refit else 0
    problem = setup.problem
    if rounds and np.isnan(setup.values).any():
        draft = _solve(setup, problem, penalty, workers, "Drafting the graph", rounds)
        graph = _outcome(setup, dict(enumerate(draft))).adjacency
        problem = _without_gaps_in_neighbours(setup, graph, share=0.25)
        lambda1 *= np.sqrt(problem.row_weight.sum() / setup.problem.row_weight.sum())
        penalty = setup.penalty(np.where(setup.to_blocks(graph), lambda1, np.inf))
    fits = _solve(setup, problem, penalty, workers, "Choosing the graph", rounds)
    return _outcome(setup, dict(enumerate(fits)))


def fit_model(setup: Setup, lambda1: float, workers: Workers) -> Outcome:
    """A penalty that is right for the graph shrinks the quantiles too far; a refit undoes that."""
    chosen = select_graph(setup, lambda1, workers)
    if not setup.spec.refit:
        return chosen
    weight: Floats = np.where(setup.active(chosen.fits), 0.0, SPARE_WEIGHT * lambda1)
    if not setup.spec.per_level:
        weight = np.maximum(weight, LIGHT_WEIGHT * lambda1)
    weight[~setup.to_blocks(chosen.adjacency)] = np.inf
    penalty = setup.penalty(weight, coupled=False)
    problem = _without_gaps_in_neighbours(setup, chosen.adjacency, share=0.5)
    refits = _solve(setup, problem, penalty, workers, "Refitting")
    fits = {
        k: replace(refit, gap=max(refit.gap, first.gap), n_iter=refit.n_iter + first.n_iter)
        for (k, first), refit in zip(chosen.fits.items(), refits, strict=True)
    }
    return Outcome(fits, chosen.adjacency)
