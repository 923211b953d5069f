"""Compiled loops over pairs of a row and a donor, in single precision.

A row at ``place`` is close to donor i by K_i = exp(log_mass_i - |place - site_i|² / 2).
"""

import numpy as np

from mqgm._utils.kernels import compiled, kernel, plain_kernel
from mqgm._utils.types import Floats, Ints

LEAST_EXPONENT = np.float32(-40)  # below it, products turn to slow subnormal numbers
_ZERO, _HALF, _ONE = np.float32(0), np.float32(0.5), np.float32(1)
_LOG2_E = np.float32(np.log2(np.e))
# 2^f on [0, 1], within 2e-7.
_C0, _C1, _C2, _C3, _C4, _C5 = (
    np.polynomial.Chebyshev.interpolate(np.exp2, 5, [0, 1])
    .convert(kind=np.polynomial.Polynomial)
    .coef.astype(np.float32)
)
_inlined = compiled(forceinline=True, fastmath={"contract", "nnan", "nsz"}, error_model="numpy")
# Compiled as part of the caller. As functions of their own, their sums could round one way when
# just compiled and another when read from the cache.
_pasted = compiled(inline="always")


@_inlined
def _exp(x: np.float32) -> np.float32:
    """exp(max(x, LEAST_EXPONENT)) for x below 80. A loop over the library's would not vectorise."""
    power = max(x, LEAST_EXPONENT) * _LOG2_E
    whole = np.floor(power)
    f = power - whole
    two_to_whole = np.int32((np.int32(whole) + 127) << 23).view(np.float32)
    return two_to_whole * (_C0 + f * (_C1 + f * (_C2 + f * (_C3 + f * (_C4 + f * _C5)))))


@_inlined
def _logistic(x: np.float32) -> np.float32:
    tail = _exp(-abs(x))
    return (_ONE if x > 0 else tail) / (_ONE + tail)


@_pasted
def _closeness(
    out: Floats, places: Floats, row: int, sites: Floats, log_masses: Floats
) -> np.float32:
    """Fill ``out`` with K, and return its sum."""
    for i in range(len(out)):
        out[i] = log_masses[i]
    for c in range(len(sites)):
        place, there = places[c, row], sites[c]
        for i in range(len(out)):
            out[i] -= _HALF * (place - there[i]) * (place - there[i])
    total = _ZERO
    for i in range(len(out)):
        out[i] = _exp(out[i])
        total += out[i]
    return total


@_pasted
def _bumps(out: Floats, cells: Floats, row: int, centres: Floats) -> None:
    """Standard logistic kernels around ``centres``, for a row of ``cells``: low, high and factor.

    Each is the probability from low to high, or if they are equal, the density times the factor.
    """
    low, high, factor = cells[0, row], cells[1, row], cells[2, row]
    if high > low:
        for i in range(len(out)):
            mass = _logistic(high - centres[i]) - _logistic(low - centres[i])
            out[i] = _ZERO if mass < 0 else mass
    else:
        for i in range(len(out)):
            exponent = -abs(low - centres[i])
            tail = _exp(exponent) if exponent > LEAST_EXPONENT else _ZERO
            out[i] = factor * tail / ((_ONE + tail) * (_ONE + tail))


@_pasted
def _dot(a: Floats, b: Floats) -> np.float32:
    total = _ZERO
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@plain_kernel
def fill_bumps(out: Floats, cells: Floats, centres: Floats, odds: Floats) -> None:
    """Every row's kernels, times its odds, into ``out`` of shape (n, m)."""
    for row in range(len(out)):
        own = out[row]
        _bumps(own, cells, row, centres)
        for i in range(len(own)):
            own[i] *= odds[row]


def trial_sums(
    exponents: Floats, place: Floats, added: float, bumps: Floats, chosen: Ints
) -> Floats:
    """Sums over the donors, for the first n of them as rows, with shape (1 + len(chosen), n).

    K is exp(exponents - added (place - donor)² / 2). The first sum is of K, and the others are of
    K times each chosen one of ``bumps``.
    """
    n, m = exponents.shape
    sums, near = np.empty((1 + len(chosen), n), np.float32), np.empty(m, np.float32)
    _trial_sums(exponents, place, np.float32(added / 2), bumps, chosen, near, sums)
    return sums


@plain_kernel
def _trial_sums(
    exponents: Floats,
    place: Floats,
    half: np.float32,
    bumps: Floats,
    chosen: Ints,
    near: Floats,
    sums: Floats,
) -> None:
    n, m = exponents.shape
    for row in range(n):
        total, here, own = _ZERO, place[row], exponents[row]
        for i in range(m):
            near[i] = _exp(own[i] - half * (here - place[i]) * (here - place[i]))
            total += near[i]
        sums[0, row] = total
        for number in range(len(chosen)):
            sums[1 + number, row] = _dot(near, bumps[chosen[number], row])


@kernel
def borrowed_sums(
    places: Floats, sites: Floats, log_masses: Floats, cells: Floats, centres: Floats
) -> Floats:
    """For each row, the sum of K and that of K times its kernels, with shape (2, n)."""
    sums = np.empty((2, places.shape[1]))
    near, bumps = np.empty_like(log_masses), np.empty_like(log_masses)
    for row in range(places.shape[1]):
        sums[0, row] = _closeness(near, places, row, sites, log_masses)
        _bumps(bumps, cells, row, centres)
        sums[1, row] = _dot(near, bumps)
    return sums


def pick_donors(
    places: Floats, sites: Floats, log_masses: Floats, choice: Floats, prior: float, share: float
) -> tuple[Floats, Ints]:
    """Each row's chance of borrowing, and the donor that its uniform ``choice`` then falls on."""
    chances, picked = np.empty(len(choice)), np.empty(len(choice), np.int64)
    near = np.empty_like(log_masses)
    _pick_donors(places, sites, log_masses, choice, prior, share, near, chances, picked)
    return chances, picked


@plain_kernel
def _pick_donors(
    places: Floats,
    sites: Floats,
    log_masses: Floats,
    choice: Floats,
    prior: float,
    share: float,
    near: Floats,
    chances: Floats,
    picked: Ints,
) -> None:
    for row in range(len(choice)):
        total = _closeness(near, places, row, sites, log_masses)
        chances[row] = share * total / (total + prior)
        left, i = choice[row] * (total + prior) / share, 0
        while i < len(near) - 1 and left > near[i]:
            left -= near[i]
            i += 1
        picked[row] = i
