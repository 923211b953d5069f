"""Read a table that the config lists, and its true graph."""

import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mqgm._utils.types import Bools
from mqgm.cli.training import checked_training_set
from mqgm.tables import ReadOptions, read_table
from mqgm.tables.roles import Roles, TrainingSet
from mqgm.tables.table import find_name, require_name

_IN_SKLEARN = ("breast_cancer", "diabetes", "digits", "iris", "linnerud", "wine")


def read_entry(entry: Mapping[str, Any], file: str | None) -> TrainingSet:
    """Read ``file``, or the entry's builtin table, just as `mqgm fit` would."""

    def settings_for(kind: Any) -> dict[str, Any]:
        return {field.name: entry[field.name] for field in fields(kind) if field.name in entry}

    options = ReadOptions(**settings_for(ReadOptions))
    with tempfile.TemporaryDirectory() as folder:
        if file is None:
            file = str(Path(folder) / entry["builtin"])
            _builtin(entry["builtin"]).to_csv(file, index=False)
        return checked_training_set(read_table(file, options), Roles(**settings_for(Roles)))


def _builtin(address: str) -> pd.DataFrame:
    package, name = address.split(".")
    if package == "sklearn" and name in _IN_SKLEARN:
        from sklearn import datasets

        units = {"scaled": False} if name == "diabetes" else {}
        return getattr(datasets, f"load_{name}")(as_frame=True, **units).frame
    if package == "statsmodels":
        from statsmodels import datasets

        if hasattr(getattr(datasets, name, None), "load_pandas"):
            return getattr(datasets, name).load_pandas().data
    raise ValueError(
        f"there is no builtin table {address}; scikit-learn has {', '.join(_IN_SKLEARN)}, and "
        "statsmodels has the modules of statsmodels.datasets"
    )


def read_truth(file: str, names: Sequence[str]) -> Bools:
    """The adjacency matrix of a list of edges: two names to a row, with or without a header."""
    table = read_table(file, ReadOptions(header_row=0))
    if len(table.columns) < 2:
        raise ValueError(f"{table.source}: each row needs the two ends of an edge")
    ends = (table.labels(column) for column in list(table.columns)[:2])
    edges = list(zip(table.rows, *ends, strict=True))
    if not any(find_name(end, names) for end in edges[0][1:]):
        del edges[0]
    truth = np.zeros((len(names), len(names)), dtype=bool)
    for row, *pair in edges:
        owner = f"{table.source}, row {row}: the table"
        j, k = (names.index(require_name(end, names, owner)) for end in pair)
        truth[j, k] = truth[k, j] = j != k
    if not 0 < truth.sum() < len(names) * (len(names) - 1):
        raise ValueError(f"{table.source}: a true graph needs an edge, and a pair that is not one")
    return truth
