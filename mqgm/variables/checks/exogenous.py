"""Variables that the exogenous columns fix, and that are therefore left without edges."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import compress

import numpy as np
import pandas as pd

from mqgm._utils.robust import centre_and_scale
from mqgm._utils.series import divided
from mqgm._utils.types import Bools, Floats
from mqgm.notes import Note
from mqgm.variables.relations.evidence import some_rows
from mqgm.variables.seasons import beyond

_ROWS, _SPARE_ROWS, _MOST_EXOG = 500, 8, 100
_LEFT = 0.01  # of a variable's spread
_SUSPECT = 0.7  # of its variance


def fixed_by_exog(values: Floats, names: Sequence[str], exog: Floats) -> list[Note]:
    """Those that are linear in ``exog``, as they are or in ranks, which finds a logarithm too."""
    d, q = values.shape[1], exog.shape[1]
    if not 0 < q <= _MOST_EXOG:
        return []
    values, exog, fixed = some_rows(values, _ROWS), some_rows(exog, _ROWS), np.zeros(d, bool)
    by_gaps = defaultdict(list)
    suspect = _is_suspect(values, exog) | _is_suspect(_ranks(values), _ranks(exog))
    for j in np.flatnonzero(suspect):
        by_gaps[np.isnan(values[:, j]).tobytes()].append(j)
    for columns in by_gaps.values():
        if (seen := ~np.isnan(values[:, columns[0]])).sum() >= 2 * q + _SPARE_ROWS:
            own, known = values[seen][:, columns], exog[seen]
            fixed[columns] = _is_linear(own, known) | _is_linear(_ranks(own), _ranks(known))
    return [Note("fixed by exog", compress(names, fixed))] if fixed.any() else []


def _ranks(table: Floats) -> Floats:
    """Mid-ranks, which a falling function turns round exactly."""
    return pd.DataFrame(table).rank().to_numpy()


def _centred(table: Floats) -> Floats:
    """At a size of about 1, with 0 in the gaps."""
    counts = (~np.isnan(table)).sum(axis=0, dtype=float)
    table = divided(table, np.abs(np.nan_to_num(table)).max(axis=0))
    return np.nan_to_num(table - divided(np.nansum(table, axis=0), counts))


def _is_suspect(values: Floats, known: Floats) -> Bools:
    """A quick look at all columns at once. A gap lowers what is explained by about its share."""
    own, seen = _centred(values), 1 - np.isnan(values).mean(axis=0)
    left = beyond(own, _centred(known))[0]
    return np.asarray(left.var(axis=0) < (1 - _SUSPECT * seen) * own.var(axis=0))


def _is_linear(values: Floats, known: Floats) -> Bools:
    """The spread is robust, so that a wild row which both share cannot make them look alike."""
    values = _centred(values)
    left = beyond(values, _centred(known))[0].std(axis=0)
    spreads = np.array([centre_and_scale(x)[1] for x in values.T])
    return np.asarray((left < _LEFT * spreads) & (np.ptp(values, axis=0) > 0))
