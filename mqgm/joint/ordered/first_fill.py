"""A first guess at the missing cells, on which the first round of a fit is made."""

import numpy as np

from mqgm._utils.types import Floats
from mqgm.joint.ordered.design import Layout
from mqgm.joint.ordered.gaussian import fill_normally
from mqgm.joint.ordered.profiles import Profile
from mqgm.variables.dataset import Dataset


def at_random(values: Floats, rng: np.random.Generator) -> Floats:
    """With each missing cell drawn from its column."""
    values, missing = values.copy(), np.isnan(values)
    for k in np.flatnonzero(missing.any(axis=0)):
        seen = values[~missing[:, k], k]
        values[missing[:, k], k] = rng.choice(seen, missing[:, k].sum()) if len(seen) else 0
    return values


def normally(
    data: Dataset,
    layout: Layout,
    profiles: tuple[Profile, ...],
    values: Floats,
    rng: np.random.Generator,
) -> Floats:
    """With the missing cells drawn again, as if the latent values were jointly normal."""
    values, missing = values.copy(), np.isnan(data.values)
    smooth = np.flatnonzero((data.n_categories == 0) & [c.n_distinct > 1 for c in profiles])
    if not missing[:, smooth].any() or 2 * len(smooth) > len(values):
        return values
    design = layout.design(values, data.exog)
    trends = design[layout.starts[layout.q + smooth]].astype(float)
    trends[missing.T[smooth]] = np.nan
    others = (
        1 + np.arange(len(layout.loadings)) if len(layout.loadings) else layout.starts[: layout.q]
    )
    trends = fill_normally(np.vstack([trends, design[others]]), data.weights, rng)
    for k, trend in zip(smooth, trends, strict=False):
        values[missing[:, k], k] = profiles[k].margins[0].values(trend[missing[:, k]])
    return values
