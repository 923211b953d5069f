"""Columns whose values have labels: answers in words, and the value labels of a file."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from mqgm.tables.cells import MISSING, TRUTH, Cell, fold, quote, quote_some, tidy
from mqgm.tables.columns import FileColumn
from mqgm.tables.grid import ValueLabels
from mqgm.tables.scales import is_declined, is_graded, numbered_answers, scale_steps

_MAX_SPELLINGS = 30  # of the answers in one column
_BATTERY = 3  # columns with the same labels; only the items of a scale come in such numbers


def read_answers(columns: list[FileColumn], gaps: Collection[str]) -> list[FileColumn]:
    """Number the answers that are words. Columns on one scale are numbered alike."""
    answers = {
        j: found
        for j, column in enumerate(columns)
        if column.kind != "date" and not column.levels and (found := _answers(column, gaps))
    }
    scales: list[list[str]] = []
    for found in filter(scale_steps, answers.values()):
        for scale in scales:
            if set(found) & set(scale) and scale_steps({*scale, *found}):
                scale += [answer for answer in found if answer not in scale]
                break
        else:
            scales.append(list(found))

    columns = list(columns)
    for j, found in answers.items():
        shared = next((scale for scale in scales if set(found) <= set(scale)), found)
        if steps := scale_steps(shared) or _steps_between_words(found):
            columns[j] = _coded(columns[j], steps, gaps, ordered=True)
        elif (steps := numbered_answers(found)) and _labels_are_answers(steps):
            columns[j] = _coded(columns[j], steps, gaps, ordered=is_graded(steps))
    return _order_batteries(columns)


def label_values(column: FileColumn, given: ValueLabels, gaps: Collection[str]) -> FileColumn:
    """Attach a file's value labels. They are names, unless something shows them to be ordered."""
    if column.values is None:
        return column
    names = {value: tidy(label) for value, label in sorted(given.labels.items()) if tidy(label)}
    copies = Counter(names.values())
    names = {x: name if copies[name] == 1 else f"{name} ({x:g})" for x, name in names.items()}
    cells = ["" if np.isnan(x) else names.get(x, tidy(x)) for x in column.values.tolist()]
    unlabelled = {tidy(x): x for x in set(column.values[~np.isnan(column.values)]) - set(names)}
    codes = {
        name: x
        for x, name in names.items()
        if not (is_declined(name) or fold(name) in {*gaps, "missing"} or tidy(x) in gaps)
    }
    ordered = given.ordered or bool(unlabelled) or len(codes) <= 2 or is_graded(codes)
    if not ordered:  # "Don't know" is one more category
        codes |= {name: x for x, name in names.items() if is_declined(name) and name in cells}
    coded = _coded(replace(column, cells=cells), codes, gaps, ordered=ordered, plain=unlabelled)
    # A measurement with a labelled code is no scale.
    return coded if len(unlabelled) <= _MAX_SPELLINGS else replace(coded, levels={})


def _answers(column: FileColumn, gaps: Collection[str]) -> list[str]:
    """The distinct answers, if they are few and some are words."""
    if column.values is not None or len(set(column.cells[:200])) > _MAX_SPELLINGS:
        return []
    labels = dict.fromkeys(map(tidy, dict.fromkeys(column.cells)))
    missing = {*MISSING, *gaps} - ({"none"} - set(gaps))  # "None" is the low end of many scales
    found = [label for label in labels if fold(label) not in missing and not is_declined(label)]
    without_none = [label for label in found if fold(label) != "none"]
    if len(found) > _MAX_SPELLINGS or all(fold(label) in TRUTH for label in without_none):
        return []
    return found if scale_steps(found) else without_none


def _steps_between_words(answers: list[str]) -> dict[str, float] | None:
    """The steps of "Never", "2", "3", "4", "Always"."""
    numbers = {label: float(label) for label in answers if label.isdecimal() and len(label) < 3}
    ends = scale_steps([label for label in answers if label not in numbers])
    inner = sorted(numbers.values())
    if not ends or max(ends.values()) != 2 or not inner or inner[0] not in (1, 2):
        return None
    if inner[-1] - inner[0] != len(inner) - 1:
        return None
    return numbers | {end: inner[0] - 1 if k == 1 else inner[-1] + 1 for end, k in ends.items()}


def _labels_are_answers(steps: dict[str, float]) -> bool:
    """Whether no number is seen both bare and labelled, as a stray "4 approx" would be."""
    bare = {x for label, x in steps.items() if not any(map(str.isalpha, label))}
    labelled = {x for label, x in steps.items() if any(map(str.isalpha, label))}
    if not bare:
        return len(labelled) > 1
    at_an_end = min(labelled) < min(bare) or max(labelled) > max(bare)
    return at_an_end and not bare & labelled and np.ptp([*bare, *labelled]) <= 10


def _coded(
    column: FileColumn,
    codes: dict[str, float],
    gaps: Collection[str],
    *,
    ordered: bool,
    plain: dict[str, float] | None = None,
) -> FileColumn:
    """The column with ``codes`` for its labels, and ``plain`` numbers; other cells are missing."""
    numbers = {label: x for label, x in (codes | (plain or {})).items() if tidy(x) not in gaps}
    labels = {cell: tidy(cell) for cell in dict.fromkeys(column.cells)}
    values = np.array([numbers.get(labels[cell], np.nan) for cell in column.cells])
    if np.isnan(values).all():
        return FileColumn(column.cells, "empty", gaps=column.gaps)
    spellings = {fold(label): label for label in reversed(codes)}.values()
    levels = {label: codes[label] for label in sorted(spellings, key=codes.__getitem__)}
    if not ordered:
        remark = f"labels such as {quote(next(iter(levels)))}, in no evident order"
        return FileColumn(
            column.cells, "text", values, remark=remark, levels=levels, gaps=column.gaps
        )
    declined = [x for x in labels.values() if x not in numbers and fold(x) not in MISSING]
    remark = _describe(levels if not plain or len(plain) <= _MAX_SPELLINGS else {}, declined)
    return FileColumn(
        column.cells, "number", values, remark=remark, levels=levels, gaps=column.gaps
    )


def _describe(levels: dict[str, float], declined: Sequence[Cell] = ()) -> str:
    parts = []
    if levels := {label: x for label, x in levels.items() if label != tidy(x)}:
        coding = ", ".join(f"{quote(label)} as {x:g}" for label, x in list(levels.items())[:11])
        parts.append(f"answers were read in order: {coding}{' and so on' * (len(levels) > 11)}")
    if declined:
        parts.append(f"{quote_some(sorted(set(map(tidy, declined))))} counted as missing")
    return "; ".join(parts)


def _order_batteries(columns: list[FileColumn]) -> list[FileColumn]:
    def scale(column: FileColumn) -> dict[str, float]:
        return {label: x for label, x in column.levels.items() if not is_declined(label)}

    keys = [tuple(scale(column).items()) if column.kind == "text" else () for column in columns]
    copies = Counter(keys)
    return [
        _coded(column, scale(column), (), ordered=True)
        if key and copies[key] >= _BATTERY
        else column
        for key, column in zip(keys, columns, strict=True)
    ]
