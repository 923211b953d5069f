"""The variable itself: linear quantile regression."""

import numpy as np

from mqgm._utils.types import Floats
from mqgm.basis.family import BasisSettings, Expansion
from mqgm.basis.table import FeatureTable


def build(x: Floats, settings: BasisSettings) -> Expansion:
    ends = np.array([x.min(), x.max()])
    values = (ends[:, None] - x.mean()) / x.std()
    return Expansion(FeatureTable(ends, values, extrapolate=True), (1,))
