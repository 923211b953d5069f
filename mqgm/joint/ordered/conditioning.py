"""Running chains in batches, and for long enough."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from mqgm._utils.types import Bools, Floats, Ints
from mqgm.joint.ordered.laplace import Linearised
from mqgm.joint.ordered.metropolis import Metropolis
from mqgm.joint.ordered.noise import Noise
from mqgm.joint.ordered.product import Product
from mqgm.variables.gaps import MOST_ROOT_CELLS

_CHECKPOINTS = (12, 24, 48, 96, 192)  # numbers of moves
_N_TRIALS = 256
_SETTLED = 1.04
_LEAST_SHARE = 0.005  # keeps the ratio finite if chains never move
_FEWEST_BETWEEN, _BURN_IN_PER_COPY = 6, 16  # moves between two copies that one chain gives


def batches(product: Product, missing: Bools, n_draws: int) -> Iterator[slice]:
    """Runs of the rows of ``missing``, of shape (n, p), whose chains fit in memory together."""
    alike = (missing == missing[:1]).all()
    roots = 0 if alike else missing.sum(axis=1) ** 2 / MOST_ROOT_CELLS
    load = np.cumsum(
        np.broadcast_to(np.maximum(n_draws / product.dictionary.batch, roots), len(missing))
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
    size = product.dictionary.batch
    for number, first in enumerate(range(0, n_draws, size)):
        count = min(size, n_draws - first)
        for rows in batches(product, np.isnan(values), count):
            own = exog if len(exog) == 1 else exog[rows]
            chains = Metropolis(
                product, linear, values[rows], own, noise[rows].branch(number), count
            )
            chains.move(n_moves)
            drawn[rows, first : first + count] = chains.rows().reshape(-1, count, values.shape[1])
    return drawn


def complete_in_turn(
    products: Sequence[Product],
    linear: Linearised,
    values: Floats,
    exog: Floats,
    noise: Noise,
    n_chains: int,
    n_moves: int,
) -> Floats:
    """Draws (len(products), n, n_chains, p). Each chain goes on from one product to the next."""
    drawn = np.empty((len(products), len(values), n_chains, values.shape[1]))
    between = max(n_moves // _BURN_IN_PER_COPY, _FEWEST_BETWEEN)
    for rows in batches(products[0], np.isnan(values), n_chains):
        own = exog if len(exog) == 1 else exog[rows]
        chains = Metropolis(products[0], linear, values[rows], own, noise[rows], n_chains)
        for number, product in enumerate(products):
            chains.follow(product)
            chains.move(between if number else n_moves)
            drawn[number, rows] = chains.rows(number).reshape(-1, *drawn.shape[2:])
    return drawn


def settle(
    product: Product, linear: Linearised, values: Floats, exog: Floats, rng: np.random.Generator
) -> tuple[int, Floats]:
    """How many moves these rows need, and each column's coupling ratio in the trials.

    Trial chains run in threes, of which two share their start. The ratio is the distance between
    chains with different starts, over that between chains with the same: 1 once it is forgotten.
    A column's ratio is lowered by two standard errors, or the noisiest of many would never pass.
    That of all columns together has little noise, and must pass as it is.
    """
    needy = np.flatnonzero(product.informed(np.isnan(values.T)).any(axis=0))
    ratio: Floats = np.ones(values.shape[1])
    if not len(needy):
        return 0, ratio
    n_trials = min(_N_TRIALS, product.dictionary.batch // 3)
    rows = rng.choice(needy, min(len(needy), n_trials // 4), replace=False)
    own, noise = exog if len(exog) == 1 else exog[rows], Noise.fresh(rng, len(rows))
    chains = Metropolis(product, linear, values[rows], own, noise, 3 * (n_trials // len(rows)))
    for state in (chains.latent, chains.x):
        state[:, 1::3] = state[:, ::3]
    free = chains.free[:, ::3]
    for n_moves in _CHECKPOINTS:
        chains.move(n_moves - chains.n_moves)
        first, twin, stranger = (chains.latent[:, i::3] * free for i in range(3))
        within = np.abs(first - twin)
        total = within + np.abs(first - stranger) + np.abs(twin - stranger)
        # As a share of all three distances, so that wide and narrow rows count alike.
        shortfall = np.where(total > 0, 1 / 3 - within / (total + 1e-300), 0)
        counts, sums = (total > 0).sum(axis=1), shortfall.sum(axis=1)
        ratio = _ratio(sums - 2 * np.linalg.norm(shortfall, axis=1), counts)
        if max(ratio.max(), _ratio(sums.sum(), counts.sum())) < _SETTLED:
            break
    # Trials cannot see a bias that all starts share, which takes somewhat longer to fade.
    return min(2 * n_moves, _CHECKPOINTS[-1]), ratio


def _ratio(shortfall: Floats, count: Ints) -> Floats:
    """From how far the twins' shares of the distance fall short of a third, summed over trials."""
    share = np.clip(1 / 3 - shortfall / np.maximum(count, 1), _LEAST_SHARE, 1 / 3)
    return np.asarray(1 + (1 / 3 - share) * 1.5 / share)
