"""Categories that were left out, although the variables differ much between them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mqgm._utils.series import divided, squared_norms
from mqgm._utils.types import Floats, Ints
from mqgm.notes import Note
from mqgm.variables.subjects import centred, first_rows

_OF_TABLE, _OF_COLUMN = 0.1, 0.2  # shares of variance
_MOST_ROWS = 5000


def telling_categories(values: Floats, left_out: Mapping[str, Floats]) -> list[Note]:
    """Those of the ``left_out`` codes that explain much of the ranks, and of two columns at least.

    The share is Kelley's epsilon squared, which is 0 on average for unrelated categories.
    """
    rows, found = slice(None, None, len(values) // _MOST_ROWS + 1), []
    ranks = pd.DataFrame(values[rows]).rank().to_numpy().T
    for name, codes in left_out.items():
        groups = pd.factorize(codes[rows], use_na_sentinel=False)[0]
        order = np.argsort(groups, kind="stable")
        within, whole = (
            _variance(ranks[:, order], starts)
            for starts in (first_rows(groups[order]), np.zeros(1, int))
        )
        shares = divided(whole - within, whole) * (within > 0).any()
        if shares.mean() >= _OF_TABLE and (shares >= _OF_COLUMN).sum() > 1:
            found.append(Note("telling text", [name], share=shares.mean()))
    return found


def _variance(series: Floats, starts: Ints) -> Floats:
    freedom = (~np.isnan(series)).sum(axis=1, dtype=float) - len(starts)
    return divided(squared_norms(np.nan_to_num(centred(series, 1.0, starts))), freedom)
