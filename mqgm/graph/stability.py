"""How well edges and centralities survive on a part of the rows."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from tqdm import tqdm

from mqgm._utils.series import unit_length
from mqgm._utils.types import Bools, Floats, Ints
from mqgm.variables.dataset import Dataset

_FEWEST_SUBJECTS = 4  # with fewer, each subject gives a part of its own rows
# The correlation-stability coefficient (Epskamp, Borsboom and Fried, 2018).
_LEAST_CORRELATION, _CERTAINTY = 0.7, 0.95


def half_of_the_rows(
    n: int, block_length: int, rng: np.random.Generator, share: float = 0.5
) -> Ints:
    """Half, or a ``share``, of the runs of ``block_length`` rows, cut at a random offset."""
    block = (np.arange(n) + rng.integers(block_length)) % n // block_length
    return _some_of(block, share, rng)


def half_of_the_data(
    data: Dataset, block_length: int, rng: np.random.Generator, share: float = 0.5
) -> Ints:
    """The rows of half of the subjects; no run of rows crosses from one subject to the next."""
    count = int(data.subjects.max()) + 1
    if count >= _FEWEST_SUBJECTS:
        return _some_of(data.subjects, share, rng)
    each = [np.flatnonzero(data.subjects == subject) for subject in range(count)]
    parts = [rows[half_of_the_rows(len(rows), block_length, rng, share)] for rows in each]
    return np.sort(np.concatenate(parts))


def _some_of(codes: Ints, share: float, rng: np.random.Generator) -> Ints:
    count = codes.max() + 1
    return np.flatnonzero(np.isin(codes, rng.permutation(count)[: int(count * share)]))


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
    counts /= n_subsamples
    return counts


def centrality_correlations(
    data: Dataset,
    centrality_of: Callable[[Dataset], pd.DataFrame],
    drops: Sequence[float],
    n_subsamples: int,
    block_length: int,
    rng: np.random.Generator,
    verbose: bool,
) -> pd.DataFrame:
    """For each measure, its coefficient and its mean correlation with that of all rows, by drop.

    The coefficient is the largest drop up to which 95% of the correlations reach 0.7. A measure
    that is the same for all variables ranks nothing, so its correlation counts as 0.
    """
    whole = centrality_of(data)
    found = np.zeros((len(drops), n_subsamples, whole.shape[1]))
    trials = list(np.ndindex(found.shape[:2]))
    for i, trial in tqdm(trials, "Centrality", leave=False, disable=not verbose or None):
        rows = half_of_the_data(data, block_length, rng, 1 - drops[i])
        if len(rows) > 2:
            found[i, trial] = np.vecdot(_unit(whole), _unit(centrality_of(data.take(rows))))
    holds = np.cumprod((found >= _LEAST_CORRELATION).mean(axis=1) >= _CERTAINTY, axis=0)
    table = pd.DataFrame(found.mean(axis=1).T, whole.columns, [f"drop_{x:g}" for x in drops])
    table.insert(0, "coefficient", np.append(0.0, drops)[holds.sum(axis=0)])
    return table.rename_axis("measure")


def _unit(measures: pd.DataFrame) -> Floats:
    values = measures.to_numpy(float).T
    return unit_length(values - values.mean(axis=1, keepdims=True))
