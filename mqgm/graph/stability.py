"""How often each edge is chosen again on half of the rows."""

from dataclasses import replace

import numpy as np
from tqdm import tqdm

from mqgm._utils.threads import Workers
from mqgm._utils.types import Floats, Ints
from mqgm.conditionals.fitting import select_graph
from mqgm.conditionals.setup import Setup


def half_of_the_rows(n: int, block_length: int, rng: np.random.Generator) -> Ints:
    """Half of the runs of ``block_length`` consecutive rows, cut at a random offset."""
    block = (np.arange(n) + rng.integers(block_length)) % n // block_length
    count = block.max() + 1
    return np.flatnonzero(np.isin(block, rng.permutation(count)[: count // 2]))


def selection_shares(
    setup: Setup,
    exog: Floats,
    lambda1: float,
    n_subsamples: int,
    block_length: int,
    rng: np.random.Generator,
    workers: Workers,
) -> tuple[Floats, Floats]:
    """The share (d, d) of subsamples with each edge, and each variable's worst gap (d,)."""
    n, spec = len(setup.values), replace(setup.spec, verbose=False)
    if n < max(4, 2 * block_length):
        raise ValueError(
            f"Stability needs at least 4 rows and two blocks; X has {n} rows and block_length is "
            f"{block_length}."
        )
    counts, gaps = np.zeros((setup.d, setup.d)), np.zeros(setup.d)
    quiet = not setup.spec.verbose or None
    for _ in tqdm(range(n_subsamples), "Stability", leave=False, disable=quiet):
        rows = half_of_the_rows(n, block_length, rng)
        half = Setup(spec, setup.values[rows], exog[rows])
        outcome = select_graph(half, lambda1 * np.sqrt(len(rows) / n), workers)
        counts += outcome.adjacency
        gaps = np.maximum(gaps, [fit.gap for fit in outcome.fits.values()])
    return counts / n_subsamples, gaps
