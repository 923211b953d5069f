"""What to tell the user about a fit, and what to try next."""

import warnings

import numpy as np

from mqgm.estimator import MQGM
from mqgm.tables.cells import quote_some
from mqgm.tables.roles import TrainingSet

_FEW_ROWS = 50


def collect_notes(model: MQGM, training: TrainingSet) -> list[str]:
    """What was dropped or assumed. The estimator's word on an empty graph gives way to `advise`."""
    return [*training.notes, *(n for n in model.notes_ if not n.startswith("The graph is empty"))]


def advise(model: MQGM, training: TrainingSet) -> list[str]:
    """Sentences for the terminal and the top of the report."""
    advice = _on_empty_graph(model, training) if model.edges_.empty else _on_trends(training)
    if stalled := [
        n for n, done in zip(model.names_, model._fitted.converged, strict=True) if not done
    ]:
        advice.append(
            f"The solver did not converge for {quote_some(stalled)}, so their edges are "
            "approximate. Raise --max-iter, or ease the problem with fewer --levels."
        )
    return advice


def _on_empty_graph(model: MQGM, training: TrainingSet) -> list[str]:
    values = training.data.values
    if (values.nunique() > 1).sum() < 2:
        return ["The graph is empty, since an edge needs two columns that vary."]
    advice = ["The graph is empty. That is a lack of evidence, not proof of independence."]
    if model.lambda1 == "auto":
        advice.append(
            f"To accept weaker evidence, raise --error-rate from {model.error_rate:g}, "
            "or try --penalty cv."
        )
    elif model.lambda1 == "cv":
        advice.append("No edge improved the prediction of held-out rows.")
    first = model.lambda_max(values, exog=training.exog)
    advice.append(
        f"The penalty was {model.lambda1_:.3g}, and no edge enters above {first:.3g}. Try "
        f"--penalty {0.9 * first:.3g} or less to see the leading candidates, which may be chance."
    )
    if len(values) < _FEW_ROWS:
        advice.append(
            f"With {len(values)} rows only strong dependence can be found. More rows help most; "
            "so do fewer --columns, and --basis linear if straight lines will do."
        )
    if training.recipe.time and not training.recipe.lags:
        advice.append("If effects take time to appear, try --lags 1.")
    return advice


def _on_trends(training: TrainingSet) -> list[str]:
    """Both ways of choosing the penalty count each row as new evidence."""
    if not training.recipe.time or training.recipe.lags or len(training.data.values) < 10:
        return []
    ranks = training.data.values[list(training.recipe.variables)].rank()
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", RuntimeWarning)  # from constant columns
        persistent = [name for name in ranks if ranks[name].autocorr() > 0.7]
    if len(persistent) < 2:
        return []
    return [
        f"{quote_some(persistent, 4)} change slowly over time, and unrelated trends can look like "
        "edges. Try --lags 1, or fit the changes from row to row."
    ]
