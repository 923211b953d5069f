"""Laplace's approximation of a row's missing cells: a normal distribution around their mode."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse import csr_array
from scipy.special import ndtri

from mqgm._utils.types import Bools, Floats
from mqgm.joint.ordered.noise import Noise
from mqgm.joint.ordered.product import Product
from mqgm.variables.gaps import Covariances
from mqgm.variables.margins.curves import cell_moments

_NEWTON_STEPS = 2
_FARTHEST = 50.0  # a latent value past it, as for a given value beyond a limit, is held there
_GRID = ndtri((np.arange(32) + 0.5) / 32)


@dataclass(frozen=True)
class Linearised:
    """The model as whitening @ t = noise, give or take each row's own offsets."""

    whitening: csr_array  # (p, p)
    precision: Floats  # (p, p)
    smooth: Bools  # (p,): the columns that take part; the unordered and the constant do not

    @classmethod
    def of(cls, product: Product) -> Self:
        dictionary, p = product.dictionary, len(product.factors)
        smooth = np.array([bool(f.regressions) and not len(f.asked) for f in product.factors])
        slopes = np.zeros((len(dictionary.owners), len(_GRID)), np.float32)
        for k in np.flatnonzero(smooth).tolist():
            dictionary.write(slopes, k, product.factors[k].margin.values(_GRID))
        slopes = slopes @ _GRID / (_GRID @ _GRID)
        matrix = np.eye(p)
        for k in np.flatnonzero(smooth).tolist():
            (regression,) = product.factors[k].regressions
            rows, second = regression.location_terms.T
            kept = (second == 0) & (dictionary.owners[rows] >= dictionary.q)
            effects = (regression.location_coef[1:] * slopes[rows])[kept]
            np.subtract.at(matrix[k], dictionary.owners[rows[kept]] - dictionary.q, effects)
            matrix[k] /= regression.deviation
        whitening = csr_array(matrix)
        return cls(whitening, (whitening.T @ whitening).toarray(), smooth)


class Laplace:
    """For rows ``x`` of shape (p, n), and those of their NaN cells that are ``free`` to move."""

    def __init__(
        self, product: Product, linear: Linearised, x: Floats, exog: Floats, free: Bools
    ) -> None:
        self.product, self.linear, self.missing = product, linear, np.isnan(x)
        # Only the factors that a free cell reaches bear on it.
        moved = free.sum(axis=1) > 0
        self.reached = [
            k for k in product.dictionary.order if moved[k] or moved[product.parents[k]].any()
        ]
        # The other missing cells are in the approximation too, so that they integrate out.
        self.unknown = self.missing & linear.smooth[:, None] & free.any(axis=0)
        self.covariances = Covariances.of(linear.precision, self.unknown)
        self.design, self.cells = product.dictionary.start(exog, x.shape[1]), self._cells(x)
        self.mode = self._mode(x.copy(), free) if self.reached else np.zeros_like(x)

    def _cells(self, x: Floats) -> Floats:
        """The latent cells of the observed values, with shape (p, 2, n)."""
        cells = np.zeros((len(x), 2, x.shape[1]))
        for k in self.reached:
            seen = ~self.missing[k]
            low, high = self.product.factors[k].margin.cells(x[k, seen])
            low, high = np.minimum(low, _FARTHEST), np.maximum(high, -_FARTHEST)
            point = np.maximum(low, -_FARTHEST)
            far = (low == _FARTHEST) | (high == -_FARTHEST)
            cells[k][:, seen] = np.where(far, point, [low, high])
        return cells

    def _mode(self, x: Floats, free: Bools) -> Floats:
        """Gauss-Newton steps towards the likeliest latent values of the free cells."""
        product, missing = self.product, self.missing
        latent, residuals = np.zeros_like(x), np.zeros_like(x)
        reached = set(self.reached)
        for number in range(_NEWTON_STEPS):
            for k in product.dictionary.order:
                factor = product.factors[k]
                if k in reached and self.linear.smooth[k]:
                    (regression,) = factor.regressions
                    location, deviation = regression.location(self.design), regression.deviation
                    if number == 0:
                        latent[k] = location
                    observed = cell_moments((self.cells[k] - location) / deviation)[0]
                    own = (latent[k] - location) / deviation
                    residuals[k] = np.where(free[k], own, np.where(missing[k], 0, observed))
                if (gaps := missing[k]).any():
                    x[k, gaps] = (
                        factor.asked[0]
                        if len(factor.asked)
                        else factor.margin.values(latent[k, gaps])
                    )
                if number == 0 or gaps.any():
                    product.dictionary.write(self.design, k, x[k])
            change = self.covariances.times(self.linear.whitening.T @ residuals)
            latent = np.clip(latent - change, -_FARTHEST, _FARTHEST)
        return np.where(free, latent, 0)

    def draws(self, noise: Noise, n_draws: int) -> list[Floats]:
        """For each column, the draws (m, n_draws) of its m missing cells, if all are free.

        A category is drawn given the mode of the columns before it.
        """
        columns = [np.flatnonzero(gaps) for gaps in self.missing]
        drawn = np.concatenate(
            [noise[rows].repeated(n_draws).uniform(k) for k, rows in enumerate(columns)]
        ).reshape(-1, n_draws)
        slots = np.cumsum(self.missing).reshape(self.missing.shape) - 1
        for rows, cells, roots in self.covariances.groups:
            at = cells, rows[:, None]
            drawn[slots[at]] = self.mode[at][:, :, None] + roots @ ndtri(drawn[slots[at]])
        parts = np.split(drawn, np.cumsum(self.missing.sum(axis=1))[:-1])
        for factor, rows, part in zip(self.product.factors, columns, parts, strict=True):
            if len(rows) and len(factor.asked):
                part[:] = factor.categories(self.design[:, rows], part.T).T
            elif len(rows):
                part[:] = factor.margin.values(part)
        return parts
