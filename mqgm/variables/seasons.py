"""Cycles in time: which ones a table has, and each column's curve through them."""

from numbers import Real
from typing import Any

import numpy as np
from scipy.ndimage import median_filter
from scipy.special import fdtrc

from mqgm._utils.series import divided
from mqgm._utils.types import Bools, Floats

_HARMONICS = (1, 2, 3, 6, 12)  # how many of a cycle's are tried
MOST_HARMONICS = 26  # of a period that the user names
_FALSE_ALARM = 0.01  # the chance that a table, or a column, gets a cycle that it does not have
# A peak of the periodogram is a clear cycle at this multiple of the median beside it.
_CLEAR_PEAK, _NEIGHBOURS = 40.0, 10
_FAINT_PEAK = 10.0  # noise passes it at about one frequency in 200
_PAIRS = 2.25  # rows; a shorter period is an alternation that sometimes skips a beat
_CLEAR_SHARE = 0.1  # of the variance
_FEWEST_TURNS, _LEAST_PEAK = 4, 7  # turns within a subject, and in all; fewer may be a wander


def check_season(season: Any) -> tuple[float, ...] | None:
    """The periods that were given; None if they are to be found."""
    if isinstance(season, str) and season == "auto":
        return None
    periods = [] if season is None else np.ravel(np.asarray(season, object)).tolist()
    if not all(isinstance(period, Real) and 2 <= float(period) < np.inf for period in periods):
        raise ValueError(
            f"season must be 'auto', None, a period of at least 2 rows, or a list of periods; it "
            f"is {season!r}."
        )
    return tuple(sorted(set(map(float, periods))))


def waves(clock: Floats, cycles: Floats) -> Floats:
    """(n, s): cos and sin of 2 pi h t / period, for each row (period, harmonics) of ``cycles``."""
    each = [h / period for period, count in cycles for h in range(1, int(count) + 1)]
    frequencies = np.array([*{round(f, 9): f for f in each}.values()])  # a week's include a day's
    angles = 2 * np.pi * (np.outer(clock, frequencies) % 1)
    return np.hstack([np.cos(angles), np.sin(angles[:, frequencies < 0.5 - 1e-9])]).round(9)


def beyond(series: Floats, held: Floats) -> tuple[Floats, int]:
    """The residuals of (n, c) ``series`` on (n, k) ``held`` columns, and the rank of those."""
    unit = divided(held, np.linalg.norm(held, axis=0))
    values, vectors = np.linalg.eigh(unit.T @ unit)
    basis = unit @ (vectors[:, values > 1e-9] / np.sqrt(values[values > 1e-9]))
    return series - basis @ (basis.T @ series), basis.shape[1]


def autoregression(
    series: Floats, held: Floats, follows: Bools, lags: int
) -> tuple[Floats, Floats, int]:
    """Regress each column on its own lags and on ``held``, in the rows that have those lags.

    Returns the sums of squared errors (c,), the lags' coefficients (c, lags) and the degrees of
    freedom. ``follows`` says which rows have the row above as their predecessor.
    """
    rows = np.flatnonzero(with_lags(follows, lags))
    left, rank = beyond(np.hstack([series[rows - lag] for lag in range(lags + 1)]), held[rows])
    stacked = left.reshape(len(rows), lags + 1, series.shape[1]).transpose(2, 1, 0)
    gram = stacked @ stacked.swapaxes(1, 2)
    coef = (np.linalg.pinv(gram[:, 1:, 1:], 1e-10) @ gram[:, 1:, :1])[:, :, 0]
    errors = gram[:, 0, 0] - np.vecdot(coef, gram[:, 0, 1:])
    return (
        np.maximum(errors, 1e-12 * (series**2).sum(axis=0) + 1e-300),
        coef,
        len(rows) - rank - lags,
    )


def with_lags(follows: Bools, lags: int) -> Bools:
    """The rows that have ``lags`` predecessors. The first row follows none."""
    rows = np.arange(len(follows))
    return np.asarray(rows - np.maximum.accumulate(np.where(follows, 0, rows)) >= lags)


def find_cycles(
    series: Floats,
    held: Floats,
    clock: Floats,
    follows: Bools,
    periods: tuple[float, ...],
    given: bool,
) -> tuple[Floats, Bools]:
    """The cycles (c, 2) that some column has, or that were ``given``, and the columns with any.

    A cycle passes by the F test of its first harmonics, given the other cycles found, ``held`` and
    the column's own lags, without which any slow series would pass.
    """
    cycles, seasonal = np.empty((0, 2)), np.zeros(series.shape[1], bool)
    lags = 2 if with_lags(follows, 2).mean() > 0.95 else int(follows.mean() > 0.5)
    for period in periods:
        most = int(min(period / 2, MOST_HARMONICS if given else _HARMONICS[-1], len(clock) / 3))
        if not most or (not given and np.ptp(clock) + 1 < 1.9 * period):
            continue
        counts = sorted({min(count, most) for count in (*_HARMONICS, most)})
        fixed = np.hstack([held, waves(clock, cycles)])
        without, _, dof = autoregression(series, fixed, follows, lags)
        p_values, costs = np.ones((2, len(counts), series.shape[1]))
        for i, count in enumerate(counts):
            more = np.hstack([fixed, waves(clock, np.array([[period, count]]))])
            errors, _, left = autoregression(series, more, follows, lags)
            costs[i] = np.inf
            if 3 < left < dof:
                ratio = np.maximum(without / errors - 1, 0) * left / (dof - left)
                p_values[i] = fdtrc(dof - left, left, ratio)
                costs[i] = dof * np.log(errors) + 2 * (dof - left)  # Akaike's criterion
        least = p_values.min(axis=0) * len(counts)
        clear = least * len(least) * len(periods) < _FALSE_ALARM
        if given or clear.any():
            count = most if given else counts[costs[:, clear].argmin(axis=0).max()]
            cycles = np.vstack([cycles, [period, count]])
            seasonal |= least < (0.5 if given else _FALSE_ALARM)
    return cycles, seasonal


def fit_curve(x: Floats, features: Floats, held: Floats, follows: Bools) -> Floats:
    """One column's coefficients on the `waves`, by Prais and Winsten's regression."""
    design, rho = np.hstack([features, held]), 0.0
    if follows.mean() > 0.5:
        rho = float(np.clip(autoregression(x[:, None], design, follows, 1)[1][0, 0], 0, 1))
    both = np.column_stack([x, design])
    both = np.where(
        follows[:, None], both - rho * np.roll(both, 1, axis=0), both * np.sqrt(1 - rho**2)
    )
    left = beyond(both[:, : 1 + features.shape[1]], both[:, 1 + features.shape[1] :])[0]
    # The small ridge keeps the curve tame at phases that no row has, such as the night.
    gram = left[:, 1:].T @ left[:, 1:]
    ridge = 1e-3 * np.diag(np.diag(gram)) + 1e-9 * np.eye(len(gram))
    return np.linalg.solve(gram + ridge, left[:, 1:].T @ left[:, 0])


def clear_period(series: Floats, longest: int) -> tuple[float, Bools]:
    """The period in rows of the clearest cycle in the periodograms of (n, c) centred ``series``.

    Also the columns that have it; there are none if no peak is clear. Rows that only alternate
    are taken for pairs, such as a male and a female, which are no cycle.
    """
    n = len(series)
    power = np.abs(np.fft.rfft(series, axis=0)) ** 2
    clear = power > _CLEAR_SHARE * power.sum(axis=0)
    turns = int(np.ceil(_FEWEST_TURNS * n / longest))
    clear[: max(turns, _LEAST_PEAK)] = False
    for j in np.flatnonzero(clear.any(axis=0)):
        clear[:, j] &= _heights(power[:, j]) > _CLEAR_PEAK
    if not clear.any():
        return 0.0, clear[0]
    peak = int((divided(power, power.sum(axis=0)) * clear).sum(axis=1).argmax())
    heights = np.mean([_heights(own) for own in power.T[clear[peak]]], axis=0)
    harmonic = _harmonic(heights, peak, min(peak // turns, MOST_HARMONICS))
    period = harmonic * n / peak
    whole = abs(harmonic * n / round(period) - peak) <= 0.6  # the periodogram cannot tell
    return (round(period) if whole else round(period, 1)), clear[peak] & (period > _PAIRS)


def _heights(power: Floats) -> Floats:
    """A periodogram over its running median."""
    return divided(power, median_filter(power, 2 * _NEIGHBOURS + 1, mode="mirror"))


def _harmonic(heights: Floats, peak: int, most: int) -> int:
    """Which harmonic of its cycle the ``peak`` is: the one whose other harmonics stand out too."""
    gains = np.minimum(heights, _CLEAR_PEAK) - _FAINT_PEAK
    combs = (np.arange(peak / h, len(gains) - 0.5, peak / h) for h in range(1, most + 1))
    return 1 + int(np.argmax([gains[np.rint(comb).astype(int)].sum() for comb in combs]))
