"""An unordered column: one indicator for each category, so that its codes are never quantities."""

import numpy as np

from mqgm._utils.types import Floats
from mqgm.basis.family import BasisSettings, Expansion
from mqgm.basis.table import FeatureTable


def build(x: Floats, settings: BasisSettings) -> Expansion:
    """``x`` holds codes from 0. The block's variances sum to 1, as those of other blocks do."""
    shares = np.bincount(x.astype(int)) / len(x)
    # One more knot gives a category that these rows lack the average effect.
    values = np.vstack([np.eye(len(shares)) - shares, np.zeros(len(shares))])[:, shares > 0]
    values[:-1][shares == 0] = 0.0
    table = FeatureTable(np.arange(len(values), dtype=float), values / np.sqrt(1 - shares @ shares))
    return Expansion(table, (table.width,))
