"""The one form that every fitted basis takes."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mqgm._utils.kernels import compiled
from mqgm._utils.types import Floats

_NO_SINGLES, _NO_DOUBLES = np.empty((0, 0), np.float32), np.empty((0, 0))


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
        outs = (out, _NO_DOUBLES) if out.dtype == np.float32 else (_NO_SINGLES, out)
        _interpolate(*arrays, bool(self.extrapolate), *outs)


@compiled(error_model="numpy", _nrt=False)
def _interpolate(
    x: Floats, knots: Floats, values: Floats, extrapolate: bool, singles: Floats, doubles: Floats
) -> None:
    """Fill whichever of ``singles`` and ``doubles`` has rows, so that one version serves both."""
    for i in range(len(x)):
        left, span = 0, len(knots) - 1
        while span > 1:
            half = span // 2
            left += half * (knots[left + half] < x[i])
            span -= half
        share = (x[i] - knots[left]) / (knots[left + 1] - knots[left])
        if not extrapolate:
            share = 0.0 if share < 0 else 1.0 if share > 1 else share
        for j in range(len(singles) + len(doubles)):
            value = values[left, j] + share * (values[left + 1, j] - values[left, j])
            value = 0.0 if np.isnan(x[i]) else value
            if len(singles):
                singles[j, i] = value
            else:
                doubles[j, i] = value
