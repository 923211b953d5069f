"""Rows that resemble their neighbours in time hold less evidence than their number suggests."""

import numpy as np
from scipy import fft
from scipy.special import ndtri

from mqgm._utils.types import Bools, Floats, Ints
from mqgm.graph.testing.projection import divided, inner, orthonormal, squared_norms, unit_length

_FALSE_ALARM = 1e-3  # the chance that independent rows are taken for a time series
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


def rough_inflation(first: Floats, second: Floats) -> Floats:
    """`inflation` for every pair of first-order autoregressions with these persistences."""
    product = np.clip(np.outer(first, second), 0, 0.999)
    return (1 + product) / (1 - product)


def inflation(first: Floats, second: Floats, rows: Bools, starts: Ints) -> Floats:
    """Bartlett's factor on the variance of a correlation: 1 + 2 Σ_h ρ_first(h) ρ_second(h).

    Each side is first cleared of the other. In a table sorted by one of them, what is left of the
    other is then in no order, and the factor is 1. Shapes: (B, a, n), (B, b, n), (B, n) to
    (B, a, b).
    """
    n = rows.shape[-1]
    reach = max(min(n // 4, 2 * n // len(starts)), 1)
    # A gap between subjects keeps every lag within one of them.
    places = np.arange(n) + reach * (np.searchsorted(starts, np.arange(n), "right") - 1)
    length = fft.next_fast_len(int(places[-1]) + 1 + reach, real=True)

    def autocorrelations(series: Floats) -> Floats:
        spaced = np.zeros((*series.shape[:-1], length), np.float32)
        spaced[..., places if len(starts) > 1 else slice(n)] = unit_length(series)
        spectrum = fft.rfft(spaced)
        return fft.irfft(spectrum.real**2 + spectrum.imag**2, length)[..., 1 : reach + 1]

    def cleared(series: Floats, other: Floats) -> Floats:
        basis = orthonormal(other)
        return series - inner(series, basis) @ basis

    overlap = autocorrelations(rows[:, None].astype(float))  # the share of rows with a partner
    own = divided(autocorrelations(cleared(first, second)), overlap * (overlap > 0.5 / n))
    return np.maximum(1 + 2 * inner(own, autocorrelations(cleared(second, first))), 1)
