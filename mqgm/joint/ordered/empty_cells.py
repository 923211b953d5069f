"""Which cells of a row are empty, given the rest of it.

Each variable with gaps has a small tree. Its inputs are the rows of the design, and then for each
variable whether it is empty. Variables take their turns in the model's order.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from mqgm._utils.types import Bools, Floats, Ints
from mqgm.joint.ordered.candidates import chi_squares
from mqgm.joint.ordered.dictionary import Dictionary
from mqgm.joint.ordered.rules import leaves_empty
from mqgm.terms.matrix import TermMatrix
from mqgm.terms.stepwise import significant
from mqgm.variables.relations.records import Relation, Skip

_FEWEST_ROWS = 10  # in a leaf, and with a gap
_MOST_INPUTS, _MOST_LEAVES = 12, 24
_LEAST_GAIN = 12.0  # the chi-square of a split


@dataclass(frozen=True)
class GapTree:
    """Node 0 is the root. A row goes to the second child if its input is above the threshold."""

    inputs: Ints  # (m,)
    thresholds: Floats  # (m,)
    children: Ints  # (m, 2): later nodes, or a leaf's own number
    chances: Floats  # (m,): that the cell is empty

    @classmethod
    def leaf(cls, chance: float) -> Self:
        return cls(np.zeros(1, int), np.zeros(1), np.zeros((1, 2), int), np.array([chance]))

    def __call__(self, inputs: Floats) -> Floats:
        rows = np.arange(inputs.shape[1])
        nodes = np.zeros_like(rows)
        while (self.children[nodes, 0] != nodes).any():
            above = inputs[self.inputs[nodes], rows] > self.thresholds[nodes]
            nodes = self.children[nodes, above.astype(int)]
        return self.chances[nodes]


def skipped_cells(relations: Sequence[Relation], values: Floats) -> Bools:
    """The cells of ``values``, of shape (n, d), that an answer in their row leaves empty."""
    skipped = np.zeros(values.shape, bool)
    for one in relations:
        if isinstance(one, Skip) and leaves_empty(one):
            skipped[:, one.column] = one.skipped(values)
    return skipped


def fit_gap_trees(
    dictionary: Dictionary, design: Floats, empty: Bools, skipped: Bools, weights: Floats
) -> tuple[GapTree, ...]:
    """``empty`` and ``skipped`` have shape (n, d), and ``design`` is of the completed rows."""
    d = empty.shape[1]
    inputs, trees = np.vstack([design, empty.T], dtype=np.float32), [GapTree.leaf(0.0)] * d
    matrix, earlier = TermMatrix(inputs, weights), np.zeros(d, bool)
    for k in dictionary.order[-d:]:
        asked, usable = ~skipped[:, k], np.r_[dictionary.owners != dictionary.q + k, earlier]
        gaps, earlier[k] = empty[asked, k], True
        if not gaps.any():
            continue
        share = np.average(gaps, weights=weights[asked])
        trees[k] = GapTree.leaf(share)
        if min(gaps.sum(), (~gaps).sum()) < _FEWEST_ROWS:
            continue
        own = matrix if asked.all() else TermMatrix(inputs[:, asked], weights[asked])
        gains = chi_squares(own, gaps * 1.0) * usable
        if gains.max() > significant(len(gains)) + _LEAST_GAIN / 2:
            # An ordered column's first trend stands for all its features.
            best = np.r_[dictionary.leading, len(design) + np.arange(d)][np.argsort(-gains)]
            best = np.array(list(dict.fromkeys(best[: (gains > 0).sum()].tolist()))[:_MOST_INPUTS])
            trees[k] = _grown(own.values, best, gaps, weights[asked])
    return tuple(trees)


def _grown(inputs: Floats, chosen: Ints, gaps: Bools, weights: Floats) -> GapTree:
    from sklearn.tree import DecisionTreeClassifier  # slow to import, and seldom needed

    tree = DecisionTreeClassifier(
        criterion="entropy",
        min_samples_leaf=_FEWEST_ROWS,
        max_leaf_nodes=_MOST_LEAVES,
        min_impurity_decrease=_LEAST_GAIN / (2 * np.log(2) * len(gaps)),
        random_state=0,
    )
    nodes = tree.fit(inputs[chosen].T, gaps, weights).tree_
    children, masses = np.c_[nodes.children_left, nodes.children_right], nodes.value[:, 0]
    return GapTree(
        chosen[nodes.feature.clip(0)],
        nodes.threshold.copy(),
        np.where(children < 0, np.arange(len(children))[:, None], children),
        masses[:, 1] / masses.sum(axis=1),
    )


def draw_gaps(
    trees: Sequence[GapTree],
    dictionary: Dictionary,
    design: Floats,
    skipped: Bools,
    held: Sequence[int],
    rng: np.random.Generator,
) -> Bools:
    """(n, d). The ``held`` variables are never empty."""
    inputs = np.vstack([design, np.zeros(skipped.T.shape)], dtype=np.float32)
    for k in dictionary.order[-len(trees) :]:
        if k not in held:
            inputs[len(design) + k] = skipped[:, k] | (rng.random(len(skipped)) < trees[k](inputs))
    return inputs[len(design) :].T > 0
