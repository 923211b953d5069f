"""One column's values, and the latent line on which they are modelled."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mqgm._utils.types import Floats
from mqgm.variables.margins.curves import along, log_slope

_LARGEST_LOG = 700.0


def to_base(x: Floats, shift: float) -> Floats:
    """log(x + shift), or x if ``shift`` is NaN."""
    if np.isnan(shift):
        return x
    with np.errstate(divide="ignore"):
        return np.log(np.maximum(x + shift, 0))


@dataclass(frozen=True)
class Margin:
    """An increasing map from values x to latent values t = warp(curve(barrier(base(x)))).

    A value that has a probability of its own takes up a *cell* of the latent line: an atom does,
    and so does every value of a column that is recorded to a fixed step.
    """

    shift: float  # the base is log(x + shift), or x itself if this is NaN
    seen: Floats  # (2,): the least and the greatest value in training
    limits: Floats  # (2,): no value lies beyond; infinite where open
    curve: Floats  # (2, K): from the base to the latent line
    warp: Floats  # (2, W): the calibration, from that line to itself
    atoms: Floats  # (A,), increasing
    atom_cells: Floats  # (A, 2), before the warp
    step: float  # values are multiples of it; 0 if they are not

    @cached_property
    def listed(self) -> bool:
        """Whether the atoms are the only values."""
        cells = self.atom_cells.ravel()
        return (
            len(cells) > 0
            and bool(np.isinf(cells[[0, -1]]).all())
            and bool((cells[1:-1:2] == cells[2::2]).all())
        )

    @cached_property
    def _barriers(self) -> list[tuple[float, float, float]]:
        """Each side with a limit that the data does not reach: its sign, last value and limit.

        Between the two, base values are stretched to infinity, so no draw lands on the limit.
        """
        ends = to_base(self.limits + np.array([-0.5, 0.5]) * self.step, self.shift)
        sides = zip((-1.0, 1.0), to_base(self.seen, self.shift), ends, strict=True)
        return [(sign, last, end) for sign, last, end in sides if np.isfinite(end) and end != last]

    def _stretched(self, x: Floats) -> Floats:
        base = to_base(x, self.shift)
        for sign, last, end in self._barriers:
            with np.errstate(divide="ignore"):
                logged = np.log(np.maximum((end - base) / (end - last), 0))
            base = np.where(sign * (base - last) > 0, last - (end - last) * logged, base)
        return base

    def _rounded(self, x: Floats) -> Floats:
        # Dividing by a whole number gives the very float that the decimal digits stand for.
        if self.step < 1:
            return np.round(x / self.step) / round(1 / self.step) + 0.0
        return np.round(x / self.step) * self.step + 0.0

    def nearest(self, x: Floats) -> Floats:
        """The closest value that the column can take."""
        if self.listed:
            return self.atoms[np.searchsorted((self.atoms[1:] + self.atoms[:-1]) / 2, x)]
        return np.clip(self._rounded(x) if self.step else x, *self.limits)

    def cells(self, x: Floats) -> Floats:
        """The ends of each value's cell, of shape (2, n). They are equal where it has none."""
        if self.step:
            edges = self._rounded(x) + np.array([[-0.5], [0.5]]) * self.step
            return along(along(self._stretched(edges), self.curve), self.warp)
        if self.listed:
            # A value that was never seen is possible nowhere, but predicts like its neighbour.
            nearest = np.searchsorted((self.atoms[1:] + self.atoms[:-1]) / 2, x)
            return along(self.atom_cells, self.warp)[nearest].T
        ends = np.array([along(self._stretched(x), self.curve)] * 2)
        if len(self.atoms):
            nearest = np.searchsorted(self.atoms[:-1], x)
            ends = np.where(x == self.atoms[nearest], self.atom_cells[nearest].T, ends)
        return along(ends, self.warp)

    def log_jacobian(self, x: Floats) -> Floats:
        """What turns a latent log density, or a cell's log probability, into that of x."""
        if self.listed:
            return np.where(np.isin(x, self.atoms), 0.0, -np.inf)
        if self.step:
            return np.full(len(x), -np.log(min(self.step, 1.0)))
        base, stretched = to_base(x, self.shift), self._stretched(x)
        with np.errstate(divide="ignore", invalid="ignore"):
            latent = along(stretched, self.curve)
            total = log_slope(stretched, self.curve) + log_slope(latent, self.warp)
            total -= 0 if np.isnan(self.shift) else base
            for sign, last, end in self._barriers:
                total -= np.where(sign * (base - last) > 0, np.log((end - base) / (end - last)), 0)
        possible = np.isfinite(stretched) & (x >= self.limits[0]) & (x <= self.limits[1])
        # The curve crosses an atom's cell within rounding error, and that mass is the atom's.
        possible &= np.searchsorted(self.atom_cells.ravel(), latent) % 2 == 0
        return np.where(np.isin(x, self.atoms), 0.0, np.where(possible, total, -np.inf))

    def values(self, latent: Floats) -> Floats:
        """The value that each latent value stands for."""
        latent = along(latent, self.warp[::-1])
        if self.listed:
            return self.atoms[np.searchsorted(self.atom_cells[:-1, 1], latent)]
        x = along(latent, self.curve[::-1])
        for sign, last, end in self._barriers:
            passed = np.clip((x - last) / (end - last), 0, _LARGEST_LOG / 2)
            x = np.where(sign * (x - last) > 0, end - (end - last) * np.exp(-passed), x)
        if not np.isnan(self.shift):
            x = np.exp(np.clip(x, -_LARGEST_LOG, _LARGEST_LOG)) - self.shift
        if len(self.atoms):
            nearest = np.searchsorted(self.atom_cells[:-1, 1], latent)
            low, high = self.atom_cells[nearest].T
            x = np.where((latent >= low) & (latent <= high), self.atoms[nearest], x)
        return self.nearest(x)
