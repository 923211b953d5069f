"""Borrowing from similar training rows, where a location and a scale do not tell it all."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logit

from mqgm._utils.types import Bools, Floats
from mqgm.joint.ordered.residuals import NARROW

_BLOCK = 2**17  # pairs of a row and an anchor that are held at once; they stay in the cache
LEAST_EXPONENT = -40  # below it, single precision turns to slow subnormal numbers


def bumps(cells: Floats, unit: Floats, centres: Floats, width: float) -> Floats:
    """Logistic kernels of shape (n, m): the probability of a cell, or the density at a point.

    ``cells`` and ``centres`` are measured in ``unit``, and a density is per latent value.
    """
    low, high = cells
    with np.errstate(invalid="ignore"):
        size = np.where(high > low, high - low, 0)
    wide = size > min(NARROW, width / 4)
    at = (centres / (2 * width)).astype(np.float32)

    def tanh(ends: Floats) -> Floats:
        return np.tanh((ends / (2 * width)).clip(-1e6, 1e6).astype(np.float32)[:, None] - at)

    kernels = np.empty((len(low), len(centres)), np.float32)
    factor = np.where(size > 0, size, 1 / unit)[~wide, None] / (4 * width)
    kernels[~wide] = (1 - tanh(low[~wide] + size[~wide] / 2) ** 2) * factor.astype(np.float32)
    kernels[wide] = np.maximum(tanh(high[wide]) - tanh(low[wide]), 0) / 2
    return kernels


@dataclass(frozen=True)
class Neighbours:
    """Outcomes of training rows, called anchors, which rows with similar predictors borrow.

    With K_i = mass_i exp(-|stretch (place - anchor_i)|² / 2), an outcome has the density
    share (sum_i K_i logistic(outcome_i, width) + prior g) / (sum_i K_i + prior) + (1 - share) g,
    where g is the density without neighbours.
    """

    stretch: Floats  # (c,)
    anchors: Floats  # (c, m)
    outcomes: Floats  # (m,)
    relative: bool  # whether the outcomes are standardised residuals, or else latent values
    masses: Floats  # (m,)
    width: float
    prior: float
    share: float

    def closeness(self, places: Floats) -> Floats:
        """K, of shape (n, m)."""
        here, there = self.stretch[:, None] * places, self.stretch[:, None] * self.anchors
        left = np.vstack([here, -0.5 * (here**2).sum(axis=0), np.ones(here.shape[1])])
        own = np.log(self.masses) - 0.5 * (there**2).sum(axis=0)
        right = np.vstack([there, np.ones(len(own)), own])
        # The squares nearly cancel, which needs double precision.
        exponent = (left.T @ right).astype(np.float32)
        return np.exp(np.maximum(exponent, LEAST_EXPONENT, out=exponent), out=exponent)

    def _blocks(self, n: int) -> list[slice]:
        size = max(_BLOCK // len(self.outcomes), 1)
        return [slice(start, start + size) for start in range(0, n, size)]

    def log_likelihood(self, places: Floats, cells: Floats, unit: Floats, common: Floats) -> Floats:
        """As in ``bumps``; ``common`` is the log likelihood under g."""
        borrowed, total = np.empty((2, len(common)))
        unit = np.broadcast_to(unit, len(common))
        for rows in self._blocks(len(common)):
            closeness = self.closeness(places[:, rows])
            kernels = bumps(cells[:, rows], unit[rows], self.outcomes, self.width)
            borrowed[rows] = np.einsum("ij,ij->i", closeness, kernels)
            total[rows] = np.einsum("ij->i", closeness)
        factor = self.share / (total + self.prior)
        with np.errstate(divide="ignore"):
            return np.logaddexp(np.log(factor * borrowed), np.log1p(-factor * total) + common)

    def draw(self, places: Floats, choice: Floats, level: Floats) -> tuple[Bools, Floats, Floats]:
        """Whether each row borrows, the outcome if it does, and a new ``choice`` if it does not."""
        local, anchor = np.empty(len(choice)), np.empty(len(choice), int)
        for rows in self._blocks(len(choice)):
            sums = np.cumsum(self.closeness(places[:, rows]), axis=1)
            total = sums[:, -1].astype(float)
            local[rows] = self.share * total / (total + self.prior)
            reached = (choice[rows] / local[rows] * total).astype(np.float32)
            anchor[rows] = (sums >= reached[:, None]).argmax(axis=1)
        outcome = self.outcomes[anchor] + self.width * logit(level)
        return choice < local, outcome, (choice - local) / (1 - local)


NO_NEIGHBOURS = Neighbours(
    np.empty(0), np.empty((0, 0)), np.empty(0), True, np.empty(0), 1.0, 1.0, 0.0
)
