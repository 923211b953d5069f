"""The first guess at missing cells, and the normal distribution from which it is drawn."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mqgm._utils.types import Bools, Floats, Ints
from mqgm.variables.dataset import Dataset
from mqgm.variables.description import Description
from mqgm.variables.margins.curves import cell_moments

_MOST_EXOG = 48  # more columns would cost a first guess more than it is worth
_EM_ROUNDS, _EM_ROWS = 10, 1500
MOST_ROOT_CELLS = 2**23


@dataclass(frozen=True)
class Covariances:
    """For each row, a root R of the covariance R Rᵀ of its missing cells.

    Rows with equally many gaps are kept together, and share one root if their gaps are the same.
    """

    groups: tuple[tuple[Ints, Ints, Floats], ...]  # rows (r,), cells (r, m), roots (r or 1, m, m)

    @classmethod
    def of(cls, precision: Floats, missing: Bools) -> Self:
        """``missing`` has shape (p, n)."""
        counts, groups = missing.sum(axis=0), []
        for m in np.unique(counts[counts > 0]):
            rows = np.flatnonzero(counts == m)
            cells = np.nonzero(missing[:, rows].T)[1].reshape(-1, m)
            distinct = cells[:1] if (cells == cells[0]).all() else cells
            blocks = precision[distinct[:, :, None], distinct[:, None, :]]
            blocks[:, np.arange(m), np.arange(m)] *= 1 + 1e-12 * m
            groups.append((rows, cells, np.linalg.inv(np.linalg.cholesky(blocks)).mT))
        return cls(tuple(groups))

    def log_determinants(self, n: int) -> Floats:
        """Of each of the n rows' roots."""
        logs = np.zeros(n)
        for rows, _, roots in self.groups:
            logs[rows] = np.log(roots.diagonal(axis1=1, axis2=2)).sum(axis=1)
        return logs

    def times(self, vectors: Floats) -> Floats:
        """R Rᵀ v for vectors of shape (p, n); 0 in the observed cells."""
        return self.coloured(self.coloured(vectors[:, :, None], transposed=True))[:, :, 0]

    def coloured(self, noise: Floats, transposed: bool = False) -> Floats:
        """R v for vectors of shape (p, n, draws); 0 in the observed cells."""
        result = np.zeros_like(noise)
        for rows, cells, roots in self.groups:
            roots, part = roots.mT if transposed else roots, noise[cells, rows[:, None]]
            if len(roots) == 1:
                result[cells, rows[:, None]] = np.tensordot(roots[0], part, (1, 1)).swapaxes(0, 1)
            else:
                result[cells, rows[:, None]] = roots @ part
        return result


def first_guess(table: Description, data: Dataset, rng: np.random.Generator) -> Floats:
    """Some rows of the table, ``data``, with their missing cells drawn from a Gaussian copula.

    Categories are drawn from their own column, and so is all else if there are too few rows.
    """
    values, missing = data.values.copy(), np.isnan(data.values)
    for k in np.flatnonzero(missing.any(axis=0)):
        column, gaps = table.columns[k], missing[:, k]
        seen = len(column.values) > 0
        values[gaps, k] = rng.choice(column.values, gaps.sum(), p=column.shares) if seen else 0
    ordered = np.flatnonzero((data.n_categories == 0) & ~table.constant)
    exog = data.exog.T if data.exog.shape[1] <= _MOST_EXOG else data.exog.T[:0]
    if not missing[:, ordered].any() or 2 * len(ordered) > len(values):
        return values
    margins = [table.margins[k].options[0] for k in ordered]
    latent = [
        cell_moments(margin.cells(values[:, k]))[0].clip(-6, 6)
        for k, margin in zip(ordered, margins, strict=True)
    ]
    scores = [
        np.interp(x, *m.scores)
        for x, m in zip(exog, table.margins[len(table.columns) :], strict=False)
    ]
    z = np.vstack([np.where(missing.T[ordered], np.nan, latent), *scores])
    for k, margin, drawn in zip(ordered, margins, _drawn(z, data.weights, rng), strict=False):
        values[missing[:, k], k] = margin.values(drawn[missing[:, k]])
    return values


def _drawn(z: Floats, weights: Floats, rng: np.random.Generator) -> Floats:
    """Draw the NaN cells of ``z``, of shape (p, n), as jointly normal, by stochastic EM."""
    (p, n), missing = z.shape, np.isnan(z)
    z = np.where(missing, rng.standard_normal(z.shape), z)

    def redraw(rows: Ints, mean: Floats, precision: Floats) -> None:
        covariances = Covariances.of(precision, missing[:, rows])
        noise = covariances.coloured(rng.standard_normal((p, len(rows), 1)))[:, :, 0]
        z[:, rows] += noise - covariances.times(precision @ (z[:, rows] - mean[:, None]))

    size = max(MOST_ROOT_CELLS // max(int((missing.sum(axis=0) ** 2).mean()), 1), 1)
    sample = rng.permutation(n)[: max(_EM_ROWS, 3 * p)]
    shares = weights[sample] / weights[sample].sum()
    # Each round leaves about the missing share of the error.
    rounds = min(int(np.log(1e-3) / np.log(missing.mean(axis=1).max().clip(1e-3, 0.9))), _EM_ROUNDS)
    for number in range(rounds + 1):
        mean = z[:, sample] @ shares
        centred = z[:, sample] - mean[:, None]
        shrinkage = np.eye(p) * (p / len(sample)) ** 2 / 2
        precision = np.linalg.inv((centred * shares) @ centred.T + shrinkage)
        rows = sample if number < rounds else np.arange(n)
        for first in range(0, len(rows), size):
            redraw(rows[first : first + size], mean, precision)
    return z
