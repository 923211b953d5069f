"""How strong each edge is, and how it acts."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtri

from mqgm._utils.types import Bools, Floats
from mqgm.conditionals.model import Conditionals

KINDS = ("centre", "spread", "lower tail", "upper tail")
_TRIMMED_SHARE = 0.025
_MAX_POINTS = 512
# If x widens y, then a large |y| shifts x, and that echo is often the stronger direction. So an
# effect on the centre has to be this many times as strong as another kind to describe the edge.
_CENTRE_HANDICAP = 1.5


def describe_edges(
    conditionals: Conditionals, values: Floats, adjacency: Bools, names: Sequence[str]
) -> pd.DataFrame:
    """One row per edge, strongest first.

    A predictor moves each quantile of a response by some standard deviation over the data. The
    root mean square of that over the levels, divided by the response's own standard deviation, is
    the strength in that direction. Both deviations are winsorised. For a lone Gaussian pair the
    strength is the absolute correlation. An edge is described by its stronger direction, unless
    that acts on the centre and the other, nearly as strong, does not.

    Parameters
    ----------
    conditionals : Conditionals
    values : (n, d) array, which may hold NaN
    adjacency : (d, d) bool array
    names : the d variables

    Returns
    -------
    DataFrame
        ``source`` and ``target``, in the order of the table's columns; ``strength``; ``kind``, one
        of ``KINDS``, or "none" if the edge has no fitted effect; and ``response``, the end of the
        edge whose quantiles they describe.
    """
    pairs = np.argwhere(np.triu(adjacency, 1)).tolist()
    scales, covariances = {}, {}
    for j in {j for pair in pairs for j in pair}:
        points = _winsorised(values[:, j])
        features = conditionals.features[j](points)
        features -= features.mean(axis=0)
        scales[j], covariances[j] = points.std(), features.T @ features / len(points)
    patterns = _patterns(conditionals.levels)

    def describe(response: int, predictor: int) -> tuple[float, str, str]:
        coef = conditionals.components.get((response, predictor))
        if coef is None or scales[response] == 0:
            return 0.0, "none", names[response]
        coef = coef / scales[response]
        moved = covariances[predictor] @ coef
        strength = float(np.sqrt(max(np.vdot(coef, moved), 0) / coef.shape[1]))
        explained = ((coef @ patterns) * (moved @ patterns)).sum(axis=0)
        return strength, KINDS[explained.argmax()] if strength else "none", names[response]

    rows = [
        (names[j], names[k], *max(describe(k, j), describe(j, k), key=_prominence))
        for j, k in pairs
    ]
    dtypes = {"source": str, "target": str, "strength": float, "kind": str, "response": str}
    edges = pd.DataFrame(rows, columns=list(dtypes)).astype(dtypes)
    return edges.sort_values("strength", ascending=False, kind="stable", ignore_index=True)


def _prominence(effect: tuple[float, str, str]) -> float:
    strength, kind, _ = effect
    return strength / _CENTRE_HANDICAP if kind == "centre" else strength


def _winsorised(column: Floats) -> Floats:
    """Evenly ranked values of a column, with the extremes pulled in."""
    points = np.sort(column[~np.isnan(column)])
    if len(points) == 0:
        return np.zeros(1)
    cut = int(np.ceil(_TRIMMED_SHARE * len(points))) if len(points) >= 5 else 0
    low, high = points[cut], points[-1 - cut]
    if low == high:
        # In a column of rare events the extremes are the signal: keep their typical size.
        rare = np.abs(points[points != low] - low)
        size = np.quantile(rare, 0.5, method="lower") if len(rare) else 0.0
        return np.clip(points, low - size, low + size)
    ranks = np.linspace(0, len(points) - 1, min(len(points), _MAX_POINTS)).round().astype(int)
    return np.clip(points[ranks], low, high)


def _patterns(levels: Floats) -> Floats:
    """How each kind moves the levels: unit columns of an (r, 4) array, or 0 where unobservable."""
    z = ndtri(levels)
    patterns = np.column_stack([np.ones_like(z), z, np.minimum(z, 0), np.maximum(z, 0)])
    if not z[0] < 0 < z[-1]:
        patterns[:, 1] = 0
    if not z[0] <= 0 <= z[-1]:
        patterns[:, 0] = 0
    norms = np.linalg.norm(patterns, axis=0)
    return patterns / np.where(norms > 0, norms, 1)
