"""The stages of a fit, in their order: the joint distribution, the graph and the conditionals."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mqgm._utils.threads import Workers
from mqgm._utils.types import Bools, Floats, Ints
from mqgm.conditionals.cross_validation import cross_validated_penalty
from mqgm.conditionals.empty_graph import EmptyGraph
from mqgm.conditionals.fitting import Outcome, fit_penalised, on_graph, refit
from mqgm.conditionals.model import Conditionals
from mqgm.conditionals.penalties import noise_penalty
from mqgm.conditionals.permutation import permutation_penalty
from mqgm.conditionals.setup import Setup
from mqgm.conditionals.spec import Spec
from mqgm.conditionals.within import within_subjects
from mqgm.graph.graph_path import GraphPath
from mqgm.graph.path import fit_path
from mqgm.graph.stability import selection_shares
from mqgm.graph.testing import TestedGraph, find_adjacency, find_graph
from mqgm.joint.ordered import OrderedModel, fit_ordered
from mqgm.notes import Note
from mqgm.variables.dataset import Dataset

_log = logging.getLogger("mqgm")
_STAGES = {
    "joint": "the joint distribution",
    "graph": "the graph",
    "conditionals": "the conditional quantiles",
}


@dataclass(frozen=True)
class Learned:
    conditionals: Conditionals
    adjacency: Bools  # (d, d)
    lambda1: float
    gap: Floats  # (d,); NaN for a variable that was not fitted
    n_iter: Ints  # (d,)
    tested: TestedGraph | None = None
    joint: OrderedModel | None = None
    notes: tuple[Note, ...] = ()


def learn(
    spec: Spec, data: Dataset, cv: Any, groups: Any, rng: np.random.Generator, workers: Workers
) -> Learned:
    """Everything that a fit finds. Missing predictors are drawn from the joint for a refit."""
    joint, tested, predictors = None, None, data.values
    if not spec.paper:
        with _stage("joint"):
            [own] = rng.spawn(1)
            joint = fit_ordered(data, own, workers)
            if np.isnan(data.values).any():
                predictors = joint.completed(data, own)

    with _stage("graph"):
        if spec.tested:
            tested = find_graph(data, spec.error_rate, rng, workers)
            lambda1, used = noise_penalty(spec, data), tested.lagged_adjacency.copy()
            used[:, : data.d] = tested.adjacency
        else:
            setup = _for_graph(spec, data, workers)
            lambda1 = _choose_lambda1(setup, cv, groups, rng, workers)
            chosen = fit_penalised(setup, lambda1, workers)
            used = chosen.used
    limited = on_graph(data, used)
    adjacency = limited.allowed[:, : data.d]

    if tested is None and not spec.refit and not data.subjects.any():
        outcome = chosen
    else:
        with _stage("conditionals"):
            # The default predicts from weak effects too, which no test could call an edge.
            pairs = data if spec.tested and spec.smooth else limited
            outcome = refit(spec, pairs, predictors, lambda1, workers)
        if tested is None:
            gap, n_iter = np.maximum(outcome.gap, chosen.gap), outcome.n_iter + chosen.n_iter
            outcome = replace(outcome, gap=gap, n_iter=n_iter)
    notes = (
        *(tested.notes if tested else _notes_on_penalised(data)),
        *(joint.notes if joint else ()),
    )
    fitted = outcome.conditionals, adjacency, lambda1, outcome.gap, outcome.n_iter
    return Learned(*fitted, tested, joint, notes)


def learn_some(spec: Spec, data: Dataset, responses: Ints, workers: Workers) -> Learned:
    """The paper's formulation for some of the variables, which are problems of their own."""
    lambda1 = float(spec.lambda1)
    outcome = fit_penalised(Setup(spec, data, workers), lambda1, workers, responses)
    return Learned(
        outcome.conditionals, _graph(data, outcome), lambda1, outcome.gap, outcome.n_iter
    )


def trace_path(
    spec: Spec, data: Dataset, lambdas: Floats | None, workers: Workers
) -> tuple[GraphPath, Floats]:
    """The path, and each variable's worst gap where it did not converge (else 0)."""
    path, gaps = fit_path(_for_graph(spec, data, workers), lambdas, workers)
    return replace(path, names=data.names[: data.d]), gaps


def largest_penalty(spec: Spec, data: Dataset, workers: Workers) -> float:
    return EmptyGraph(_for_graph(spec, data, workers), workers).lambda_max


def stability_shares(
    spec: Spec,
    data: Dataset,
    cv: Any,
    groups: Any,
    n_subsamples: int,
    block_length: int,
    rng: np.random.Generator,
    workers: Workers,
) -> tuple[Floats, Floats]:
    """The share (d, d) of half samples with each edge, and each variable's worst gap (d,)."""
    gaps, quiet = np.zeros(data.d), replace(spec, verbose=False)
    if not spec.tested:
        lambda1 = _choose_lambda1(_for_graph(spec, data, workers), cv, groups, rng, workers)

    def graph_of(half: Dataset) -> Bools:
        if spec.tested:
            return find_adjacency(half, spec.error_rate, workers)
        scaled = lambda1 * np.sqrt(len(half.values) / len(data.values))
        outcome = fit_penalised(_for_graph(quiet, half, workers), scaled, workers)
        np.maximum(gaps, outcome.gap, out=gaps)
        return _graph(half, outcome)

    return selection_shares(data, graph_of, n_subsamples, block_length, rng, spec.verbose), gaps


@contextmanager
def _stage(name: str) -> Iterator[None]:
    began = time.perf_counter()
    yield
    seconds = time.perf_counter() - began
    _log.info(
        "fitted %s in %.1f s", _STAGES[name], seconds, extra={"stage": name, "seconds": seconds}
    )


def _for_graph(spec: Spec, data: Dataset, workers: Workers) -> Setup:
    return Setup(spec, within_subjects(data), workers)


def _graph(data: Dataset, outcome: Outcome) -> Bools:
    return on_graph(data, outcome.used).allowed[:, : data.d]


def _choose_lambda1(
    setup: Setup, cv: Any, groups: Any, rng: np.random.Generator, workers: Workers
) -> float:
    if setup.spec.lambda1 == "auto":
        return permutation_penalty(setup, rng, workers)
    if setup.spec.lambda1 == "cv":
        return cross_validated_penalty(setup, cv, groups, workers)
    return float(setup.spec.lambda1)


def _notes_on_penalised(data: Dataset) -> tuple[Note, ...]:
    several = np.count_nonzero(data.n_categories[: data.d]) > 1
    return (Note("unordered pairs untested"),) if several else ()
