"""What to tell the user about a fit, and what to try next."""

from typing import TYPE_CHECKING

import numpy as np

from mqgm.notes import Note
from mqgm.report.asking import fit_arguments, is_whole
from mqgm.tables.training import TrainingSet

if TYPE_CHECKING:
    from mqgm import MQGM

_FEW_ROWS = 50
_CHANCE_ALONE = 0.3  # independent pairs that are expected to have so small a p-value


def notes_on_fit(model: "MQGM") -> list[Note]:
    """What was dropped or assumed, but for the warnings and what `advise` says better."""
    return [note for note in model.notes_ if note.severity == "note" and note.kind != "empty graph"]


def advise(model: "MQGM", training: TrainingSet) -> list[Note]:
    """For the terminal and the top of the report."""
    is_empty = model.edges_.empty and model.lagged_edges_.empty
    has_cases = all(note.kind != "matrix as rows" for note in model.warnings_)
    advice = _on_empty_graph(model, training) if is_empty and has_cases else []
    if not model.converged_:
        stalled = [n for n, gap in zip(model.names_, model.gap_, strict=True) if gap > model.tol]
        advice.append(Note("approximate", stalled, tested=is_tested(model)))
    return advice


def is_tested(model: "MQGM") -> bool:
    """Whether the graph comes from a test of each pair, and not from a penalty."""
    return bool(np.isfinite(np.asarray(model.p_values_)).any())


def _on_empty_graph(model: "MQGM", training: TrainingSet) -> list[Note]:
    values = training.data.values
    if (values.nunique() > 1).sum() < 2:
        return [Note("nothing varies")]
    advice = [Note("no evidence")]
    if is_tested(model):
        p_values = np.asarray(model.p_values_)
        n_pairs = np.isfinite(p_values).sum() // 2
        j = np.nanargmin(np.fmin.reduce(p_values, axis=1))  # with no copy of the matrix
        k = np.nanargmin(p_values[j])
        pair, p = [model.names_[j], model.names_[k]], p_values[j, k]
        advice.append(Note("nearest edge", pair, p=p, pairs=n_pairs))
        is_near = p * n_pairs < _CHANCE_ALONE
        advice.append(Note("near miss" if is_near else "chance alone", rate=model.error_rate))
    elif model.lambda1 == "cv":
        advice.append(Note("no edge predicts"))
    has_room = is_whole(model) or not is_tested(model)  # for a penalised problem
    if has_room and (first := model.lambda_max(**fit_arguments(model, training))) > 0:
        advice.append(Note("first penalty", first=first, lower=0.9 * first))
    if len(values) < _FEW_ROWS:
        advice.append(Note("more rows", count=len(values)))
    if training.recipe.time and not training.recipe.lags and model.row_order != "none":
        advice.append(Note("try lags"))
    return advice
