"""Graphs along a warm-started path of penalties."""

import numpy as np

from mqgm._types import Bools, Floats
from mqgm.graph_path import GraphPath
from mqgm.model.setup import Setup
from mqgm.solver.admm import Admm
from mqgm.solver.batches import map_batches
from mqgm.solver.penalty import Penalty
from mqgm.solver.threads import Spread

N_LAMBDAS = 10
EDGES_PER_VARIABLE = 3
PATH_TOL = 1e-2


def _entry_scores(admm: Admm, unit: Penalty) -> Floats:
    return np.where(unit.weight == 1, admm.scores(unit), 0.0)


def null_scores(setup: Setup, spread: Spread) -> Floats:
    """For each edge (d, d), its dual norm in the empty graph. The largest is lambda_max."""
    spec = setup.spec

    def job(admm: Admm, unit: Penalty) -> Floats:
        admm.run(unit.scaled(np.inf), spec.tol / 10, spec.max_iter)
        return _entry_scores(admm, unit)

    return setup.to_graph(np.vstack(map_batches(job, setup.problem, setup.penalty(1.0), spread)))


def lambda_max(scores: Floats) -> float:
    # The margin covers single-precision rounding of the scores.
    return float(scores.max()) * (1 + 1e-5) or 1.0


def default_lambdas(scores: Floats) -> Floats:
    """From lambda_max to where a few edges per variable would enter if none explained another."""
    ranked = np.sort(scores[np.triu(scores > 0)])[::-1]
    top, wanted = lambda_max(scores), EDGES_PER_VARIABLE * len(scores)
    # With few variables, or where all are correlated, that point is too near the top.
    end = ranked[wanted] if wanted < len(ranked) else 0.05 * top
    return np.geomspace(top, end, N_LAMBDAS)


def fit_path(setup: Setup, lambdas: Floats | None, spread: Spread) -> tuple[GraphPath, Floats]:
    """The path, and each variable's worst gap where it did not converge (else 0).

    An edge's score is the penalty at which it enters, placed within the step by its dual norm.

    An edge that never enters scores its dual norm at the last penalty.
    """
    spec, start = setup.spec, null_scores(setup, spread)
    grid = default_lambdas(start) if lambdas is None else lambdas
    order = np.argsort(-grid, kind="stable")
    tol = max(spec.tol, PATH_TOL)

    def job(admm: Admm, unit: Penalty) -> list[tuple[Bools, Floats, Floats]]:
        steps = []
        for value in grid[order]:
            admm.run(unit.scaled(value), tol, spec.max_iter)
            active, scores = admm.coef_squares() > 0, _entry_scores(admm, unit)
            steps.append((active, scores.astype(np.float32), admm.gap * (admm.gap > tol)))
        return steps

    label = "Path" if spec.verbose else None
    batches = map_batches(job, setup.problem, setup.penalty(1.0), spread, label)
    adjacency = np.empty((len(grid), setup.d, setup.d), bool)
    late = np.empty((len(grid), setup.d))
    entered, edge_scores = np.zeros((setup.d, setup.d), bool), np.zeros((setup.d, setup.d))
    norms, above = start, max(lambda_max(start), grid.max())
    for index, parts in zip(order, zip(*batches, strict=True), strict=True):
        active, scores, gaps = zip(*parts, strict=True)
        adjacency[index] = setup.to_graph(np.vstack(active)) | spec.required
        late[index] = np.concatenate(gaps)
        new = adjacency[index] & ~entered
        edge_scores[new] = grid[index] + (above - grid[index]) * _share(norms[new], above)
        entered |= new
        norms, above = setup.to_graph(np.vstack(scores)), grid[index]
    edge_scores[~entered] = above * _share(norms[~entered], above)
    edge_scores[spec.required] = 2 * max(lambda_max(start), grid.max())
    return GraphPath(grid, adjacency, edge_scores, ~late.any(axis=1)), late.max(axis=0)


def _share(norms: Floats, penalty: float) -> Floats:
    """Dual norms as shares of the penalty; a loose fit may leave one a little above it."""
    shares = norms / penalty
    return shares / max(1.0, shares.max(initial=0.0) * (1 + 1e-9))
