"""What the wind graph says: its farm blocks, and the bands beside its diagonal.

A penalty chosen for prediction lets many pairs in as faint edges, so all of this reads the (d, d)
matrix of strengths, which is 0 where there is no edge.
"""

import numpy as np
import pandas as pd

from common.claims import Claim
from mqgm import MQGM
from mqgm._utils.types import Floats
from mqgm.datasets.wind import FARMS

_K = len(FARMS)


def strength_matrix(model: MQGM) -> Floats:
    place, edges = pd.Index(model.names_).get_indexer, model.edges_
    upper = np.zeros(model.adjacency_.shape)
    upper[place(edges["source"]), place(edges["target"])] = edges["strength"]
    return upper + upper.T


def block_means(strengths: Floats) -> Floats:
    """For each two farms, the mean over their pairs of variables; (7, 7)."""
    hours = len(strengths) // _K
    sums = strengths.reshape(_K, hours, _K, hours).sum(axis=(1, 3))
    return sums / (hours**2 - hours * np.eye(_K))


def means_by_lag(strengths: Floats, first: int, second: int) -> Floats:
    """The mean over the pairs that are 0, 1, 2, ... hours apart, at two farms."""
    hours = len(strengths) // _K
    block = strengths.reshape(_K, hours, _K, hours)[FARMS.index(first), :, FARMS.index(second)]
    apart = np.abs(np.subtract.outer(np.arange(hours), np.arange(hours))).ravel()
    return np.bincount(apart, block.ravel()) / np.bincount(apart)


def density(strengths: Floats) -> float:
    return np.count_nonzero(strengths) / (strengths.size - len(strengths))


def band_claim(strengths: Floats) -> Claim:
    farm, hour = np.divmod(np.arange(len(strengths)), len(strengths) // _K)
    band = (farm[:, None] == farm) & (np.abs(hour[:, None] - hour) == 1)
    leads = (strengths * band).max(axis=1) > (strengths * ~band).max(axis=1)
    weakest = leads.reshape(_K, -1).mean(axis=1).min()
    return Claim(
        claim="Wind: at each farm, an hour depends on the hour before",
        paper="nonzero bands beside the diagonal",
        ours=(
            f"{leads.mean():.0%} of variables have their strongest edge in a band "
            f"({weakest:.0%} at the weakest farm); {density(strengths):.0%} of all pairs are edges"
        ),
        rule="at every farm, at least 90% of the hours have their strongest edge to the next hour "
        "or the one before",
        holds=weakest >= 0.9,
        reason="The paper gives no penalties, and these are chosen for prediction.",
    )


def farm_claim(strengths: Floats) -> Claim:
    means = block_means(strengths)
    between, own = means[np.triu_indices(_K, 1)], means[FARMS.index(4), FARMS.index(6)]
    rank = int((between >= own).sum())
    return Claim(
        claim="Wind: farms 4 and 6 are linked",
        paper="nonzero entries in the (4, 6) block",
        ours=(
            f"mean strength {own:.2g}, rank {rank} of {len(between)} blocks "
            f"(median {np.median(between):.2g})"
        ),
        rule="the block is among the three strongest between two farms",
        holds=rank <= 3,
        reason=(
            "The paper lists neither its penalties nor its features, and forecasts of the wind "
            "explain much of what neighbouring farms share."
        ),
    )
