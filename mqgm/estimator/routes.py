"""The route that a fit takes, which is chosen once, and the order of its stages."""

import logging
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from mqgm._utils.threads import Workers
from mqgm._utils.types import Bools, Floats, Ints
from mqgm.conditionals.cross_validation import cross_validated_penalty
from mqgm.conditionals.empty_graph import EmptyGraph
from mqgm.conditionals.fitting import fit_penalised, on_graph
from mqgm.conditionals.model import Conditionals, Outcome
from mqgm.conditionals.penalties import noise_penalty
from mqgm.conditionals.permutation import permutation_penalty
from mqgm.conditionals.refit import Refit, refit_for_prediction, refit_lightly
from mqgm.conditionals.setup import Setup, SmoothedSetup
from mqgm.conditionals.spec import Spec
from mqgm.graph.centrality import centrality
from mqgm.graph.edges import describe_edges
from mqgm.graph.graph_path import GraphPath
from mqgm.graph.path import fit_path
from mqgm.graph.stability import centrality_correlations, selection_shares
from mqgm.graph.testing import TestedGraph, find_adjacency, find_graph
from mqgm.joint.ordered import OrderedModel, fit_ordered
from mqgm.notes import Note
from mqgm.variables.dataset import Dataset
from mqgm.variables.description import Description, describe
from mqgm.variables.subjects import within_subjects

_log = logging.getLogger("mqgm")
_STAGES = {
    "joint": "the joint distribution",
    "graph": "the graph",
    "conditionals": "the conditional quantiles",
    "adjusted": "the model of known times and subjects",
}


@dataclass(frozen=True)
class Learned:
    conditionals: Conditionals | None  # None if the graph alone was learned, by tests
    adjacency: Bools  # (d, d)
    lambda1: float
    gap: Floats  # (d,); NaN for a variable that was not fitted
    n_iter: Ints  # (d,)
    tested: TestedGraph | None = None
    joint: OrderedModel | None = None
    notes: tuple[Note, ...] = ()


@dataclass(frozen=True)
class Route:
    """The parts that answer each question. Nothing below them asks which route they are on."""

    spec: Spec
    workers: Workers
    setup: type[Setup]  # of a problem under the group penalty
    refit: Refit
    fit_joint: Callable[[Description, np.random.Generator, Workers], OrderedModel] | None
    weak_effects: bool  # whether quantiles also use pairs that no test could call an edge

    def learn(self, table: Description, cv: Any, groups: Any, rng: np.random.Generator) -> Learned:
        """Everything that a fit finds. Missing predictors are drawn from the joint for a refit."""
        if self.spec.tested:
            joint, learned = self._by_tests(table, rng)
        else:
            joint, predictors = self._joint(table, rng)
            learned = self._by_penalty(table, predictors, cv, groups, rng)
        return replace(learned, joint=joint, notes=learned.notes + (joint.notes if joint else ()))

    def learn_graph(
        self, table: Description, cv: Any, groups: Any, rng: np.random.Generator
    ) -> Learned:
        """No more than `learn` needs for the same edges.

        A penalty's edges are read from its quantiles, and a refit of those draws missing predictors
        from the joint distribution.
        """
        if self.spec.tested:
            tested = self._tested(table)
            lambda1, d = noise_penalty(self.spec, table.data), table.data.d
            solved = np.zeros(d), np.zeros(d, int)
            return Learned(None, tested.adjacency, lambda1, *solved, tested, notes=tested.notes)
        if self._refits(table.data) and np.isnan(table.data.values).any():
            return self.learn(table, cv, groups, rng)
        if self.fit_joint is not None:
            rng.spawn(1)  # the joint's stream in `learn`, so that the penalty gets the same ones
        return self._by_penalty(table, table.data.values, cv, groups, rng)

    def _refits(self, data: Dataset) -> bool:
        return bool(self.spec.refit or data.subjects.any() or data.season is not None)

    def _joint(
        self, table: Description, rng: np.random.Generator
    ) -> tuple[OrderedModel | None, Floats]:
        """With the table as it completes it."""
        if self.fit_joint is None:
            return None, table.data.values
        with _stage("joint"):
            [own] = rng.spawn(1)
            joint = self.fit_joint(table, own, self.workers)
            return joint, joint.completed(table.data, own)

    def _tested(self, table: Description) -> TestedGraph:
        with _stage("graph"):
            return find_graph(table.given_season(), self.spec.error_rate, self.workers)

    def _by_tests(
        self, table: Description, rng: np.random.Generator
    ) -> tuple[OrderedModel | None, Learned]:
        """The tests, mostly in BLAS, run beside the other stages, which have more Python."""
        spec, data = self.spec, table.data
        # Found now, since `with_data` keeps what is known, and that must not depend on a race.
        _ = table.margins, table.persistence, table.derived
        tests = self.workers.start(lambda: self._tested(table), len(data.values))
        joint, predictors = self._joint(table, rng)

        @cache
        def limited() -> Description:
            used = tests().lagged_adjacency.copy()
            used[:, : data.d] = tests().adjacency
            return on_graph(table, used)

        pairs, lambda1 = table if self.weak_effects else limited(), noise_penalty(spec, data)
        with _stage("conditionals"):
            outcome = self.refit(spec, pairs, predictors, lambda1, self.workers)
        return joint, replace(_learned(limited(), outcome, lambda1, tests().notes), tested=tests())

    def _by_penalty(
        self, table: Description, predictors: Floats, cv: Any, groups: Any, rng: np.random.Generator
    ) -> Learned:
        data = table.data
        with _stage("graph"):
            setup = self._within(table)
            lambda1 = self._choose_lambda1(setup, cv, groups, rng)
            outcome = chosen = fit_penalised(setup, lambda1, self.workers)
        limited = on_graph(table, chosen.used)
        if self._refits(data):
            with _stage("conditionals"):
                outcome = self.refit(self.spec, limited, predictors, lambda1, self.workers)
            gap, n_iter = np.maximum(outcome.gap, chosen.gap), outcome.n_iter + chosen.n_iter
            outcome = replace(outcome, gap=gap, n_iter=n_iter)
        several = np.count_nonzero(data.n_categories[: data.d]) > 1
        notes = (Note("unordered pairs untested"),) if several else ()
        return _learned(limited, outcome, lambda1, notes)

    def learn_adjusted(
        self, table: Description, first: Learned, rng: np.random.Generator
    ) -> Learned:
        """The quantiles and the joint again, for the table less its season, trend and levels."""
        assert self.fit_joint is not None and first.conditionals is not None
        with _stage("adjusted"):
            joint = self.fit_joint(table, rng, self.workers)
            predictors = joint.completed(table.data, rng)
            if not (self.spec.tested and self.weak_effects):
                table = on_graph(table, Outcome(first.conditionals, first.gap, first.n_iter).used)
            outcome = self.refit(self.spec, table, predictors, first.lambda1, self.workers)
        return replace(first, conditionals=outcome.conditionals, gap=outcome.gap, joint=joint)

    def learn_some(self, table: Description, responses: Ints) -> Learned:
        """The paper's formulation for some of the variables, which are problems of their own."""
        lambda1 = float(self.spec.lambda1)
        outcome = fit_penalised(self._within(table), lambda1, self.workers, responses)
        return _learned(on_graph(table, outcome.used), outcome, lambda1)

    def path(self, data: Dataset, lambdas: Floats | None) -> tuple[GraphPath, Floats]:
        """The path, and each variable's worst gap where it did not converge (else 0)."""
        path, gaps = fit_path(self._within(self._described(data)), lambdas, self.workers)
        return replace(path, names=data.names[: data.d]), gaps

    def lambda_max(self, data: Dataset) -> float:
        return EmptyGraph(self._within(self._described(data)), self.workers).lambda_max

    def stability(
        self,
        data: Dataset,
        cv: Any,
        groups: Any,
        n_subsamples: int,
        block_length: int,
        rng: np.random.Generator,
    ) -> tuple[Floats, Floats]:
        """The share (d, d) of half samples with each edge, and each variable's worst gap (d,)."""
        spec, gaps = self.spec, np.zeros(data.d)
        penalised = None if spec.tested else self._on_parts(data, cv, groups, rng, gaps)

        def graph_of(half: Dataset) -> Bools:
            if penalised is None:
                table = self._described(half).given_season()
                return find_adjacency(table, spec.error_rate, self.workers)
            return penalised(half).adjacency

        return selection_shares(data, graph_of, n_subsamples, block_length, rng, spec.verbose), gaps

    def centrality_stability(
        self,
        data: Dataset,
        cv: Any,
        groups: Any,
        by: str,
        subsamples: tuple[Sequence[float], int, int],
        rng: np.random.Generator,
    ) -> tuple[pd.DataFrame, Floats]:
        """``subsamples`` are the shares to drop, the number for each, and the block length."""
        spec, gaps = self.spec, np.zeros(data.d)
        penalised = None if spec.tested else self._on_parts(data, cv, groups, rng, gaps)

        def centrality_of(part: Dataset) -> pd.DataFrame:
            if penalised is None:
                table = self._described(part).given_season()
                edges = find_graph(table, spec.error_rate, self.workers).edges
            else:
                fit, columns = penalised(part), (part.names, part.n_categories)
                assert fit.conditionals is not None
                edges = describe_edges(fit.conditionals, part.values, fit.adjacency, *columns)
            return centrality(list(data.names[: data.d]), edges, by)

        return centrality_correlations(data, centrality_of, *subsamples, rng, spec.verbose), gaps

    def _on_parts(
        self, data: Dataset, cv: Any, groups: Any, rng: np.random.Generator, gaps: Floats
    ) -> Callable[[Dataset], Learned]:
        """A fit to some rows, at the penalty of all, scaled. It raises ``gaps`` to its own."""
        quiet = replace(self, spec=replace(self.spec, verbose=False))
        lambda1 = self._choose_lambda1(self._within(self._described(data)), cv, groups, rng)

        def fit(part: Dataset) -> Learned:
            table = self._described(part)
            scaled = lambda1 * np.sqrt(len(part.values) / len(data.values))
            outcome = fit_penalised(quiet._within(table), scaled, self.workers)
            np.maximum(gaps, outcome.gap, out=gaps)
            return _learned(on_graph(table, outcome.used), outcome, scaled)

        return fit

    def _described(self, data: Dataset) -> Description:
        return describe(data, self.workers)

    def _within(self, table: Description) -> Setup:
        """The problem whose penalty finds the edges within subjects, and given the season."""
        table = table.given_season()
        if table.data.subjects.any():
            table = self._described(within_subjects(table.data))
        return self.setup(self.spec, table, self.workers)

    def _choose_lambda1(
        self, setup: Setup, cv: Any, groups: Any, rng: np.random.Generator
    ) -> float:
        if self.spec.lambda1 == "auto":
            return permutation_penalty(setup, rng, self.workers)
        if self.spec.lambda1 == "cv":
            return cross_validated_penalty(setup, self.refit, cv, groups, self.workers)
        return float(self.spec.lambda1)


def choose_route(spec: Spec, workers: Workers) -> Route:
    """The paper's or the default's. Other bases, and all constraints, need the exact loss."""
    if spec.paper:
        return Route(spec, workers, Setup, refit_lightly, None, weak_effects=False)
    if not spec.smooth:
        return Route(spec, workers, Setup, refit_lightly, fit_ordered, weak_effects=False)
    return Route(spec, workers, SmoothedSetup, refit_for_prediction, fit_ordered, weak_effects=True)


def _learned(
    limited: Description, outcome: Outcome, lambda1: float, notes: tuple[Note, ...] = ()
) -> Learned:
    adjacency = limited.data.allowed[:, : limited.data.d]
    return Learned(
        outcome.conditionals,
        adjacency,
        lambda1,
        outcome.gap,
        outcome.n_iter,
        notes=(*notes, *outcome.notes),
    )


@contextmanager
def _stage(name: str) -> Iterator[None]:
    began = time.perf_counter()
    yield
    seconds = time.perf_counter() - began
    _log.info(
        "fitted %s in %.1f s", _STAGES[name], seconds, extra={"stage": name, "seconds": seconds}
    )
