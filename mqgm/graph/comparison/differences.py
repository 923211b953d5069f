"""Whether correlations between residual scores are the same in all groups.

A cell is one score of each end of a pair. Its correlation r in group g becomes Fisher's z_g, with
the variance v_g = κ_g (1 + z_g⁴) / (n_g - 3 - h) for h terms held fixed. For normal data κ is 1.
Cochran's Q = Σ (z_g - z)² / v_g, around the weighted mean z, is chi-square if the groups agree.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import NamedTuple, Self

import numpy as np
from scipy.special import fdtrc

from mqgm._utils.series import divided, inner, squared_norms
from mqgm._utils.types import Bools, Floats, Ints
from mqgm.graph.testing.discovery import simes
from mqgm.graph.testing.projection import Projection
from mqgm.variables.subjects import subject_sums

_CENTRE_WEIGHT = 0.95  # of a pair's error rate; the rest goes to its spreads and bends
_LEAST_DOF = 5
_FEWEST_SUBJECTS = 4  # with fewer, their spread cannot be told, and rows count as independent
_CLEAR_EXCESS = 4.0  # squared standard errors
_NOISE_OF_ROWS, _NOISE_OF_SUBJECTS = 8.0, 2.0  # the variance of κ's estimate, times their number
_MOST_DOF = 1e6


class Differences(NamedTuple):
    partial: Floats  # (pairs, groups)
    p_values: Floats  # (pairs,); NaN where fewer than two groups could be measured
    of_centre: Bools  # (pairs,): whether the centre holds the better evidence

    @classmethod
    def untested(cls, m: int, n_groups: int) -> Self:
        return cls(np.full((m, n_groups), np.nan), np.full(m, np.nan), np.ones(m, bool))

    def fill(self, places: Ints, found: "Differences") -> None:
        for whole, part in zip(self, found, strict=True):
            whole[places] = part


@dataclass(frozen=True)
class Cells:
    """Correlations in one group. All groups list the same cells, in the same order."""

    pair: Ints
    z: Floats
    precision: Floats  # 1 / v if κ is 1; 0 where nothing could be measured
    kappa: Floats  # its sandwich estimate
    noise: Floats  # the relative variance of that
    subjects: Floats  # the degrees of freedom between them; infinite if rows are the units

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        columns = [np.concatenate([getattr(one, f.name) for one in parts]) for f in fields(cls)]
        order = np.argsort(columns[0], kind="stable")
        return cls(*(column[order] for column in columns))


def correlations(u: Floats, v: Floats, fixed: Projection, serial_factor: Floats) -> Cells:
    """Of (B, a, n) with (B, b, n) series of unit length.

    A row's influence on r is uv - r (u² + v²) / 2. Subjects may each have their own slope, so the
    influences of a subject's rows are summed before they are squared.
    """
    r = inner(u, v).astype(float).clip(-0.9999, 0.9999)
    n = np.maximum(np.count_nonzero(fixed.root[:, 0], axis=1), 1)
    worth = divided(np.ones(1), squared_norms(fixed.root[:, 0] ** 2).astype(float))
    dof = (worth * (1 - (fixed.n_means + fixed.n_held) / n) - 2)[:, None, None]
    by_subject, squares = len(fixed.starts) >= _FEWEST_SUBJECTS, np.zeros(r.shape)
    for i in range(u.shape[1]):
        own = u[:, i, None]
        influence = own * v - (r[:, i, :, None] / 2).astype(u.dtype) * (own * own + v * v)
        squares[:, i] = squared_norms(
            subject_sums(influence, fixed.starts) if by_subject else influence
        )
    if by_subject:
        between = np.maximum(fixed.n_means - 1.0, 1)[:, None, None]
        kappa, noise = squares * dof * (1 + 1 / between), _NOISE_OF_SUBJECTS / between
    else:
        worth, between, dof = np.maximum(worth, 1)[:, None, None], np.inf, dof / serial_factor
        kappa, noise = squares * worth, _NOISE_OF_ROWS / worth
    exists = (squared_norms(u)[..., None] * squared_norms(v)[:, None] > 0) & (dof >= _LEAST_DOF)
    # Where the ends all but fix each other, the error of each group's own ranks outweighs the rest.
    z = np.arctanh(r)
    values = z, dof * exists / (1 + z**4), kappa / (1 - r * r) ** 2
    columns = np.arange(len(r))[:, None, None], *values, noise, between
    return Cells(*(np.broadcast_to(column, r.shape).ravel() for column in columns))


def differences(partial: Floats, centre: list[Cells], shape: list[Cells]) -> Differences:
    """From each group's cells: Bonferroni's rule within a family, and Simes' between the two."""
    families = np.full((2, len(partial)), np.nan)
    for least, groups in zip(families, (centre, shape), strict=True):
        p, pair = _p_values(groups), groups[0].pair
        np.fmin.at(least, pair, p)
        least *= np.bincount(pair, ~np.isnan(p), len(least))
    families, weights = np.minimum(families, 1), np.array([[_CENTRE_WEIGHT], [1 - _CENTRE_WEIGHT]])
    of_centre, of_shape = np.nan_to_num(families / weights, nan=np.inf)
    return Differences(partial, simes(families, weights), of_centre <= of_shape)


def _p_values(groups: list[Cells]) -> Floats:
    z, precision, kappa, noise, subjects = (
        np.array([getattr(own, name) for own in groups])
        for name in ("z", "precision", "kappa", "noise", "subjects")
    )
    exists = precision > 0
    compared = exists.sum(axis=0) > 1
    if not compared.any():
        return np.full(len(compared), np.nan)
    # A small group's own κ is too noisy to divide by, so it borrows from all groups and cells.
    information = (exists / noise).sum(axis=0)
    pooled = divided((kappa * exists / noise).sum(axis=0), information)
    common = max(float(np.median(pooled[compared])), 1)
    pooled = _raised(common, pooled, divided(np.ones(1), information))
    weights = precision / _raised(pooled, kappa, noise)
    mean = divided((weights * z).sum(axis=0), weights.sum(axis=0))
    count = np.maximum(exists.sum(axis=0) - 1, 1)
    dof = np.clip(np.where(exists, subjects, 0).sum(axis=0), 1, _MOST_DOF)
    p = fdtrc(count, dof, (weights * (z - mean) ** 2).sum(axis=0) / count)
    return np.where(compared, p, np.nan)


def _raised(base: Floats | float, estimate: Floats, noise: Floats) -> Floats:
    """Toward an estimate that clearly exceeds it (Breiman's non-negative garrote)."""
    excess = estimate - base
    return base + divided(np.maximum(excess**2 - _CLEAR_EXCESS * noise * base**2, 0), excess)
