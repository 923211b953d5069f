"""Draws of missing cells, given all the observed cells of their row.

A cell on which nothing observed depends is drawn from its step, exactly. The others start from a
normal approximation and are then moved by Metropolis steps, whose target is the model itself.
"""

import numpy as np

from mqgm._utils.types import Bools, Floats, Ints
from mqgm.joint.ordered.gaussian import Covariances
from mqgm.joint.ordered.linearised import Linearised
from mqgm.joint.ordered.noise import Noise
from mqgm.joint.ordered.product import Product
from mqgm.variables.margins.curves import LOG_ROOT_2PI, normal_moments

_NEWTON_STEPS = 2
_FARTHEST = 50.0  # a latent value past it, as for a given value beyond a limit, is held there
# The moves take turns: how far one goes in the normal approximation, or else the share of the
# cells that it redraws from their steps, which is what crosses between modes and categories.
_MOVES = ((1.0, 0), (0, 1.0), (0.5, 0), (0, 0.3), (0.2, 0), (0, 0.1))


class Chains:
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
        # Only the steps that a free cell reaches can change a chain's probability.
        moved = free.sum(axis=1) > 0
        self.reached = [
            k for k in product.dictionary.order if moved[k] or moved[product.parents[k]].any()
        ]
        # The other missing cells are in the approximation too, so that they integrate out.
        unknown = missing & linear.smooth[:, None] & free.any(axis=0)
        self.unknown = np.flatnonzero(unknown.any(axis=1))
        self.covariances = Covariances.of(linear.precision, unknown)

        design, cells = product.dictionary.start(exog, len(values)), self._cells(x)
        centre = self._mode(design, x.copy(), cells, free) if self.reached else np.zeros_like(x)
        self.design, self.x, self.cells, self.centre = map(
            self._repeated, (design, x, cells, centre)
        )
        start = self.noise.branch(0)
        self.latent = self.centre + self._normal(start)
        self.logs: Floats = np.empty(0)
        self._pass(self.latent, self.x, self.free & ~self.glides, start, scored=False)
        # The free cells' share of the determinant is what the other missing cells leave of it.
        others = (unknown & ~free).T @ -np.log(linear.whitening.diagonal())
        self.log_volume = self._repeated(self.covariances.log_determinants(len(values)) - others)

    def _repeated(self, rows: np.ndarray) -> np.ndarray:
        return np.repeat(rows, self.n_draws, axis=-1)

    def _cells(self, x: Floats) -> Floats:
        """The latent cells of the observed values, with shape (p, 2, n)."""
        cells = np.zeros((len(x), 2, x.shape[1]))
        for k in self.reached:
            seen = ~np.isnan(x[k])
            low, high = self.product.factors[k].margin.cells(x[k, seen])
            low, high = np.minimum(low, _FARTHEST), np.maximum(high, -_FARTHEST)
            point = np.maximum(low, -_FARTHEST)
            far = (low == _FARTHEST) | (high == -_FARTHEST)
            cells[k][:, seen] = np.where(far, point, [low, high])
        return cells

    def _mode(self, design: Floats, x: Floats, cells: Floats, free: Bools) -> Floats:
        """Gauss-Newton steps towards the likeliest latent values of the free cells."""
        product, missing = self.product, np.isnan(x)
        latent, residuals = np.zeros_like(x), np.zeros_like(x)
        reached = set(self.reached)
        for number in range(_NEWTON_STEPS):
            for k in product.dictionary.order:
                factor = product.factors[k]
                if k in reached and self.linear.smooth[k]:
                    location, deviation = (
                        factor.steps[0].location(design),
                        factor.steps[0].deviation,
                    )
                    if number == 0:
                        latent[k] = location
                    low, high = (cells[k] - location) / deviation
                    if (wide := high > low).any():
                        low[wide] = normal_moments(low[wide], high[wide])[0]
                    own = (latent[k] - location) / deviation
                    residuals[k] = np.where(free[k], own, np.where(missing[k], 0, low))
                if missing[k].any():
                    typical = factor.asked[0] if len(factor.asked) else latent[k]
                    filled = factor.margin.values(np.broadcast_to(typical, x[k].shape) + 0.0)
                    x[k] = np.where(missing[k], filled, x[k])
                if number == 0 or missing[k].any():
                    product.dictionary.write(design, k, x[k])
            change = self.covariances.times(self.linear.whitening.T @ residuals)
            latent = np.clip(latent - change, -_FARTHEST, _FARTHEST)
        return np.where(free, latent, 0)

    def _normal(self, noise: Noise) -> Floats:
        """A centred draw of the normal approximation."""
        p, white = len(self.x), np.zeros_like(self.x)
        white[self.unknown] = noise.normal(3 * p + self.unknown)
        return self.covariances.coloured(white.reshape(p, -1, self.n_draws)).reshape(p, -1)

    def _pass(
        self, latent: Floats, x: Floats, redrawn: Bools, noise: Noise, scored: bool = True
    ) -> Floats:
        """Bring ``x`` and the design up to date with ``latent``, and score the reached steps."""
        logs = np.zeros_like(x)
        for k in self.reached:
            factor, free = self.product.factors[k], self.free[k]
            if redrawn[k].any():
                latent[k, redrawn[k]] = self.product.draw(k, self.design, noise, redrawn[k])
            if free.any():
                x[k, free] = factor.margin.values(latent[k, free])
            filled = np.nan_to_num(x[k])
            if scored:
                cells = np.where(free, latent[k], self.cells[k])
                log = factor.log_likelihood(self.design, filled, cells)
                logs[k] = np.where(free | self.observed[k], np.maximum(log, -1e12), 0)
            if free.any():
                self.product.dictionary.write(self.design, k, filled)
        return logs

    def _energy(self, latent: Floats) -> Floats:
        """Minus the log density of the normal approximation, but for a constant."""
        white = self.linear.whitening @ np.where(self.glides, latent - self.centre, 0)
        return (white**2 * (self.free | self.observed)).sum(axis=0) / 2

    def move(self, n_moves: int) -> None:
        if not self.reached or not n_moves:
            return
        nothing, p = np.zeros_like(self.free), len(self.x)
        if not self.n_moves:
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

    def rows(self) -> Floats:
        """Complete rows, of shape (n x n_draws, p), from where the chains stand."""
        x = self.x.copy()
        self.product.forward(self.design, x, self.noise.branch(1))
        return x.T
