"""The one form that every fitted basis takes."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mqgm._utils.types import Floats


@dataclass(frozen=True)
class FeatureTable:
    """The m features of one variable, tabulated at K >= 2 increasing knots.

    Features are linear between knots. Beyond the end knots they continue along the end segment if
    ``extrapolate``, and are constant otherwise. Prediction, sampling and storage see only this
    table, so none of them knows a basis by name.
    """

    knots: Floats  # (K,), in the variable's own units
    values: Floats  # (K, m), centred over the training rows
    extrapolate: bool = False

    @property
    def width(self) -> int:
        return int(self.values.shape[1])

    def with_values(self, values: Floats) -> Self:
        return replace(self, values=np.ascontiguousarray(values))

    def __call__(self, x: Floats) -> Floats:
        """Features of shape (len(x), m). A missing value gets the training mean, which is 0."""
        left = np.clip(np.searchsorted(self.knots, x) - 1, 0, len(self.knots) - 2)
        share = (x - self.knots[left]) / (self.knots[left + 1] - self.knots[left])
        if not self.extrapolate:
            share = np.clip(share, 0.0, 1.0)
        features = self.values[left] + share[:, None] * (self.values[left + 1] - self.values[left])
        features[np.isnan(x)] = 0.0
        return features
