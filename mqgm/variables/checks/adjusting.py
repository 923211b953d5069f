"""What is left of columns once the exogenous ones are allowed for."""

import numpy as np

from mqgm._utils.types import Floats, Ints
from mqgm.variables.subjects import centred


def adjusted(series: Floats, known: Floats, starts: Ints) -> Floats:
    """(d, n) series centred within subjects, less what a few ``known`` ones explain. NaN stays."""
    left = centred(series, 1.0, starts)
    if not 0 < len(known) <= min(known.shape[1] / 4, 100):
        return left
    known = np.nan_to_num(centred(known, 1.0, starts))
    known /= np.maximum(np.abs(known).max(axis=1, keepdims=True), 1e-300)
    return left - np.linalg.lstsq(known @ known.T, known @ np.nan_to_num(left).T)[0].T @ known
