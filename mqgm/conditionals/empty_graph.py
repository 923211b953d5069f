"""The model with no edges, whose scores say at what penalty each edge would enter."""

import zlib
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.stats import rankdata

from mqgm._utils.threads import Workers
from mqgm._utils.types import Floats, Ints
from mqgm.conditionals.penalties import group_penalty
from mqgm.conditionals.setup import Setup
from mqgm.solver.batches import map_batches
from mqgm.solver.penalty import Penalty
from mqgm.solver.problem import Design
from mqgm.solver.protocol import Solver
from mqgm.solver.scores import squared_scores


class EmptyGraph:
    """Only required edges and exogenous columns are fitted."""

    def __init__(self, setup: Setup, workers: Workers) -> None:
        self._setup, self._workers, self.unit = setup, workers, group_penalty(setup, 1.0)
        spec = setup.spec

        def slopes(solver: Solver, unit: Penalty) -> Floats:
            solver.solve(unit.scaled(np.inf), spec.tol, spec.max_iter)
            return solver.slopes().astype(np.float32)

        self._slopes = np.concatenate(map_batches(slopes, setup.problem, self.unit, workers))
        self.cost = self._slopes.size * len(setup.problem.design.columns)  # of one set of scores

    def _edge_scores(self, design: Design, slopes: Floats) -> Floats:
        squares = squared_scores(design, self.unit, slopes, np.arange(len(slopes)))
        norms = np.where(self.unit.weight == 1, self.unit.group_norms(squares), 0.0)
        return self._setup.layout.to_graph(norms)

    @cached_property
    def scores(self) -> Floats:
        """The penalty (d, d) below which each edge would enter."""
        return self._edge_scores(self._setup.problem.design, self._slopes)

    @cached_property
    def _canonical_order(self) -> Ints:
        """An order of the columns that depends on neither their positions nor their units."""
        values = self._setup.data.values
        ranks = rankdata(values, axis=0, nan_policy="omit")
        folded = np.abs(2 * ranks - 1 - np.count_nonzero(~np.isnan(values), axis=0))
        keys = [zlib.crc32(np.nan_to_num(x).astype(np.int64).tobytes()) for x in folded.T]
        return np.argsort(keys, kind="stable")

    @cached_property
    def _scoring_columns(self) -> Floats:
        """The slopes are orthogonal to the free columns, so only a feature's rest can score."""
        design, n = self._setup.problem.design, len(self._setup.data.values)
        free, columns = design.free[:, :n], design.columns[:, :n]
        return (columns - (columns @ free.T / n) @ free).astype(np.float32)

    def shuffled_scores(self, rng: np.random.Generator) -> Floats:
        """``scores`` for the table with each column shuffled on its own.

        A score depends on its response only through the slopes, so nothing is refitted: a column's
        slopes and its features are shuffled together.
        """
        setup, design, columns = self._setup, self._setup.problem.design, self._scoring_columns
        n = columns.shape[1]
        shuffled, slopes = np.zeros_like(columns), np.empty_like(self._slopes[:, :, :n])
        for j in self._canonical_order.tolist():
            rows, first = rng.permutation(n), design.starts[setup.layout.blocks_of(j)[0]]
            own = slice(first, first + setup.expansions[j].table.width)
            shuffled[own] = columns[own].take(rows, axis=1)
            if j < setup.d:
                slopes[j] = self._slopes[j].take(rows, axis=1)
        return self._edge_scores(replace(design, columns=shuffled), slopes)

    def _has_edges(self, lambda1: float) -> bool:
        setup = self._setup

        def job(solver: Solver, penalty: Penalty) -> bool:
            status = solver.solve(penalty, setup.spec.tol / 10, setup.spec.max_iter)
            return bool(setup.layout.by_column(status.active).any())

        return any(map_batches(job, setup.problem, self.unit.scaled(lambda1), self._workers))

    @cached_property
    def lambda_max(self) -> float:
        """The least penalty that gives an empty graph: the largest score.

        Under the exact loss, ties leave the slopes some freedom, so that this is only a limit from
        above; then fits at lower penalties close in on the value, to about 2%. With exogenous
        columns or required edges it is good to the solver's tolerance.
        """
        setup = self._setup
        # The margin covers rounding, and for a smoothed loss the solver's tolerance.
        empty = float(self.scores.max()) * (1 + 1e-5 + setup.spec.tol * (not setup.exact))
        tied = setup.exact and (np.diff(np.sort(setup.data.values.T)) == 0).any()
        if not empty or not tied or len(setup.exogenous.mean) or setup.data.required.any():
            return empty or 1.0
        step, least = 0.985, empty / 20
        while empty > least and not self._has_edges(empty * step):
            empty, step = empty * step, max(step**2, 0.785)
        while (step := step**0.5) < 0.989:
            if not self._has_edges(empty * step):
                empty *= step
        return empty
