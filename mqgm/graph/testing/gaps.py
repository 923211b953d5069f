"""Which rows a test may use when cells are missing.

A missing cell cannot be held fixed, and dependence leaks through it. Dropping every row with a gap
would leave few, so rows are dropped only for gaps that matter.
"""

import numpy as np

from mqgm._utils.types import Bools, Floats


def usable_rows(leak: Floats, present: Bools, bias: float, least_share: float) -> Bools:
    """The present rows with the least leak, while Σ leak / √rows stays within ``bias``.

    A row's leak bounds the correlation that its gaps could bring about, so that sum is a bias in
    standard errors. Rows of equal leak go together, and ``least_share`` stay whatever their
    leak. Both arrays are (B, n).
    """
    leak = np.where(present, leak, np.inf)
    ordered = np.sort(leak, axis=1)
    counts = np.arange(1, leak.shape[1] + 1)
    too_much = np.cumsum(ordered, axis=1) > bias * np.sqrt(counts)
    limit = np.where(too_much, ordered, np.inf).min(axis=1, keepdims=True)
    least = (least_share * present.sum(axis=1, keepdims=True)).astype(int)
    floor = np.take_along_axis(ordered, least, axis=1)
    return present & ((leak < limit) | (leak <= floor))
