"""Fitted baselines as distributions to draw from."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from numbers import Integral
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from baselines._table import Standardised
from mqgm._utils.types import Floats

Seed = int | np.random.SeedSequence | np.random.Generator | None

BURN_IN = 100
_MAX_PASSES = 20_000


@dataclass(frozen=True, kw_only=True)
class Model(ABC):
    """Each variable is a function of the others plus independent noise.

    Attributes
    ----------
    table : Standardised
        The fitted table. Coefficients and `noise_scale` refer to its standardised columns.
    noise_scale : (d,) array
    noise : "normal" or "laplace"
    converged : bool
    """

    table: Standardised
    noise_scale: Floats
    noise: Literal["normal", "laplace"] = "normal"
    converged: bool

    def sample_conditional(self, X: ArrayLike, k: int | str, random_state: Seed = None) -> Floats:
        """Draw variable `k` given the rest of each row of `X`: (n,), in the data's units."""
        k = self.table.position(k)
        draws = self._draw(self.table.standardise(X), k, np.random.default_rng(random_state))
        return np.asarray(self.table.centre[k] + self.table.spread[k] * draws)

    def sample(self, n: int, random_state: Seed = None) -> Floats:
        """Draw `n` independent rows from the joint distribution: (n, d), in the data's units."""
        if not isinstance(n, Integral) or n < 1:
            raise ValueError(f"n is {n!r}; ask for a whole number of rows, 1 or more.")
        z = self._joint(n, np.random.default_rng(random_state))
        return self.table.centre + self.table.spread * z

    @abstractmethod
    def _location(self, z: Floats, k: int) -> Floats:
        """Return the centre of variable k given the rest of each standardised row."""

    def _passes(self) -> int:
        return BURN_IN

    def _draw(self, z: Floats, k: int, rng: np.random.Generator) -> Floats:
        noise = rng.laplace if self.noise == "laplace" else rng.normal
        return self._location(z, k) + noise(0.0, float(self.noise_scale[k]), len(z))

    def _joint(self, n: int, rng: np.random.Generator) -> Floats:
        """Run n Gibbs chains side by side from observed rows, and keep the end of each."""
        z = np.asfortranarray(rng.choice(self.table.z, n))
        for _ in range(self._passes()):
            for k in range(z.shape[1]):
                z[:, k] = self._draw(z, k, rng)
        return z


@dataclass(frozen=True, kw_only=True)
class LinearModel(Model):
    """z_k = intercept[k] + coef[k] · z + noise."""

    coef: Floats
    intercept: Floats

    def _location(self, z: Floats, k: int) -> Floats:
        return np.asarray(self.intercept[k] + z @ self.coef[k])

    def _passes(self) -> int:
        """Return enough passes to shrink the start's influence a thousandfold.

        With coef = L + U, a pass multiplies the state by (I − L)⁻¹U.
        """
        one_pass = np.linalg.solve(np.eye(len(self.coef)) - np.tril(self.coef), np.triu(self.coef))
        radius = float(np.abs(np.linalg.eigvals(one_pass)).max())
        if np.log(max(radius, 0.5)) > np.log(1e-3) / _MAX_PASSES:
            raise ValueError(
                f"These regressions define no usable joint distribution: a Gibbs pass multiplies "
                f"the state by {radius:.5g}, so it never settles. Fit with a larger penalty."
            )
        return max(BURN_IN, int(np.log(1e-3) / np.log(max(radius, 0.5))))


def gaussian_regressions(table: Standardised, coef: Floats, converged: bool) -> LinearModel:
    """Return linear conditionals whose noise has the sample variance of their residuals."""
    residuals = table.z - table.z @ coef.T
    return LinearModel(
        table=table,
        coef=coef,
        intercept=np.zeros(len(coef)),
        noise_scale=residuals.std(axis=0, ddof=1),
        converged=converged,
    )
