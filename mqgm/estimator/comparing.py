"""Check the groups of a comparison, and set out its result as a table."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mqgm._utils.caller import warn_caller
from mqgm._utils.threads import threads
from mqgm.estimator.prepare import prepare
from mqgm.graph.comparison import LEAST_ROWS, compare_networks, free_rows
from mqgm.graph.testing.discovery import q_values
from mqgm.notes import Note
from mqgm.variables.frames import as_pandas, check_same_rows
from mqgm.variables.inputs import position
from mqgm.variables.rows import one_per_row


def compare_groups(
    params: Mapping[str, Any], X: Any, by: Any, exog: Any, sample_weight: Any, subjects: Any
) -> pd.DataFrame:
    if np.isscalar(by):
        X, by = _split_off(as_pandas(X), by)
    check_same_rows(X, by=by)
    prepared = prepare(params, X, exog, sample_weight, subjects)
    cells = pd.Series(one_per_row(by, len(prepared.line.subjects), "by")[prepared.rows])
    codes, labels = pd.factorize(cells.where(cells != ""), sort=True)
    names = np.array([f"{one:g}" if isinstance(one, float) else str(one) for one in labels], object)
    if len(set(names)) < len(names):
        names = np.array(list(map(repr, labels.tolist())), object)
    known = np.flatnonzero(codes >= 0)
    large = np.zeros(len(names), bool)
    if len(known):
        large = free_rows(prepared.data.take(known), codes[known], len(names)) >= LEAST_ROWS
    small = {"groups": tuple(names[~large]), "least": LEAST_ROWS, "within": subjects is not None}
    if large.sum() < 2:
        raise ValueError(Note("too few groups", count=int(large.sum()), **small))
    if not large.all():
        warn_caller(Note("small groups", **small))
    rows = known[large[codes[known]]]
    with threads(prepared.spec.n_threads) as workers:
        groups = np.cumsum(large)[codes[rows]] - 1
        pairs, found = compare_networks(prepared.data.take(rows), groups, workers)

    table = pd.DataFrame(np.array(prepared.names, object)[pairs], columns=["source", "target"])
    effects = pd.DataFrame(found.partial, columns=names[large]).reindex(columns=names)
    table = table.astype(str).join(effects.add_prefix("partial_"))
    table["kind"] = np.where(found.of_centre, "centre", "spread")
    table["p_value"], table["q_value"] = found.p_values, q_values(found.p_values)
    table = table.sort_values("p_value", kind="stable", ignore_index=True)
    table.attrs["p_value"] = float(table["q_value"].min())  # which is Simes' test
    table.attrs["rows"] = dict(zip(names, np.bincount(codes[known]).tolist(), strict=True))
    return table


def _split_off(X: Any, name: Any) -> tuple[pd.DataFrame, pd.Series]:
    """The other columns, and the one that is named."""
    frame = X if isinstance(X, pd.DataFrame) else pd.DataFrame(X).add_prefix("x")
    j = position(name, [str(label) for label in frame.columns], "by")
    return frame.iloc[:, np.arange(frame.shape[1]) != j], frame.iloc[:, j]
