"""Families of functions of one variable. A family is a module here with a ``build`` function."""

from collections.abc import Callable

import numpy as np

from mqgm._utils.types import Floats, Ints
from mqgm.basis import linear, multiscale, rbf, rkhs, spline
from mqgm.basis.family import BasisSettings, Expansion
from mqgm.basis.table import FeatureTable

Family = Callable[[Floats, BasisSettings], Expansion]

FAMILIES: dict[str, Family] = {
    "multiscale": multiscale.build,
    "rbf": rbf.build,
    "linear": linear.build,
    "spline": spline.build,
    "rkhs": rkhs.build,
}


def expand_column(column: Floats, family: Family, settings: BasisSettings) -> Expansion:
    """The features of one variable, from its observed values. A constant has none."""
    x = column[~np.isnan(column)]
    if not len(x) or x.min() == x.max():
        return Expansion(FeatureTable(np.array([0.0, 1.0]), np.empty((2, 0))), (0,))
    return family(x, settings)


def expand(
    values: Floats, basis: str = "rbf", n_basis: int | None = None, bandwidth: float = 1.0
) -> tuple[Floats, Ints]:
    """The design (n, p) that ``MQGM`` builds from a table, and the variable of each column."""
    settings = BasisSettings(n_basis, bandwidth)
    blocks = [
        expand_column(x, FAMILIES[basis], settings).table(x) for x in np.asarray(values, float).T
    ]
    return np.hstack(blocks), np.repeat(np.arange(len(blocks)), [b.shape[1] for b in blocks])
