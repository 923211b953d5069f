"""The categories of a column: which there are, in what order, and which one each cell holds."""

import csv
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from mqgm.tables import limits
from mqgm.tables.cells import MISSING, fold, quote, quote_some, tidy
from mqgm.tables.scales import is_declined, scale_order
from mqgm.tables.table import Table, find_name, select_names


def has_categories(table: Table, name: str) -> bool:
    return _is_usable_count(table, len(set(table.labels(name)) - {""}))


def _is_usable_count(table: Table, count: int) -> bool:
    return 2 <= count <= min(limits.MAX_CATEGORIES, len(table.rows) / 2)


def find_categories(table: Table, name: str, option: str, notes: list[str]) -> list[str]:
    """The labels of a column with no order, the most common first."""
    # To adjust for "NA" as a category of its own keeps rows that would be left out without it.
    column = table.columns[name]
    keep = MISSING - column.gaps if option == "--categorical" and column.kind == "text" else ()
    counts = Counter(label for label in table.labels(name, keep) if label)
    if not _is_usable_count(table, len(counts)):
        raise table.error(
            name,
            f"has {len(counts):,} categories in {len(table.rows):,} rows; {option} needs from "
            f"2 to {limits.MAX_CATEGORIES}, and at least 2 rows for each on average",
        )
    labels = sorted(counts, key=lambda label: (-counts[label], label))
    spellings = Counter(fold(label).rstrip(".") for label in labels)
    if alike := [label for label in labels if spellings[fold(label).rstrip(".")] > 1]:
        notes.append(f"In {quote(name)}, {quote_some(alike)} look alike but are kept apart.")
    return labels


def find_nominal(table: Table, name: str, notes: list[str]) -> list[str]:
    """The labels by value, or else by alphabet. With two of them, this gives edges their signs."""
    labels, values = find_categories(table, name, "--nominal", notes), table.columns[name].values
    if values is None:
        return sorted(labels, key=fold)
    return sorted(labels, key=dict(zip(table.labels(name), values, strict=True)).__getitem__)


def split_lists(texts: Iterable[str], table: Table) -> dict[str, list[str]]:
    """For each column that a NAME or a NAME=A,B,C asks for, its list. The last one given holds."""
    lists = {}
    for text in texts:
        # Both a name and a label may hold an equals sign.
        cuts = [i for i, character in enumerate(f"{text}=") if character == "="]
        cut = next((i for i in cuts[::-1] if find_name(text[:i], table.columns)), cuts[0])
        for name in select_names([text[:cut]], table.columns, table.source):
            lists[name] = split_commas(text[cut + 1 :])
    return lists


def split_commas(text: str) -> list[str]:
    """An item that holds a comma is in double quotes, as in a CSV file."""
    return [tidy(item) for item in next(csv.reader([tidy(text)], skipinitialspace=True), [])]


def find_order(table: Table, name: str, given: Sequence[str], notes: list[str]) -> list[str]:
    """The labels of a column from low to high: as ``given``, or by their numbers or their words."""
    labels = table.labels(name, keep=given)
    seen = [label for label in dict.fromkeys(labels) if label]
    if given:
        if len(set(given)) < len(given) or "" in given:
            raise ValueError(
                f"--ordinal: the order of {quote(name)} has an empty or repeated label"
            )
        order = list(given)
    elif (values := table.columns[name].values) is not None:
        by_value = dict(zip(values.tolist()[::-1], labels[::-1], strict=True))
        order = [by_value[value] for value in np.unique(values[~np.isnan(values)]).tolist()]
    elif (order := scale_order(label for label in seen if not _is_gap(label)) or []) == []:
        raise table.error(
            name,
            f"has no evident order for {quote_some(seen)}; list them from low to high, as in "
            "--ordinal size=S,M,L, or give the column as --nominal",
        )
    if not 2 <= len(order) <= limits.MAX_CATEGORIES:
        raise table.error(
            name,
            f"has {len(order):,} categories; --ordinal needs from 2 to {limits.MAX_CATEGORIES}",
        )
    unlisted = [label for label in seen if find_name(label, order) is None]
    if strays := [label for label in unlisted if not _is_gap(label)]:
        raise table.error(
            name,
            f"has {quote(strays[0])} in row {table.rows[labels.index(strays[0])]}, which is not "
            f"among {quote_some(order)}; list it in --ordinal, or declare it with --missing",
        )
    if unlisted:
        notes.append(f"In {quote(name)}, {quote_some(unlisted)} counts as missing.")
    return order


def match_labels(
    table: Table, name: str, known: list[str], *, ordered: bool = False
) -> list[str | None]:
    """Each cell as it is spelled in ``known``; None if it is missing."""
    labels = table.labels(name, keep=known)
    matched = {label: find_name(label, known) for label in set(labels)}
    gaps = MISSING if table.columns[name].is_literal else {""}
    for label, row in zip(labels, table.rows, strict=True):
        if matched[label] is None and fold(label) not in gaps and not (ordered and _is_gap(label)):
            raise table.error(
                name,
                f"has {quote(label)} in row {row}, but the model knows only the categories "
                f"{quote_some(known)}",
            )
    return [matched[label] for label in labels]


def _is_gap(label: str) -> bool:
    """Whether a label has no place in an order, as "Don't know" has none."""
    return fold(label) in MISSING or is_declined(label)
