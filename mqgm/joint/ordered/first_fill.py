"""A first guess at the missing cells, on which the first round of a fit is made."""

import numpy as np

from mqgm._utils.types import Floats
from mqgm.joint.ordered.gaussian import fill_normally
from mqgm.terms.dictionary import Dictionary
from mqgm.variables.dataset import Dataset
from mqgm.variables.margins.fitting import Margins


def at_random(values: Floats, rng: np.random.Generator) -> Floats:
    """With each missing cell drawn from its column."""
    values, missing = values.copy(), np.isnan(values)
    for k in np.flatnonzero(missing.any(axis=0)):
        seen = values[~missing[:, k], k]
        values[missing[:, k], k] = rng.choice(seen, missing[:, k].sum()) if len(seen) else 0
    return values


def normally(
    data: Dataset,
    dictionary: Dictionary,
    margins: tuple[Margins, ...],
    values: Floats,
    rng: np.random.Generator,
) -> Floats:
    """With the missing cells drawn again, as if the latent values were jointly normal."""
    values, missing = values.copy(), np.isnan(data.values)
    smooth = np.flatnonzero((data.n_categories == 0) & [c.n_distinct > 1 for c in margins])
    if not missing[:, smooth].any() or 2 * len(smooth) > len(values):
        return values
    design = dictionary.design(values, data.exog)
    trends = design[dictionary.starts[dictionary.q + smooth]].astype(float)
    trends[missing.T[smooth]] = np.nan
    others = (
        1 + np.arange(len(dictionary.loadings))
        if len(dictionary.loadings)
        else dictionary.starts[: dictionary.q]
    )
    trends = fill_normally(np.vstack([trends, design[others]]), data.weights, rng)
    for k, trend in zip(smooth, trends, strict=False):
        values[missing[:, k], k] = margins[k].options[0].values(trend[missing[:, k]])
    return values
