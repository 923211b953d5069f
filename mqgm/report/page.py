"""Fill in the report's template. Jinja escapes every value, so a name is never markup."""

import os
from typing import Any

import jinja2
import numpy as np

from mqgm import __version__
from mqgm._utils.atomic import atomic_path
from mqgm.estimator import MQGM
from mqgm.plots import style
from mqgm.report import figures, network
from mqgm.report.advice import advise, collect_notes
from mqgm.report.checks import Checks
from mqgm.tables.roles import TrainingSet

MAX_LISTED_EDGES = 5000
_MAIN_EDGES = 6
# A colour and a dash pattern, so that the kinds also differ in grey.
_KINDS = {
    "centre": (style.BLUE, "none"),
    "spread": (style.ORANGE, "9 3"),
    "lower tail": (style.GREEN, "3 3"),
    "upper tail": (style.PURPLE, "10 3 3 3"),
    "none": (style.GREY, "1 4"),
}


def write_report(
    file: str | os.PathLike[str], model: MQGM, training: TrainingSet, checks: Checks
) -> None:
    """Write one HTML file that needs nothing else, whole or not at all."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("mqgm.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= {
        "count": "{:,}".format,
        "percent": "{:z.0%}".format,
        "decimal": "{:z.2f}".format,
    }
    values, edges = training.data.values, checks.edges
    degrees = np.asarray(model.adjacency_).sum(axis=0)
    page = environment.get_template("report.html").render(
        version=__version__,
        model=model,
        training=training,
        checks=checks,
        advice=advise(model, training),
        notes=collect_notes(model, training),
        edges=edges.head(MAX_LISTED_EDGES).to_dict("records"),
        kinds={kind: look for kind, look in _KINDS.items() if kind in set(edges["kind"])},
        network=network.lay_out(edges),
        unlinked=list(values.columns[degrees == 0]),
        variables=_describe_variables(training, checks, degrees),
        comparison=_compare(model, checks),
        images=_draw_images(model, training, checks, degrees),
    )
    with atomic_path(file) as scratch:
        scratch.write_text(page, encoding="utf-8", errors="replace")


def _describe_variables(
    training: TrainingSet, checks: Checks, degrees: np.ndarray
) -> list[dict[str, Any]]:
    values = training.data.values
    scores = {}
    if checks.calibration is not None:
        scores = checks.calibration.variables.dropna().set_index("variable").to_dict("index")
    return [
        {"name": name, "edges": int(degree), "missing": int(missing), "score": scores.get(name)}
        for name, degree, missing in zip(values, degrees, values.isna().sum(), strict=True)
    ]


def _compare(model: MQGM, checks: Checks) -> dict[str, Any] | None:
    if checks.gaussian is None:
        return None
    missed = checks.edges[~checks.edges["graphical_lasso"]]
    return {
        "n_missed": len(missed),
        "missed": missed.head(MAX_LISTED_EDGES).to_dict("records"),
        "n_extra": int((checks.gaussian.adjacency & ~np.asarray(model.adjacency_)).sum()) // 2,
    }


def _draw_images(
    model: MQGM, training: TrainingSet, checks: Checks, degrees: np.ndarray
) -> dict[str, str]:
    values, edges = training.data.values, checks.edges
    main = edges.head(_MAIN_EDGES)
    images = {}
    if len(main):
        images["curves"] = figures.render(figures.draw_curves, model._fitted, main)
    if checks.gaussian is not None:
        missed = edges[~edges["graphical_lasso"]].head(3)
        if not missed.index.isin(main.index).all():
            images["missed"] = figures.render(figures.draw_curves, model._fitted, missed)
    if checks.calibration is not None:
        images["calibration"] = figures.render(figures.draw_calibration, checks.calibration)
    if checks.samples is not None:
        if len(main):
            images["pairs"] = figures.render(figures.draw_pairs, values, checks.samples, main)
        by_degree = values.columns[np.argsort(-degrees, kind="stable")]
        if names := [name for name in by_degree if values[name].nunique() > 1][:6]:
            images["marginals"] = figures.render(
                figures.draw_marginals, values, checks.samples, names
            )
    return images
