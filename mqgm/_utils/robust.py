"""A centre and a scale that one wild value does not move."""

import numpy as np

from mqgm._utils.types import Floats

WILD = 15  # robust scales from the median


def centre_and_scale(x: Floats) -> tuple[float, float]:
    """The median, and the central 80% range in units that give a normal sample its deviation.

    A mostly constant sample falls back on its typical departure, and any other on 1.
    """
    if not len(x):
        return 0.0, 1.0
    # np.quantile gives the same, but its overhead is a tenth of a path over many short columns.
    ordered, last = np.sort(x), len(x) - 1

    def quantile(level: float) -> float:
        place = int(level * last)
        below, above = float(ordered[place]), float(ordered[min(place + 1, last)])
        return below + (above - below) * (level * last - place)

    low, centre, high = quantile(0.1), quantile(0.5), quantile(0.9)
    if high > low:
        return float(centre), float(high - low) / 2.563
    departures = np.abs(x[x != centre] - centre)
    if not len(departures):
        return float(centre), 1.0
    return float(centre), float(np.median(departures) * np.sqrt(len(departures) / len(x)))


def weighted_quantiles(x: Floats, weight: Floats, levels: Floats) -> Floats:
    """The least values with at least each level's share of the weight at or below them."""
    if not weight.all():
        x, weight = x[weight > 0], weight[weight > 0]
    if weight.min() == weight.max():
        return np.sort(x)[np.ceil(levels * len(x)).astype(int) - 1]
    order = np.argsort(x)
    reached = np.cumsum(weight[order])
    return x[order[np.searchsorted(reached, levels * reached[-1])]]


def without_wild_values(x: Floats) -> Floats:
    """Clip at ``WILD``."""
    centre, scale = centre_and_scale(x)
    return np.minimum(np.maximum(x, centre - WILD * scale), centre + WILD * scale)


def with_outliers_pulled_in(x: Floats) -> Floats:
    """Pull in at most two values: those beyond 30 scales, and 3 times as far out as the third."""
    seen = x[~np.isnan(x)]
    if len(seen) < 3:
        return x
    centre, scale = centre_and_scale(seen)
    if max(seen.max() - centre, centre - seen.min()) <= 30 * scale:
        return x
    reach = max(30 * scale, 3 * np.partition(np.abs(seen - centre), -3)[-3])
    return np.clip(x, centre - reach, centre + reach)
