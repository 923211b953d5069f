"""Tables that do not have a row for each case and a column for each variable."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from mqgm._utils.types import Floats
from mqgm.notes import Note

_NAME = re.compile(
    r"(?i)(.*[ _.])?(variable|var|name|key|measure(ment)?|indicator|item|parameter|metric|series"
    r"|question|analyte|gene|attribute)([ _.]?(name|code|id))?"
)
_VALUE = re.compile(r"(?i)(obs[ _.]?)?(value|val|result|reading)s?")
_OTHER_UNITS = 30  # the ratio of two names' typical values
_FEWEST_ROWS = 5  # for each name


def square_matrix(values: Floats) -> list[Note]:
    """A symmetric table, or one triangle with a diagonal of ones."""
    if not 2 < len(values) == values.shape[1]:
        return []
    both, diagonal = ~np.isnan(values + values.T), values.diagonal()
    mirrored = np.allclose(values[both], values.T[both], rtol=1e-3, atol=0)
    unit = bool((diagonal == 1).all() and np.nanmax(np.abs(values)) <= 1)
    varied = len(np.unique(values[~np.isnan(values)])) > 2
    is_matrix = mirrored and varied and (unit or both.all())
    return [Note("matrix as rows", correlations=unit)] if is_matrix else []


def long_table(values: Floats, names: Sequence[str], labelled: Mapping[str, Floats]) -> list[Note]:
    """A column of names, among the ``labelled`` codes, that says what a column of values measures.

    The headings say so, or the only measurement has the same number of rows for each name, in units
    that are far apart.
    """
    titled = [j for j, name in enumerate(names) if _VALUE.fullmatch(name)]
    for name, codes in labelled.items():
        if titled and _NAME.fullmatch(name):
            return [Note("long table", [name, names[titled[0]]])]
        if not 0 < len(names) <= 3:
            continue
        counts = pd.Series(codes).value_counts()
        if len(counts) < 2 or np.ptp(counts) or counts.iloc[0] < _FEWEST_ROWS:
            continue
        sizes = pd.DataFrame(np.abs(values)).groupby(codes).median()
        differ = (sizes.max() > _OTHER_UNITS * sizes.min()) & (sizes.min() > 0)
        if differ.sum() == 1 and (sizes.nunique() > 1).sum() == 1:
            return [Note("long table", [name, names[int(differ.argmax())]])]
    return []
