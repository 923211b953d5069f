"""A product as a few flat arrays, and back, with the checks that a damaged file needs.

There is a record for each column's features and margin, for each regression (``step_*``) and its
donors (``neighbours_*``), and for each variable's tree of empty cells (``gap_*``). One field of all
such records is stored end to end, as in ``margin_curve``, and ``margin_curve_shapes`` has the shape
of each piece. ``surprise`` is the share of a density that goes to unexpected values.
"""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from itertools import islice
from typing import Any

import numpy as np

from mqgm.joint.ordered.dictionary import Dictionary
from mqgm.joint.ordered.donors import Donors
from mqgm.joint.ordered.empty_cells import GapTree
from mqgm.joint.ordered.product import Factor, Product
from mqgm.joint.ordered.regression import Regression
from mqgm.terms.features import N_TRENDS, Features
from mqgm.variables.margins.margin import Margin

Arrays = Mapping[str, np.ndarray]
# The file's names for the records, and for some fields, are fixed by its format.
_PREFIXES = {
    Features: "features",
    Margin: "margin",
    Regression: "step",
    Donors: "neighbours",
    GapTree: "gap",
}
_STORED_AS = {"sites": "anchors", "sharpness": "stretch"}


def require(holds: Any, what: str) -> None:
    if not holds:
        raise ValueError(f"its {what} are not valid")


def within(indices: np.ndarray, stop: int) -> bool:
    return indices.dtype.kind in "iu" and bool(((indices >= 0) & (indices < stop)).all())


def _names(kind: type) -> list[str]:
    return [field.name for field in fields(kind) if field.name != "donors"]


def _key(kind: type, name: str) -> str:
    return f"{_PREFIXES[kind]}_{_STORED_AS.get(name, name)}"


def _packed(key: str, items: Sequence[Any]) -> dict[str, np.ndarray]:
    """Arrays of many shapes, end to end."""
    flat = np.concatenate([np.ravel(item) for item in items]) if items else np.empty(0)
    return {key: flat, f"{key}_shapes": np.array([np.shape(item) for item in items], np.int64)}


def _unpacked(arrays: Arrays, key: str) -> list[Any]:
    flat, shapes = arrays[key], arrays[f"{key}_shapes"]
    if not len(shapes):
        return []
    require(flat.ndim == 1 and flat.dtype.kind in "biuf", key)
    require(shapes.ndim == 2 and within(shapes, len(flat) + 4), key)
    ends = np.cumsum(shapes.prod(axis=1))
    require(ends[-1] == len(flat), key)
    parts = zip(np.split(flat, ends[:-1]), shapes, strict=True)
    return [part.reshape(shape) if len(shape) else part.item() for part, shape in parts]


def to_arrays(product: Product) -> dict[str, np.ndarray]:
    dictionary, factors = product.dictionary, product.factors
    regressions = [regression for factor in factors for regression in factor.regressions]
    arrays = {"order": dictionary.order, "loadings": dictionary.loadings}
    arrays["n_steps"] = np.array([len(factor.regressions) for factor in factors])
    arrays |= _packed("asked", [factor.asked for factor in factors])
    records: dict[type, Sequence[Any]] = {
        Features: dictionary.features,
        Margin: [factor.margin for factor in factors],
        Regression: regressions,
        Donors: [regression.donors for regression in regressions],
    }
    for kind, items in records.items():
        arrays |= record_arrays(kind, items)
    return arrays


def record_arrays(kind: type, items: Sequence[Any]) -> dict[str, np.ndarray]:
    arrays: dict[str, np.ndarray] = {}
    for name in _names(kind):
        arrays |= _packed(_key(kind, name), [getattr(item, name) for item in items])
    return arrays


def added_in_format_3(arrays: Arrays) -> dict[str, np.ndarray]:
    """What leaves a model of format 2 as it was."""
    posteriors = _packed("step_posterior", [np.empty((0, 0))] * len(arrays["step_shape_shapes"]))
    return posteriors | record_arrays(GapTree, []) | {"surprise": np.array(0.0)}


def gap_trees(arrays: Arrays, d: int, n_inputs: int) -> tuple[GapTree, ...]:
    trees = _records(arrays, GapTree)
    require(len(trees) in (0, d), "trees")
    for tree in trees:
        own = np.arange(len(tree.chances))[:, None]
        require(tree.inputs.shape == tree.thresholds.shape == tree.chances.shape, "trees")
        require(len(own) and tree.children.shape == (len(own), 2), "trees")
        require(within(tree.inputs, n_inputs) and within(tree.children, len(own)), "trees")
        require(
            ((tree.children > own).all(axis=1) | (tree.children == own).all(axis=1)).all(), "trees"
        )
        require(_finite(tree.thresholds) and (abs(tree.chances - 0.5) <= 0.5).all(), "trees")
    return tuple(trees)


def _records(arrays: Arrays, kind: type, *more: list[Any]) -> list[Any]:
    columns = [_unpacked(arrays, _key(kind, name)) for name in _names(kind)]
    return [kind(*row) for row in zip(*columns, *more, strict=True)]


def from_arrays(arrays: Arrays) -> Product:
    features, margins = _records(arrays, Features), _records(arrays, Margin)
    regressions = _records(arrays, Regression, _records(arrays, Donors))
    order, loadings, n_steps = arrays["order"], arrays["loadings"], arrays["n_steps"]
    p, q = len(margins), len(features) - len(margins)
    require(q >= 0 and within(order, p) and sorted(order.tolist()) == list(range(p)), "positions")
    require(loadings.ndim == 2 and loadings.shape[1] == q and _finite(loadings), "loadings")
    require(
        within(n_steps, len(regressions) + 1) and n_steps.sum() == len(regressions), "regressions"
    )
    widths = [0] * q + [len(margin.atoms) for margin in margins]
    for one, n_atoms in zip(features, widths, strict=True):
        _check_features(one, n_atoms)
    dictionary, waiting = Dictionary(tuple(features), order, loadings), iter(regressions)
    factors = tuple(
        Factor(margin, tuple(islice(waiting, count)), asked)
        for margin, count, asked in zip(margins, n_steps, _unpacked(arrays, "asked"), strict=True)
    )
    for k, factor in enumerate(factors):
        _check_margin(factor.margin)
        require(within(factor.asked, len(factor.margin.atoms)), "categories")
        counts = [len(factor.asked) - 1] if len(factor.asked) else [0, 1]
        require(len(factor.regressions) in counts, "regressions")
        for regression in factor.regressions:
            _check_regression(regression, dictionary.rows(k).start)
    return Product(dictionary, factors)


def _finite(*items: Any) -> bool:
    return all(np.isfinite(item).all() for item in items)


def _rising(knots: np.ndarray, fewest: int = 2) -> bool:
    shaped = knots.ndim == 2 and len(knots) == 2 and knots.shape[1] >= fewest
    return shaped and _finite(knots) and bool((np.diff(knots) >= 0).all())


def _check_features(features: Features, n_atoms: int) -> None:
    standards = features.standards
    require(standards.shape == (2, 2) and (standards[:, 1] > 0).all(), "features")
    require(_finite(standards) and _rising(features.scores, 1), "features")
    require(not features.shift < 0 and isinstance(features.n_categories, int), "features")
    require(features.n_categories in (0, n_atoms) and features.best in range(N_TRENDS), "features")


def _check_margin(margin: Margin) -> None:
    require(margin.seen.shape == margin.limits.shape == (2,) and _finite(margin.seen), "margins")
    require(margin.limits[0] <= margin.seen[0] <= margin.seen[1] <= margin.limits[1], "margins")
    require(_rising(margin.curve) and _rising(margin.warp), "margins")
    require(0 <= margin.step < np.inf and not np.isinf(margin.shift), "margins")
    require(margin.atoms.ndim == 1 and _finite(margin.atoms), "atoms")
    cells = margin.atom_cells
    require(cells.shape == (len(margin.atoms), 2) and (cells[:, 0] <= cells[:, 1]).all(), "atoms")


def _check_regression(regression: Regression, n_rows: int) -> None:
    for terms, coef, ends, n_leading in (
        (regression.location_terms, regression.location_coef, regression.location_ends, 1),
        (regression.scale_terms, regression.scale_coef, regression.scale_ends, 3),
    ):
        require(terms.ndim == 2 and terms.shape[1] == 2 and within(terms, n_rows), "terms")
        require(coef.shape == (n_leading + len(terms),) and ends.shape == (2,), "coefficients")
        require(_finite(coef, ends), "coefficients")
    shape, near = regression.shape, regression.donors
    require(
        shape.ndim == 2 and len(shape) == 3 and _finite(shape, regression.deviation), "residuals"
    )
    require(abs(shape[0].sum() - 1) < 1e-6 and (shape[::2] > 0).all(), "residuals")
    require(regression.deviation > 0, "residuals")
    lean = regression.lean_coef
    require(lean.shape in ((0,), regression.location_coef.shape) and _finite(lean), "coefficients")
    root, size = regression.posterior, len(regression.location_coef) + 1
    require(root.shape in ((0, 0), (size, size)) and _finite(root), "coefficients")
    c, m = len(regression.coordinates) + bool(len(lean)), len(near.outcomes)
    require(within(regression.coordinates, n_rows) and near.sharpness.shape == (c,), "donors")
    require(near.masses.shape == near.outcomes.shape == (m,), "donors")
    require(near.sites.shape == (c, m), "donors")
    require(_finite(*(getattr(near, name) for name in _names(Donors))), "donors")
    require(near.width > 0 and near.prior > 0 and 0 <= near.share < 1, "donors")
    require((near.masses > 0).all() and (m > 0 or c == 0), "donors")
