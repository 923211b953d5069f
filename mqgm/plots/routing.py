"""Lead each link around the boxes that it does not join. A curve is a cubic Bézier, (4, 2)."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import product

import numpy as np

from mqgm._utils.types import Bools, Floats

LOOP_HEIGHT = 24.0
_CLEARANCE = 4.0  # pixels between a link and a box that it passes
_OFFSETS = (0, 14, -14, 30, -30, 50, -50, 75, -75, 110, -110, 160, -160)
# How far each inner control point lies to the side of the straight line, the gentlest first.
_BENDS = np.array(
    sorted(product(_OFFSETS, repeat=2), key=lambda b: abs(b[0]) + abs(b[1]) + 2 * abs(b[0] - b[1])),
    float,
)
_TRIED_AT_ONCE = (1, 20, len(_BENDS))
_LEAST_GAP = 28.0  # between the bends of two links that join the same boxes
_LEAST_ANGLE = 0.45  # radians between an arrow's head and another link, which would hide it


def route(
    ends: Sequence[tuple[int, int]], is_arrow: Sequence[bool], centres: Floats, sizes: Floats
) -> list[Floats]:
    """A curve for each pair of boxes, from the rim of the first to the rim of the second."""
    curves = {}
    rim_points: dict[int, list[Floats]] = defaultdict(list)
    taken: dict[tuple[int, int], list[Floats]] = defaultdict(list)
    for i in sorted(range(len(ends)), key=lambda i: (ends[i][0] == ends[i][1], is_arrow[i])):
        source, target = ends[i]
        if source == target:
            curves[i] = _loop(centres[source], sizes[source], rim_points[source])
            continue
        bends = _BENDS
        # Seen from the other end, a bend is reversed and goes to the other side.
        for earlier in [*taken[source, target], *(-b[::-1] for b in taken[target, source])]:
            bends = bends[np.abs((bends - earlier).mean(axis=1)) >= _LEAST_GAP]
        candidates = _bent(centres[source], centres[target], bends)
        if is_arrow[i] and rim_points[target]:
            free = _arrive_apart(candidates, np.array(rim_points[target]))
            if free.any():
                bends, candidates = bends[free], candidates[free]
        others = np.delete(np.arange(len(centres)), ends[i])
        best = _clearest(candidates, centres[others], sizes[others])
        taken[source, target].append(bends[best])
        both = [source, target]
        curves[i] = _between_rims(candidates[best], centres[both], sizes[both])
        rim_points[source].append(curves[i][0])
        rim_points[target].append(curves[i][3])
    return [curves[i] for i in range(len(ends))]


def points_on(curves: Floats, t: Floats) -> Floats:
    """The points (..., len(t), 2) of curves (..., 4, 2)."""
    weights = np.column_stack([(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3])
    return np.asarray(weights @ curves)


def part_of(curve: Floats, start: float, stop: float) -> Floats:
    """The stretch from ``start`` to ``stop``, as a curve of its own (de Casteljau)."""

    def control(*times: float) -> Floats:
        points = curve
        for t in times:
            points = (1 - t) * points[:-1] + t * points[1:]
        return np.asarray(points[0])

    return np.array([control(*[start] * (3 - k), *[stop] * k) for k in range(4)])


def _bent(start: Floats, stop: Floats, bends: Floats) -> Floats:
    along = stop - start
    side = np.array([-along[1], along[0]]) / np.hypot(*along)
    straight = start + np.linspace(0, 1, 4)[:, None] * along
    return np.asarray(straight + np.pad(bends, ((0, 0), (1, 1)))[:, :, None] * side)


def _arrive_apart(candidates: Floats, rim_points: Floats) -> Bools:
    """Whether each curve comes to its last box from a direction that no other link has."""
    centre = candidates[0, 3]
    near_the_end = points_on(candidates, np.array([0.85]))
    own, others = ((points - centre) @ np.array([1, 1j]) for points in (near_the_end, rim_points))
    return np.asarray(np.abs(np.angle(own / others)).min(axis=1) >= _LEAST_ANGLE)


def _inside(points: Floats, centres: Floats, sizes: Floats) -> Bools:
    """Whether each of the points (..., 2) is in each of the k boxes: (..., k)."""
    across = np.abs(points[..., :1] - centres[:, 0]) < sizes[:, 0] / 2
    return np.asarray(across & (np.abs(points[..., 1:] - centres[:, 1]) < sizes[:, 1] / 2))


def _clearest(candidates: Floats, centres: Floats, sizes: Floats) -> int:
    """The first curve that meets no box, or else the one that spends least time in boxes."""
    sizes = sizes + 2 * _CLEARANCE
    length = np.hypot(*(candidates[0, 3] - candidates[0, 0]))
    t = np.linspace(0, 1, int(np.clip(length / 7, 16, 80)))
    for count in _TRIED_AT_ONCE:
        points = points_on(candidates[:count], t)
        low, high = points.min(axis=(0, 1)), points.max(axis=(0, 1))
        near = ((centres + sizes / 2 > low) & (centres - sizes / 2 < high)).all(axis=1)
        hits = _inside(points, centres[near], sizes[near]).sum(axis=(1, 2))
        if hits.min() == 0:
            break
    return int(hits.argmin())


def _between_rims(curve: Floats, centres: Floats, sizes: Floats) -> Floats:
    t = np.linspace(0, 1, 400)
    outside = t[~_inside(points_on(curve, t), centres, sizes).any(axis=1)]
    return part_of(curve, outside[0], outside[-1])


def _loop(centre: Floats, size: Floats, rim_points: list[Floats]) -> Floats:
    """A loop on the side of the box that is furthest from where other links meet it."""
    outwards = np.array([[0, -1], [0, 1], [1, 0], [-1, 0]])
    feet = centre + outwards * size / 2
    room = np.min([np.hypot(*(feet - point).T) for point in rim_points] or [[0] * 4], axis=0)
    best = np.minimum(room, 25).argmax()
    rise = LOOP_HEIGHT / 0.75  # a cubic reaches three quarters of the way to its control points
    shape = np.array([[-6, 0], [-24, rise], [24, rise], [6, 0]])
    return np.asarray(feet[best] + shape @ [outwards[best, ::-1], outwards[best]])
