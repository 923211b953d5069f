"""Place boxes so that linked ones are near each other and none covers another."""

import numpy as np
from scipy.sparse.csgraph import shortest_path

from mqgm._utils.types import Floats

_STEPS = 150
_GRID = 6.0  # pixels between the places that a box may take
_PAGE_SHAPE = 1.55  # width over height, until the page's width is used up
_CROWDING = 3.0  # the area of the picture over that of the boxes and their margins


def place(pull: Floats, sizes: Floats, margin: float, page_width: float) -> Floats:
    """Centres (n, 2) for boxes of ``sizes`` (n, 2), at least ``margin`` apart.

    ``pull`` is symmetric, and 0 between boxes that are not linked.
    """
    area = _CROWDING * (sizes + margin).prod(axis=1).sum()
    width = min(np.sqrt(area * _PAGE_SHAPE), page_width)
    page = np.array([width, area / width])
    points = _by_forces(pull)
    points = points @ np.linalg.svd(points - points.mean(axis=0))[2].T
    if page[1] > page[0]:
        points = points[:, ::-1]
    spans = np.maximum(np.ptp(points, axis=0), 0.3 * np.ptp(points, axis=0).max())
    points = (points - points.min(axis=0)) / spans
    # Partway to their ranks, or a few long branches would squeeze the core.
    share = min(len(points) / 50, 0.5)
    points += share * (points.argsort(axis=0).argsort(axis=0) / (len(points) - 1) - points)
    wanted = sizes / 2 + points * np.maximum(page - sizes, 0)
    return _apart(wanted, sizes, margin, page_width, np.argsort(-pull.sum(axis=0), kind="stable"))


def _by_forces(pull: Floats) -> Floats:
    """Fruchterman and Reingold's layout, started from classical scaling of the path lengths."""
    n = len(pull)
    lengths = shortest_path(np.divide(1, pull, out=np.zeros((n, n)), where=pull > 0) ** 0.5)
    lengths[np.isinf(lengths)] = 1.2 * lengths[np.isfinite(lengths)].max() + 1
    centring = np.eye(n) - 1 / n
    values, vectors = np.linalg.eigh(-centring @ lengths**2 @ centring)
    points = vectors[:, -2:] * np.sqrt(np.abs(values[-2:])) @ np.array([1, 1j])
    points *= np.sqrt(n) / points.std() / 2
    points += 0.1 * np.exp(2.4j * np.arange(n))  # the leaves of a star start at one point
    for longest_step in np.linspace(0.15 * np.sqrt(n), 0.01, _STEPS):
        offsets = points[:, None] - points
        distances = np.maximum(np.abs(offsets), 1e-3)
        force = (offsets * (distances**-2 - pull * distances)).sum(axis=1)
        force -= 0.4 * (points - points.mean())  # keeps separate parts together
        points += force * np.minimum(0.2, longest_step / np.maximum(np.abs(force), 1e-9))
    return np.column_stack([points.real, points.imag])


def _apart(
    wanted: Floats, sizes: Floats, margin: float, page_width: float, order: np.ndarray
) -> Floats:
    """Give each box in turn the free place that is nearest to the one it wants."""
    centres = np.empty_like(wanted)
    xs = np.arange(0, page_width, _GRID)
    for count, i in enumerate(order):
        others = order[:count]
        reach = (sizes[others] + sizes[i]) / 2 + margin
        # The last row lies below every box so far, so there is always a free place.
        below = (centres[others, 1] + reach[:, 1]).max(initial=0)
        ys = np.append(wanted[i, 1] + _GRID * np.arange(-40, 41), below + 1e-6)
        across = np.abs(xs[:, None] - centres[others, 0]) < reach[:, 0]
        down = np.abs(ys[:, None] - centres[others, 1]) < reach[:, 1]
        cost = (xs[:, None] - wanted[i, 0]) ** 2 + (ys - wanted[i, 1]) ** 2
        cost[across.astype(float) @ down.T > 0] = np.inf
        cost[np.abs(xs - page_width / 2) > (page_width - sizes[i, 0]) / 2] = np.inf
        column, row = np.unravel_index(cost.argmin(), cost.shape)
        centres[i] = xs[column], ys[row]
    return centres
