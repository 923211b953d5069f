"""All the relations among a table's variables."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mqgm._utils.types import Floats, Ints
from mqgm.variables.columns import Column
from mqgm.variables.labels import Labels
from mqgm.variables.relations.categories import (
    find_empty_skips,
    find_filled_skips,
    find_nestings,
    nesting,
)
from mqgm.variables.relations.collinear import find_formulas
from mqgm.variables.relations.evidence import MOST_COLUMNS
from mqgm.variables.relations.formulas import exact_copy
from mqgm.variables.relations.orderings import find_orderings
from mqgm.variables.relations.records import Derivation, Relation, in_order, sources_of


@dataclass(frozen=True)
class Findings:
    relations: tuple[Relation, ...]
    inseparable: Ints  # columns that the others all but fix, by no rule that was found


def find_relations(
    values: Floats, columns: Sequence[Column], original: Ints, independent: bool
) -> Findings:
    """No column is computed twice, and its derivation comes after those of its parts.

    ``independent`` says that the rows are known to be so.
    """
    varying = np.array([column.kind != "constant" for column in columns])
    unordered = np.array([column.n_categories > 0 for column in columns])
    distinct = varying & (original == np.arange(len(columns)))
    derivations: list[Derivation] = [
        nesting(values, k, j) if unordered[[j, k]].any() else exact_copy(values, k, j, columns[k])
        for k, j in enumerate(original.tolist())
        if k != j
    ]
    formulas, inseparable = find_formulas(values, columns, distinct & ~unordered)
    derivations += formulas
    others: list[Relation] = []
    if len(columns) <= MOST_COLUMNS:
        free = distinct & ~np.isin(np.arange(len(columns)), [one.column for one in formulas])
        nestings = find_nestings(values, columns, free)
        derivations += nestings
        free[[one.column for one in nestings]] = False
        others += find_empty_skips(values, columns, distinct)
        others += find_filled_skips(values, columns, free)
        implied = np.eye(len(columns), dtype=bool)
        for k, sources in sources_of(in_order(derivations)).items():
            implied[k, sources] = implied[sources, k] = True
        others += find_orderings(values, columns, distinct, implied, independent)
    tied = [j for one in derivations for j in (one.column, *one.parts)]
    return Findings((*in_order(derivations), *others), np.setdiff1d(inseparable, tied))


def relation_table(
    relations: Iterable[Relation], names: Sequence[str], labels: Mapping[int, Labels]
) -> pd.DataFrame:
    """``MQGM.relations_``."""
    rows = [
        (one.kind, tuple(names[j] for j in (one.column, *one.parts)), one.words(names, labels))
        for one in relations
    ]
    return pd.DataFrame(rows, columns=["kind", "columns", "rule"])
