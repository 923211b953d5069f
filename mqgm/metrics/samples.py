"""Scores for how much sampled rows look like real ones."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.stats import rankdata
from sklearn import config_context
from sklearn.metrics import pairwise_distances_argmin, roc_auc_score
from sklearn.model_selection import StratifiedKFold

from mqgm._utils.types import Floats
from mqgm.metrics.distributions import kolmogorov_smirnov

N_FOLDS = 4
N_TREES = 100
# Real rows that the classifier and the distances see. The AUC's standard error is then 0.01.
MAX_ROWS = 2000


def sample_scores(
    train: ArrayLike, held_out: ArrayLike, samples: ArrayLike, random_state: int = 0
) -> dict[str, float]:
    """Judge the samples of a model that was fitted to ``train`` and never saw ``held_out``.

    Parameters
    ----------
    train, held_out : arrays of shape (n, d) and (m, d)
        Real rows, as numbers. Where ``held_out`` has gaps, the classifier and the distances see
        the samples with the same gaps. That is fair if the gaps fall completely at random.
    samples : array of shape (s, d)
        Draw at least m rows. More make the margins and the correlations less noisy.

    Returns
    -------
    dict
        ``auc``: how well extra trees tell samples from as many held-out rows, by 4-fold
        cross-validation on ranked columns. 0.5 is perfect and 1 is the worst.

        ``worst_ks``: the largest KS distance between a column's samples and its training values.

        ``rank_correlation_error``: the mean absolute difference, over pairs, between Spearman's
        correlations in the samples and in the held-out rows. Their sampling error is part of it.

        ``distance_ratio``: the samples' median distance to the nearest training row, over that
        of the held-out rows, in standardised columns. Well below 1 means that rows are copied.
        It is NaN if most held-out rows repeat a training row.

    Examples
    --------
    >>> train, held_out = np.random.default_rng(0).normal(size=(2, 40, 3))
    >>> sample_scores(train, held_out, samples=train)["distance_ratio"]  # mere copies
    0.0
    """
    train, held_out, samples = _checked(train, held_out, samples)
    rng = np.random.default_rng(random_state)
    n = min(len(held_out), len(samples), MAX_ROWS)
    real = held_out[rng.permutation(len(held_out))[:n]]
    drawn = np.where(np.isnan(real), np.nan, samples[rng.permutation(len(samples))[:n]])
    return {
        "auc": _classifier_auc(real, drawn, random_state),
        "worst_ks": max(
            kolmogorov_smirnov(sample, column[~np.isnan(column)])
            for sample, column in zip(samples.T, train.T, strict=True)
        ),
        "rank_correlation_error": _rank_correlation_error(held_out, samples),
        "distance_ratio": _distance_ratio(train, real, drawn),
    }


def _checked(*tables: ArrayLike) -> tuple[Floats, Floats, Floats]:
    train, held_out, samples = arrays = [np.asarray(table, dtype=float) for table in tables]
    if any(a.ndim != 2 or a.shape[1:] != train.shape[1:] or a.size == 0 for a in arrays):
        shapes = ", ".join(str(a.shape) for a in arrays)
        raise ValueError(f"train, held_out and samples need the same columns; got shapes {shapes}")
    if min(len(held_out), len(samples)) < N_FOLDS:
        raise ValueError(f"held_out and samples need at least {N_FOLDS} rows each")
    if not np.isfinite(samples).all() or np.isinf(train).any() or np.isinf(held_out).any():
        raise ValueError("samples must be finite, and real rows finite or NaN")
    if np.isnan(train).all(axis=0).any():
        raise ValueError("a column of train has no value; leave it out of all three tables")
    return train, held_out, samples


def _classifier_auc(real: Floats, drawn: Floats, random_state: int) -> float:
    """The trees of ``ExtraTreesClassifier``, without its checks, which take most of its time.

    On labels of 0 and 1, squared error picks the same splits as the Gini index.
    """
    # Imported here, since every fit imports this package and few need a forest.
    from sklearn.tree import ExtraTreeRegressor

    ranks = rankdata(np.vstack([real, drawn]), axis=0, nan_policy="omit")
    ranks, is_drawn = np.nan_to_num(ranks).astype(np.float32), np.repeat([0.0, 1.0], len(real))
    seeds = np.random.RandomState(random_state)  # shared, so that each fit grows another tree
    tree = ExtraTreeRegressor(min_samples_leaf=2, max_features="sqrt", random_state=seeds)
    folds, scores = StratifiedKFold(N_FOLDS, shuffle=True, random_state=random_state), []
    with config_context(skip_parameter_validation=True):
        for train, test in folds.split(ranks, is_drawn):
            known, labels, unknown = ranks[train], is_drawn[train], ranks[test]
            votes = sum(
                tree.fit(known, labels, check_input=False).predict(unknown, check_input=False)
                for _ in range(N_TREES)
            )
            scores.append(roc_auc_score(is_drawn[test], votes))
    return float(np.mean(scores))


def _rank_correlation_error(real: Floats, samples: Floats) -> float:
    upper = np.triu_indices(real.shape[1], 1)
    wanted, got = (pd.DataFrame(rows).rank().corr().to_numpy()[upper] for rows in (real, samples))
    # A column that is drawn constant has lost its correlations, and is not excused.
    errors = np.abs(wanted - np.nan_to_num(got))[~np.isnan(wanted)]
    return float(errors.mean()) if errors.size else float("nan")


def _distance_ratio(train: Floats, real: Floats, drawn: Floats) -> float:
    centre, scale = np.nanmean(train, axis=0), np.nanstd(train, axis=0)
    train, real, drawn = (
        np.nan_to_num((rows - centre) / np.where(scale > 0, scale, 1))
        for rows in (train, real, drawn)
    )
    of_real, of_drawn = (
        np.median(np.linalg.norm(rows - train[pairwise_distances_argmin(rows, train)], axis=1))
        for rows in (real, drawn)
    )
    return float(of_drawn / of_real) if of_real > 0 else float("nan")
