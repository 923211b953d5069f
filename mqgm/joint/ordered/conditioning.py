"""Running chains in batches, and for long enough."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from mqgm._utils.types import Bools, Floats
from mqgm.joint.ordered.chains import Chains
from mqgm.joint.ordered.gaussian import MOST_ROOT_CELLS
from mqgm.joint.ordered.linearised import Linearised
from mqgm.joint.ordered.noise import Noise
from mqgm.joint.ordered.product import Product

_CHECKPOINTS = (12, 24, 48, 96, 192)  # numbers of moves
_N_TRIALS = 256
_SETTLED = 1.12  # R-hat's own noise is about 0.04


def batches(product: Product, missing: Bools, n_draws: int) -> Iterator[slice]:
    """Runs of the rows of ``missing``, of shape (n, p), whose chains fit in memory together."""
    alike = (missing == missing[:1]).all()
    roots = 0 if alike else missing.sum(axis=1) ** 2 / MOST_ROOT_CELLS
    load = np.cumsum(
        np.broadcast_to(np.maximum(n_draws / product.layout.batch, roots), len(missing))
    )
    ends = np.unique(np.r_[0, np.flatnonzero(np.diff(load // 1)) + 1, len(missing)])
    return (slice(*pair) for pair in pairwise(ends))


def complete(
    product: Product,
    linear: Linearised,
    values: Floats,
    exog: Floats,
    noise: Noise,
    n_draws: int,
    n_moves: int,
) -> Floats:
    """Draws of shape (n, n_draws, p), in which the NaN cells of ``values`` are filled."""
    drawn = np.empty((len(values), n_draws, values.shape[1]))
    size = product.layout.batch
    for number, first in enumerate(range(0, n_draws, size)):
        count = min(size, n_draws - first)
        for rows in batches(product, np.isnan(values), count):
            own = exog if len(exog) == 1 else exog[rows]
            chains = Chains(product, linear, values[rows], own, noise[rows].branch(number), count)
            chains.move(n_moves)
            drawn[rows, first : first + count] = chains.rows().reshape(-1, count, values.shape[1])
    return drawn


def settle(
    product: Product, linear: Linearised, values: Floats, exog: Floats, rng: np.random.Generator
) -> tuple[int, Floats]:
    """How many moves these rows need, and each column's R-hat after so many.

    Trial chains run in threes, of which two share their start. R-hat is the distance between
    chains with different starts, over that between chains with the same: 1 once it is forgotten.
    """
    needy = np.flatnonzero(product.informed(np.isnan(values.T)).any(axis=0))
    rhat = np.ones(values.shape[1])
    if not len(needy):
        return 0, rhat
    n_trials = min(_N_TRIALS, product.layout.batch // 3)
    rows = rng.choice(needy, min(len(needy), n_trials // 4), replace=False)
    own, noise = exog if len(exog) == 1 else exog[rows], Noise.fresh(rng, len(rows))
    chains = Chains(product, linear, values[rows], own, noise, 3 * (n_trials // len(rows)))
    for state in (chains.latent, chains.x):
        state[:, 1::3] = state[:, ::3]
    free = chains.free[:, ::3]
    # A column that is free in few trials is judged leniently, since its ratio is mostly noise.
    lenience = 16 * free.any(axis=1) * (free.sum(axis=1) < n_trials // 2) + 2
    for n_moves in _CHECKPOINTS:
        chains.move(n_moves - chains.n_moves)
        first, twin, stranger = (chains.latent[:, i::3] * free for i in range(3))
        between = (np.abs(first - stranger) + np.abs(twin - stranger)).sum(axis=1) / 2
        within, floor = (
            np.abs(first - twin).sum(axis=1),
            lenience * between / (free.sum(axis=1) + 1),
        )
        rhat = (between + floor + 1e-12) / (within + floor + 1e-12)
        if rhat.max() < _SETTLED:
            break
    return n_moves, rhat
