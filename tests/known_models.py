"""Fitted models built by hand, so that their distributions are known in closed form."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtri

from mqgm.basis.table import FeatureTable
from mqgm.conditionals.model import Conditionals
from mqgm.storage.fitted import Fitted

IDENTITY = FeatureTable(np.array([-1.0, 1.0]), np.array([[-1.0], [1.0]]), extrapolate=True)


def even_levels(r):
    return np.arange(1, r + 1) / (r + 1)


def build(levels, intercept, components=None, *, starts=None, **fields):
    """A Fitted with identity features, unless `fields` replaces parts of its conditionals."""
    levels, intercept = np.asarray(levels, float), np.asarray(intercept, float)
    d, r = intercept.shape
    q = fields["exog_coef"].shape[1] if "exog_coef" in fields else 0
    conditionals = Conditionals(
        levels=levels,
        features=(IDENTITY,) * d,
        intercept=intercept,
        components=components or {},
        exog_coef=np.zeros((d, 0, r)),
        exog_range=np.tile([-np.inf, np.inf], (q, 1)),
        bounds=np.tile([-np.inf, np.inf], (d, 1)),
        support=(np.empty(0),) * d,
    )
    adjacency = np.zeros((d, d), bool)
    for k, j in conditionals.components:
        adjacency[k, j] = adjacency[j, k] = True
    return Fitted(
        names=tuple(f"v{j}" for j in range(d)),
        named=True,
        exog_names=tuple(f"e{j}" for j in range(q)),
        exog_mean=np.zeros(q),
        conditionals=replace(conditionals, **fields),
        adjacency=adjacency,
        edges=pd.DataFrame(),
        lambda1=1.0,
        gap=np.zeros(d),
        converged=np.ones(d, bool),
        n_iter=np.ones(d, int),
        starts=np.random.default_rng(0).normal(size=(64, d)) if starts is None else starts,
        notes=(),
    )


def gaussian(covariance, r=49, **fields):
    """The exact conditional quantiles of a normal distribution with mean 0."""
    precision, levels = np.linalg.inv(covariance), even_levels(r)
    components = {
        (k, j): np.full((1, r), -precision[k, j] / precision[k, k])
        for k, j in np.argwhere(np.abs(precision) > 1e-12).tolist()
        if k != j
    }
    return build(levels, np.outer(np.diag(precision) ** -0.5, ndtri(levels)), components, **fields)


def arbitrary(seed, d=4, q=2, r=9):
    """Uneven levels and knots, features of several widths, and quantiles that cross."""
    rng = np.random.default_rng(seed)
    features = tuple(
        FeatureTable(np.sort(rng.normal(size=size)), rng.normal(size=(size, rng.integers(1, 7))))
        for size in rng.integers(2, 12, d)
    )
    components = {
        (k, j): rng.normal(size=(features[j].width, r)) * (rng.random(r) < 0.7)
        for k in range(d)
        for j in range(d)
        if k != j and rng.random() < 0.7
    }
    return build(
        np.sort(rng.uniform(0.02, 0.98, r)),
        np.sort(rng.normal(scale=3, size=(d, r))),
        components,
        features=features,
        exog_coef=rng.normal(size=(d, q, r)),
        exog_range=np.tile([-1.0, 1.0], (q, 1)),
    )
