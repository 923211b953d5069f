"""How often each edge is chosen again on half of the rows."""

from collections.abc import Callable

import numpy as np
from tqdm import tqdm

from mqgm._utils.types import Bools, Floats, Ints
from mqgm.variables.dataset import Dataset

_FEWEST_SUBJECTS = 4  # with fewer, each subject gives half of its own rows


def half_of_the_rows(n: int, block_length: int, rng: np.random.Generator) -> Ints:
    """Half of the runs of ``block_length`` consecutive rows, cut at a random offset."""
    block = (np.arange(n) + rng.integers(block_length)) % n // block_length
    count = block.max() + 1
    return np.flatnonzero(np.isin(block, rng.permutation(count)[: count // 2]))


def half_of_the_data(data: Dataset, block_length: int, rng: np.random.Generator) -> Ints:
    """The rows of half of the subjects; no run of rows crosses from one subject to the next."""
    count = int(data.subjects.max()) + 1
    if count >= _FEWEST_SUBJECTS:
        return np.flatnonzero(np.isin(data.subjects, rng.permutation(count)[: count // 2]))
    each = [np.flatnonzero(data.subjects == subject) for subject in range(count)]
    return np.sort(np.concatenate([r[half_of_the_rows(len(r), block_length, rng)] for r in each]))


def selection_shares(
    data: Dataset,
    graph_of: Callable[[Dataset], Bools],
    n_subsamples: int,
    block_length: int,
    rng: np.random.Generator,
    verbose: bool,
) -> Floats:
    """The share (d, d) of half samples whose graph has each edge."""
    sizes = np.bincount(data.subjects)
    if len(sizes) < _FEWEST_SUBJECTS and sizes.max() < max(4, 2 * block_length):
        raise ValueError(
            f"Stability needs at least 4 rows and two blocks; X has {sizes.max()} rows and "
            f"block_length is {block_length}."
        )
    counts = np.zeros((data.d, data.d))
    for _ in tqdm(range(n_subsamples), "Stability", leave=False, disable=not verbose or None):
        counts += graph_of(data.take(half_of_the_data(data, block_length, rng)))
    return counts / n_subsamples
