"""Rows that resemble their neighbours in time hold less evidence than their number suggests."""

import numpy as np
from scipy import fft
from scipy.special import ndtri

from mqgm._utils.series import divided, inner, orthonormal, squared_norms, unit_length
from mqgm._utils.types import Bools, Floats, Ints

_FALSE_ALARM = 1e-3  # the chance that independent rows are taken for a time series
_NEAR_LAGS = 50
_CLEAR_LAG = 3.0  # standard errors
_LAGS_CHECKED = (1, 2, 3, 4, 7, 12, 24)  # the nearest rows, and the usual seasons


def _lagged_products(series: Floats, starts: Ints, lag: int) -> Floats:
    """Each value times the one ``lag`` rows later; 0 where that is another subject's."""
    products = series[..., lag:] * series[..., :-lag]
    if len(starts) > 1:
        subjects = np.searchsorted(starts, np.arange(series.shape[-1]), "right")
        products *= subjects[lag:] == subjects[:-lag]
    return products


def is_serial(series: Floats, starts: Ints) -> bool:
    """Whether (m, n) series, centred within subjects, are autocorrelated, singly or on average."""
    n, lengths = series.shape[1], np.diff(starts, append=series.shape[1])
    series = unit_length(series)
    for lag in (lag for lag in _LAGS_CHECKED if 4 * lag < n and lag < lengths.max() - 1):
        products = _lagged_products(series, starts, lag)
        # Centring alone makes the values of a subject disagree.
        expected = -(np.maximum(lengths - lag, 0) / lengths).sum() / (n - len(starts))
        excess = products.sum(axis=1) - expected * squared_norms(series)
        single = np.abs(excess) / np.sqrt(np.maximum(squared_norms(products), 1 / n))
        pooled = excess.sum() / np.sqrt(max(squared_norms(products.sum(axis=0)), len(series) / n))
        level = _FALSE_ALARM / (2 * len(_LAGS_CHECKED))
        if pooled > -ndtri(level) or single.max(initial=0) > -ndtri(
            level / 2 / max(len(series), 1)
        ):
            return True
    return False


def persistence(series: Floats, starts: Ints) -> Floats:
    """The autocorrelation at lag 1."""
    across = np.vecdot(series[..., starts[1:] - 1], series[..., starts[1:]])  # two subjects
    return divided(np.vecdot(series[..., 1:], series[..., :-1]) - across, squared_norms(series))


def von_neumann(series: Floats, starts: Ints) -> Floats:
    """The mean square of centred series' steps, over their own: 2 if independent. NaN is a gap.

    It is about 2 (1 - `persistence`), but keeps its precision for a series that barely moves.
    """
    steps = np.delete(np.diff(series), starts[1:] - 1, axis=-1)
    of_steps, own = (
        divided(np.nansum(x**2, axis=-1), (~np.isnan(x)).sum(axis=-1, dtype=float))
        for x in (steps, series)
    )
    return divided(of_steps, own)


def rough_inflation(product: Floats) -> Floats:
    """`bartlett` for two first-order autoregressions, from the product of their persistences."""
    product = np.clip(product, 0, 0.999)
    return (1 + product) / (1 - product)


def spectra(series: Floats) -> Floats:
    """The periodograms of series of unit length, scaled for `bartlett`."""
    length = fft.next_fast_len(series.shape[-1], real=True)
    waves = fft.rfft(series, length)
    return (waves.real**2 + waves.imag**2) * (2 / length) ** 0.5


def bartlett(first: Floats, second: Floats, rows: Bools | None = None) -> Floats:
    """Bartlett's factor on the variance of correlations, Σ_h ρ_first(h) ρ_second(h); at least 1.

    The sum takes in every lag, so that it grows with a chance agreement of two slow series. It
    comes from the `spectra` (..., a, f) and (..., b, f), by Parseval's theorem. Scattered gaps in
    the (B, n) ``rows`` shrink both autocorrelations, but the variance's excess only once.
    """
    excess = np.maximum(inner(first, second) - 1, 0)
    if rows is None:
        return 1 + excess
    followed = divided((rows[:, 1:] & rows[:, :-1]).sum(axis=1), rows.sum(axis=1, dtype=float))
    return 1 + divided(excess, np.maximum(followed, rows.mean(axis=1))[:, None, None])


def own_order_cap(first: Floats, second: Floats) -> Floats:
    """A cap on `bartlett` where the rows are arranged by one of two sides, (B, a, n) and (B, b, n).

    The other side then shows order just because it depends on that one, so what counts is the order
    left once each is cleared of the other. That removes some real order too, hence the square.
    """
    n = first.shape[-1]

    def order_left(series: Floats, other: Floats) -> Floats:
        basis = orthonormal(other)
        left = unit_length(series - inner(series, basis) @ basis)
        lags = range(1, min(_NEAR_LAGS, n))
        return np.stack([np.vecdot(left[..., lag:], left[..., :-lag]) for lag in lags], axis=-1)

    one, other = order_left(first, second), order_left(second, first)
    rough = rough_inflation(inner(one[..., :1], other[..., :1]))
    one, other = (x * (np.abs(x) > _CLEAR_LAG / np.sqrt(n)) for x in (one, other))
    return np.maximum(rough, 1 + 2 * inner(one, other)) ** 2
