"""Fill in the report's template. Jinja escapes every value, so a name is never markup."""

import os
from collections import defaultdict
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import jinja2
import numpy as np
import pandas as pd
from markupsafe import Markup

from mqgm import __version__
from mqgm._utils.atomic import atomic_path
from mqgm.graph.centrality import centrality, size_column
from mqgm.plots.diagram import SIZE_NAMES, lay_out
from mqgm.plots.shapes import SIGNS
from mqgm.report import figures, rankings
from mqgm.report.advice import advise, is_tested, notes_on_fit
from mqgm.report.asking import is_whole
from mqgm.report.checks import Checks, log, run_checks, without_order
from mqgm.report.curves import view_edges, view_lagged_edge
from mqgm.report.groups import describe_groups
from mqgm.report.network import draw_network
from mqgm.tables.training import TrainingSet

if TYPE_CHECKING:
    from mqgm import MQGM

MAX_LISTED_EDGES = 5000
_PANELS = 6
_RANKED_EDGES, _RANKED_VARIABLES = 30, 40
_MEASURES = {
    "strength": "Strength",
    "expected_influence": "Expected influence",
    "closeness": "Closeness",
    "betweenness": "Betweenness",
    "out_strength": "Out-strength",
    "in_strength": "In-strength",
    "gain": rankings.PREDICTED,
}


def write_report(
    file: str | os.PathLike[str], model: "MQGM", training: TrainingSet, n_subsamples: int | None
) -> pd.DataFrame:
    """Write one HTML file that needs nothing else, whole or not at all. Returns `Checks.edges`."""
    if model.row_order == "none":  # a time column then says nothing of the rows
        training = replace(training, recipe=replace(training.recipe, time=None))
    checks = run_checks(model, training, n_subsamples)
    log.info("drawing the report...")
    names, lagged = list(training.recipe.variables), training.lagged_edges
    # Lagged copies are no nodes: the arrows say what their edges would.
    edges = checks.edges[checks.edges[["source", "target"]].isin(names).all(axis=1)]
    if lagged is None:
        lagged = model.lagged_edges_
    measure = size_column(edges, lagged)
    edges, lagged = (
        table.sort_values(measure, ascending=False, kind="stable") for table in (edges, lagged)
    )
    groups = defaultdict(list)
    for name, title in training.groups.items():
        groups[title].append(name)
    network = lay_out(names, edges, lagged, groups)
    variables = _describe_variables(training, checks, edges, lagged)
    drawn = {"network": draw_network(network)} | _draw_intervals(edges, lagged)
    drawn |= _draw_checks(training, checks, edges, variables)
    if is_whole(model):
        drawn |= _draw_curves(model, training, edges, lagged)
    unordered, compared = without_order(training.recipe), None
    if training.comparison is not None:
        compared = describe_groups(
            training.comparison, edges, names, unordered, groups, model.error_rate
        )
    page = _template().render(
        version=__version__,
        model=model,
        training=training,
        recipe=training.recipe,
        checks=checks,
        unordered=unordered,
        compared=compared,
        firmness=_firmness(checks),
        tested=is_tested(model),
        whole=is_whole(model),
        warnings=list(map(training.worded, training.warnings)),
        advice=list(map(training.worded, advise(model, training))),
        notes=list(map(training.worded, [*training.notes, *notes_on_fit(model)])),
        measure=measure,
        measure_name=SIZE_NAMES[measure],
        n_edges=len(edges),
        edges=edges.head(MAX_LISTED_EDGES).to_dict("records"),
        n_lagged=len(lagged),
        lagged=lagged.head(MAX_LISTED_EDGES).to_dict("records"),
        network=network,
        variables=variables.reset_index().to_dict("records"),
        measures={key: title for key, title in _MEASURES.items() if key in variables},
        comparison=_compare(model, training, checks, edges),
        figures=drawn,
        ranked={"edges": _RANKED_EDGES, "variables": _RANKED_VARIABLES},
    )
    with atomic_path(file) as scratch:
        scratch.write_text(page, encoding="utf-8", errors="replace")
    return checks.edges


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("mqgm.report"),
        autoescape=True,
        optimized=False,  # the page is rendered once, and optimising takes longer than that
        undefined=jinja2.StrictUndefined,
    )
    formats = {"count": "{:,}", "percent": "{:z.0%}", "decimal": "{:z.2f}", "fine": "{:z.3f}"}
    for name, pattern in formats.items():
        environment.filters[name] = lambda value, pattern=pattern: (
            "" if pd.isna(value) else pattern.format(value).replace("-", "−")
        )
    environment.filters |= {"chance": _chance, "sign": lambda sign: SIGNS[sign][0]}
    return environment.get_template("report.html")


def _chance(value: float) -> str:
    """A test's approximations say nothing about the digits of a tiny p-value."""
    return "" if pd.isna(value) else "< 0.0001" if value < 1e-4 else f"{value:.2g}"


def _describe_variables(
    training: TrainingSet, checks: Checks, edges: pd.DataFrame, lagged: pd.DataFrame
) -> pd.DataFrame:
    """A row for each variable, the most central first."""
    names = list(training.recipe.variables)
    table = centrality(names, edges, by="partial")
    if training.recipe.lags:
        between = lagged[lagged["source"] != lagged["target"]]
        for column, end in (("out_strength", "source"), ("in_strength", "target")):
            sums = between.groupby(end)[size_column(lagged)].sum()
            table[column] = sums.reindex(names, fill_value=0.0)
    table["missing"] = training.data.values[names].isna().sum()
    if checks.calibration is not None:
        table = table.join(checks.calibration.variables.set_index("variable"))
    return table.rename_axis("name").sort_values("strength", ascending=False, kind="stable")


def _firmness(checks: Checks) -> list[dict[str, Any]]:
    if checks.centrality is None:
        return []
    table = checks.centrality.reindex([key for key in _MEASURES if key in checks.centrality.index])
    return table.assign(title=table.index.map(_MEASURES)).to_dict("records")


def _compare(
    model: "MQGM", training: TrainingSet, checks: Checks, edges: pd.DataFrame
) -> dict[str, Any] | None:
    """The edges that only this graph has, and those that only the graphical lasso's has."""
    if checks.gaussian is None:
        return None
    names, gaussian = np.array(training.recipe.variables, object), checks.gaussian
    present = np.s_[: len(names), : len(names)]
    theirs = gaussian.adjacency[present] & ~np.asarray(model.adjacency_)[present]
    j, k = np.nonzero(np.triu(theirs))
    extra = pd.DataFrame(
        {
            "source": names[j],
            "target": names[k],
            "partial": gaussian.partial_correlation[j, k],
            "correlation": gaussian.correlation[j, k],
            "p_value": np.asarray(model.p_values_)[j, k],
        }
    ).sort_values("partial", key=abs, ascending=False, kind="stable")
    missed = edges[~edges["graphical_lasso"]]
    return {
        "n_missed": len(missed),
        "missed": missed.head(MAX_LISTED_EDGES).to_dict("records"),
        "n_extra": len(extra),
        "extra": extra.head(MAX_LISTED_EDGES).to_dict("records"),
    }


def _spelled_labels(training: TrainingSet) -> dict[str, list[str]]:
    return {name: list(map(str, own)) for name, own in training.recipe.column_labels.items()}


def _draw_curves(
    model: "MQGM", training: TrainingSet, edges: pd.DataFrame, lagged: pd.DataFrame
) -> dict[str, Markup]:
    main, labels = edges.head(_PANELS), _spelled_labels(training)
    chosen = {"curves": main}
    if "graphical_lasso" in edges:
        missed = edges[~edges["graphical_lasso"]].head(_PANELS // 2)
        if not missed.index.isin(main.index).all():
            chosen["missed_curves"] = missed
    rows = [row for table in chosen.values() for row in table.to_dict("records")]
    views = iter(view_edges(model, training, rows))
    drawn = {
        name: figures.draw_curves([next(views) for _ in table.index], labels)
        for name, table in chosen.items()
        if len(table)
    }
    # A series' effect on itself is the least news, so it comes last.
    arrows = sorted(lagged.to_dict("records"), key=lambda edge: edge["source"] == edge["target"])
    if past := [view_lagged_edge(model, training, edge, lagged) for edge in arrows[:_PANELS]]:
        drawn["lagged_curves"] = figures.draw_curves(past, labels)
    return drawn


def _draw_intervals(edges: pd.DataFrame, lagged: pd.DataFrame) -> dict[str, Markup]:
    return {
        name: rankings.draw_intervals(table.head(_RANKED_EDGES), size_column(table))
        for name, table in (("intervals", edges), ("lagged_intervals", lagged))
        if table["strength_low"].notna().any()
    }


def _draw_checks(
    training: TrainingSet, checks: Checks, edges: pd.DataFrame, variables: pd.DataFrame
) -> dict[str, Markup]:
    drawn, labels = {}, _spelled_labels(training)
    left_out = ("closeness", "betweenness") if training.recipe.lags else ()
    shown = [key for key in _MEASURES if key in variables and key not in left_out]
    measures = variables[shown].head(_RANKED_VARIABLES).rename(columns=_MEASURES)
    drawn["variables"] = rankings.draw_variables(measures)
    if checks.calibration is not None and np.isfinite(checks.calibration.below).all():
        drawn["calibration"] = figures.draw_calibration(checks.calibration)
    if (check := checks.samples) is not None:
        varying = check.train.columns[check.train.nunique() > 1]
        ends = edges[["source", "target"]]
        ends = ends[ends.isin(varying).all(axis=1)].head(_PANELS)
        if pairs := list(ends.itertuples(index=False, name=None)):
            drawn["pairs"] = figures.draw_pairs(check.held_out, check.samples, pairs, labels)
        if names := [name for name in variables.index if name in varying][:_PANELS]:
            drawn["margins"] = figures.draw_margins(check.train, check.samples, names, labels)
    return drawn
