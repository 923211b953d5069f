"""The group penalty of a setup, with the constraints that the user asked for."""

from collections import defaultdict

import numpy as np
from scipy.special import ndtri
from scipy.stats import chi2

from mqgm._utils.types import Floats
from mqgm.conditionals.constraints import shape_cone
from mqgm.conditionals.exogenous import LEAST_RIDGE
from mqgm.conditionals.layout import FREE_BLOCK
from mqgm.conditionals.setup import Setup
from mqgm.conditionals.spec import Spec
from mqgm.solver.penalty import Pattern, Penalty, Term
from mqgm.solver.terms import RisingOverLevels
from mqgm.variables.dataset import Dataset


def group_penalty(setup: Setup, lambda1: float, coupled: bool = True) -> Penalty:
    """``lambda1`` on every group but those of required edges."""
    spec, layout = setup.spec, setup.layout
    required = np.zeros(layout.allowed.shape, bool)
    required[:, : setup.d] = setup.data.required
    weight = np.where(layout.by_block(required), 0.0, lambda1)
    weight[~layout.usable] = np.inf
    ridge = np.where(weight == 0, spec.lambda2 or LEAST_RIDGE, spec.lambda2)
    weight[:, FREE_BLOCK] = ridge[:, FREE_BLOCK] = 0.0
    if setup.exogenous.block.size:
        weight[:, layout.exog_block], ridge[:, layout.exog_block] = 0.0, setup.exogenous.ridge
    mirror = layout.mirror if coupled and not spec.paper else None
    return Penalty(weight, ridge, spec.per_level, mirror, _terms(setup), _stretch(setup))


def noise_penalty(spec: Spec, data: Dataset) -> float:
    """About the least lambda1 that gives independent columns an empty graph, at the error rate.

    Without dependence, a feature's scores over the levels are normal with the covariance
    n (min(a, b) - a b). Their largest component sets the tail of a group's norm.
    """
    levels, n_pairs = spec.levels, max(int(data.allowed.sum()) // 2, 1)
    covariance = np.minimum.outer(levels, levels) - np.outer(levels, levels)
    square = chi2.isf(spec.error_rate / n_pairs, 1)
    if spec.per_level:
        return float(np.sqrt(len(data.values) * square * covariance.max()))
    *others, largest = np.linalg.eigvalsh(covariance)
    return float(np.sqrt(2 * len(data.values) * (square * largest + sum(others))))


def _terms(setup: Setup) -> dict[tuple[int, int], Term]:
    layout = setup.layout
    terms: dict[tuple[int, int], Term] = {}
    for j, expansion in enumerate(setup.expansions):
        if expansion.term is not None:
            for g in layout.blocks_of(j).tolist():
                responses = np.flatnonzero(layout.usable[:, g]).tolist()
                terms.update({(k, g): expansion.term for k in responses})
    by_pair = defaultdict(list)
    for shape in setup.spec.shapes:
        by_pair[shape.response, shape.predictor].append(shape)
    for (k, j), shapes in by_pair.items():
        if layout.usable[k, g := int(layout.blocks_of(j)[0])]:
            terms[k, g] = shape_cone(setup.expansions[j].table, shapes)
    if setup.exogenous.block.size and setup.spec.noncrossing == "strong":
        terms.update({(k, layout.exog_block): RisingOverLevels() for k in range(setup.d)})
    return terms


def _stretch(setup: Setup) -> Pattern | None:
    """A stretch block moves each quantile by its normal score, as a change of scale would."""
    blocks = np.zeros(len(setup.layout.widths), bool)
    for j, expansion in enumerate(setup.expansions):
        blocks[setup.layout.blocks_of(j)[len(expansion.parts) - 1]] = expansion.stretch
    if not blocks.any():
        return None
    scores: Floats = ndtri(setup.spec.levels)
    scores -= scores.mean()
    direction = scores / np.linalg.norm(scores) @ setup.problem.loss.patterns
    return Pattern(blocks, np.where(np.abs(direction) > 1e-12, direction, 0.0))
