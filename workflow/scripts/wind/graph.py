"""What the wind graph says: its farm blocks, and the bands beside its diagonal."""

import numpy as np

from common.claims import Claim
from mqgm._types import Bools, Floats
from mqgm.datasets.wind import FARMS

_K = len(FARMS)


def block_shares(graph: Bools) -> Floats:
    """For each two farms, the share of their pairs of variables that are edges; (7, 7)."""
    hours = len(graph) // _K
    edges = graph.reshape(_K, hours, _K, hours).sum(axis=(1, 3))
    return edges / (hours**2 - hours * np.eye(_K))


def shares_by_lag(graph: Bools, first: int, second: int) -> Floats:
    """The share of edges among the pairs that are 0, 1, 2, ... hours apart, at two farms."""
    hours = len(graph) // _K
    block = graph.reshape(_K, hours, _K, hours)[FARMS.index(first), :, FARMS.index(second)]
    apart = np.abs(np.subtract.outer(np.arange(hours), np.arange(hours))).ravel()
    return np.bincount(apart, block.ravel()) / np.bincount(apart)


def band_claim(graph: Bools) -> Claim:
    hours = len(graph) // _K
    shares = np.array([shares_by_lag(graph, farm, farm) for farm in FARMS])
    weakest = shares[:, 1].min()
    others = np.average(shares[:, 2:].mean(axis=0), weights=hours - np.arange(2, hours))
    return Claim(
        claim="Wind: at each farm, an hour depends on the hour before",
        paper="nonzero bands beside the diagonal",
        ours=(
            f"{shares[:, 1].mean():.0%} of consecutive hours are edges ({weakest:.0%} at the "
            f"weakest farm); {others:.0%} of a farm's other pairs"
        ),
        rule="at least 90% of consecutive hours at every farm, and at most half of the other pairs",
        holds=weakest >= 0.9 and others <= 0.5,
        reason=(
            "The paper gives no penalties. These are chosen for prediction, which need not give "
            "a graph in which the bands stand out."
        ),
    )


def farm_claim(graph: Bools) -> Claim:
    shares = block_shares(graph)
    between, share = shares[np.triu_indices(_K, 1)], shares[FARMS.index(4), FARMS.index(6)]
    rank = int((between >= share).sum())
    return Claim(
        claim="Wind: farms 4 and 6 are linked",
        paper="nonzero entries in the (4, 6) block",
        ours=(
            f"{share:.1%} of the block are edges, rank {rank} of {len(between)} "
            f"(median {np.median(between):.1%}); "
            f"{shares_by_lag(graph, 4, 6)[0]:.0%} of its pairs in the same hour"
        ),
        rule="the block is among the three densest between two farms",
        holds=rank <= 3,
        reason=(
            "The paper lists neither its penalties nor its features, and forecasts of the wind "
            "explain much of what neighbouring farms share. A penalty chosen for prediction also "
            "lets weak edges into every block."
        ),
    )
