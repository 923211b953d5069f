"""The supplement's comparison of fitted and true conditional distributions, bin by bin."""

from itertools import permutations

import numpy as np
import pandas as pd
from scipy.special import ndtri

from mqgm._utils.types import Floats, Ints
from mqgm.metrics import kolmogorov_smirnov, total_variation

DENSITY_EDGES = np.linspace(-2, 2, 41)


def draw_from_quantiles(
    quantiles: Floats, levels: Floats, repeats: int, rng: np.random.Generator
) -> Floats:
    """Draw each cell of (n, d, r) quantiles as a Gibbs step would: (repeats, n, d).

    The quantile function is linear between the levels, and linear in the normal score beyond
    them. ``sample(given=...)`` gives the same distribution, but starts a chain for every row.
    """
    u = rng.random((repeats, *quantiles.shape[:2]))
    left = np.clip(np.searchsorted(levels, u) - 1, 0, len(levels) - 2)
    inside = (levels[0] <= u) & (u <= levels[-1])
    at, start, end = (np.where(inside, x, ndtri(x)) for x in (u, levels[left], levels[left + 1]))
    rows, columns = np.indices(quantiles.shape[:2])
    low, high = quantiles[rows, columns, left], quantiles[rows, columns, left + 1]
    return np.asarray(low + (at - start) / (end - start) * (high - low))


def bin_numbers(values: Floats, n_bins: int) -> Ints:
    """Number the bins of equal count from 0."""
    return np.searchsorted(np.quantile(values, np.arange(1, n_bins) / n_bins), values)


def distances(rows: Floats, draws: Floats, grids: Floats, n_bins: int) -> pd.DataFrame:
    """TV and KS between drawn and observed y_k within each bin of y_j, for all k ≠ j.

    Parameters
    ----------
    rows : (n, d) array
    draws : (repeats, n, d) array; entry k of a row is drawn given the rest of that row of ``rows``
    grids : (q, d) array; the points on which TV is summed for each variable
    """
    bins = [
        [np.flatnonzero(numbers == number) for number in range(n_bins)]
        for numbers in (bin_numbers(column, n_bins) for column in rows.T)
    ]
    scores = []
    for k, j in permutations(range(rows.shape[1]), 2):
        for inside in bins[j]:
            drawn, observed = draws[:, inside, k].ravel(), rows[inside, k]
            tv = total_variation(drawn, observed, grids[:, k])
            scores.append((k, j, tv, kolmogorov_smirnov(drawn, observed)))
    return pd.DataFrame(scores, columns=["response", "given", "tv", "ks"])


def densities(rows: Floats, draws: Floats, n_bins: int) -> pd.DataFrame:
    """Histograms of drawn and observed y1 within each bin of y2."""
    bins, histograms = bin_numbers(rows[:, 1], n_bins), []
    for number in range(n_bins):
        inside = bins == number
        given = rows[inside, 1]
        histogram = {
            "y2_from": given.min(),
            "y2_to": given.max(),
            "y1": (DENSITY_EDGES[:-1] + DENSITY_EDGES[1:]) / 2,
            "true": _density(rows[inside, 0]),
            "fitted": _density(draws[:, inside, 0]),
        }
        histograms.append(pd.DataFrame(histogram))
    return pd.concat(histograms)


def _density(values: Floats) -> Floats:
    # Divided by all the values, so that mass beyond the edges is not moved inside them.
    return np.histogram(values, DENSITY_EDGES)[0] / values.size / np.diff(DENSITY_EDGES)
