"""Shape constraints and strong non-crossing, as changes of basis and cones of coefficients."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mqgm._utils.types import Bools, Floats
from mqgm.basis.family import Expansion, even_points
from mqgm.basis.table import FeatureTable
from mqgm.solver.terms import Inequalities, RisingOverLevels

# The order of the derivative, and its sign.
SHAPES = {"increasing": (1, 1), "decreasing": (1, -1), "convex": (2, 1), "concave": (2, -1)}
_SHAPE_KNOTS = 11


@dataclass(frozen=True)
class Shape:
    response: int
    predictor: int
    kind: str
    at_level: Bools  # (r,)


def _refuse_own_penalty(expansion: Expansion, what: str) -> None:
    if expansion.term is not None:
        raise ValueError(
            f"{what} cannot be combined with a basis that has a penalty of its own, as 'rkhs' "
            "does. Use basis='rbf' or 'spline'."
        )


def for_shapes(expansion: Expansion, column: Floats) -> Expansion:
    """The same features as one block on a few knots, so that a shape holds on the whole line."""
    _refuse_own_penalty(expansion, "shapes")
    if not expansion.table.width:
        return expansion
    x = column[~np.isnan(column)]
    knots = even_points(x, _SHAPE_KNOTS)
    table = FeatureTable(knots, expansion.table(knots), extrapolate=True).centred_on(x)
    return Expansion(table, (table.width,))


def shape_cone(table: FeatureTable, shapes: Sequence[Shape]) -> Inequalities:
    """Signs of the slopes, or of their changes, for the shapes of one response and predictor."""
    slopes = np.diff(table.values, axis=0) / np.diff(table.knots)[:, None]
    matrices, applies = [], []
    for shape in shapes:
        order, sign = SHAPES[shape.kind]
        rows = sign * np.diff(slopes, order - 1, axis=0)
        norms = np.linalg.norm(rows, axis=1)
        binding = norms > 1e-9 * np.abs(slopes).max()  # a straight line is convex already
        matrices.append(rows[binding] / norms[binding, None])
        applies.append(np.repeat(shape.at_level[:, None], binding.sum(), axis=1))
    return Inequalities(np.vstack(matrices), np.hstack(applies))


def both_signs(features: Floats) -> Floats:
    """Each feature beside its negative, scaled so that norms of coefficients keep their meaning."""
    return np.stack([features, -features], axis=-1).reshape(len(features), -1) / np.sqrt(2)


def for_strong_noncrossing(expansion: Expansion) -> Expansion:
    """Bounded features whose coefficients rise with the level.

    Less its minimum, each feature is positive. So if the quantiles are in order where all features
    are at their minima, they are in order at every input. With both signs of each feature, a
    spread can fall as well as rise.
    """
    _refuse_own_penalty(expansion, "noncrossing='strong'")
    table = FeatureTable(expansion.table.knots, both_signs(expansion.table.values))
    return Expansion(table, tuple(2 * width for width in expansion.parts), RisingOverLevels())
