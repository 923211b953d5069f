"""Whether a few columns that are nearly collinear keep a formula, up to their rounding.

What tells a formula from a high correlation is that rounding accounts for all that is left.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mqgm._utils.robust import centre_and_scale, with_outliers_pulled_in
from mqgm._utils.types import Bools, Floats, Ints
from mqgm.variables.columns import Column
from mqgm.variables.relations.evidence import needed, some_rows
from mqgm.variables.relations.records import Form, Formula

WRONG_ROWS = 0.03  # the share that may break a formula with plain weights
COARSEST = 0.05  # the share of a column's variance that rounding may make up
_UNROUNDED = 1e-5  # of a column's scale: what is lost by keeping about seven digits
_FREE_WEIGHT = np.log(1e6)
_MOST_DECIMALS, _ROWS = 6, 2000
_DENOMINATORS = np.array([*range(1, 101), 1000, 10_000])


@dataclass(frozen=True)
class Rounding:
    decimals: int | None
    error: float  # the most by which a value is off
    scale: float  # of the column
    counted: bool  # whether it holds a few whole numbers, which are exact unless they were computed

    @classmethod
    def of(cls, column: Column, sample: Floats) -> Self:
        some = column.values[:: len(column.values) // 200 + 1]
        shifted = some * 10.0 ** np.arange(_MOST_DECIMALS + 1)[:, None]
        # Single precision leaves a rounded number off by up to 6e-8 of itself.
        whole = np.abs(shifted - np.rint(shifted)) <= np.minimum(1e-7 * np.abs(shifted), 0.01)
        decimals = next(iter(np.flatnonzero(whole.all(axis=1)).tolist()), None)
        seen = sample[~np.isnan(sample)]
        scale = centre_and_scale(seen if len(seen) else some)[1]
        half_step = 0.0 if decimals is None else 0.5 * 10.0**-decimals
        counted = decimals == 0 and column.kind == "scale"
        return cls(decimals, half_step + _UNROUNDED * scale, scale, counted)


def exact_copy(values: Floats, copy: int, original: int, column: Column) -> Formula:
    """The formula of a column that is known to repeat another up to units."""
    seen = ~np.isnan(values[:, copy] + values[:, original])
    rows = np.column_stack([with_outliers_pulled_in(values[seen, j]) for j in (copy, original)])
    own = [Rounding.of(column, rows[:_ROWS, 0])] * 2
    formula = _fitted(np.array([copy, original]), 0, "linear", rows, own, parts_rounded=False)
    assert formula is not None
    return replace(formula, share=max(int(formula.holds(values)[seen].sum()), 1) / len(rows))


def settle(
    values: Floats,
    members: Ints,
    targets: Bools,
    form: Form,
    rows: Floats,
    roundings: Sequence[Rounding],
) -> Formula | None:
    """The formula for one of the ``targets`` among the ``members``, as checked on all ``values``.

    ``rows`` holds the members, or their logarithms, in rows that seem to keep it. The computed
    column is one that leaves only its own rounding: that with the most decimals, or that stands
    alone on its side of the equation, or the last. If the parts were rounded too, a ratio is the
    steadiest of its members.
    """
    own = [roundings[j] for j in members]
    if not (spreads := rows.std(axis=0)).all():
        return None
    null = _null_vector(rows)
    alone = np.array([(null * v > 0).sum() == 1 for v in null])
    decimals = np.array([np.inf if one.decimals is None else one.decimals for one in own])
    unit = np.ones(len(own), bool)
    if form == "product":  # a column that enters squared is a part
        leading = np.argmax(spreads * np.abs(null)) if len(own) > 2 else np.abs(null).argmin()
        unit = np.isclose(np.abs(null), np.abs(null[leading]), rtol=0.1)
    if_exact = np.lexsort((-members, ~alone, -decimals, ~unit))
    if_rounded = np.lexsort((spreads, ~unit) if form == "product" else (-members, ~alone))
    sample, d = some_rows(values, _ROWS), values.shape[1]
    best, fewest = None, 1.0
    for order, parts_rounded in ((if_exact, False), (if_rounded, True)):
        for target in order[targets[order]][:4].tolist():
            if fewest and (formula := _fitted(members, target, form, rows, own, parts_rounded)):
                wrong = 1 - _share(formula, sample, own[target].scale, d)
                # A later choice must do clearly better, since it may have more room.
                if wrong < fewest / 2:
                    best, fewest = formula, wrong
    share = 0.0 if best is None else _share(best, values, roundings[best.column].scale, d)
    return replace(best, share=share) if best and share else None


def _null_vector(rows: Floats) -> Floats:
    """The weights of the steadiest sum of the columns, by total least squares."""
    spreads = rows.std(axis=0)
    unit = (rows - rows.mean(axis=0)) / spreads
    return np.linalg.eigh(unit.T @ unit)[1][:, 0] / spreads


def _fitted(
    members: Ints, target: int, form: Form, rows: Floats, own: list[Rounding], parts_rounded: bool
) -> Formula | None:
    """Least squares, with the simplest weights and constant that fit about as well."""
    others = np.delete(np.arange(len(members)), target)
    others = others[np.argsort(members[others])]
    centred = rows - rows.mean(axis=0)
    x, y = centred[:, others], centred[:, target]
    sizes = x.std(axis=0)
    weights = np.linalg.lstsq(x / sizes, y)[0] / sizes
    noise = np.mean((y - x @ weights) ** 2) + (1e-7 * y.std()) ** 2
    denominators = np.array([1, 2]) if form == "product" else _DENOMINATORS
    # Rounded parts that nearly repeat each other get truer weights from the null vector.
    null = _null_vector(rows)
    guesses = np.array([weights, -null[others] / (null[target] or 1)])
    q = denominators[:, None, None]
    simple = (np.rint(q * guesses) / q).reshape(-1, len(others))
    loss = np.vecdot((simple - weights) @ (x.T @ x), simple - weights)
    # Rounded parts bias the weights, by about as much as the noise is a share of the variance.
    fits = (loss <= noise * (20 + 2 * len(others) + 0.05 * len(y))) & simple.all(axis=1)
    if fits.any():
        weights = simple[fits.argmax()]
    elif form == "product":
        return None
    left = rows[:, target] - rows[:, others] @ weights
    constant, doubt = left.mean(), 4 * left.std() / np.sqrt(len(y)) + 0.1 * left.std()
    doubt += 1e-7 * y.std()
    if form == "product":
        constant, doubt = np.exp(constant), np.exp(constant) * doubt
    shorter = (0.0, *(float(f"{constant:.{digits}g}") for digits in range(1, 18)))
    return Formula(
        column=int(members[target]),
        parts=tuple(members[others].tolist()),
        form=form,
        weights=tuple(weights.tolist()),
        constant=next((c for c in shorter if abs(c - constant) <= doubt), float(constant)),
        decimals=own[target].decimals,
        tolerance=own[target].error,
        errors=tuple(own[i].error * (parts_rounded and not own[i].counted) for i in others),
    )


def _share(formula: Formula, values: Floats, scale: float, d: int) -> float:
    """Of the rows that keep a formula; 0 if they do not bear it out."""
    y = values[:, formula.column]
    miss = np.abs(y - formula.exact(values))
    judged = ~np.isnan(miss)
    y, miss, allowances = y[judged], miss[judged], formula.allowances(values)[judged]
    kept, k = miss <= allowances.sum(axis=1), len(formula.parts)
    # With weights that are free, smooth enough columns would pass for computed ones.
    plain = formula.form == "product" or len(set(np.abs(formula.weights))) == 1
    if not kept.any() or (not plain and any(formula.errors)):
        return 0.0
    # The rows of a pile, as at 0, are one piece of evidence.
    telling = y != np.median(y)
    if telling.sum() < 2 or kept[telling].mean() < 1 - (WRONG_ROWS if plain else 0):
        return 0.0
    miss, allowances = miss[kept] / scale, allowances[kept] / scale
    left, variances = np.mean(miss**2), (allowances**2).sum(axis=1) / 3  # of uniform errors
    if left > COARSEST or np.mean(miss**2 / variances) > 1.3 + 3 / np.sqrt(kept.sum()):
        return 0.0
    surprise = ((kept & telling).sum() - k - 1) * -np.log(max(left, 1e-12)) / 2
    # Each part was chosen among d columns, and a free weight among many values.
    chosen = k * (np.log(d) + (0 if plain else _FREE_WEIGHT))
    return float(kept.mean()) if surprise > needed(d) + chosen + 10 else 0.0
