"""Which column comes after which."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mqgm._utils.types import Bools, Floats, Ints
from mqgm.variables.dataset import Dataset
from mqgm.variables.description import Description
from mqgm.variables.margins.fitting import Margins
from mqgm.variables.relations.records import Derivation, Formula, Relation, Skip

FEW_GAPS = 0.02  # of a column's cells; for so few, a normal approximation will do
_WIDER = 2.0  # times the spread of a formula's result, for a part to be computed in its place


def many_gaps(data: Dataset) -> bool:
    return bool(np.isnan(data.values).mean(axis=0).max() > FEW_GAPS)


def exact_copies(table: Description) -> Ints:
    """For each column, the one of the same lag whose very values it repeats, or else itself."""
    data, own = table.data, np.arange(len(table.original))
    originals, d = own.copy(), data.d
    for k in np.flatnonzero(table.original != own):
        j = table.original[k]
        allowed = j // d == k // d and (k >= d or (data.allowed[k, j] and data.allowed[j, k]))
        if allowed and np.array_equal(data.values[:, k], data.values[:, j], equal_nan=True):
            originals[k] = j
    return originals


def choose_order(
    data: Dataset, margins: tuple[Margins, ...], relations: Sequence[Relation]
) -> Ints:
    """Older columns first; then those with fewer gaps; then those with fewer distinct values.

    Forbidden pairs then move apart, and a column that others fix moves behind them.
    """
    p, d, gaps = len(margins), data.d, np.isnan(data.values).mean(axis=0)
    distinct = np.array([0 if c.n_categories else c.n_distinct for c in margins])
    order = np.lexsort((distinct, gaps * (gaps > FEW_GAPS), -(np.arange(p) // d)))
    if (barred := _forbidden(data)).any():
        order[-d:] = _separated(order[-d:], barred)
    places = np.argsort(order).astype(float)
    for skip in relations:
        if isinstance(skip, Skip) and skip.filler is not None:
            places[skip.column] = max(places[skip.column], places[skip.parts[0]] + 1 / p)
    derivations = [one for one in relations if isinstance(one, Derivation)]
    uses = np.bincount([k for one in derivations for k in (one.column, *one.parts)], minlength=p)
    for one in derivations:
        members, last = [one.column, *one.parts], one.column
        if isinstance(one, Formula) and (uses[members] == 1).all():
            last = _computed(one, data.values)
        places[last] = places[members].max() + 1 / p * (places[last] < places[members].max())
    return np.argsort(places, kind="stable")


def _computed(formula: Formula, values: Floats) -> int:
    """The member that draws compute. It takes up the others' errors, so it should be a wide one."""
    members = [formula.column, *formula.parts]
    if formula.form == "logarithm":
        return formula.column
    x = values[:, members]
    if formula.form == "product":
        x = np.log(np.where(x > 0, x, np.nan))
    spreads = pd.DataFrame(x).std().fillna(0).to_numpy() * np.abs([1, *formula.weights])
    wider = spreads.max() > spreads[0] * (1 if formula.kind == "total" else _WIDER)
    return members[spreads.argmax()] if wider else formula.column


def _forbidden(data: Dataset) -> Bools:
    barred = ~(data.allowed[:, : data.d] & data.allowed[:, : data.d].T)
    np.fill_diagonal(barred, False)
    return barred


def _separated(order: Ints, barred: Bools) -> Ints:
    """Maximum cardinality search (Tarjan and Yannakakis, 1984), with ties left in ``order``.

    No column then follows both ends of a forbidden pair and links them, if any order avoids that.
    """
    conflicts, found = np.zeros(len(order)), []
    for _ in order:
        found.append(order[conflicts[order].argmin()])
        conflicts += barred[found[-1]]
        conflicts[found[-1]] = np.inf
    return np.array(found)


def linked_later(data: Dataset, order: Ints) -> Bools:
    """(d, d): the forbidden pairs that later columns link.

    Independence given all the rest is not independence given the earlier columns, so their
    factors must be free to use each other.
    """
    barred = _forbidden(data)
    left, waiting = barred.copy(), barred.sum(axis=0) > 0
    for k in order[-data.d :][::-1] if waiting.any() else ():
        waiting[k] = False
        neighbours = np.flatnonzero(waiting & ~left[k])
        left[np.ix_(neighbours, neighbours)] = False
    return barred & ~left
