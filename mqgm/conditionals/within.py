"""Take out the differences between subjects, so that a penalty finds the edges within them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mqgm.variables.dataset import Dataset


def within_subjects(data: Dataset) -> Dataset:
    """Each quantity less its subject's mean. Categories keep their codes."""
    if not data.subjects.any():
        return data
    means = pd.DataFrame(data.values).groupby(data.subjects).transform("mean").to_numpy()
    centred = data.values - means
    centred[np.abs(centred) <= 1e-12 * np.abs(means)] = 0.0  # rounding must not vary a constant
    values = np.where(data.n_categories > 0, data.values, centred)
    return replace(data, values=values, bounds=np.tile([-np.inf, np.inf], (len(data.bounds), 1)))
