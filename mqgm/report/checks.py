"""The refits and samples that show how far to trust a fit."""

import logging
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import pandas as pd
from sklearn.base import clone

from mqgm._utils.types import Ints
from mqgm.notes import Note
from mqgm.report.asking import fit_arguments, is_whole, predict_later, seed_of
from mqgm.report.gaussian import GaussianGraph, fit_gaussian
from mqgm.report.holdout import limit_gaps, limit_rows, split_rows
from mqgm.report.predictions import PredictionCheck, check_predictions
from mqgm.report.samples import SampleCheck, check_samples
from mqgm.tables.recipe import Recipe
from mqgm.tables.training import TrainingSet

if TYPE_CHECKING:
    from mqgm import MQGM

MIN_ROWS = 20
_DROPS, _LAST_DROP = (0.25, 0.5), 0.75
_SUBSAMPLES = 20
_MOST_REFITTED = 1000  # variables of a graph alone; the checks fit dozens, which undoes its gain
log = logging.getLogger("mqgm.report")
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Checks:
    """A check that could not be made is None, and ``remarks`` says why."""

    edges: pd.DataFrame  # the model's, with stability, correlation and graphical_lasso if known
    n_rows: int  # that the refits could draw on
    n_subsamples: int
    centrality: pd.DataFrame | None  # as `centrality_stability` gives it
    calibration: PredictionCheck | None
    samples: SampleCheck | None
    gaussian: GaussianGraph | None
    remarks: dict[str, list[str]]  # by check


@dataclass(frozen=True)
class _Refit:
    model: "MQGM"
    train: TrainingSet
    test: TrainingSet


def run_checks(model: "MQGM", training: TrainingSet, n_subsamples: int | None) -> Checks:
    values, subjects = training.data.values, training.data.subjects
    most = _affordable_rows(values.shape[1])
    rows = limit_rows(len(values), most, training.recipe, seed_of(model), subjects)
    remarks: dict[str, list[str]] = {"calibration": [], "samples": []}
    whole, no_refits = is_whole(model), Note("no subsamples")
    if n_subsamples is None:
        n_subsamples = _SUBSAMPLES if whole or values.shape[1] <= _MOST_REFITTED else 0
        no_refits = Note("too wide to refit", most=_MOST_REFITTED)

    def attempt(name: str, stage: str, check: Callable[[], _Result]) -> _Result | None:
        log.info("%s...", stage)
        result, failure = None, []
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            try:
                result = check()
            except ValueError as error:
                failure = [f"Not done: {training.worded(error).rstrip('.')}."]
        new = (
            training.worded(each.message) for each in caught if not _is_known(each.message, model)
        )
        remarks[name] = failure + list(dict.fromkeys(new))[:2]
        return result

    def refits(check: Callable[..., _Result]) -> _Result | None:
        if model.edges_.empty:
            return None
        if not n_subsamples:
            raise ValueError(no_refits)
        return check(model, training, rows, n_subsamples)

    refit = calibration = samples = None
    if whole:
        stage = "refitting without some rows"
        refit = attempt("refit", stage, lambda: _refit(model, training, rows))
    if refit is not None:
        calibration = attempt("calibration", "scoring held-out rows", lambda: _predictions(refit))
        samples = attempt(
            "samples", "sampling", lambda: check_samples(refit.model, refit.train, refit.test)
        )
    stability = attempt("stability", "refitting on subsamples", lambda: refits(_stability))
    centrality, remarks["centrality"] = None, []
    if len(model.names_) == len(training.recipe.variables):  # else lags are among its variables
        centrality = attempt("centrality", "checking the centralities", lambda: refits(_centrality))
    gaussian = attempt(
        "gaussian", "fitting the graphical lasso", lambda: _gaussian(training, model.error_rate)
    )

    edges = model.edges_.copy()
    ends = tuple(values.columns.get_indexer(edges[end]) for end in ("source", "target"))
    if stability is not None:
        edges["stability"] = stability.to_numpy()[ends]
    if gaussian is not None:
        has_none = edges[["source", "target"]].isin(without_order(training.recipe)).any(axis=1)
        edges["correlation"] = np.where(has_none, np.nan, gaussian.correlation[ends])
        edges["graphical_lasso"] = gaussian.adjacency[ends]
    return Checks(
        edges, len(rows), n_subsamples, centrality, calibration, samples, gaussian, remarks
    )


def without_order(recipe: Recipe) -> list[str]:
    """The columns whose codes are not quantities. Two categories are in order either way."""
    many = [name for name in recipe.nominal if len(recipe.labels[name]) > 2]
    return [column for name in many for column in recipe.copies(name)]


def _is_known(warning: Any, model: "MQGM") -> bool:
    """Whether the fit to all rows said the same, but for the numbers."""
    known = {(note.kind, note.columns) for note in model.warnings_}
    return any(isinstance(it, Note) and (it.kind, it.columns) in known for it in warning.args)


def _affordable_rows(n_variables: int) -> int:
    return int(np.clip(100_000 // n_variables, 1000, 4000))


def _copy_for(model: "MQGM", share_of_rows: float, choose_again: bool) -> "MQGM":
    """An unfitted copy. Noise in a sum over rows, and so a fair penalty, grows as their root."""
    copy: MQGM = clone(model)
    can_split = isinstance(model.cv, int) or hasattr(model.cv, "split")  # a list names rows
    if model.lambda1 == "auto" or (model.lambda1 == "cv" and choose_again and can_split):
        return copy
    refit = model.lambda1 == "cv" if model.refit == "auto" else model.refit
    copy.set_params(lambda1=model.lambda1_ * share_of_rows**0.5, refit=refit, cv=5)
    return copy


def _require_rows(rows: Ints) -> None:
    if len(rows) < MIN_ROWS:
        raise ValueError(f"it needs {MIN_ROWS} rows, and the table has {len(rows)}")


def _refit(model: "MQGM", training: TrainingSet, rows: Ints) -> _Refit:
    _require_rows(rows)
    split = split_rows(rows, training.recipe, seed_of(model), training.data.subjects)
    train, test = map(training.take, split)
    # The refit would refuse a category that it never saw.
    values = test.data.values.copy()
    for name in filter(training.recipe.is_nominal, values):
        values[name] = values[name].where(values[name].isin(train.data.values[name]))
    test = replace(test, data=replace(test.data, values=values))
    copy = _copy_for(model, len(split[0]) / len(training.data.values), choose_again=True)
    return _Refit(copy.fit(**fit_arguments(copy, train)), train, test)


def _predictions(refit: _Refit) -> PredictionCheck:
    model, train, recipe = refit.model, refit.train, refit.train.recipe
    test = refit.test.take(limit_gaps(refit.test.data.values, seed_of(model)))
    # Lags come last. They are not scored, since nobody forecasts the past.
    names = list(recipe.variables)
    quantiles = predict_later(model, train, test)[:, : len(names)]
    chances = {
        name: predict_later(model, train, test, chances_of=name)
        .reindex(columns=recipe.labels[name], fill_value=0)
        .to_numpy()
        for name in filter(recipe.is_nominal, names)
        if model.sampler_ == "ordered"
    }
    weights = (
        None if test.data.weights is None else pd.concat([train.data.weights, test.data.weights])
    )
    return check_predictions(
        train.data.values[names],
        test.data.values[names],
        quantiles,
        model.levels_,
        chances,
        weights,
    )


def _stability(model: "MQGM", training: TrainingSet, rows: Ints, n_subsamples: int) -> pd.DataFrame:
    copy, arguments = _for_subsamples(model, training, rows)
    return copy.stability(n_subsamples=n_subsamples, **arguments)


def _centrality(
    model: "MQGM", training: TrainingSet, rows: Ints, n_subsamples: int
) -> pd.DataFrame:
    copy, arguments = _for_subsamples(model, training, rows)
    arguments["n_subsamples"] = -(-n_subsamples // 2)
    table = copy.centrality_stability(drops=_DROPS, **arguments)
    if (firm := table["coefficient"] == _DROPS[-1]).any():  # else more refits would change nothing
        further = copy.centrality_stability(drops=[_LAST_DROP], **arguments)["coefficient"]
        table.loc[firm & (further > 0), "coefficient"] = _LAST_DROP
    return table


def _for_subsamples(
    model: "MQGM", training: TrainingSet, rows: Ints
) -> tuple["MQGM", dict[str, Any]]:
    _require_rows(rows)
    part, recipe = training.take(rows), training.recipe
    n_series = 1 if part.data.subjects is None else part.data.subjects.nunique()
    block = max(round((len(rows) / n_series) ** 0.5), recipe.lags + 1) if recipe.ordered else None
    copy = _copy_for(model, len(rows) / len(training.data.values), choose_again=False)
    return copy, {"block_length": block, **fit_arguments(copy, part)}


def _gaussian(training: TrainingSet, error_rate: float) -> GaussianGraph:
    """Columns with no order are blanked."""
    data = training.data
    values = data.values.copy()
    values[without_order(training.recipe)] = np.nan
    return fit_gaussian(values, training.exog, error_rate, data.weights, data.subjects)
