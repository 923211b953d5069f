"""The graph that the graphical lasso finds in the same table."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from sklearn.covariance import graphical_lasso, shrunk_covariance
from sklearn.exceptions import ConvergenceWarning

from mqgm._utils.types import Bools, Floats, Ints
from mqgm.variables.subjects import centred, first_rows

MAX_COMPONENT = 400  # beyond this, scikit-learn takes minutes
MAX_VARIABLES = 5000  # its matrices of all pairs then take 0.7 GB


@dataclass(frozen=True)
class GaussianGraph:
    adjacency: Bools
    correlation: Floats
    partial_correlation: Floats
    penalty: float
    shrinkage: float  # towards the identity; 0 unless the solver failed without it
    converged: bool


def fit_gaussian(
    values: pd.DataFrame,
    exog: pd.DataFrame | None,
    error_rate: float,
    weights: pd.Series | None = None,
    subjects: pd.Series | None = None,
) -> GaussianGraph:
    """Fit the graphical lasso to the correlations that remain after regression on ``exog``.

    The penalty is the correlation that any pair of independent normal columns exceeds with chance
    at most ``error_rate``, so both methods are held to the same rate of false graphs. With
    ``subjects``, the correlations are those within subjects.
    """
    if (d := values.shape[1]) > MAX_VARIABLES:
        raise ValueError(f"the table has {d:,} variables, and its limit is {MAX_VARIABLES:,}")
    residuals, freedom = _residuals(values, exog, weights, subjects)
    if freedom < 1:
        raise ValueError("there are too few rows")
    t = stats.t.isf(error_rate / (d * (d - 1)), freedom)
    penalty = float(t / np.sqrt(freedom + t**2))
    correlation = residuals.T @ residuals
    np.fill_diagonal(correlation, 1.0)

    # The solution splits exactly along the components of the thresholded correlations.
    _, labels = connected_components(csr_array(np.abs(correlation) > penalty))
    sizes = np.bincount(labels)
    if sizes.max() > MAX_COMPONENT:
        raise ValueError(f"{sizes.max():,} variables are linked, and its limit is {MAX_COMPONENT}")
    partial = np.zeros((d, d))
    shrinkage, converged = 0.0, True
    for label in np.flatnonzero(sizes > 1):
        block = np.ix_(labels == label, labels == label)
        precision, shrunk, done = _solve(correlation[block], penalty)
        partial[block] = -precision / np.sqrt(np.outer(np.diag(precision), np.diag(precision)))
        shrinkage, converged = max(shrinkage, shrunk), converged and done
    np.fill_diagonal(partial, 0)
    return GaussianGraph(
        (partial != 0) | (partial.T != 0), correlation, partial, penalty, shrinkage, converged
    )


def _residuals(
    values: pd.DataFrame,
    exog: pd.DataFrame | None,
    weights: pd.Series | None,
    subjects: pd.Series | None,
) -> tuple[Floats, float]:
    """Columns of unit length, with gaps at the mean, and a correlation's degrees of freedom."""
    w = np.ones(len(values)) if weights is None else weights.to_numpy(float)
    subject = np.zeros(len(values), int) if subjects is None else pd.factorize(subjects)[0]
    residuals, rank = _unit_columns(values, w, subject), 0
    if exog is not None:
        design = _unit_columns(exog, w, subject)
        coef, _, design_rank, _ = np.linalg.lstsq(design, residuals, rcond=None)
        residuals, rank = _to_unit_length(residuals - design @ coef), int(design_rank)
    effective_rows = w.sum() ** 2 / (w @ w)  # Kish's
    return residuals, effective_rows * (1 - (subject.max() + 1) / len(w)) - rank - 1


def _unit_columns(frame: pd.DataFrame, weights: Floats, subject: Ints) -> Floats:
    """Centred within subjects, and scaled by the root of the weights."""
    scaled = (frame - frame.min()) / (frame.max() - frame.min()).replace(0, np.nan)
    order = np.argsort(subject, kind="stable")
    within = centred(scaled.to_numpy(float)[order].T, weights[order], first_rows(subject[order]))
    columns = np.nan_to_num(within.T[np.argsort(order)])
    return _to_unit_length(columns * np.sqrt(weights / weights.mean())[:, None])


def _to_unit_length(columns: Floats) -> Floats:
    lengths = np.linalg.norm(columns, axis=0)
    return np.asarray(columns / np.where(lengths > 1e-8, lengths, np.inf))


def _solve(correlation: Floats, penalty: float) -> tuple[Floats, float, bool]:
    for shrinkage in (0.0, 0.05, 0.2):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            try:
                _, precision, costs = graphical_lasso(
                    shrunk_covariance(correlation, shrinkage),
                    penalty * (1 - shrinkage),
                    tol=1e-3 * len(correlation),
                    enet_tol=1e-6,
                    max_iter=500,  # also bounds the inner lasso, which fails if cut short
                    return_costs=True,
                )
            except FloatingPointError:
                continue
        return precision, shrinkage, bool(abs(costs[-1][1]) < 1e-3 * len(correlation))
    raise ValueError("the correlations are too close to singular for its solver")
