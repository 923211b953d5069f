"""Choosing whose outcomes a row may borrow, by likelihood cross-validation.

Each predictor gets a bandwidth of its own, or is left out (Hall, Racine and Li, 2004).
"""

from dataclasses import dataclass, replace
from functools import cache
from itertools import product

import numpy as np

from mqgm._utils.types import Floats, Ints
from mqgm.joint.ordered.donor_kernels import LEAST_EXPONENT, fill_bumps, trial_sums
from mqgm.joint.ordered.donors import Donors, in_widths, single
from mqgm.joint.ordered.regression import Regression

Kernel = tuple[bool, float]  # whether outcomes are relative, and their width

_KERNELS = list(product((True, False), (0.012, 0.04, 0.1, 0.22)))
_FIRST_KERNELS = [(True, 0.22), (False, 0.1), (False, 0.012)]
_PRIORS = np.array([0.02, 0.3, 3.0], np.float32)[:, None, None]
_SHARES = np.array([0.5, 0.8, 0.97], np.float32)[:, None]
_FIRST_PRECISIONS = (4.0, 50.0)
_GROWTH = 5.0
_MOST_MOVES = 8
_LEAST_GAIN = 1.5  # in log likelihood, for one more move
_LEAST_TOTAL_GAIN = 6.0


@dataclass(frozen=True)
class SearchSize:
    """How large the search is."""

    n_donors: int
    n_validation: int  # the donors that are also predicted
    n_coordinates: int
    apart: int  # rows this close in time do not vouch for each other


@dataclass(frozen=True, order=True)
class _Trial:
    gain: float
    kernel: Kernel
    prior: float
    share: float


def with_donors(
    regression: Regression,
    coordinates: Ints,
    design: Floats,
    cells: Floats,
    latent: Floats,
    weights: Floats,
    rows: Ints,
    size: SearchSize,
) -> Regression:
    """The regression with donors, if they predict clearly better. All arrays are of the donors.

    Each move sharpens the kernel in the one coordinate where that gains most.
    """
    location = regression.location(design)
    scale, validation = regression.scale(design, location), slice(size.n_validation)
    places = replace(regression, coordinates=coordinates).places(design, location)
    common = regression.log_likelihood(design[:, validation], cells[:, validation])
    odds = np.exp(-np.clip(common, -30, 30)).astype(np.float32)
    masses = weights / weights.mean()
    counts = (masses[validation] / np.mean(masses**2)).astype(np.float32)
    points = single(places)
    distant = np.abs(rows[validation, None] - rows) > size.apart
    exponent = np.where(distant, single(np.log(masses)), LEAST_EXPONENT)
    ratios = np.empty((len(_KERNELS), *exponent.shape), np.float32)  # of a kernel's likelihood to g

    def outcomes(relative: bool) -> Floats:
        origin, unit = regression.frame(relative, location, scale)
        return (latent - origin) / unit

    @cache
    def filled(kernel: Kernel) -> int:
        """The kernel's place among the ratios, which are computed when first needed."""
        (relative, width), place = kernel, _KERNELS.index(kernel)
        origin, unit = regression.frame(relative, location, scale)
        ends = in_widths((cells - origin) / unit, unit, width)
        fill_bumps(ratios[place], ends, single(outcomes(relative) / width), odds)
        return place

    def trial(j: int, added: float, kernels: list[Kernel]) -> _Trial:
        chosen = np.array([filled(each) for each in kernels])
        sums = trial_sums(exponent, points[j], added, ratios, chosen)
        local = (sums[1:, None, None] + _PRIORS) / (sums[0] + _PRIORS)
        gains = np.log(_SHARES * local + (1 - _SHARES)) @ counts
        kernel, prior, share = np.unravel_index(gains.argmax(), gains.shape)
        return _Trial(gains.max(), kernels[kernel], _PRIORS[prior].item(), _SHARES[share].item())

    precisions, kernels = np.zeros(len(places)), _FIRST_KERNELS
    best, remaining = _Trial(0.0, kernels[0], 1.0, 0.0), list(range(len(places)))
    for _ in range(_MOST_MOVES):
        trials = {
            (j, added): trial(j, added, kernels)
            for j in remaining
            for added in ([(_GROWTH - 1) * precisions[j]] if precisions[j] else _FIRST_PRECISIONS)
        }
        ranked = sorted(trials, key=trials.__getitem__, reverse=True)
        j, added = ranked[0]
        if trials[j, added].gain < best.gain + _LEAST_GAIN:
            break
        best = trial(j, added, _KERNELS)
        kernels = [best.kernel, (not best.kernel[0], best.kernel[1])]
        precisions[j] += added
        exponent -= np.float32(added / 2) * (points[j, validation, None] - points[j]) ** 2
        remaining = list(dict.fromkeys(j for j, _ in ranked))[: max(len(remaining) * 3 // 4, 3)]
    if best.gain < _LEAST_TOTAL_GAIN:
        return regression
    used, (relative, width) = precisions > 0, best.kernel
    donors = Donors(
        np.sqrt(precisions[used]), places[used], outcomes(relative), relative, masses,
        width, best.prior, best.share,
    )  # fmt: skip
    return replace(regression, coordinates=coordinates[used], donors=donors)
