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
    return divided(_lagged_products(series, starts, 1).sum(axis=-1), squared_norms(series))


def rough_inflation(product: Floats) -> Floats:
    """`inflation` for two first-order autoregressions, from the product of their persistences."""
    product = np.clip(product, 0, 0.999)
    return (1 + product) / (1 - product)


def bartlett(first: Floats, second: Floats) -> Floats:
    """1 + 2 Σ_h ρ_first(h) ρ_second(h), from (..., a, lags) and (..., b, lags); at least 1."""
    return np.maximum(1 + 2 * inner(first, second), 1)


def inflation(first: Floats, second: Floats, rows: Bools, starts: Ints, by_one: Bools) -> Floats:
    """Bartlett's factor on the variance of each correlation.

    The sum takes in every lag, so that it grows with a chance agreement of two slow series. But if
    the rows are arranged ``by_one`` end of a pair, the other shows order just because it depends on
    that one. The factor is then capped by the order left once each side is cleared of the other.

    Shapes: (B, a, n), (B, b, n), (B, n) and (B,), to (B, a, b).
    """
    overlap = autocorrelations(unit_length(rows[:, None] * 1.0), starts)
    per_partner = divided(np.ones(1, np.float32), overlap * (overlap > 0.5 / rows.shape[-1]))
    one, other = autocorrelations(first, starts), autocorrelations(second, starts)
    factor = bartlett(one * per_partner, other)
    if by_one.any():
        factor[by_one] = np.minimum(factor[by_one], _cap(first[by_one], second[by_one], starts))
    return factor


def _cap(first: Floats, second: Floats, starts: Ints) -> Floats:
    """Clearing removes some real order too, so this is the square of the factor that is left."""
    n = first.shape[-1]

    def order_left(series: Floats, other: Floats) -> Floats:
        basis = orthonormal(other)
        left = unit_length(series - inner(series, basis) @ basis)
        return autocorrelations(left, starts)[..., :_NEAR_LAGS]

    one, other = order_left(first, second), order_left(second, first)
    rough = rough_inflation(inner(one[..., :1], other[..., :1]))
    one, other = (x * (np.abs(x) > _CLEAR_LAG / np.sqrt(n)) for x in (one, other))
    return np.maximum(rough, bartlett(one, other)) ** 2


def autocorrelations(series: Floats, starts: Ints) -> Floats:
    """Of series of unit length, at lags 1, 2, ..., within subjects."""
    n = series.shape[-1]
    reach = max(min(np.diff(starts, append=n).max() - 1, 2 * n // len(starts)), 1)
    # A gap of that length after each subject keeps every lag from reaching the next.
    places = np.arange(n) + reach * (np.searchsorted(starts, np.arange(n), "right") - 1)
    length = fft.next_fast_len(int(places[-1]) + 1 + reach, real=True)
    spaced = np.zeros((*series.shape[:-1], length), np.float32)
    spaced[..., places if len(starts) > 1 else slice(n)] = series
    spectrum = fft.rfft(spaced)
    return fft.irfft(spectrum * spectrum.conj(), length)[..., 1 : reach + 1].copy()
