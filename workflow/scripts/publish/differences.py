"""Say how a table or a picture differs from the published one."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.image import imread

_N_NAMING_CELLS, _N_LISTED, _LONGEST = 3, 3, 60


def read_cells(file: Path) -> pd.DataFrame:
    """Read a CSV as the text that it holds. A row's label is its line in the file."""
    cells = pd.read_csv(file, dtype=str, keep_default_na=False).fillna("")
    return cells.set_axis(cells.index + 2)


def shape_changes(ours: pd.DataFrame, published: pd.DataFrame) -> Iterator[str]:
    for word, one, other in (("missing", published, ours), ("new", ours, published)):
        if columns := [name for name in one if name not in other]:
            yield f"{word} columns: {', '.join(columns)}"
    if len(ours) != len(published):
        yield f"{len(ours)} rows, published {len(published)}"
        naming = [name for name in _naming_columns(published) if name in ours]
        mine, theirs = (
            Counter(map(", ".join, each[naming].to_numpy())) for each in (ours, published)
        )
        for word, rows in (("missing", theirs - mine), ("new", mine - theirs)):
            if naming and rows:
                listed = "; ".join(map(_short, list(rows)[:_N_LISTED]))
                yield f"{word} rows: {listed}{'; ...' * (len(rows) > _N_LISTED)}"


def cell_changes(
    ours: pd.DataFrame,
    published: pd.DataFrame,
    judged: pd.DataFrame,
    tolerance: Mapping[str, float],
) -> Iterator[str]:
    """Give the largest change in each column, among the published cells that are ``judged``."""
    if len(ours) != len(published):
        return
    naming = _naming_columns(published)
    for name in published.columns.intersection(ours.columns, sort=False):
        cells = zip(published.index, ours[name], published[name], strict=True)
        changed = [
            (gap, line, mine, theirs)
            for line, mine, theirs in cells
            if judged.at[line, name] and (gap := _gap(mine, theirs, **tolerance))
        ]
        if changed:
            gap, line, mine, theirs = max(changed, key=lambda change: change[0])
            row = _short(", ".join(published.loc[line, naming]))
            where = f"line {line} ({row})" if row else f"line {line}"
            count = f"{len(changed)} of {len(ours)} cells"
            yield f"{name}: {count}; {where} {_change(mine, theirs, gap)}"


def text_changes(ours: Path, published: Path) -> Iterator[str]:
    mine, theirs = (file.read_text(encoding="utf-8").splitlines() for file in (ours, published))
    if len(mine) != len(theirs):
        yield f"{published.name}: {len(mine)} lines, published {len(theirs)}"
    elif lines := [number for number in range(len(mine)) if mine[number] != theirs[number]]:
        first = lines[0]
        yield f"{published.name}: line {first + 1} {_change(mine[first], theirs[first], math.inf)}"


def picture_changes(ours: Path, published: Path) -> Iterator[str]:
    if ours.read_bytes() == published.read_bytes():
        return
    mine, theirs = imread(ours), imread(published)
    if mine.shape != theirs.shape:
        yield "{1} × {0} pixels, published {3} × {2}".format(*mine.shape[:2], *theirs.shape[:2])
    elif share := np.atleast_3d(mine != theirs).any(axis=2).mean():
        yield f"{100 * share:.2g}% of the pixels"


def _naming_columns(table: pd.DataFrame) -> list[str]:
    """The first columns, up to one that holds a fraction."""
    is_figure = table.iloc[:, :_N_NAMING_CELLS].apply(lambda c: c.str.fullmatch(r"-?\d+\.\d{4}.*"))
    return list(is_figure.columns[~is_figure.any().cummax().to_numpy(bool)])


def _gap(mine: str, theirs: str, relative: float, absolute: float) -> float:
    """Return 0 if two cells agree, and infinity if they differ and are not both numbers."""
    if mine == theirs:
        return 0
    try:
        gap, size = abs(float(mine) - float(theirs)), abs(float(theirs))
    except ValueError:
        return math.inf
    if not math.isfinite(gap):
        return math.inf
    return gap if gap > absolute + relative * size else 0


def _change(mine: str, theirs: str, gap: float) -> str:
    if math.isinf(gap):
        # Long texts are shown from just before they part.
        equal = [a == b for a, b in zip(mine, theirs, strict=False)]
        start = max(0, [*equal, False].index(False) - _LONGEST // 2)
        return f"is {_short(mine, start)!r}, published {_short(theirs, start)!r}"
    share = f" or {100 * gap / abs(float(theirs)):.3g}%" if float(theirs) else ""
    return f"is {float(mine):.7g}, published {float(theirs):.7g}: off by {gap:.3g}{share}"


def _short(text: str, start: int = 0) -> str:
    end = start + _LONGEST
    return f"{'...' * (start > 0)}{text[start:end]}{'...' * (len(text) > end)}"
