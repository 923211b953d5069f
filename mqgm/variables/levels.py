"""Each subject's own level and spread, shrunk toward the population's by empirical Bayes."""

import numpy as np
import pandas as pd
from scipy.special import digamma, fdtrc, polygamma

from mqgm._utils.series import divided
from mqgm._utils.types import Bools, Floats, Ints

_FALSE_ALARM = 1e-3  # the chance that subjects who are all alike are given levels
_LEAST_SPREAD = 1e-3  # of a subject's variance, as a share of the typical one


def moments(values: Floats, subjects: Ints) -> Floats:
    """(3, subjects, d): the number of observed cells, their mean, and their squares around it."""
    groups = pd.DataFrame(values).groupby(subjects)
    count = groups.count().to_numpy(float)
    # Clipping undoes rounding, so that a constant stays exact.
    mean = np.clip(*(each.to_numpy() for each in (groups.mean(), groups.min(), groups.max())))
    return np.nan_to_num([count, mean, groups.var(ddof=0) * count])


def combined(first: Floats, second: Floats) -> Floats:
    """The `moments` of two sets of cells together. A negative count takes cells out."""
    count, apart = first[0] + second[0], second[1] - first[1]
    share = divided(second[0], count)
    squares = first[2] + second[2] + apart**2 * first[0] * share
    return np.array([count, first[1] + share * apart, np.maximum(squares, 0)])


def fixed_within(own: Floats) -> Bools:
    """The columns that differ between subjects, and never within any that has several values."""
    count, mean, squares = own
    same = (squares <= 1e-20 * mean**2).all(axis=0) & ((count > 1).sum(axis=0) > 1)
    seen = np.where(count > 0, mean, np.nan)
    return np.asarray(same & (np.fmax.reduce(seen) > np.fmin.reduce(seen)))


def _log_variances(own: Floats, least: Floats) -> tuple[Floats, Floats]:
    """Unbiased log variances of normal cells, and the precision of each; 0 if there is none."""
    count, _, squares = own
    half, places = np.unique(np.maximum(count - 1, 1) / 2, return_inverse=True)
    logs = np.log(np.maximum(squares / (2 * half[places]), least))
    bias, variance = digamma(half) - np.log(half), polygamma(1, half)
    return logs - bias[places], (count > 1) / variance[places]


def fit_prior(own: Floats) -> Floats:
    """(4, d): the mean and variance of the subjects' levels, and then of their log variances.

    They are found by the method of moments. A variance is 0 unless the subjects clearly differ.
    """
    count, mean, squares = own
    seen, n = count > 0, count.sum(axis=0)
    k = seen.sum(axis=0) * 1.0
    within = np.maximum(divided(squares.sum(axis=0), n - k), 1e-300)
    pooled = divided((count * mean).sum(axis=0), n)
    ratio = divided((count * (mean - pooled) ** 2).sum(axis=0), k - 1) / within
    differ = fdtrc(np.maximum(k - 1, 1), np.maximum(n - k, 1), ratio) < _FALSE_ALARM / len(n)
    centre = divided((seen * mean).sum(axis=0), k)
    between = divided((seen * (mean - centre) ** 2).sum(axis=0), k - 1)
    noise = within * divided(divided(seen * 1.0, count).sum(axis=0), k)
    between = np.maximum(between - noise, 0.1 * between)

    varying = pd.DataFrame(np.where(squares > 0, divided(squares, count - 1), np.nan))
    typical = varying.median().fillna(1.0).to_numpy()
    logs, precision = _log_variances(own, _LEAST_SPREAD * typical)
    total, m = precision.sum(axis=0), (precision > 0).sum(axis=0) - 1.0
    log_centre = divided((precision * logs).sum(axis=0), total)
    # DerSimonian and Laird's estimate. Heavy tails alone can double Cochran's Q, hence the 2.
    q = (precision * (logs - log_centre) ** 2).sum(axis=0)
    log_between = divided(q - m, total - divided((precision**2).sum(axis=0), total))
    log_between *= (m > 0) & (q > 2 * m + 6 * np.sqrt(2 * np.abs(m)))
    log_centre = np.where(log_between > 0, log_centre, np.log(within))
    differ |= log_between > 0  # a common level would be far off for the steadiest subjects
    return np.array([np.where(differ, centre, pooled), differ * between, log_centre, log_between])


def shrunk(own: Floats, prior: Floats) -> tuple[Floats, Floats]:
    """The level, and the standard deviation of a further cell around it, from `moments`."""
    centre, between, log_centre, log_between = prior
    logs, precision = _log_variances(own, _LEAST_SPREAD**2 * np.exp(log_centre))
    trust = precision * log_between / (precision * log_between + 1)
    variance = np.exp(log_centre + trust * (logs - log_centre))
    trust = divided(own[0] * between, own[0] * between + variance)
    return centre + trust * (own[1] - centre), np.sqrt(variance + (1 - trust) * between)
