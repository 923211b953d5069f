"""``mqgm fit``: from a table to its graph, model and report."""

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import pandas as pd
from threadpoolctl import threadpool_limits

from mqgm.cli.console import library_stages_hidden, on_terminal, progress, say, tell
from mqgm.cli.files import protect, write_csv
from mqgm.cli.preview import refuse_if_too_wide
from mqgm.cli.saved import FORECASTER_FILE, MODEL_FILE
from mqgm.cli.series import store_end
from mqgm.cli.training import Bounds, find_bounds, fit_aloud, fit_forecaster, read_training
from mqgm.notes import Note, for_command
from mqgm.tables import Table
from mqgm.tables.table import require_name
from mqgm.tables.training import TrainingSet

if TYPE_CHECKING:
    from mqgm import MQGM

_EDGES, _GRAPH, _REPORT = "edges.csv", "graph.graphml", "report.html"
_LAGGED_EDGES, _COMPARISON = "lagged_edges.csv", "comparison.csv"
_STORED_ROWS = 256
_NOTES_SHOWN = 12
# Warnings that a model whose variables include lags would give of those copies too.
_ON_VARIABLES = {"missing code", "shared total", "trend", "identifier", "never together", "cycle"}


def run(options: Namespace) -> None:
    out = options.out
    if out.exists() and not out.is_dir():
        raise ValueError(f"{out} is a file; give --out the name of a folder")
    outputs = (_EDGES, _GRAPH, MODEL_FILE, _REPORT, _LAGGED_EDGES, FORECASTER_FILE, _COMPARISON)
    protect([out / name for name in outputs], [options.table])
    levels = _levels(options.levels)
    if options.lags and options.row_order == "none":
        raise ValueError(Note("lags without order"))
    refuse_if_too_wide(options, options.learn)
    table, training = read_training(options)
    bounds = find_bounds(options.bounds, training)
    out.mkdir(parents=True, exist_ok=True)
    tell(training.warnings, _shortened(training.notes, options))
    model, forecaster = _build_model(options, training, levels, bounds), None

    with threadpool_limits(options.threads):
        warned: list[Note] = []
        if options.compare is not None:
            training = replace(training, comparison=_compare(model, table, training, options))
        if training.recipe.lags:  # first, since its warnings tell a variable from its lags
            progress("fitting the effects of the past")
            forecaster = _build_model(options, training, levels, bounds)
            warned += fit_forecaster(forecaster, training, bounds)
        progress("fitting {:,} rows of {:,} variables".format(*training.data.values.shape))
        # The advice says what a fit that did not converge means for the results.
        hidden = {"unconverged", *(note.kind for note in warned)}
        warned += fit_aloud(model, training, hidden | (_ON_VARIABLES if forecaster else set()))
        if options.learn == "all":
            model.metadata_.update(_metadata(table, training, options))

        # The fit is saved before the slower steps, and never lies beside an earlier fit's results.
        for name in (_REPORT, _LAGGED_EDGES, FORECASTER_FILE, _COMPARISON):
            (out / name).unlink(missing_ok=True)
        model.save(out / MODEL_FILE)
        _write_graph(model, model.edges_, options)
        if training.comparison is not None:
            write_csv([training.comparison], out / _COMPARISON)
        if forecaster is not None:
            if options.learn == "all":
                forecaster.metadata_.update(model.metadata_)
                forecaster.save(out / FORECASTER_FILE)
            write_csv([forecaster.lagged_edges_], out / _LAGGED_EDGES)
            training = replace(training, lagged_edges=forecaster.lagged_edges_)
            if training.recipe.subject is not None and not _at_same_time(model, training).all():
                warned.append(Note("biased lags"))
                tell(warned[-1:])
        _report(model, replace(training, warnings=(*training.warnings, *warned)), options)


def _levels(levels: list[float]) -> int | list[float]:
    if len(levels) == 1 and levels[0] >= 1 and float(levels[0]).is_integer():
        return int(levels[0])
    if not all(0 < level < 1 for level in levels):
        raise ValueError(
            "--levels takes one count, like 20, or levels between 0 and 1, like 0.1 0.9"
        )
    return sorted(set(levels))


def _build_model(
    options: Namespace, training: TrainingSet, levels: int | list[float], bounds: Bounds
) -> "MQGM":
    # Imported late, so that a mistake in the table is reported at once.
    from mqgm import MQGM

    recipe, cv = training.recipe, 5  # with subjects, the model keeps each in one fold
    in_time = recipe.ordered and options.row_order != "none"
    if in_time and recipe.subject is None and options.penalty == "cv":
        from sklearn.model_selection import TimeSeriesSplit

        cv = TimeSeriesSplit(cv, gap=recipe.lags)
    return MQGM(
        levels=levels,
        learn=options.learn,
        row_order=options.row_order,
        season=options.season,
        basis=options.basis,
        lambda1=options.penalty,
        error_rate=options.error_rate,
        cv=cv,
        bounds=bounds or None,
        max_iter=options.max_iter,
        n_threads=options.threads,
        verbose=on_terminal(),
        random_state=options.seed,
    )


def _compare(
    model: "MQGM", table: Table, training: TrainingSet, options: Namespace
) -> pd.DataFrame:
    name = require_name(options.compare, table.columns, table.source)
    progress("comparing the groups")
    labels = pd.Series(table.labels(name), table.rows).loc[training.data.values.index]
    own = training.recipe.copies(name) if name in training.recipe.variables else []
    arguments = training.fit_arguments
    return model.compare_groups(
        arguments.pop("X").drop(columns=own), labels.to_numpy(), **arguments
    )


def _at_same_time(model: "MQGM", training: TrainingSet) -> pd.Series:
    """Which edges name no lag."""
    return model.edges_[["source", "target"]].isin(training.recipe.variables).all(axis=1)


def _metadata(table: Table, training: TrainingSet, options: Namespace) -> dict[str, Any]:
    """What the other commands need in place of the table."""
    recipe, data = training.recipe, training.data
    n_stored = min(len(data.values), _STORED_ROWS)
    weighted = {} if data.weights is None else {"weights": data.weights, "replace": True}
    covariates = data.covariates.sample(n_stored, random_state=options.seed, **weighted)
    metadata = {
        "recipe": recipe.to_dict(),
        "covariates": covariates.to_dict("list"),
        "missing": options.missing,
    }
    if recipe.lags:
        metadata["last_rows"] = store_end(recipe.prepare(table), recipe, _STORED_ROWS)
    return metadata


def _write_graph(model: "MQGM", edges: pd.DataFrame, options: Namespace) -> None:
    from mqgm.graph.export import to_networkx, write_graphml

    write_csv([edges], options.out / _EDGES)
    write_graphml(to_networkx(model.names_, edges), options.out / _GRAPH)


def _shortened(notes: Sequence[str], options: Namespace) -> list[str]:
    if options.no_report or len(notes) <= _NOTES_SHOWN:
        return list(notes)
    return [*notes[:_NOTES_SHOWN], f"The report has {len(notes) - _NOTES_SHOWN} more notes."]


def _report(model: "MQGM", training: TrainingSet, options: Namespace) -> None:
    from mqgm.report.advice import advise, notes_on_fit

    tell(notes=_shortened(notes_on_fit(model), options))
    with library_stages_hidden():
        for advice in advise(model, training):
            say(f"advice: {for_command(advice)}")
        if not options.no_report:
            edges = model.report(training, options.out / _REPORT, n_subsamples=options.subsamples)
            _write_graph(model, edges, options)
    rows, variables = training.data.values.shape
    result = options.out / (_EDGES if options.no_report else _REPORT)
    if training.lagged_edges is not None:
        found = _counted(len(training.lagged_edges), "lagged edge")
        say(f"{found} from the past to the present; see {options.out / _LAGGED_EDGES}")
    if (comparison := training.comparison) is not None:
        found = _counted(int((comparison["q_value"] <= model.error_rate).sum()), "pair")
        whole = f"p = {comparison.attrs['p_value']:.2g} for equal networks"
        say(f"the groups differ in {found} ({whole}); see {options.out / _COMPARISON}")
    found = f"{_counted(len(model.edges_), 'edge')} among {variables:,} variables"
    if training.recipe.lags:
        found += f" and lags ({_at_same_time(model, training).sum():,} at the same time)"
    say(f"{found}, from {rows:,} rows; see {result}")


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
