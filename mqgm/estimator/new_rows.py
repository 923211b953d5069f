"""Rows that are shown to a fitted model, checked against what it was fitted on."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from mqgm._utils.caller import warn_caller
from mqgm._utils.types import Floats
from mqgm.notes import Note
from mqgm.storage.fitted import Fitted, FittedGraph
from mqgm.tables.timeline import Timeline, timeline
from mqgm.variables.adjustment import Placement
from mqgm.variables.frames import check_same_rows
from mqgm.variables.inputs import check_exog, check_table
from mqgm.variables.rows import check_subjects, check_times, clock_of, subject_labels

if TYPE_CHECKING:
    from mqgm.joint.ordered import OrderedModel


@dataclass(frozen=True)
class NewRows:
    values: Floats  # (n, p): codes for categories, and lags from the earlier of these same rows
    exog: Floats  # (n, q)
    place: Placement

    def take(self, rows: Any) -> "NewRows":
        """For a model that looks at each row alone."""
        return NewRows(self.values[rows], self.exog[rows], self.place)


def check_variables(
    fitted: FittedGraph, X: Any, argument: str = "X", forgive: bool = False
) -> Floats:
    """(n, d). With ``forgive``, a category that the fit never saw is missing, and no error."""
    wanted = fitted.names if fitted.named else None
    values = check_table(X, argument, wanted, fitted.labels, forgive, fitted.times).values
    if values.shape[1] != len(fitted.names):
        raise ValueError(
            f"{argument} has {values.shape[1]} features, but MQGM is expecting "
            f"{len(fitted.names)} features as input."
        )
    return values


def check_rows(
    fitted: Fitted, X: Any, exog: Any, subjects: Any, forgive: bool = False, advice: str = ""
) -> NewRows:
    """``advice`` ends the warning that a panel's rows came without their subjects."""
    values = check_variables(fitted, X, forgive=forgive)
    check_same_rows(X, exog=exog, subjects=subjects)
    n, q = len(values), len(fitted.exog_names)
    exogenous, codes = check_exog(exog, n, fitted.exog_names).values, check_subjects(subjects, n)
    if fitted.lags and subjects is None and fitted.n_subjects > 1 and n > 1:
        warn_caller(Note("no subjects given", advice=advice))
    line = timeline(codes, check_times(X, codes) if fitted.lags else None, fitted.step)
    place = placed(fitted, X, line, subject_labels(subjects, n))
    return NewRows(line.with_lags(values, fitted.lags), np.broadcast_to(exogenous, (n, q)), place)


def placed(fitted: Fitted, X: Any, line: Timeline, labels: tuple[str, ...] | None) -> Placement:
    if fitted.adjustment is None or not len(fitted.adjustment.cycles):
        return Placement(line, None, labels)
    if (clock := clock_of(X, line, fitted.adjustment.step)) is None:
        warn_caller(Note("no times given"))
    return Placement(line, clock, labels)


def require_joint(fitted: Fitted, what: str) -> "OrderedModel":
    if fitted.joint is None:
        raise ValueError(Note("no joint model", what=what))
    return fitted.joint
