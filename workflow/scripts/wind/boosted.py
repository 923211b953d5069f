"""The forecasters' usual rival: boosted margins under a Gaussian copula."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtr, ndtri
from scipy.stats import rankdata
from sklearn.ensemble import HistGradientBoostingRegressor

from mqgm._utils.types import Floats, Ints
from wind.features import Known, shifted
from wind.study import BOUNDS

_FOLDS = 3
_OVERLAP = 3  # issue times on either side of a fold that forecast some of its hours
_FADING = 0.8  # the share of the curve's error that is left after an hour
_SHORT_LEADS = (1, 3, 6)  # hours; errors grow fast at first, so these end groups of their own
_MOST_BINS, _BIN_ROWS = 15, 100


def boosted_scenarios(
    train: Known, power: Floats, new: Known, n_samples: int, n_trees: int, rng: np.random.Generator
) -> Iterator[Floats]:
    """For each new issue time, scenarios of shape (samples, hours, farms)."""
    held_out, centre = np.empty_like(power), np.empty_like(new.curve)
    for k in range(power.shape[-1]):
        held_out[..., k], centre[..., k] = _boost(train, power, new, k, n_trees, rng)
    return copula_scenarios(held_out, power - held_out, centre, n_samples, rng)


def copula_scenarios(
    held_out: Floats, errors: Floats, centre: Floats, n_samples: int, rng: np.random.Generator
) -> Iterator[Floats]:
    """Each ``centre``, plus the errors of like forecasts, joined as their normal scores are."""
    bins, new_bins = _bins(held_out, centre)
    scores = np.empty_like(errors)
    for number in np.unique(bins):
        inside = bins == number
        scores[inside] = ndtri(rankdata(errors[inside]) / (inside.sum() + 1))
    scores -= scores.mean(axis=0)
    scores /= np.maximum(np.linalg.norm(scores, axis=0), 1e-12)
    ranked = errors.ravel()[np.lexsort((errors.ravel(), bins.ravel()))]
    counts = np.bincount(bins.ravel())
    starts = np.cumsum(counts) - counts
    for middle, own in zip(centre, new_bins, strict=True):
        # Normal weights on the rows give exactly their correlations, even if those are singular.
        levels = ndtr(np.tensordot(rng.normal(size=(n_samples, len(scores))), scores, 1))
        ranks = np.minimum((levels * counts[own]).astype(int), counts[own] - 1)
        yield (middle + ranked[starts[own] + ranks]).clip(*BOUNDS)


def _features(known: Known, k: int) -> Floats:
    """All that the default MQGM has, and farm k's raw forecasts and last error too."""
    issues, hours, _ = known.curve.shape
    last = known.last_power.reshape(issues, 1, -1).repeat(hours, axis=1)
    fading = (known.last_power[:, -1:] - known.curve[:, :1])[..., k] * _FADING ** np.arange(hours)
    direction = known.direction[..., k]
    own = [fading, np.sin(direction), np.cos(direction)]
    own += [shifted(known.speed[..., k], later) for later in (-3, -2, -1, 1, 2, 3)]
    shared = [last, known.curve, known.ramp, known.clock, known.speed]
    return np.concatenate([np.stack(own, axis=-1), *shared], axis=-1)


def _boost(
    train: Known, power: Floats, new: Known, k: int, n_trees: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Farm k's forecasts: out of fold for the training times, and the folds' mean for the new."""
    x, new_x, issues = _features(train, k), _features(new, k), np.arange(len(power))
    excess = (power - train.curve)[..., k]
    held_out, centre = train.curve[..., k].copy(), new.curve[..., k].copy()
    for fold in np.array_split(issues, _FOLDS):
        rest = (issues < fold[0] - _OVERLAP) | (issues > fold[-1] + _OVERLAP)
        trees = HistGradientBoostingRegressor(
            max_iter=n_trees,
            learning_rate=0.08,
            max_leaf_nodes=12,
            min_samples_leaf=100,
            max_bins=63,
            early_stopping=False,
            random_state=rng.integers(2**31),
        ).fit(np.concatenate(x[rest]), excess[rest].ravel())
        held_out[fold] += trees.predict(np.concatenate(x[fold])).reshape(len(fold), -1)
        centre += trees.predict(np.concatenate(new_x)).reshape(centre.shape) / _FOLDS
    return held_out, centre


def _bins(held_out: Floats, centre: Floats) -> tuple[Ints, Ints]:
    """Number the forecasts alike if they share a farm, a group of leads and a range of power."""
    groups = np.searchsorted(_SHORT_LEADS, np.arange(1, centre.shape[1] + 1))
    bins, new_bins, first = np.empty(held_out.shape, int), np.empty(centre.shape, int), 0
    for group, k in np.ndindex(groups.max() + 1, centre.shape[2]):
        cells = np.s_[:, groups == group, k]
        n_bins = np.clip(held_out[cells].size // _BIN_ROWS, 1, _MOST_BINS)
        # Each bin starts at a forecast of its own, so none is empty.
        starts = np.unique(np.quantile(held_out[cells], np.arange(n_bins) / n_bins, method="lower"))
        for numbers, values in ((bins, held_out), (new_bins, centre)):
            numbers[cells] = first + np.searchsorted(starts[1:], values[cells], side="right")
        first += len(starts)
    return bins, new_bins
