"""Whether chains have forgotten where they began."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from mqgm._utils.types import Floats


@dataclass(frozen=True)
class Draws:
    """Samples, and how well their chains agree.

    Attributes
    ----------
    values : (n, d) array
    rhat : (d,) array
        Split R-hat, near 1 if the chains agree; NaN for a variable that was not drawn at random.
        The ordered model gives its coupling ratio here, which is read in the same way.
    """

    values: Floats
    rhat: Floats


def split_rhat(chains: Floats) -> Floats:
    """Split R-hat on normal scores, of shape (d,), for draws of shape (chains, length, d).

    Each chain is cut into two halves of h draws. With W the mean variance within halves and B the
    variance of their means, R-hat = sqrt((h - 1) / h + B / W). Scores of ranks take the place of
    values, so that heavy tails do not hide a disagreement. A constant variable gets 1.
    """
    half, d = chains.shape[1] // 2, chains.shape[2]
    pooled = chains[:, : 2 * half].reshape(-1, d)
    scores = ndtri((rankdata(pooled, axis=0) - 3 / 8) / (len(pooled) + 1 / 4))
    halves = scores.reshape(-1, half, d)
    within = halves.var(axis=1, ddof=1).mean(axis=0)
    between = halves.mean(axis=1).var(axis=0, ddof=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        rhat = np.sqrt((half - 1) / half + between / within)
    return np.where(np.ptp(pooled, axis=0) == 0, 1.0, rhat)
