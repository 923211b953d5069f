"""Choose rows for a check, in a way that respects time, subjects and weights."""

import numpy as np
import pandas as pd

from mqgm._utils.types import Ints
from mqgm.tables.recipe import Recipe

HELD_OUT_SHARE = 0.25
# Predicting a row with a gap takes about a quarter of a millisecond times its columns squared.
_GAP_BUDGET = 10_000
_LEAST_PREDICTED = 60


def limit_rows(
    n_rows: int, most: int, recipe: Recipe, seed: int, subjects: pd.Series | None = None
) -> Ints:
    """At most ``most`` rows, in order: some subjects', or the latest in time, or a random choice.

    A subject with too many rows gives its last ones, so that there are enough subjects to split.
    """
    rows = np.arange(n_rows)
    if n_rows <= most:
        return rows
    if subjects is not None and subjects.nunique() > 1:
        runs = [run[-int(HELD_OUT_SHARE * most) :] for run in _by_subject(rows, subjects, seed)]
        count = np.searchsorted(np.cumsum([len(run) for run in runs]), most, "right")
        return np.sort(np.concatenate(runs[:count]))
    if recipe.ordered:
        return rows[-most:]
    return np.sort(np.random.default_rng(seed).choice(n_rows, most, replace=False))


def split_rows(
    rows: Ints, recipe: Recipe, seed: int, subjects: pd.Series | None = None
) -> tuple[Ints, Ints]:
    """Training and held-out rows.

    Subjects are held out whole. Otherwise, in time, the held-out rows come last, after a gap as
    long as the lags.
    """
    n_held_out = round(HELD_OUT_SHARE * len(rows))
    if subjects is not None and subjects.nunique() > 1:
        runs = _by_subject(rows, subjects, seed)
        count = np.abs(np.cumsum([len(run) for run in runs[:-1]]) - n_held_out).argmin() + 1
        return np.sort(np.concatenate(runs[count:])), np.sort(np.concatenate(runs[:count]))
    if not recipe.ordered:
        rows = np.random.default_rng(seed).permutation(rows)
    cut = len(rows) - n_held_out
    return np.sort(rows[: max(cut - recipe.lags, 0)]), np.sort(rows[cut:])


def limit_gaps(values: pd.DataFrame, seed: int) -> Ints:
    """The complete rows, and as many of the others as can be predicted in a few seconds."""
    has_gap = values.isna().any(axis=1).to_numpy()
    complete = np.flatnonzero(~has_gap)
    count = max(_GAP_BUDGET // values.shape[1] ** 2, _LEAST_PREDICTED - len(complete))
    chosen = np.random.default_rng(seed).permutation(np.flatnonzero(has_gap))[:count]
    return np.union1d(complete, chosen)


def thin_by_weight(n_rows: int, weights: pd.Series | None, seed: int) -> Ints:
    """Keep each row with a chance in proportion to its weight, so that the rest need no weights.

    Drawing with replacement would keep more, but a classifier recognises repeated rows.
    """
    if weights is None:
        return np.arange(n_rows)
    chances = (weights / weights.max()).to_numpy()
    return np.flatnonzero(np.random.default_rng(seed).random(n_rows) < chances)


def _by_subject(rows: Ints, subjects: pd.Series, seed: int) -> list[Ints]:
    """Each subject's rows, with the subjects in random order."""
    codes = pd.factorize(subjects.iloc[rows])[0]
    runs = np.split(rows[np.argsort(codes, kind="stable")], np.cumsum(np.bincount(codes))[:-1])
    return [runs[i] for i in np.random.default_rng(seed).permutation(len(runs))]
