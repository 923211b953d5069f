"""The density of a value that the fit had no reason to expect.

A factor can be all but sure of itself, and it knows nothing past the range of its column. So a
small share of its probability goes to the column's own distribution, whatever the rest of the row
says. Half of that share has logistic tails, in the logarithm if the column is skewed.
"""

from dataclasses import replace

import numpy as np
from scipy.special import expit, log_expit

from mqgm._utils.types import Floats
from mqgm.joint.ordered.residuals import NORMAL, shape_log_likelihood
from mqgm.terms.features import Features
from mqgm.variables.margins.curves import IDENTITY
from mqgm.variables.margins.margin import Margin, to_base

_LOGISTIC_SCALE = np.sqrt(3) / np.pi  # at which its standard deviation is 1


def own_log_density(margin: Margin, features: Features, bounds: Floats, x: Floats) -> Floats:
    if features.n_categories:
        return np.full(len(x), -np.log(features.n_categories))
    plain = replace(margin, warp=IDENTITY)
    with np.errstate(all="ignore"):
        seen = shape_log_likelihood(NORMAL, *plain.cells(x)) + plain.log_jacobian(x)
        parts = np.fmax([seen, _wide(margin, features, bounds, x)], -np.inf)
    return np.logaddexp(*parts) - np.log(2)


def _wide(margin: Margin, features: Features, bounds: Floats, x: Floats) -> Floats:
    """It ends only at the bounds that the user gave, and at zero if no value had passed it."""
    whole = margin.listed and not (margin.atoms % 1).any()
    step, (least, greatest) = 1.0 if whole else margin.step, margin.seen
    low = max(bounds[0], 0 if least >= 0 and greatest > 0 else -np.inf)
    high = min(bounds[1], 0 if greatest <= 0 and least < 0 else np.inf)
    shift = (features.shift or least / 4) + step / 2 if features.skewed else np.nan
    centre, scale = features.standards[int(features.skewed)]
    scale *= _LOGISTIC_SCALE

    def standard(x: Floats) -> Floats:
        return (to_base(x, shift) - centre) / scale

    below, above = standard(x - step / 2), standard(x + step / 2)
    logs = log_expit(above) + log_expit(-below)
    if step:
        logs += np.log(-np.expm1(below - above) / min(step, 1))
    else:
        logs -= np.log(scale) + (np.log(x + shift) if features.skewed else 0)
    logs -= np.log(np.ptp(expit(standard(np.array([low - step / 2, high + step / 2])))))
    possible = (x >= low) & (x <= high) & (x % 1 == 0 if whole else ~np.isin(x, margin.atoms))
    return np.where(possible & (low < high), logs, -np.inf)
