"""Check what is to be fitted, once, and hand it on as a ``Spec`` and a ``Dataset``."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.model_selection import GroupKFold, check_cv

from mqgm._utils.checks import check_choice, check_count
from mqgm._utils.types import Bools, Floats, Ints
from mqgm.conditionals.spec import Spec, check_spec
from mqgm.estimator.memory import check_memory
from mqgm.estimator.reach import on_settings
from mqgm.notes import Note
from mqgm.tables.clock import TimeStep, find_step
from mqgm.tables.timeline import Timeline, timeline
from mqgm.variables.adjustment import Placement
from mqgm.variables.adjustment_fitting import History, find_season
from mqgm.variables.dataset import Dataset
from mqgm.variables.frames import as_pandas, check_same_rows
from mqgm.variables.inputs import Matrix, check_exog, check_table, labels_of, listing
from mqgm.variables.labels import Labels
from mqgm.variables.rows import (
    check_subjects,
    check_times,
    check_weights,
    clock_of,
    subject_labels,
    times_of,
    without_idle_rows,
)
from mqgm.variables.seasons import check_season, waves
from mqgm.variables.times import Times, times_in
from mqgm.variables.training import build_dataset, check_values, rows_to_fit, with_seen_labels


@dataclass(frozen=True)
class Course:
    """All the rows as they were given, from which an adjustment is found."""

    values: Floats  # (n, d)
    exog: Floats  # (n, q)
    counted: Bools  # (n,): not those of weight 0
    place: Placement
    history: History
    season: tuple[TimeStep, Floats, Bools]  # the clock's step, the cycles, and who follows them


@dataclass(frozen=True)
class Prepared:
    spec: Spec
    data: Dataset
    named: bool
    labels: Mapping[int, Labels]
    times: Mapping[int, Times]
    exog_names: tuple[str, ...]
    notes: tuple[Note, ...]  # on the settings and the arguments
    line: Timeline  # of the rows as they were given
    rows: Ints  # which of those the data's rows are
    n_weightless: int
    course: Course | None  # None if the rows have no season, lags or subjects to adjust for
    seeks_cycle: bool  # whether a cycle in the rows would be news to the user

    @property
    def names(self) -> tuple[str, ...]:
        return self.data.names[: self.data.d]


def prepare(
    params: Mapping[str, Any],
    X: Any,
    exog: Any = None,
    sample_weight: Any = None,
    subjects: Any = None,
    in_blocks: bool = False,
) -> Prepared:
    """``params`` is ``MQGM.get_params()``. Work ``in_blocks`` need not fit in this machine."""
    frame, lags = as_pandas(X), check_count("lags", params["lags"], least=0)
    n_idle = 0
    if lags and isinstance(X, pd.DataFrame):
        n_idle, (X, exog, sample_weight, subjects) = without_idle_rows(
            X, exog, sample_weight, subjects
        )
        frame = X
    labels = labels_of(frame, keep_numbers=params["grouping"] == "level")
    table = check_table(frame, labels=labels, times=times_in(frame))
    check_same_rows(X, exog=exog, sample_weight=sample_weight, subjects=subjects)
    spec, n = _check_spec(params, table), len(table.values)
    weights, codes = check_weights(sample_weight, n), check_subjects(subjects, n)
    unordered = check_choice("row_order", params["row_order"], ("auto", "none")) == "none"
    if lags and unordered:
        raise ValueError(Note("lags without order"))
    if lags:
        line = timeline(codes, times := check_times(frame, codes), step=None)
        if spec.paper and line.step.unit == "uneven":  # there, a lag crosses any gap
            line = timeline(codes, times, TimeStep())
    else:  # the order still matters to the tests, which allow for serial dependence
        times = None if spec.paper or unordered else times_of(frame)
        line = timeline(codes, None if times is None or times.hasnans else times, TimeStep())
    rows = rows_to_fit(table.values, weights, line, lags)
    exogenous = check_exog(exog, n, used=np.bincount(rows, minlength=n) > 0)
    if not in_blocks:
        check_memory(spec, len(rows), len(table.names) * (lags + 1), len(exogenous.names))
    check_values(table, spec.bounds, rows)
    if not lags:
        table = with_seen_labels(table, rows)
    data = build_dataset(
        table, exogenous.values, weights, line, rows,
        lags=lags, bounds=spec.bounds, required=spec.required, forbidden=spec.forbidden,
    )  # fmt: skip
    timed = lags or times_of(frame) is not None
    data = replace(data, row_order="none" if unordered else "time" if timed else "auto")
    periods, course = check_season(params["season"]), None
    if periods and (spec.paper or unordered):
        raise ValueError(Note("no place for season", paper=spec.paper))
    if not spec.paper:
        place = Placement(line, labels=subject_labels(subjects, n))
        own = () if unordered else periods
        course = _course(frame, table.values, exogenous.values, weights > 0, place, own, lags)
    if course is not None and len(cycles := course.season[1]) and course.place.clock is not None:
        data = replace(data, season=waves(course.place.clock[rows], cycles), row_order="time")
    return Prepared(
        course=course,
        seeks_cycle=periods is None and not spec.paper and data.season is None,
        spec=spec,
        data=data,
        named=table.named,
        labels=table.labels,
        times=table.times,
        exog_names=exogenous.names,
        notes=(
            *([Note("idle rows", count=n_idle)] if n_idle else []),
            *_on_times(table),
            *_on_unordered(as_pandas(exog), exogenous.names),
            *on_settings(params, spec, table, has_exog=bool(exogenous.names)),
        ),
        line=line,
        rows=rows,
        n_weightless=int((weights == 0).sum()),
    )


def _course(
    frame: Any,
    values: Floats,
    exog: Floats,
    counted: Bools,
    place: Placement,
    periods: tuple[float, ...] | None,
    lags: int,
) -> Course | None:
    times, step = times_of(frame), TimeStep()
    if times is not None and not times.hasnans:
        step = place.line.step if lags else find_step(times.unique().sort_values())
    if not (
        lags or periods or place.line.subjects.any() or (periods is None and step.unit != "row")
    ):
        return None
    place = replace(place, clock=clock_of(frame, place.line, step))
    exog = np.broadcast_to(exog, (len(values), exog.shape[1]))
    history = History(values, exog, counted, place)
    return Course(
        values, exog, counted, place, history, (step, *find_season(values, history, step, periods))
    )


def _on_times(table: Matrix) -> list[Note]:
    names = [table.names[j] for j in table.times]
    plain = all(times.is_plain_date for times in table.times.values())
    return [Note("in seconds", names, plain=plain)] if names else []


def _on_unordered(exog: Any, names: tuple[str, ...]) -> list[Note]:
    dtypes = pd.DataFrame(exog).dtypes if isinstance(exog, pd.DataFrame | pd.Series) else ()
    coded = [
        name
        for name, dtype in zip(names, dtypes, strict=False)
        if isinstance(dtype, pd.CategoricalDtype)
        and not dtype.ordered
        and len(dtype.categories) > 2
    ]
    return [Note("coded exog", coded)] if coded else []


def _check_spec(params: Mapping[str, Any], table: Matrix) -> Spec:
    """The settings, as far as they apply to categories."""
    spec = check_spec(params, table.names)
    unordered = {j: table.names[j] for j, labels in table.labels.items() if labels.n_categories}
    if unordered and spec.paper:
        raise ValueError(
            "The paper's formulation (grouping='level') has no unordered categories, and X has "
            f"{listing(unordered.values())}. Use grouping='edge', or encode them."
        )
    for shape in spec.shapes:
        for j in unordered.keys() & {shape.response, shape.predictor}:
            raise ValueError(
                f"shapes names {unordered[j]!r}, whose categories have no order. Drop that shape, "
                "or pass the column as an ordered Categorical."
            )
    bounds = spec.bounds.copy()
    for j, labels in table.labels.items():  # a user's bounds are not about codes
        if isinstance(params["bounds"], Mapping):
            _check_labels_within(table, j, *bounds[j])
        bounds[j] = (-np.inf, np.inf) if labels.n_categories else (0, len(labels.values) - 1)
    return replace(spec, bounds=bounds)


def _check_labels_within(table: Matrix, j: int, low: float, high: float) -> None:
    """Draws keep to the categories that were seen, so bounds hold only if all of those obey."""
    if (numbers := table.labels[j].numbers) is None:
        return
    codes = table.values[:, j]
    seen = numbers[codes[~np.isnan(codes)].astype(int)]
    for value in seen[(seen < low) | (seen > high)][:1]:
        raise ValueError(
            f"Column {table.names[j]!r} holds {value:g}, outside its bounds ({low:g}, {high:g}). "
            "Widen the bounds, or correct the value."
        )


def folds(prepared: Prepared, cv: Any, groups: Any) -> tuple[Any, Any]:
    """``cv`` and ``groups`` for the data's rows. A number of folds keeps each subject in one."""
    data, rows, subjects = prepared.data, prepared.rows, prepared.line.subjects
    if prepared.spec.lambda1 != "cv":
        return cv, None
    if cv is None or isinstance(cv, int | np.integer):
        if not data.subjects.any():
            return cv, None
        splitter = GroupKFold(min(check_cv(cv).get_n_splits(), data.subjects.max() + 1))
        return list(splitter.split(data.values, groups=data.subjects)), None

    # A splitter or a list of splits speaks of the rows as they were given.
    splitter = check_cv(cv)
    routing = getattr(splitter, "get_metadata_routing", None)
    if groups is None and subjects.any() and routing and routing().consumes("split", ["groups"]):
        groups = subjects
    place = np.full(len(subjects), -1)
    place[rows] = np.arange(len(rows))
    splits = [
        (np.sort(place[train][place[train] >= 0]), place[test][place[test] >= 0])
        for train, test in splitter.split(np.empty((len(place), 1)), None, as_pandas(groups))
    ]
    return [(train, test) for train, test in splits if len(train) and len(test)], None
