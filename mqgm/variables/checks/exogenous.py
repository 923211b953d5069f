"""Variables that the exogenous columns fix, and that are therefore left without edges."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from mqgm._utils.robust import centre_and_scale
from mqgm._utils.types import Bools, Floats
from mqgm.notes import Note
from mqgm.variables.relations.evidence import some_rows
from mqgm.variables.seasons import beyond

_ROWS, _SPARE_ROWS, _MOST_EXOG = 500, 8, 100
_LEFT = 0.01  # of a variable's spread


def fixed_by_exog(values: Floats, names: Sequence[str], exog: Floats) -> list[Note]:
    """Those that are linear in ``exog``, as they are or in ranks, which finds a logarithm too."""
    d, q = values.shape[1], exog.shape[1]
    if not 0 < q <= _MOST_EXOG:
        return []
    values, exog, fixed = some_rows(values, _ROWS), some_rows(exog, _ROWS), np.zeros(d, bool)
    by_gaps = defaultdict(list)
    for j, seen in enumerate(~np.isnan(values.T)):
        by_gaps[seen.tobytes()].append(j)
    for columns in by_gaps.values():
        if (seen := ~np.isnan(values[:, columns[0]])).sum() >= 2 * q + _SPARE_ROWS:
            own, known = values[seen][:, columns], exog[seen]
            fixed[columns] = _is_linear(own, known) | _is_linear(_ranks(own), _ranks(known))
    return [Note("fixed by exog", [names[j] for j in np.flatnonzero(fixed)])] if fixed.any() else []


def _ranks(table: Floats) -> Floats:
    """Mid-ranks, doubled, which a falling function turns round exactly."""
    pairs = zip(np.sort(table.T), table.T, strict=True)
    return np.column_stack([1.0 * s.searchsorted(x) + s.searchsorted(x, "right") for s, x in pairs])


def _is_linear(values: Floats, known: Floats) -> Bools:
    """The spread is robust, so that a wild row which both share cannot make them look alike."""
    values, known = (x / np.maximum(np.abs(x).max(axis=0), 1e-300) for x in (values, known))
    left = beyond(values - values.mean(axis=0), known - known.mean(axis=0))[0].std(axis=0)
    spreads = np.array([centre_and_scale(x)[1] for x in values.T])
    return np.asarray((left < _LEFT * spreads) & (np.ptp(values, axis=0) > 0))
