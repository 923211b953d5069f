"""Gather a fit's outcome into the record that the estimator keeps."""

import numpy as np

from mqgm._utils.types import Floats
from mqgm.conditionals.fitting import Outcome
from mqgm.conditionals.setup import Setup
from mqgm.graph.edges import describe_edges
from mqgm.storage.fitted import Fitted
from mqgm.variables.columns import assumptions, oddities
from mqgm.variables.inputs import Matrix

_MOST_STARTS = 256


def _starts(setup: Setup) -> Floats:
    """Evenly spaced rows, among the most complete; a gap takes its column's median."""
    gaps = np.isnan(setup.values).sum(axis=1)
    rows = np.flatnonzero(gaps <= np.quantile(gaps, 0.25))
    picks = np.linspace(0, len(rows) - 1, min(len(rows), _MOST_STARTS)).astype(int)
    starts = setup.values[rows[picks]]
    return np.where(np.isnan(starts), setup.centre, starts)


def summarise(
    setup: Setup, table: Matrix, exog: Matrix, lambda1: float, outcome: Outcome
) -> Fitted:
    conditionals = setup.conditionals(outcome.fits)
    gap, n_iter = np.full(setup.d, np.nan), np.zeros(setup.d, int)
    for k, fit in outcome.fits.items():
        gap[k], n_iter[k] = fit.gap, fit.n_iter
    notes = oddities(table, setup.columns)
    notes += assumptions(table, setup.columns, setup.spec.bounds, len(setup.spec.levels))
    if len(outcome.fits) == setup.d > 1 and not outcome.adjacency.any():
        notes.append(
            "The graph is empty: no dependence stood out at this penalty. Try more rows, fewer "
            "columns, a larger error rate or a penalty chosen by cross-validation; path() ranks "
            "the nearest misses."
        )
    return Fitted(
        names=table.names,
        named=table.named,
        exog_names=exog.names,
        exog_mean=setup.exogenous.mean,
        conditionals=conditionals,
        adjacency=outcome.adjacency,
        edges=describe_edges(conditionals, table.values, outcome.adjacency, table.names),
        lambda1=lambda1,
        gap=gap,
        converged=gap <= setup.spec.tol,
        n_iter=n_iter,
        starts=_starts(setup),
        notes=tuple(notes),
    )
