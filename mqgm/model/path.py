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


def lambda_max(setup: Setup, scores: Floats, spread: Spread) -> float:
    """The least penalty that gives an empty graph, from ``null_scores``.

    Ties leave the dual some freedom, so that the largest score is only a bound from above. Then
    fits at lower penalties close in on the value, to 1.5%. With exogenous columns the bound stands.
    """
    empty = float(scores.max()) * (1 + 1e-5)  # the margin covers single-precision rounding
    tied = any(len(np.unique(x[~np.isnan(x)])) < np.sum(~np.isnan(x)) for x in setup.values.T)
    if not empty or not tied or len(setup.exogenous.mean) or setup.spec.required.any():
        return empty or 1.0

    def has_edges(value: float) -> bool:
        def job(admm: Admm, penalty: Penalty) -> bool:
            admm.run(penalty, setup.spec.tol / 10, setup.spec.max_iter)
            return bool(admm.coef_squares()[:, 1:].any())

        return any(map_batches(job, setup.problem, setup.penalty(value), spread))

    step, least = 0.985, empty / 20
    while empty > least and not has_edges(empty * step):
        empty, step = empty * step, max(step**2, 0.785)
    while (step := step**0.5) < 0.989:
        if not has_edges(empty * step):
            empty *= step
    return empty


def default_lambdas(scores: Floats, top: float) -> Floats:
    """From ``top`` to where a few edges per variable would enter if none explained another."""
    ranked = np.sort(scores[np.triu(scores > 0)])[::-1] * top / max(scores.max(), 1e-300)
    wanted = int(EDGES_PER_VARIABLE * len(scores))
    # With few variables, or where all are correlated, that point is too near the top.
    end = ranked[wanted] if wanted < len(ranked) else 0.05 * top
    return np.geomspace(top, end, N_LAMBDAS)


def fit_path(setup: Setup, lambdas: Floats | None, spread: Spread) -> tuple[GraphPath, Floats]:
    """The path, and each variable's worst gap where it did not converge (else 0).

    An edge's score is the penalty at which it enters, placed within the step by its dual norm.

    An edge that never enters scores its dual norm at the last penalty.
    """
    spec, start = setup.spec, null_scores(setup, spread)
    top = lambda_max(setup, start, spread)
    grid = default_lambdas(start, top) if lambdas is None else lambdas
    order = np.argsort(-grid, kind="stable")
    tol = max(spec.tol, PATH_TOL) if lambdas is None else spec.tol

    def job(admm: Admm, unit: Penalty) -> list[tuple[Bools, Floats, Floats]]:
        steps = []
        for value in grid[order]:
            admm.run(unit.scaled(value if value < top else np.inf), tol, spec.max_iter)
            active, scores = admm.coef_squares() > 0, _entry_scores(admm, unit)
            steps.append((active, scores.astype(np.float32), admm.gap * (admm.gap > tol)))
        return steps

    label = "Path" if spec.verbose else None
    batches = map_batches(job, setup.problem, setup.penalty(1.0), spread, label)
    adjacency = np.empty((len(grid), setup.d, setup.d), bool)
    late = np.empty((len(grid), setup.d))
    entered, edge_scores = np.zeros((setup.d, setup.d), bool), np.zeros((setup.d, setup.d))
    norms, above = start, max(top, grid.max())
    for index, parts in zip(order, zip(*batches, strict=True), strict=True):
        active, scores, gaps = zip(*parts, strict=True)
        adjacency[index] = setup.to_graph(np.vstack(active)) | spec.required
        late[index] = np.concatenate(gaps)
        new = adjacency[index] & ~entered
        edge_scores[new] = grid[index] + (above - grid[index]) * _share(norms[new], above)
        entered |= new
        norms, above = setup.to_graph(np.vstack(scores)), grid[index]
    edge_scores[~entered] = above * _share(norms[~entered], above)
    edge_scores[spec.required] = 2 * max(top, grid.max())
    return GraphPath(grid, adjacency, edge_scores, ~late.any(axis=1)), late.max(axis=0)


def _share(norms: Floats, penalty: float) -> Floats:
    """Dual norms as shares of the penalty; a loose fit may leave one a little above it."""
    shares = norms / penalty
    return shares / max(1.0, shares.max(initial=0.0) * (1 + 1e-9))
