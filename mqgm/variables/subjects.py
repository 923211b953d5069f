"""Centring within subjects, whose rows lie together."""

from dataclasses import replace

import numpy as np

from mqgm._utils.series import divided
from mqgm._utils.types import Floats, Ints
from mqgm.variables.dataset import Dataset


def first_rows(subjects: Ints) -> Ints:
    """Where each subject's rows start."""
    return np.flatnonzero(np.diff(subjects, prepend=-1))


def subject_sums(series: Floats, starts: Ints) -> Floats:
    """(..., n) to (..., subjects)."""
    if len(starts) == 1:
        return series.sum(axis=-1, keepdims=True)
    return np.add.reduceat(series, starts, axis=-1)


def subject_means(weighted: Floats, weights: Floats, starts: Ints) -> Floats:
    """The mean of each row's subject, from (..., n) series that come times their weights."""
    means = divided(subject_sums(weighted, starts), subject_sums(weights, starts))
    if len(starts) == 1:
        return means
    return np.repeat(means, np.diff(starts, append=weighted.shape[-1]), axis=-1)


def centred(series: Floats, weights: Floats | float, starts: Ints) -> Floats:
    """(..., n) series less their subjects' means. NaN counts for nothing, and stays."""
    weights = (~np.isnan(series) * weights).astype(series.dtype)
    means = subject_means(np.nan_to_num(series) * weights, weights, starts)
    left = series - means
    return np.where(np.abs(left) <= 1e-12 * np.abs(means), 0, left)  # a constant stays constant


def within_subjects(data: Dataset) -> Dataset:
    """Each quantity less its subject's mean. Categories keep their codes."""
    if not data.subjects.any():
        return data
    within = centred(data.values.T, 1.0, first_rows(data.subjects)).T
    values = np.where(data.n_categories > 0, data.values, within)
    return replace(data, values=values, bounds=np.tile([-np.inf, np.inf], (len(data.bounds), 1)))
