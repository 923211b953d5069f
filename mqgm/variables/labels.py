"""Columns of categories: their labels on the way in, codes within, and labels on the way out."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from mqgm._utils.types import Floats
from mqgm.tables.limits import MAX_CATEGORIES
from mqgm.tables.scales import scale_order

_ALWAYS_FEW = 5  # labels; more than this must also have two rows each, on average


@dataclass(frozen=True)
class Labels:
    """The categories of one column. Code i stands for ``values[i]``."""

    values: tuple[Any, ...]
    ordered: bool
    categorical: bool  # whether the column came as a Categorical, and so goes back as one

    @property
    def n_categories(self) -> int:
        """As in ``Dataset``: 0 where the codes can be read as quantities."""
        return 0 if self.ordered or len(self.values) < 3 else len(self.values)

    @property
    def numbers(self) -> Floats | None:
        """The labels as floats, if they are numbers or truth values."""
        numeric = all(isinstance(value, Real) for value in self.values)
        return np.array(self.values, dtype=float) if numeric else None

    def encode(self, column: pd.Series) -> Floats:
        """Codes; NaN for a missing cell, and -1 for a label that is not one of these."""
        known: dict[Any, int] = {str(value): code for code, value in enumerate(self.values)}
        known |= {value: code for code, value in enumerate(self.values)}
        places, found = pd.factorize(column)
        codes = [
            known.get(label, known.get(str(label), np.nan if is_blank(label) else -1))
            for label in found
        ]
        return np.array([*codes, np.nan])[places]

    def decode(self, codes: Floats) -> pd.Series:
        """The labels of codes, and a missing value for NaN."""
        places = np.rint(np.nan_to_num(codes, nan=-1)).astype(int)
        labels = pd.Index(self.values, tupleize_cols=False)
        if self.categorical:
            return pd.Series(pd.Categorical.from_codes(places, labels, self.ordered))
        column = pd.Series(labels.take(places))
        if (places >= 0).all():
            return column
        return (column.astype("boolean") if column.dtype == bool else column).mask(places < 0)


def is_blank(label: Any) -> bool:
    return isinstance(label, str) and not label.strip()


def find_labels(column: pd.Series, name: str, keep_numbers: bool = False) -> Labels | None:
    """The column's categories, as its dtype tells them; None if it is to be read as numbers.

    With ``keep_numbers``, categories that are numbers or truth values are read as numbers too.
    """
    if isinstance(column.dtype, pd.ArrowDtype):  # its dictionaries become Categoricals
        column = column.array.__arrow_array__().to_pandas()
    if isinstance(column.dtype, pd.CategoricalDtype):
        labels = _of_categorical(column)
    elif (kind := pd.api.types.infer_dtype(column)) == "boolean":
        labels = Labels((False, True), ordered=False, categorical=False)
    elif kind == "string" and (found := _of_text(column)):
        labels = found
    else:
        return None
    if keep_numbers and (labels.numbers is not None or _number_share(column) == 1):
        return None
    most = MAX_CATEGORIES if labels.ordered else min(MAX_CATEGORIES, column.count() / 2)
    if len(labels.values) > max(most, _ALWAYS_FEW):
        raise ValueError(
            f"Column {name!r} of X has {len(labels.values):,} different labels in "
            f"{column.count():,} rows, such as {labels.values[0]!r}, which is too many for "
            "categories. Drop it, make it the index, merge its labels, or turn it into numbers."
        )
    return labels if labels.values else None


def _of_categorical(column: pd.Series) -> Labels:
    """An unused step of a scale keeps its place; an unused name means nothing."""
    ordered = bool(column.cat.ordered)
    declared = (column if ordered else column.cat.remove_unused_categories()).cat.categories
    return Labels(tuple(declared.tolist()), ordered, categorical=True)


def _of_text(column: pd.Series) -> Labels | None:
    words = sorted(word for word in column.dropna().unique() if not is_blank(word))
    scale = scale_order(words) if len(words) <= MAX_CATEGORIES else None
    if scale is None and _number_share(column) >= 0.5:
        return None  # numbers, perhaps with a slip that the user should mend
    return Labels(tuple(map(str, scale or words)), ordered=scale is not None, categorical=False)


def _number_share(column: pd.Series) -> float:
    counts = column.value_counts()
    counts = counts[[not is_blank(label) for label in counts.index]]
    numeric = pd.to_numeric(pd.Series(counts.index.astype(object)), errors="coerce").notna()
    return float(counts.to_numpy() @ numeric.to_numpy() / max(counts.sum(), 1))
