"""Borrowing from similar training rows, where a location and a scale do not tell it all."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logit

from mqgm._utils.types import Bools, Floats
from mqgm.joint.ordered.donor_kernels import borrowed_sums, pick_donors
from mqgm.joint.ordered.residuals import NARROW

_FAR = 1e15  # stands for infinity in the compiled loops, which square it


def single(values: Floats) -> Floats:
    """As the compiled loops take it."""
    return np.ascontiguousarray(np.clip(values, -_FAR, _FAR), np.float32)


def in_widths(cells: Floats, unit: Floats, width: float) -> Floats:
    """Cells for logistic kernels of this width: low, high and a density's factor, as (3, n).

    ``cells`` are measured in ``unit``, and a density is per latent value. A narrow cell becomes its
    middle, and its size goes into the factor.
    """
    low, high = np.clip(cells, -_FAR, _FAR)
    size = high - low
    ends = np.where(size > min(NARROW, width / 4), [low, high], low + size / 2)
    factor = np.where(size > 0, size, 1 / unit)
    return np.vstack([single(ends / width), factor / width], dtype=np.float32)


@dataclass(frozen=True)
class Donors:
    """Outcomes of training rows, called donors, which rows with similar predictors borrow.

    With K_i = mass_i exp(-|sharpness (place - site_i)|² / 2), an outcome has the density
    share (sum_i K_i logistic(outcome_i, width) + prior g) / (sum_i K_i + prior) + (1 - share) g,
    where g is the density without donors. This is a kernel estimate of a conditional density
    (Hyndman, Bashtannyk and Grunwald, 1996), and a draw from it is a smoothed hot deck.
    """

    sharpness: Floats  # (c,): the inverse of each bandwidth
    sites: Floats  # (c, m): where each donor lies
    outcomes: Floats  # (m,)
    relative: bool  # whether the outcomes are standardised residuals, or else latent values
    masses: Floats  # (m,)
    width: float
    prior: float
    share: float

    def _measured(self, places: Floats) -> tuple[Floats, Floats, Floats]:
        """The places and sites in bandwidths, and the logarithms of the masses."""
        here, there = (single(self.sharpness[:, None] * each) for each in (places, self.sites))
        return here, there, single(np.log(self.masses))

    def log_likelihood(self, places: Floats, cells: Floats, unit: Floats, common: Floats) -> Floats:
        """``cells`` are as in ``in_widths``, and ``common`` is the log likelihood under g."""
        cells = in_widths(np.broadcast_to(cells, (2, len(common))), unit, self.width)
        centres = single(self.outcomes / self.width)
        total, borrowed = borrowed_sums(*self._measured(places), cells, centres)
        factor = self.share / (total + self.prior)
        with np.errstate(divide="ignore"):
            return np.logaddexp(np.log(factor * borrowed), np.log1p(-factor * total) + common)

    def draw(self, places: Floats, choice: Floats, level: Floats) -> tuple[Bools, Floats, Floats]:
        """Whether each row borrows, the outcome if it does, and a new ``choice`` if it does not."""
        choice = np.array(choice, float)
        local, donor = pick_donors(*self._measured(places), choice, self.prior, self.share)
        outcome = self.outcomes[donor] + self.width * logit(level)
        return choice < local, outcome, (choice - local) / (1 - local)


NO_DONORS = Donors(np.empty(0), np.empty((0, 0)), np.empty(0), True, np.empty(0), 1.0, 1.0, 0.0)
