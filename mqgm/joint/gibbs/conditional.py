"""Draws of one variable given all the others."""

import numpy as np

from mqgm._utils.types import Floats
from mqgm.joint.gibbs.inputs import Fitted, check_drawable, check_exog
from mqgm.joint.gibbs.kernels import invert_rows
from mqgm.joint.gibbs.packing import pack_inversion
from mqgm.joint.inputs import Seed, seed_sequence


def draw_conditional(
    fitted: Fitted,
    values: Floats,
    k: int,
    *,
    exog: Floats | None = None,
    random_state: Seed = None,
    interpolate: bool = True,
) -> Floats:
    """Draw variable ``k`` once for each row of ``values``, given the rest of that row.

    Parameters
    ----------
    fitted : Fitted
    values : (n, d) array
        Column ``k`` is ignored. A missing value has its variable's average effect.
    k : int
    exog : (1, q) or (n, q) array, optional
    random_state : int, Generator or None
    interpolate : bool
        As in ``draw``.

    Returns
    -------
    (n,) array
    """
    check_drawable(fitted)
    model, d = fitted.conditionals, len(fitted.names)
    values = np.asarray(values, dtype=float)
    if values.ndim != 2 or values.shape[1] != d:
        raise ValueError(f"values must have shape (n, {d}), not {values.shape}.")
    if not 0 <= k < d:
        raise ValueError(f"k must be a column number from 0 to {d - 1}, not {k}.")
    exog = np.clip(check_exog(fitted, exog, len(values)), *model.exog_range.T)

    quantiles = np.zeros((len(values), len(model.levels)))
    quantiles += model.intercept[k] + exog @ model.exog_coef[k]
    for j in range(d):
        if (k, j) in model.components:
            quantiles += model.features[j](values[:, j]) @ model.components[k, j]
    if not np.isfinite(quantiles).all():
        raise ValueError(f"The quantiles of {fitted.names[k]!r} are infinite: check values.")
    rng = np.random.default_rng(seed_sequence(random_state))
    draws = np.empty(len(values))
    invert_rows(draws, quantiles, k, pack_inversion(model, interpolate), rng)
    return draws
