"""Draws of missing cells, given all the observed cells of their row.

A cell on which nothing observed depends is drawn from its factor, exactly. The others start from
Laplace's approximation, and then take Metropolis-Hastings steps whose target is the model itself.
Proposals are preconditioned Crank-Nicolson moves (Cotter, Roberts, Stuart and White, 2013).
"""

import numpy as np

from mqgm._utils.types import Bools, Floats, Ints
from mqgm.joint.ordered.laplace import Laplace, Linearised
from mqgm.joint.ordered.noise import Noise
from mqgm.joint.ordered.product import Product
from mqgm.variables.margins.curves import LOG_ROOT_2PI

# The moves take turns: how far one goes in the normal approximation, or else the share of the
# cells that it redraws from their factors, which crosses between modes and categories.
_MOVES = ((1.0, 0), (0, 1.0), (0.5, 0), (0, 0.3), (0.2, 0), (0, 0.1))


class Metropolis:
    """``n_draws`` consecutive chains for each row of ``values``."""

    def __init__(
        self,
        product: Product,
        linear: Linearised,
        values: Floats,
        exog: Floats,
        noise: Noise,
        n_draws: int,
    ) -> None:
        self.product, self.linear, self.n_draws = product, linear, n_draws
        x = np.array(values.T)
        missing = np.isnan(x)
        free = product.informed(missing)
        self.noise, self.n_moves = noise.repeated(n_draws), 0
        self.observed, self.free = self._repeated(~missing), self._repeated(free)
        self.glides = self.free & linear.smooth[:, None]  # what a normal proposal moves
        laplace = Laplace(product, linear, x, exog, free)
        self.reached, self.covariances = laplace.reached, laplace.covariances
        # The chains in which each factor's likelihood can change.
        self.touched = {
            k: np.flatnonzero(
                self.free[k] | (self.observed[k] & self.free[product.parents[k]].any(axis=0))
            )
            for k in self.reached
        }
        self.unknown = np.flatnonzero(laplace.unknown.any(axis=1))
        self.design, self.x, self.cells, self.centre = map(
            self._repeated, (laplace.design, x, laplace.cells, laplace.mode)
        )
        start = self.noise.branch(0)
        self.latent = self.centre + self._normal(start)
        self.logs: Floats = np.empty(0)
        self._pass(self.latent, self.x, self.free & ~self.glides, start, scored=False)
        # The free cells' share of the determinant is what the other missing cells leave of it.
        others = (laplace.unknown & ~free).T @ -np.log(linear.whitening.diagonal())
        self.log_volume = self._repeated(self.covariances.log_determinants(len(values)) - others)

    def _repeated(self, rows: np.ndarray) -> np.ndarray:
        return np.repeat(rows, self.n_draws, axis=-1)

    def _normal(self, noise: Noise) -> Floats:
        """A centred draw of the normal approximation."""
        p, white = len(self.x), np.zeros_like(self.x)
        white[self.unknown] = noise.normal(3 * p + self.unknown)
        return self.covariances.coloured(white.reshape(p, -1, self.n_draws)).reshape(p, -1)

    def _pass(
        self, latent: Floats, x: Floats, redrawn: Bools, noise: Noise, scored: bool = True
    ) -> Floats:
        """Bring ``x`` and the design up to date with ``latent``, and score the reached factors."""
        logs = np.zeros_like(x)
        for k in self.reached:
            factor, free = self.product.factors[k], self.free[k]
            if redrawn[k].any():
                latent[k, redrawn[k]] = self.product.draw(k, self.design, noise, redrawn[k])
            if free.any():
                x[k, free] = factor.margin.values(latent[k, free])
            filled = np.nan_to_num(x[k])
            if scored and len(rows := self.touched[k]):
                cells = np.where(free, latent[k], self.cells[k])
                design = self.design
                if factor.has_donors and len(rows) < len(free):  # they take most of the time
                    design, cells, own = design.take(rows, axis=1), cells[:, rows], filled[rows]
                    log = factor.log_likelihood(design, own, cells)
                else:
                    log = factor.log_likelihood(design, filled, cells)[rows]
                logs[k, rows] = np.maximum(log, -1e12)
            if free.any():
                self.product.dictionary.write(self.design, k, filled)
        return logs

    def _energy(self, latent: Floats) -> Floats:
        """Minus the log density of the normal approximation, but for a constant."""
        white = self.linear.whitening @ np.where(self.glides, latent - self.centre, 0)
        return (white**2 * (self.free | self.observed)).sum(axis=0) / 2

    def follow(self, product: Product) -> None:
        """Go on under other coefficients. The proposals stay, since any will do."""
        self.product, self.logs = product, np.empty(0)

    def move(self, n_moves: int) -> None:
        if not self.reached or not n_moves:
            return
        nothing, p = np.zeros_like(self.free), len(self.x)
        if not len(self.logs):
            self.logs = self._pass(self.latent, self.x, nothing, self.noise)
        for _ in range(n_moves):
            stride, share = _MOVES[self.n_moves % len(_MOVES)]
            self.n_moves += 1
            noise = self.noise.branch(self.n_moves + 1)
            latent, x, redrawn, ratio = self.latent.copy(), self.x.copy(), nothing, np.zeros(1)
            if stride:
                kept = np.sqrt(1 - stride**2) * (latent - self.centre)
                moved = self.centre + kept + stride * self._normal(noise)
                latent = np.where(self.glides, moved, latent)
                ratio = self._energy(latent) - self._energy(self.latent)
            else:
                lots = np.where(self.free, noise.uniform(2 * p + np.arange(p)), 2)
                redrawn = self.free & (lots <= np.maximum(lots.min(axis=0), share))
            logs = self._pass(latent, x, redrawn, noise)
            ratio = ratio + np.where(redrawn, 0, logs - self.logs).sum(axis=0)
            taken = np.log(noise.uniform(4 * p)) < ratio
            for old, new in ((self.latent, latent), (self.x, x), (self.logs, logs)):
                np.copyto(old, new, where=taken)

    def log_weights(self, columns: Ints) -> Floats:
        """Importance weights of the starts, whose mean is the observed cells' latent density."""
        product, total = self.product, np.zeros(self.x.shape[1])
        x = np.nan_to_num(self.x)
        for k in product.dictionary.order:
            product.dictionary.write(self.design, k, x[k])
        for k in columns:
            factor = product.factors[k]
            cells = np.where(self.free[k], self.latent[k], factor.margin.cells(x[k]))
            with np.errstate(invalid="ignore"):
                log = factor.log_likelihood(self.design, x[k], cells)
            total += np.where(self.glides[k] | self.observed[k], np.fmax(log, -1e12), 0)
        normalised = self.log_volume + LOG_ROOT_2PI * self.glides.sum(axis=0)
        return total + normalised + self._energy(self.latent)

    def rows(self, number: int = 0) -> Floats:
        """Complete rows, of shape (n x n_draws, p), from where the chains stand.

        Each ``number`` gives other draws of the cells that need no chain.
        """
        x = self.x.copy()
        noise = self.noise.branch(1)
        self.product.forward(self.design, x, noise.branch(2**32 + number) if number else noise)
        return x.T
