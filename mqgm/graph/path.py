"""Graphs along a warm-started path of penalties."""

import numpy as np

from mqgm._utils.threads import Workers
from mqgm._utils.types import Bools, Floats
from mqgm.conditionals.empty_graph import EmptyGraph
from mqgm.conditionals.setup import Setup
from mqgm.graph.graph_path import GraphPath
from mqgm.solver.batches import map_batches
from mqgm.solver.penalty import Penalty
from mqgm.solver.protocol import Solver

EDGES_PER_VARIABLE = 2
PATH_TOL = 1e-2  # on the default grid; scores are ranks, and a tighter fit does not move them


def default_lambdas(empty: EmptyGraph) -> Floats:
    """From lambda_max to where noise alone would bring in a few edges per variable."""
    noise = empty.shuffled_scores(np.random.default_rng(0))
    ranked, d = np.sort(noise[np.triu(noise > 0)])[::-1], len(noise)
    share = ranked[: EDGES_PER_VARIABLE * d].min() / empty.scores.max() if len(ranked) else 1.0
    return empty.lambda_max * np.geomspace(1, min(share, 0.7), np.clip(600 // d, 8, 20))


def fit_path(setup: Setup, lambdas: Floats | None, workers: Workers) -> tuple[GraphPath, Floats]:
    """The path, and each variable's worst gap where it did not converge (else 0).

    An edge's score is the penalty at which it enters, placed within the step by its score.

    An edge that never enters keeps its score at the last penalty.
    """
    spec, empty = setup.spec, EmptyGraph(setup, workers)
    start, top = empty.scores, empty.lambda_max
    grid = default_lambdas(empty) if lambdas is None else lambdas
    order = np.argsort(-grid, kind="stable")
    tol = max(spec.tol, PATH_TOL) if lambdas is None else spec.tol

    def job(solver: Solver, unit: Penalty) -> list[tuple[Bools, Floats, Floats]]:
        steps = []
        for value in grid[order]:
            status = solver.solve(unit.scaled(value if value < top else np.inf), tol, spec.max_iter)
            scores = (solver.scores(unit) * (unit.weight == 1)).astype(np.float32)
            steps.append((status.active, scores, status.gap * (status.gap > tol)))
        return steps

    label = "Path" if spec.verbose else None
    batches = map_batches(job, setup.problem, empty.unit, workers, label)
    adjacency = np.empty((len(grid), setup.d, setup.d), bool)
    late = np.empty((len(grid), setup.d))
    entered, edge_scores = np.zeros((setup.d, setup.d), bool), np.zeros((setup.d, setup.d))
    norms, above = start, max(top, grid.max())
    for index, steps in zip(order, zip(*batches, strict=True), strict=True):
        active, scores, gaps = zip(*steps, strict=True)
        adjacency[index] = setup.layout.to_graph(np.vstack(active)) | setup.data.required
        late[index] = np.concatenate(gaps)
        new = adjacency[index] & ~entered
        edge_scores[new] = grid[index] + (above - grid[index]) * _share(norms[new], above)
        entered |= new
        norms, above = setup.layout.to_graph(np.vstack(scores)), grid[index]
    edge_scores[~entered] = above * _share(norms[~entered], above)
    edge_scores[setup.data.required] = 2 * max(top, grid.max())
    return GraphPath(grid, adjacency, edge_scores, late.max(axis=1) == 0), late.max(axis=0)


def _share(norms: Floats, penalty: float) -> Floats:
    """Scores as shares of the penalty; a loose fit may leave one a little above it."""
    shares = norms / penalty
    return shares / max(1.0, shares.max(initial=0.0) * (1 + 1e-9))
