"""What to tell the user about a fit, and what to try next."""

import numpy as np

from mqgm.estimator import MQGM
from mqgm.notes import for_command
from mqgm.tables.cells import quote, quote_some
from mqgm.tables.training import TrainingSet

_FEW_ROWS = 50
_CHANCE_ALONE = 0.3  # independent pairs that are expected to have so small a p-value


def collect_notes(model: MQGM, training: TrainingSet) -> list[str]:
    """What was dropped or assumed, but for the warnings and what `advise` says better."""
    own = [
        for_command(note)
        for note in model.notes_
        if note.severity == "note" and note.kind != "empty graph"
    ]
    return [*training.notes, *own]


def advise(model: MQGM, training: TrainingSet) -> list[str]:
    """Sentences for the terminal and the top of the report."""
    advice = _on_empty_graph(model, training) if model.edges_.empty else []
    if not model.converged_:
        stalled = [n for n, gap in zip(model.names_, model.gap_, strict=True) if gap > model.tol]
        rough = "quantiles" if is_tested(model) else "edges and quantiles"
        advice.append(
            f"The solver did not converge for {quote_some(stalled)}, so their {rough} are "
            "approximate. Raise --max-iter."
        )
    return advice


def is_tested(model: MQGM) -> bool:
    """Whether the graph comes from a test of each pair, and not from a penalty."""
    return bool(np.isfinite(np.asarray(model.p_values_)).any())


def _on_empty_graph(model: MQGM, training: TrainingSet) -> list[str]:
    values = training.data.values
    if (values.nunique() > 1).sum() < 2:
        return ["The graph is empty, since an edge needs two columns that vary."]
    advice = ["The graph is empty. That is a lack of evidence, not proof of independence."]
    if is_tested(model):
        p_values = np.asarray(model.p_values_)
        n_pairs = np.isfinite(p_values).sum() // 2
        j, k = np.unravel_index(np.nanargmin(p_values), p_values.shape)
        advice.append(
            f"The nearest to an edge is {quote(model.names_[j])} with {quote(model.names_[k])}, "
            f"at p = {p_values[j, k]:.2g} among {n_pairs:,} pair(s). "
            + (
                f"To accept weaker evidence, raise --error-rate from {model.error_rate:g}."
                if p_values[j, k] * n_pairs < _CHANCE_ALONE
                else "Chance alone often gives as much, so a higher --error-rate would be no help."
            )
        )
    elif model.lambda1 == "cv":
        advice.append("No edge improved the prediction of held-out rows.")
    if (first := model.lambda_max(training.frame, **training.fit_arguments)) > 0:
        advice.append(
            f"Under a fixed penalty, no edge enters above {first:.3g}. Try --penalty "
            f"{0.9 * first:.3g} or less to see the leading candidates. They are not tested, and "
            "may be chance."
        )
    if len(values) < _FEW_ROWS:
        advice.append(
            f"With {len(values)} rows only strong dependence can be found. More rows help most; "
            "so do fewer --columns."
        )
    if training.recipe.time and not training.recipe.lags:
        advice.append("If effects take time to appear, try --lags 1.")
    return advice
