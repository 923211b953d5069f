"""``mqgm forecast``: the quantiles of each series some steps ahead, and a fan chart."""

import zipfile
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from mqgm._utils.atomic import atomic_path
from mqgm._utils.types import Floats, Ints
from mqgm.cli.console import progress, say, tell
from mqgm.cli.files import protect, write_csv
from mqgm.cli.lines import quantile_lines
from mqgm.cli.paths import draw_paths, future_covariates
from mqgm.cli.preview import refuse_if_too_wide
from mqgm.cli.saved import FORECASTER_FILE, Saved, load_whole, model_file
from mqgm.cli.series import Outlook, look_ahead, restore_end
from mqgm.cli.training import find_bounds, fit_forecaster, read_training
from mqgm.notes import Note
from mqgm.tables import limits
from mqgm.tables.cells import quote, quote_some
from mqgm.tables.recipe import Rows
from mqgm.tables.roles import Roles
from mqgm.tables.table import find_name, select_names
from mqgm.tables.time_parts import joined_name

_CHART_FORMATS = (".png", ".svg", ".pdf")
_ON_FORECASTS = ("season", "wandering", "own levels")
_ONLY_ON_EDGES = (
    "shared total",
    "trend",
    "rare parts",
)  # warnings that are no matter to a forecast


def run(options: Namespace) -> None:
    file = model_file(options.model)
    out, chart = _outputs(options)
    protect([out, chart], [file, options.table])
    with threadpool_limits(options.threads):
        if options.table is None and not _is_model(file):
            saved, data = _fit(Namespace(**vars(options) | {"table": file}))
            names = list(saved.recipe.variables)
        else:
            saved, data = _open(file, options)
            variables = list(saved.recipe.variables)
            names = select_names(options.columns, variables, "the model") or variables
        write_csv(_forecast_subjects(saved, data, names, chart, options), out)
    if written := [str(path) for path in (out, chart) if path is not None]:
        say(f"see {' and '.join(written)}")


def _outputs(options: Namespace) -> tuple[Path | None, Path | None]:
    out, chart = options.out, options.chart
    if out is not None and (out.is_dir() or not (out.suffix or out.exists())):
        out /= "forecast.csv"
    if chart is None and out is not None and (out.is_file() or not out.exists()):
        chart = out.with_suffix(".png")
    if chart is not None and chart.suffix.lower() not in _CHART_FORMATS:
        raise ValueError(f"--chart must end in {', '.join(_CHART_FORMATS)}, and {chart} does not")
    if chart is not None and chart == out:
        raise ValueError(f"--out is for the CSV file and --chart for the picture; both are {out}")
    return out, chart


def _is_model(file: Path) -> bool:
    if not (file.is_file() and zipfile.is_zipfile(file)) or file.suffix == ".npz":
        return file.suffix == ".npz"
    try:
        with zipfile.ZipFile(file) as archive:
            return "header.npy" in archive.namelist()
    except zipfile.BadZipFile:
        return False  # the reader of tables says what is wrong with it


def _fit(options: Namespace) -> tuple[Saved, Rows]:
    options.lags = options.lags or 1
    refuse_if_too_wide(options)
    table, training = read_training(options)
    bounds = find_bounds(options.bounds, training)
    warned = [text for text in training.warnings if getattr(text, "kind", "") not in _ONLY_ON_EDGES]
    tell(warned, training.notes)
    from mqgm import MQGM  # late, so that a mistake in the table is reported at once

    model = MQGM(season=options.season, n_threads=options.threads, random_state=options.seed)
    fit_forecaster(model, training, bounds, hidden=_ONLY_ON_EDGES)
    tell(notes=[note for note in model.notes_ if note.kind in _ON_FORECASTS])
    model.metadata_["recipe"] = training.recipe.to_dict()
    saved = Saved.of(model)
    return saved, saved.recipe.prepare(table)


def _open(file: Path, options: Namespace) -> tuple[Saved, Rows]:
    from mqgm import load

    model = load_whole(file)
    # The forecaster beside a model is of the same fit if it stored the same rows.
    if not model.lags and (beside := file.with_name(FORECASTER_FILE)).is_file():
        forecaster = load(beside)
        model = forecaster if forecaster.metadata_ == model.metadata_ else model
    saved = Saved.of(model)
    if not (model.lags or saved.recipe.lags):
        raise ValueError(
            f"{file} has no lags to forecast from; fit it again with --lags 1, or give the table "
            "alone, as in `mqgm forecast sales.csv`"
        )
    if "recipe" not in model.metadata_:  # fitted in Python, so only the user knows these columns
        parts = tuple(options.time or ())
        recipe = replace(
            saved.recipe,
            lags=model.lags,
            time=joined_name(parts) or None,
            time_parts=parts if len(parts) > 1 else (),
            subject=options.subject,
        )
        saved, options.time, options.subject = Saved(model, recipe), None, None
    for name in ("bounds", *(role.name for role in fields(Roles) if role.name != "columns")):
        if getattr(options, name, None) or (name == "log_ratio" and options.log_ratio is not None):
            option = f"--{name.replace('_', '-')}"
            raise ValueError(f"{option} was settled when {file} was fitted; leave it out")

    if options.season != "auto":
        raise ValueError(f"--season was settled when {file} was fitted; leave it out")
    if options.table is None and "last_rows" not in model.metadata_:
        raise ValueError(f"{file} holds no rows to go on from; name a table of them after it")
    if options.table is None:
        saved.tell_of_reading(None)
        return saved, restore_end(model.metadata_["last_rows"])
    table = saved.open_table(options)
    data = saved.recipe.prepare(table, optional=saved.recipe.covariates)
    if "recipe" not in model.metadata_:
        saved = Saved(model, replace(saved.recipe, step=data.timeline(step=None).step))
    saved.tell_of_reading(table)
    return saved, data


def _subjects(data: Rows, saved: Saved, wanted: Any) -> dict[str, Ints]:
    """The rows of each series that has a value to go on from."""
    groups: dict[str, Ints] = {"": np.arange(len(data.values))}
    if data.subjects is not None:
        groups = data.subjects.groupby(data.subjects.to_numpy(), sort=False).indices
    if wanted is not None:
        if (found := find_name(wanted, groups)) is None:
            raise ValueError(
                f"--given: no subject is {quote(wanted)}; there are {quote_some([*groups])}"
            )
        groups = {found: groups[found]}
    observed = data.values[list(saved.recipe.variables)].notna().any(axis=1).to_numpy()
    if not (usable := {subject: rows for subject, rows in groups.items() if observed[rows].any()}):
        raise ValueError("the table has no value of any variable to forecast from")
    if empty := [subject for subject in groups if subject not in usable]:
        tell(notes=[Note("empty subjects", subjects=tuple(empty))])
    return usable


def _forecast_subjects(
    saved: Saved, data: Rows, names: list[str], chart: Path | None, options: Namespace
) -> Iterator[pd.DataFrame]:
    recipe, rng = saved.recipe, np.random.default_rng(options.seed)
    given = saved.parse_given(options.given, [*recipe.covariates, *filter(None, [recipe.subject])])
    subjects = _subjects(data, saved, given.get(recipe.subject or ""))
    if chart is not None and len(subjects) > 1:
        tell(notes=[Note("charted subject", [str(recipe.subject)], subject=next(iter(subjects)))])
    progress(f"drawing {options.n:,} paths")
    positions, levels = [recipe.variables.index(name) for name in names], sorted({*options.levels})
    most_steps = limits.MAX_CELLS // (options.n * len(recipe.variables))
    for subject, rows in subjects.items():
        outlook = look_ahead(data.take(rows), recipe, options.steps, most_steps)
        covariates = future_covariates(outlook, given)
        paths = draw_paths(saved, outlook, covariates, options.n, rng)[:, :, positions]
        if chart is not None:
            _draw_chart(saved, outlook, names, paths, chart)
            chart = None
        steps = np.arange(1, paths.shape[1] + 1)
        who = None if data.subjects is None else [subject] * len(steps)
        keys = {"subject": who, "step": steps, "time": outlook.times}
        quantiles = np.quantile(paths, levels, axis=0, method="inverted_cdf").transpose(1, 2, 0)
        chances = {
            name: (paths[:, :, j, None] == np.arange(len(recipe.labels[name]))).mean(axis=0)
            for j, name in enumerate(names)
            if name in recipe.labels
        }
        yield quantile_lines(saved, keys, names, levels, quantiles, chances)


def _draw_chart(
    saved: Saved, outlook: Outlook, names: list[str], paths: Floats, file: Path
) -> None:
    from mqgm.plots.fans import plot_fans

    future = pd.RangeIndex(1, paths.shape[1] + 1) if outlook.times is None else outlook.times
    figure = plot_fans(saved.recipe.labelled(outlook.past[names]), paths, future)
    with atomic_path(file) as scratch:
        figure.savefig(scratch, format=file.suffix[1:].lower(), dpi=150)
