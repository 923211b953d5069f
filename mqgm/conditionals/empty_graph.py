"""The model with no edges, whose dual says at what penalty each edge would enter."""

import zlib
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.stats import rankdata

from mqgm._utils.threads import Workers
from mqgm._utils.types import Floats, Ints
from mqgm.conditionals.setup import Setup
from mqgm.solver.admm.driver import Admm
from mqgm.solver.admm.working_set import squared_scores
from mqgm.solver.batches import map_batches
from mqgm.solver.penalty import Penalty
from mqgm.solver.problem import Design


class EmptyGraph:
    """Only required edges and exogenous columns are fitted. Without them no iteration is needed."""

    def __init__(self, setup: Setup, workers: Workers) -> None:
        self._setup, self._workers, self._unit = setup, workers, setup.penalty(1.0)
        spec = setup.spec

        def dual(admm: Admm, unit: Penalty) -> Floats:
            admm.run(unit.scaled(np.inf), spec.tol, spec.max_iter)
            return admm.iterate.dual.astype(np.float32)

        self._dual = np.concatenate(map_batches(dual, setup.problem, self._unit, workers))
        self.cost = self._dual.size * len(setup.problem.design.columns)  # of one set of scores

    def _edge_scores(self, design: Design, dual: Floats) -> Floats:
        squares = squared_scores(design, self._unit, dual, np.arange(len(dual)))
        norms = self._unit.group_norms(squares)
        return self._setup.to_graph(np.where(self._unit.weight == 1, norms, 0.0))

    @cached_property
    def scores(self) -> Floats:
        """Each edge's dual norm (d, d)."""
        return self._edge_scores(self._setup.problem.design, self._dual)

    @cached_property
    def _canonical_order(self) -> Ints:
        """An order of the columns that depends on neither their positions nor their units."""
        values = self._setup.values
        ranks = rankdata(values, axis=0, nan_policy="omit")
        folded = np.abs(2 * ranks - 1 - np.count_nonzero(~np.isnan(values), axis=0))
        keys = [zlib.crc32(np.nan_to_num(x).astype(np.int64).tobytes()) for x in folded.T]
        return np.argsort(keys, kind="stable")

    @cached_property
    def _scoring_columns(self) -> Floats:
        """The dual is orthogonal to the free columns, so only the rest of a feature can score."""
        design, n = self._setup.problem.design, len(self._setup.values)
        free, columns = design.free[:, :n], design.columns[:, :n]
        return (columns - (columns @ free.T / n) @ free).astype(np.float32)

    def shuffled_scores(self, rng: np.random.Generator) -> Floats:
        """``scores`` for the table with each column shuffled on its own.

        A score depends on its response only through the dual, so nothing is refitted: a column's
        dual and its features are shuffled together.
        """
        setup, design, columns = self._setup, self._setup.problem.design, self._scoring_columns
        n = columns.shape[1]
        shuffled, dual = np.zeros_like(columns), np.empty_like(self._dual[:, :, :n])
        for j in self._canonical_order.tolist():
            rows, first = rng.permutation(n), 1 + j * setup.n_parts
            own = slice(design.starts[first], design.starts[first + setup.n_parts])
            shuffled[own], dual[j] = (
                columns[own].take(rows, axis=1),
                self._dual[j].take(rows, axis=1),
            )
        return self._edge_scores(replace(design, columns=shuffled), dual)

    def _has_edges(self, lambda1: float) -> bool:
        setup = self._setup

        def job(admm: Admm, penalty: Penalty) -> bool:
            admm.run(penalty, setup.spec.tol / 10, setup.spec.max_iter)
            return bool(admm.coef_squares()[:, 1:].any())

        return any(map_batches(job, setup.problem, setup.penalty(lambda1), self._workers))

    @cached_property
    def lambda_max(self) -> float:
        """The least penalty that gives an empty graph: the largest score.

        Ties leave the dual some freedom, so that this is only a bound from above; then fits at
        lower penalties close in on the value, to about 2%. Exogenous columns or required edges
        make the dual a numerical one, good to the solver's tolerance.
        """
        setup = self._setup
        empty = float(self.scores.max()) * (1 + 1e-5)  # the margin covers rounding
        tied = (np.diff(np.sort(setup.values, axis=0), axis=0) == 0).any()
        if not empty or not tied or len(setup.exogenous.mean) or setup.spec.required:
            return empty or 1.0
        step, least = 0.985, empty / 20
        while empty > least and not self._has_edges(empty * step):
            empty, step = empty * step, max(step**2, 0.785)
        while (step := step**0.5) < 0.989:
            if not self._has_edges(empty * step):
                empty *= step
        return empty
