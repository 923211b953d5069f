"""Made-up tables, and a short way to fit them."""

import numpy as np
from plain_data import plain_dataset

from mqgm._utils.threads import Workers
from mqgm.joint.ordered import fit_ordered
from mqgm.variables.description import describe


def seeded(seed=0):
    return np.random.default_rng(seed)


def chain_covariance(d, r):
    return r ** np.abs(np.subtract.outer(range(d), range(d)))


def chain(n, d, r, seed=0):
    return seeded(seed).normal(size=(n, d)) @ np.linalg.cholesky(chain_covariance(d, r)).T


def fit(values, exog=None, d=None, **fields):
    return fit_ordered(describe(plain_dataset(values, exog, d, **fields)), seeded(1), Workers())


def draws(model, n=4000, exog=None, given=None):
    return model.sample(n, exog, given, seeded(2)).values


def every_kind(n=800, seed=0):
    """Dependent columns by name. The first is unordered."""
    z, rng = chain(n, 10, 0.6, seed).T, seeded(seed + 1)
    return {
        "unordered": np.array([2.0, 0, 3, 1])[np.digitize(z[0], [-0.8, 0, 0.8])],
        "rare": (z[1] > 2.1) * 1.0,
        "scale": np.digitize(z[2], [-1, 0, 0.5, 1.5]) * 1.0,
        "mostly zero": np.maximum(z[3] - 0.6, 0) ** 4,
        "count": rng.poisson(np.exp(z[4] + 1.5)) * 1.0,
        "skewed": np.exp(2 * z[5]),
        "rounded": z[6].round(1),
        "clusters": z[7] + 30 * (z[7] > 0.3),
        "share": 1 / (1 + np.exp(-3 * z[8])),
        "pile inside": np.where(np.abs(z[9]) < 0.4, 0, z[9]),
    }


def with_lag(series):
    return np.hstack([series, np.vstack([np.full_like(series[:1], np.nan), series[:-1]])])
