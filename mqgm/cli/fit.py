"""``mqgm fit``: from a table to its graph, model and report."""

import warnings
from argparse import Namespace
from dataclasses import fields
from typing import TYPE_CHECKING, Any

from threadpoolctl import threadpool_limits

from mqgm.cli.console import on_terminal, progress, say
from mqgm.cli.files import MODEL_FILE, open_table, protect, write_csv
from mqgm.tables.cells import quote
from mqgm.tables.recipe import lagged_name
from mqgm.tables.roles import Roles, TrainingSet, make_training_set
from mqgm.tables.table import select_names

if TYPE_CHECKING:
    from mqgm import MQGM

_OUTPUTS = ("edges.csv", "graph.graphml", MODEL_FILE, "report.html")
_STORED_ROWS = 256
_NOTES_SHOWN = 12


def run(options: Namespace) -> None:
    if options.out.exists() and not options.out.is_dir():
        raise ValueError(f"{options.out} is a file; give --out the name of a folder")
    protect([options.out / name for name in _OUTPUTS], [options.table])
    progress(f"reading {options.table}")
    roles = Roles(**{field.name: getattr(options, field.name) for field in fields(Roles)})
    training = make_training_set(open_table(options), roles)
    model = _build_model(options, training)
    options.out.mkdir(parents=True, exist_ok=True)
    with threadpool_limits(options.threads):
        progress("fitting {:,} rows of {:,} variables".format(*training.data.values.shape))
        with warnings.catch_warnings():
            # The estimator's warnings come again as notes and advice, in the command's own terms.
            warnings.simplefilter("ignore", UserWarning)
            model.fit(training.data.values, exog=training.exog)
        _write_outputs(model, training, options)


def _build_model(options: Namespace, training: TrainingSet) -> "MQGM":
    # Imported late, so that a mistake in the table is reported at once.
    from sklearn.model_selection import TimeSeriesSplit

    from mqgm import MQGM

    levels, recipe = options.levels, training.recipe
    is_count = len(levels) == 1 and levels[0] >= 1 and float(levels[0]).is_integer()
    if not is_count and not all(0 < level < 1 for level in levels):
        raise ValueError(
            "--levels takes one count, like 20, or levels between 0 and 1, like 0.1 0.9"
        )
    in_order = recipe.ordered and options.penalty == "cv"
    return MQGM(
        levels=int(levels[0]) if is_count else sorted(set(levels)),
        basis=options.basis,
        lambda1=options.penalty,
        error_rate=options.error_rate,
        cv=TimeSeriesSplit(5, gap=recipe.lags) if in_order else 5,
        bounds=_bounds(options.bounds, training),
        max_iter=options.max_iter,
        n_threads=options.threads,
        verbose=on_terminal(),
        random_state=options.seed,
    )


def _bounds(given: list[tuple[str, float, float]], training: TrainingSet) -> dict[str, Any] | None:
    """A variable's lags share its bounds, and a later option overrides an earlier one."""
    recipe, bounds = training.recipe, {}
    for pattern, low, high in given:
        for name in select_names([pattern], recipe.variables, "--bounds: the model"):
            for copy in [name, *(lagged_name(name, lag + 1) for lag in range(recipe.lags))]:
                bounds[copy] = low, high
    for name, (low, high) in bounds.items():
        column = training.data.values[name]
        if len(outside := column[(column < low) | (column > high)]):
            raise ValueError(
                f"{training.source}: column {quote(name)} has {outside.iloc[0]:g} in row "
                f"{outside.index[0]}, outside --bounds {low:g}:{high:g}; widen them or correct it"
            )
    return bounds or None


def _write_outputs(model: "MQGM", training: TrainingSet, options: Namespace) -> None:
    from mqgm.graph.export import to_networkx, write_graphml
    from mqgm.report.advice import advise, collect_notes

    edges_file, graph_file, model_file, report_file = (options.out / name for name in _OUTPUTS)
    covariates = training.data.covariates
    covariates = covariates.sample(min(len(covariates), _STORED_ROWS), random_state=options.seed)
    model.metadata_.update(recipe=training.recipe.to_dict(), covariates=covariates.to_dict("list"))

    def write_graph(edges: Any) -> None:
        write_csv([edges], edges_file)
        write_graphml(to_networkx(model.names_, edges), graph_file)

    # The fit is saved before the slower checks, and never lies beside an earlier fit's report.
    report_file.unlink(missing_ok=True)
    model.save(model_file)
    write_graph(model.edges_)
    notes = collect_notes(model, training)
    shown = notes if options.no_report else notes[:_NOTES_SHOWN]
    for note in shown:
        say(f"note: {note}")
    if len(shown) < len(notes):
        say(f"note: The report has {len(notes) - len(shown)} more notes.")
    for advice in advise(model, training):
        say(f"advice: {advice}")

    if not options.no_report:
        from mqgm.report.checks import run_checks
        from mqgm.report.page import write_report

        checks = run_checks(model, training, options.subsamples, progress)
        write_graph(checks.edges)
        progress("drawing the report")
        write_report(report_file, model, training, checks)
    rows, variables = training.data.values.shape
    found = f"{len(model.edges_):,} edge{'' if len(model.edges_) == 1 else 's'}"
    result = edges_file if options.no_report else report_file
    say(f"{found} among {variables:,} variables, from {rows:,} rows; see {result}")
