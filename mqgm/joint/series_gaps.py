"""Draw the missing cells of series, given all that is known before and after them."""

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from mqgm._utils.types import Bools, Floats, Ints
from mqgm.joint.forecast import MOST_REDRAWN
from mqgm.joint.ordered import OrderedModel
from mqgm.joint.ordered.noise import Noise
from mqgm.variables.adjustment import Adjustment, Expected, Placement

_SWEEPS = 4
_MOVES = 6  # for a draw that is only a step on the way


def fill_series(
    joint: OrderedModel,
    adjustment: Adjustment,
    values: Floats,
    place: Placement,
    expected: Expected,
    exog: Floats,
    n_draws: int,
    rng: np.random.Generator,
) -> Floats:
    """Copies (n_draws, n, d) of ``values``, with the missing cells drawn. They may be such copies.

    A gap that has a later value starts as a bridge to it. Metropolis' rule then redraws its rows:
    each is proposed given its past, and accepted by the density of the rows that follow. Any other
    gap is drawn forward, as in a forecast. Without lags, all gaps are of that kind.
    """
    line, lags, (n, d) = place.line, joint.lags, values.shape[-2:]
    series: Floats = adjustment.logged(values) - expected.season + np.zeros((n_draws, 1, 1))
    known, missing, earlier = series[0].copy(), np.isnan(series[0]), line.earlier(lags)

    def roughly(rows: Floats, features: Floats) -> Floats:
        return joint.fill(rows, features, Noise.fresh(rng, len(rows)), 1, _MOVES)[:, 0]

    def design(series: Floats, rows: Ints) -> tuple[Floats, Floats]:
        trend = adjustment.trend(series, place)
        level, spread = expected.level[rows], expected.spread[rows]
        return adjustment.design(series - trend, earlier[rows], level, spread), trend[:, rows]

    def redrawn(rows: Ints, cells: Bools, final: bool = True) -> Floats:
        blank = series.copy()
        blank[:, rows] = np.where(cells[rows], np.nan, series[:, rows])
        adjusted, trend = design(blank, rows)
        if lags or values.ndim == 3:
            flat, features = np.concatenate(adjusted), np.tile(exog[rows], (n_draws, 1))
            drawn = joint.impute(flat, features, 1, rng) if final else roughly(flat, features)
            drawn = drawn.reshape(adjusted.shape)[:, :, :d]
        else:
            drawn = joint.impute(adjusted[0], exog[rows], n_draws, rng)
        drawn = drawn * expected.spread[rows] + expected.level[rows] + trend
        blank[:, rows] = np.where(cells[rows] & ~np.isnan(drawn), drawn, series[:, rows])
        return blank

    def log_odds(proposal: Floats, rows: Ints) -> Floats:
        """Cells that are still empty get one draw for both sides; an integral takes far longer."""
        new, old = (np.concatenate(design(each, rows)[0]) for each in (proposal, series))
        features = np.tile(exog[rows], (n_draws, 1))
        if (gappy := np.isnan(old).any(axis=1)).any():
            old[gappy] = roughly(old[gappy], features[gappy])
        both = (joint.log_density(x, features) for x in (np.where(np.isnan(new), old, new), old))
        return np.subtract(*(np.nan_to_num(x, neginf=-1e100) for x in both)).reshape(n_draws, -1)

    steps = pd.DataFrame(np.where(missing, np.nan, line.steps[:, None]))
    last = steps.groupby(line.subjects).transform("max").fillna(-1).to_numpy()
    inner = missing & (line.steps[:, None] < last) & bool(lags)
    for j in np.flatnonzero(inner.any(axis=0)):
        if adjustment.wandering[j]:
            centre, spread = np.nanmean(known[:, j]), np.nanstd(known[:, j]) or 1.0
            bridged = centre + spread * _bridged(
                (known[:, j] - centre) / spread, place, n_draws, rng
            )
        else:  # by its normal scores, so that it takes only values that it has had
            x = pd.Series((known[:, j] - expected.level[:, j]) / expected.spread[:, j])
            scores, seen = ndtri((x.rank() - 0.5) / x.count()).to_numpy(), np.sort(x.dropna())
            places = (ndtr(_bridged(scores, place, n_draws, rng)) * len(seen)).clip(
                0, len(seen) - 1
            )
            bridged = expected.level[:, j] + expected.spread[:, j] * seen[places.astype(int)]
        series[:, inner[:, j], j] = bridged[:, inner[:, j]]

    # Rows so far apart share no density, but for a smoother's faint memory, so they move together.
    reach = lags + int(adjustment.wandering.any())
    sources, holed = line.earlier(reach)[:, 1:], inner.any(axis=1)
    for turn in range(_SWEEPS * (reach + 1)):
        chosen = holed & (line.steps % (reach + 1) == turn % (reach + 1))
        if not chosen.any():
            continue
        proposal = redrawn(np.flatnonzero(chosen), inner, final=turn // (reach + 1) == _SWEEPS - 1)
        later, lag = np.nonzero((sources >= 0) & chosen[sources])
        odds = np.zeros((n_draws, n))
        if len(later):
            np.add.at(odds.T, sources[later, lag], log_odds(proposal, later).T)
        accepted = odds > -rng.exponential(size=odds.shape)
        series = np.where(accepted[:, :, None], proposal, series)

    outer = missing & ~inner
    # A very long gap is drawn in stretches, side by side.
    turns = (line.steps - last.min(axis=1) - 1) % MOST_REDRAWN * bool(lags)
    for turn in np.unique(turns[outer.any(axis=1)]):
        series = redrawn(np.flatnonzero((turns == turn) & outer.any(axis=1)), outer)
    return np.where(missing, adjustment.restored(series + expected.season), values)


def _bridged(scores: Floats, place: Placement, n_draws: int, rng: np.random.Generator) -> Floats:
    """(n_draws, n) copies of standard scores, whose gaps follow a first-order autoregression.

    A free path is corrected by kriging from the values on either side (Journel, 1974).
    """
    from scipy.signal import lfilter  # slow to import, and seldom needed

    order, moves = place.line.order, place.moves
    scores = scores[order]
    changes = np.diff(scores)[moves[1:] == 1]
    changes = changes[~np.isnan(changes)]
    rho = float(np.clip(1 - np.mean(changes**2) / 2, 0, 1 - 1e-9)) if len(changes) else 0.0
    noise = rng.normal(size=(n_draws, len(scores)))
    noise[:, 1:] *= np.sqrt(1 - rho**2)
    free = lfilter([1], [1, -rho], noise)

    rows = np.arange(len(scores))
    sides = pd.Series(np.where(np.isnan(scores), np.nan, rows)).groupby(np.cumsum(moves < 0))
    before, after = sides.ffill().to_numpy(), sides.bfill().to_numpy()
    a, b = (np.nan_to_num(rho ** np.abs(side - rows)) for side in (before, after))
    errors = np.nan_to_num(scores - free)
    left, right = (errors[:, np.nan_to_num(side).astype(int)] for side in (before, after))
    free += (a * (1 - b**2) * left + b * (1 - a**2) * right) / np.maximum(1 - (a * b) ** 2, 1e-12)
    return np.asarray(free[:, np.argsort(order)])
