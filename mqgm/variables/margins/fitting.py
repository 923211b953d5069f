"""The margins that may suit a column, and its normal scores."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from mqgm._utils.robust import with_outliers_pulled_in
from mqgm._utils.types import Bools, Floats, Ints
from mqgm.variables.columns import BOUNDING_PILE, Column
from mqgm.variables.margins.curves import IDENTITY, cell_moments
from mqgm.variables.margins.knots import corners
from mqgm.variables.margins.margin import Margin, to_base

_PILE = 0.03  # a value with this share of the rows, and 5 rows or more, is an atom
_HEAPED = 0.25  # the share of the rows that smaller piles must hold together to count
_MOST_POINTS = 400  # among which the knots of the normal scores are chosen
_COST_OF_KNOT = 2.5  # in log likelihood: a knot's place and height are both fitted
_NOT_NORMAL = 4.0  # below this misfit, normal scores cannot win
_MOST_DECIMALS = 6


@dataclass(frozen=True)
class Margins:
    """A column on three scales: 0 its value, 1 its logarithm and 2 its normal score."""

    options: tuple[Margin, ...]  # the one that is closest to normal comes first
    log_jacobians: Floats  # of each option: the mean over the rows, less the cost of its knots
    best: int  # the scale of the first option
    scores: Floats  # (2, K): from the value to its normal score
    shift: float  # of the logarithm; NaN if the column has negative values
    standards: Floats  # (2, 2): centre and scale of the value, then of the logarithm
    skewed: bool  # whether the logarithm is more nearly normal than the value
    misfit: float  # n (1 - W) of the value, with Shapiro and Francia's W; about 2 if it is normal
    n_categories: int
    n_distinct: int


def _recorded(column: Column, step: float) -> tuple[Floats, Ints, Floats]:
    """The values, counts and shares, once outliers are pulled in and rounding errors are gone."""
    values = with_outliers_pulled_in(column.ordered())[np.cumsum(column.counts) - 1]
    values = np.round(values / step) * step if step else values
    first = np.flatnonzero(np.diff(values, prepend=-np.inf))
    if len(first) == len(values):
        return values, column.counts, column.shares
    counts, shares = np.add.reduceat(column.counts, first), np.add.reduceat(column.shares, first)
    return values[first], counts, shares


def fit_margins(column: Column) -> Margins:
    if not len(column.values):
        column = replace(column, values=np.zeros(1), counts=np.ones(1, int), shares=np.ones(1))
    values, counts, shares = column.values, column.counts, column.shares
    n, n_categories, bounds = int(counts.sum()), column.n_categories, column.declared
    listed = column.kind not in ("count", "continuous") or len(values) == 2
    step = 0.0 if listed else _step(values, n)
    if not listed:
        values, counts, shares = _recorded(column, step)
    cuts = ndtri(np.concatenate([[0], np.cumsum(shares[:-1]).clip(0, 1), [1]]))
    cuts[1:-1] = np.clip(cuts[1:-1], -7, 7)
    scores = ndtri(np.clip(np.cumsum(shares) - shares / 2, 1e-12, 1 - 1e-12))
    piles = np.full(len(values), listed) | (counts >= max(5, _PILE * n))
    heaps = _heaps(values, counts, step) & ~piles
    piles |= heaps
    if piles.any():
        scores[piles] = cell_moments(np.array([cuts[:-1], cuts[1:]])[:, piles])[0]

    shift = _shift(values, shares, step)
    standards = np.array([_standard(v, shares) for v in (values, to_base(values, shift))])
    # The log likelihood of a normal distribution for the value, and for its logarithm.
    fits = -np.log(standards[:, 1]) - [0, 0 if np.isnan(shift) else standards[1, 0]]
    skewed = bool(fits[1] > fits[0])
    table = _simplified(values, scores, n, piles)

    def misfit(scale: int) -> float:
        centre, deviation = standards[scale]
        standard = (to_base(values, shift if scale else np.nan) - centre) / deviation
        return float(n * (1 - (shares @ (scores * standard)) ** 2 / (shares @ scores**2 + 1e-300)))

    described = table, shift, standards, skewed, misfit(0), n_categories, len(values)
    limits = _limits(values, counts, bounds, step)
    cells = np.column_stack([cuts[:-1], cuts[1:]])
    plain = Margin(np.nan, values[[0, -1]], limits, IDENTITY, IDENTITY, values, cells, step)
    if listed:
        if n_categories:
            codes_seen = np.arange(n_categories, dtype=float)
            ends = np.r_[-np.inf, codes_seen[1:] - 0.5, np.inf]
            plain = replace(plain, atoms=codes_seen, atom_cells=np.c_[ends[:-1], ends[1:]])
        return Margins((plain,), np.zeros(1), 2, *described)

    piled = shares.max() > BOUNDING_PILE or heaps.any()
    piled |= not step and (piles.any() or (values[[0, -1]] == limits).any())
    margins, jacobians = {}, {}
    for number, base in enumerate(
        [] if piled else [np.nan] if np.isnan(shift) else [np.nan, shift]
    ):
        centre, scale = standards[number]
        curve = np.array([[centre, centre + scale], [0.0, 1.0]])
        margins[number] = replace(
            plain, shift=base, curve=curve, atoms=values[:0], atom_cells=cells[:0]
        )
        jacobians[number] = fits[number]
    if all(misfit(scale) > _NOT_NORMAL for scale in margins):
        margins[2] = _by_scores(replace(plain, shift=shift if skewed else np.nan), scores, piles, n)
        jacobians[2] = shares @ replace(margins[2], step=0.0).log_jacobian(values).clip(-1e3, 1e3)
        jacobians[2] -= _COST_OF_KNOT * max(margins[2].curve.shape[1] - 2, 1) / n
    ranked = sorted(margins, key=lambda number: -jacobians[number])
    log_jacobians = np.array([jacobians[number] for number in ranked])
    return Margins(
        tuple(margins[number] for number in ranked), log_jacobians, ranked[0], *described
    )


def _step(values: Floats, n: int) -> float:
    """The step to which values were recorded, if they are whole or often tie."""
    for decimals in range(_MOST_DECIMALS + 1 if len(values) < 0.9 * n else 1):
        scaled = values * 10.0**decimals
        whole = np.round(scaled)
        if np.abs(whole).max() < 1e12 and (np.abs(scaled - whole) <= 1e-13 * np.abs(whole)).all():
            step = np.gcd.reduce(whole.astype(np.int64)) / 10.0**decimals
            exact = step == round(step) or (step < 1 and abs(1 / step - round(1 / step)) < 1e-9)
            return float(step) if exact and step else 10.0**-decimals
    return 0.0


def expected_counts(values: Floats, counts: Ints, step: float) -> Floats:
    """How often each of two or more values would occur, by the density among its neighbours."""
    places, before = np.arange(len(values)), np.cumsum(counts) - counts / 2
    left, right = np.maximum(places - 5, 0), np.minimum(places + 5, len(values) - 1)
    return np.asarray(step * (before[right] - before[left]) / (values[right] - values[left]))


def _heaps(values: Floats, counts: Ints, step: float) -> Bools:
    """Values that recur more often than rounding explains, as round prices do, if common."""
    n = counts.sum()
    if len(values) > (1 - _HEAPED / 2) * n or len(values) < 3:
        return np.zeros(len(values), bool)
    expected = expected_counts(values, counts, step)
    fewest = 2 if len(values) < n / 2 else 3
    heaps = counts >= np.maximum(fewest, expected + 3 * np.sqrt(expected))
    heaps &= counts >= n / _MOST_POINTS
    return heaps & (counts[heaps].sum() >= _HEAPED * n)


def _shift(values: Floats, shares: Floats, step: float) -> float:
    if values[0] < 0 or values[-1] == 0:
        return np.nan
    if values[0] > 0:
        return 0.0
    typical = values[1:][np.searchsorted(np.cumsum(shares[1:]), shares[1:].sum() / 2)]
    return float(max(typical / 4, step))


def _standard(values: Floats, shares: Floats) -> tuple[float, float]:
    centre = float(shares @ values)
    reach = np.abs(values - centre).max() if len(values) > 1 else 0.0
    return centre, reach * np.sqrt(shares @ ((values - centre) / reach) ** 2) if reach else 1.0


def _limits(values: Floats, counts: Ints, bounds: Floats, step: float) -> Floats:
    """The bounds, narrowed to a large pile at either end, and to zero if no value passes it."""
    low, high = bounds
    if values[0] >= 0:
        low = max(low, min(step, values[0]))
    if values[-1] <= 0:
        high = min(high, max(-step, values[-1]))
    if step:
        low, high = np.ceil(low / step - 1e-9) * step, np.floor(high / step + 1e-9) * step
    piled = counts[[0, -1]] >= max(5, BOUNDING_PILE * counts.sum())
    return np.where(piled, values[[0, -1]], [min(low, values[0]), max(high, values[-1])])


def _simplified(x: Floats, scores: Floats, n: int, kept: Bools) -> Floats:
    """The knots, of shape (2, K), of a curve within a standard error of the normal scores."""
    if len(x) > _MOST_POINTS:
        tried = kept.copy()
        tried[[0, -1]] = True
        tried[np.searchsorted(scores[:-1], np.linspace(scores[0], scores[-1], _MOST_POINTS))] = True
        # Both banks of a wide gap must be there to be chosen.
        gaps = np.argpartition(np.diff(x), -10)[-10:]
        tried[gaps] = tried[gaps + 1] = True
        x, scores, kept = x[tried], scores[tried], kept[tried]
    error = np.maximum(1.25 * np.exp(scores**2 / 5) / np.sqrt(n), 0.01)
    return corners(x, scores, error, kept)


def _by_scores(plain: Margin, scores: Floats, piles: Bools, n: int) -> Margin:
    """The margin whose latent values are smoothed normal scores. ``plain`` lists every value."""
    values, cells, step = plain.atoms, plain.atom_cells, plain.step
    at_limit = np.isin(values, plain.limits)
    atoms = np.zeros(len(values), bool) if step else piles | at_limit
    wide = piles | atoms
    if step:
        cells = np.where(at_limit[:, None] | np.isfinite(cells), cells, scores[:, None] + [-2, 2])
    # A wide value gives the two ends of its cell as points, and any other value its score.
    x = np.column_stack([values - wide * step / 2, values + wide * step / 2])
    latent = np.where(wide[:, None], cells, scores[:, None])
    used = np.column_stack([wide, np.ones_like(wide)]) & np.isfinite(latent)
    x, latent, kept = x[used], latent[used], np.column_stack([wide, wide])[used]
    curve = _simplified(_rising(to_base(x, plain.shift)), _rising(latent), n, kept)
    # An end segment that is a pile, or a gap between two, says nothing about the tail.
    width = np.diff(curve[0, [0, -1]])[0] / max(np.ptp(curve[1]), 1.0)
    for end, inner, sign in ((0, 1, -1), (-1, -2, 1)):
        run, rise = np.abs(curve[:, end] - curve[:, inner])
        if not 1e-3 * width < run / rise < 1e3 * width:
            knot = curve[:, [end]] + sign * np.array([[width], [1.0]])
            curve = np.hstack([knot, curve] if sign < 0 else [curve, knot])
    return replace(plain, curve=curve, atoms=values[atoms], atom_cells=cells[atoms])


def _rising(x: Floats) -> Floats:
    """With ties nudged apart, so that a curve through them can be read both ways."""
    x, distinct = np.maximum.accumulate(x), np.unique(x)
    least = 1e-13 * np.diff(distinct).min() if len(distinct) > 1 else 1e-13
    while len(tied := np.flatnonzero(np.diff(x) <= 0)):
        x[tied + 1] = x[tied] + np.maximum(4 * np.spacing(np.abs(x[tied])), least)
    return x
