"""The one form that every fitted basis takes."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mqgm._utils.kernels import compiled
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

    def centred_on(self, x: Floats) -> Self:
        return self.with_values(self.values - self(x).mean(axis=0))

    def __call__(self, x: Floats) -> Floats:
        """Features of shape (len(x), m). A missing value gets the training mean, which is 0."""
        features = np.empty((self.width, len(x)))
        self.write(x, features)
        return np.ascontiguousarray(features.T)

    def write(self, x: Floats, out: Floats) -> None:
        """Put the features in ``out``, of shape (m, len(x))."""
        # One writable layout of each argument means one compiled version.
        arrays = (np.require(a, float, ["C", "W"]) for a in (x, self.knots, self.values))
        _interpolate(*arrays, bool(self.extrapolate), out)


@compiled(error_model="numpy")
def _interpolate(x: Floats, knots: Floats, values: Floats, extrapolate: bool, out: Floats) -> None:
    for i in range(len(x)):
        left, span = 0, len(knots) - 1
        while span > 1:
            half = span // 2
            left += half * (knots[left + half] < x[i])
            span -= half
        share = (x[i] - knots[left]) / (knots[left + 1] - knots[left])
        if not extrapolate:
            share = min(max(share, 0.0), 1.0)
        for j in range(len(out)):
            value = values[left, j] + share * (values[left + 1, j] - values[left, j])
            out[j, i] = 0.0 if np.isnan(x[i]) else value
