"""Which of the answers each setting reaches, so that a fit can say what one of them misses."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

from mqgm.conditionals.spec import Spec
from mqgm.notes import Note
from mqgm.variables.inputs import Matrix, position

# Each option of a basis, with its default and the families that have no use for it.
_OF_BASES = {
    "n_basis": (None, ("multiscale", "linear")),
    "bandwidth": (1, ("multiscale", "linear", "spline")),
    "smoothness": (1, ("multiscale", "linear", "rbf")),
}


def on_settings(params: Mapping[str, Any], spec: Spec, table: Matrix, has_exog: bool) -> list[Note]:
    """``params`` is ``MQGM.get_params()``, already checked."""
    return [*_on_quantiles_alone(params, spec, table, has_exog), *_on_idle(params, table)]


def _on_quantiles_alone(
    params: Mapping[str, Any], spec: Spec, table: Matrix, has_exog: bool
) -> list[Note]:
    """The tests and the ordered model choose their own terms and ridges."""
    given = {
        "basis": params["basis"] != "multiscale",
        "shapes": bool(spec.shapes),
        "lambda2": params["lambda2"] > 0,
        "exog_ridge": params["exog_ridge"] != "auto" and has_exog,
    }
    if spec.graph_alone:
        idle = [setting for setting in given if given[setting] and spec.tested]
        return [Note("idle setting", setting=one, other="learn", value="graph") for one in idle]
    unordered = any(labels.n_categories for labels in table.labels.values())
    gibbs = not (spec.paper or params["lags"] or unordered)  # whether that sampler is a cure
    settings = [setting for setting in given if given[setting] and (spec.tested or not spec.paper)]
    notes = [
        Note(
            "setting misses", setting=setting, edges=spec.tested, joint=not spec.paper, gibbs=gibbs
        )
        for setting in settings
    ]
    return notes if spec.tested or spec.paper else [*notes, Note("penalty misses samples")]


def _on_idle(params: Mapping[str, Any], table: Matrix) -> list[Note]:
    """Settings that were changed from their defaults, and that other settings leave unused."""
    basis, lambda1, cv = params["basis"], params["lambda1"], params["cv"]
    notes = [
        Note("idle setting", setting=setting, other="basis", value=basis)
        for setting, (default, families) in _OF_BASES.items()
        if params[setting] != default and basis in families
    ]
    if lambda1 != "cv" and not (isinstance(cv, Integral) and cv == 5):
        notes.append(Note("idle setting", setting="cv", other="lambda1", value=lambda1))
    if lambda1 != "auto" and params["error_rate"] != 0.05:
        notes.append(Note("idle error rate"))
    if isinstance(params["bounds"], Mapping):
        bounded = (position(name, table.names, "bounds") for name in params["bounds"])
        words = [k for k in bounded if k in table.labels and table.labels[k].numbers is None]
        if words:
            notes.append(Note("bounds on labels", [table.names[k] for k in words]))
    return notes
