"""The distribution of a standardised residual: one for all rows, and one from similar rows."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logit, ndtr, ndtri

from mqgm._utils.types import Floats
from mqgm.joint.ordered.curves import LOG_ROOT_2PI, normal_log_mass

NORMAL = np.array([[1.0], [0.0], [1.0]])
NARROW = 0.02  # a cell of less than this many standard deviations counts as a point
_NOT_NORMAL = 12.0  # Jarque and Bera's statistic; normal data passes it once in 100 or less
_NARROWEST_COMPONENT = 0.15
_BLOCK = 2**17  # pairs of a row and an anchor that are held at once; they stay in the cache


def fit_shape(residuals: Floats, weights: Floats, n: float) -> Floats:
    """A normal, or a mixture of three: shares, means and deviations, with shape (3, C)."""
    shares = weights / weights.sum()
    centred = residuals - shares @ residuals
    squares = centred * centred
    variance = shares @ squares + 1e-12
    skew, kurtosis = shares @ (squares * centred) / variance**1.5, shares @ squares**2 / variance**2
    if n < 30 or n * (skew**2 / 6 + (kurtosis - 3) ** 2 / 24) < _NOT_NORMAL:
        return NORMAL
    bins, codes = np.unique(np.round(np.arcsinh(residuals) * 16), return_inverse=True)
    x, mass = np.sinh(bins / 16), np.bincount(codes, shares)
    shape = np.array([[0.45, 0.45, 0.1], [-0.4, 0.4, 0.0], [0.7, 0.7, 1 + np.sqrt(variance)]])
    for _ in range(25):
        share, mean, deviation = shape[:, :, None]
        parts = share / deviation * np.exp(-0.5 * ((x - mean) / deviation) ** 2) + 1e-300
        parts *= mass / parts.sum(axis=0)
        total = parts.sum(axis=1) + 1 / n  # each component also has one imagined normal row
        means = parts @ x / total
        variances = ((parts * (x - means[:, None]) ** 2).sum(axis=1) + 1 / n) / total
        deviations = np.maximum(np.sqrt(variances), _NARROWEST_COMPONENT)
        shape = np.array([total / total.sum(), means, deviations])
    return shape


def shape_log_likelihood(shape: Floats, low: Floats, high: Floats) -> Floats:
    """The log density where low == high, and the log probability of the cell elsewhere."""
    share, mean, deviation = shape[:, :, None]
    with np.errstate(invalid="ignore", over="ignore"):
        width = np.where(high > low, high - low, 0)
        parts = -0.5 * ((low + width / 2 - mean) / deviation) ** 2 - np.log(deviation)
        parts += np.log(np.where(width > 0, width, 1)) - LOG_ROOT_2PI
    if (wide := width > NARROW).any():
        ends = ((end[wide] - mean) / deviation for end in (low, high))
        parts[:, wide] = normal_log_mass(*ends)
    return parts[0] if len(parts) == 1 else np.logaddexp.reduce(parts + np.log(share))


def shape_draw(shape: Floats, choice: Floats, level: Floats) -> Floats:
    if shape.shape[1] == 1:
        return shape[1, 0] + shape[2, 0] * ndtri(level)
    component = np.searchsorted(np.cumsum(shape[0, :-1]), choice)
    return shape[1, component] + shape[2, component] * ndtri(level)


def draw_in_cells(low: Floats, high: Floats, level: Floats) -> Floats:
    """A standard normal draw within each cell."""
    sign = np.where(low > 0, -1, 1)
    below, above = ndtr(sign * low), ndtr(sign * high)
    return np.clip(
        sign * ndtri(np.clip(below + level * (above - below), 1e-15, 1 - 1e-15)), low, high
    )


def bumps(low: Floats, high: Floats, centres: Floats, width: float) -> Floats:
    """Logistic kernels of shape (n, m): the density at a point, or the probability of a cell."""
    with np.errstate(invalid="ignore"):
        size = np.where(high > low, high - low, 0)
    wide = size > NARROW
    at = (centres / (2 * width)).astype(np.float32)

    def tanh(ends: Floats) -> Floats:
        return np.tanh((ends / (2 * width)).clip(-1e6, 1e6).astype(np.float32)[:, None] - at)

    kernels = np.empty((len(low), len(centres)), np.float32)
    factor = np.where(size > 0, size, 1)[~wide, None] / (4 * width)
    kernels[~wide] = (1 - tanh(low[~wide] + size[~wide] / 2) ** 2) * factor.astype(np.float32)
    kernels[wide] = (tanh(high[wide]) - tanh(low[wide])) / 2
    return kernels


@dataclass(frozen=True)
class Neighbours:
    """Residuals of training rows, called anchors, which rows with similar predictors borrow.

    With K_i = exp(-|stretch (place - anchor_i)|² / 2), a residual has the density
    share (sum_i K_i logistic(residual_i, width) + prior g) / (sum_i K_i + prior) + (1 - share) g,
    where g is the shape common to all rows.
    """

    stretch: Floats  # (c,)
    anchors: Floats  # (c, m)
    residuals: Floats  # (m,)
    masses: Floats  # (m,): the anchors' row weights
    width: float
    prior: float
    share: float

    def _closeness(self, places: Floats) -> Floats:
        here, there = self.stretch[:, None] * places, self.stretch[:, None] * self.anchors
        left = np.vstack([here, -0.5 * (here**2).sum(axis=0), np.ones(here.shape[1])])
        own = np.log(self.masses) - 0.5 * (there**2).sum(axis=0)
        right = np.vstack([there, np.ones(len(own)), own])
        # In double precision, so that a row's answer does not depend on its place in the block.
        return np.exp(np.maximum((left.T @ right).astype(np.float32), -40))

    def _blocks(self, n: int) -> list[slice]:
        size = max(_BLOCK // len(self.residuals), 1)
        return [slice(start, start + size) for start in range(0, n, size)]

    def log_likelihood(self, places: Floats, low: Floats, high: Floats, common: Floats) -> Floats:
        borrowed, total = np.empty((2, len(low)))
        for rows in self._blocks(len(low)):
            closeness = self._closeness(places[:, rows])
            kernels = bumps(low[rows], high[rows], self.residuals, self.width)
            borrowed[rows] = np.einsum("ij,ij->i", closeness, kernels)
            total[rows] = closeness.sum(axis=1)
        factor = self.share / (total + self.prior)
        with np.errstate(divide="ignore"):
            return np.logaddexp(np.log(factor * borrowed), np.log1p(-factor * total) + common)

    def draw(self, places: Floats, choice: Floats, level: Floats, shape: Floats) -> Floats:
        drawn = np.empty(len(choice))
        for rows in self._blocks(len(choice)):
            sums = np.cumsum(self._closeness(places[:, rows]), axis=1)
            total = sums[:, -1].astype(float)
            local = self.share * total / (total + self.prior)
            reached = (choice[rows] / local * total).astype(np.float32)
            anchor = (sums >= reached[:, None]).argmax(axis=1)
            borrowed = self.residuals[anchor] + self.width * logit(level[rows])
            common = shape_draw(shape, (choice[rows] - local) / (1 - local), level[rows])
            drawn[rows] = np.where(choice[rows] < local, borrowed, common)
        return drawn


NO_NEIGHBOURS = Neighbours(np.empty(0), np.empty((0, 0)), np.empty(0), np.empty(0), 1.0, 1.0, 0.0)
