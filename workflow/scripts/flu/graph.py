"""What the flu graphs say: the chosen penalty, the hub and the lag bands."""

import numpy as np
import pandas as pd

from common.claims import IN_ADVANCE, Claim, after_a_result, partly_if
from flu.study import REGIONS, VARIABLES
from mqgm._utils.types import Bools, Ints

HUB = 5  # the position of region 6
_K = len(REGIONS)


def choose_step(graphs: Bools, density: float) -> int:
    """The first of the (L, d, d) graphs in which the share ``density`` of all pairs are edges."""
    d = graphs.shape[1]
    dense_enough = graphs.sum(axis=(1, 2)) >= density * d * (d - 1)
    if not dense_enough.any():
        raise ValueError(
            f"No graph on the path has {density:.0%} of all pairs as edges. "
            "Lower flu.path.smallest or flu.path.density."
        )
    return int(dense_enough.argmax())


def edge_list(graph: Bools) -> pd.DataFrame:
    pairs = np.array(VARIABLES)[np.argwhere(np.triu(graph))]
    return pd.DataFrame(pairs, columns=["source", "target"])


def from_edge_list(edges: pd.DataFrame) -> Bools:
    graph = np.zeros((2 * _K, 2 * _K), dtype=bool)
    for source, target in zip(edges["source"], edges["target"], strict=True):
        graph[VARIABLES.index(source), VARIABLES.index(target)] = True
    return graph | graph.T


def region_links(graph: Bools) -> Ints:
    """How many edges, from 0 to 4, join the two weeks of one region to those of another."""
    links = graph.reshape(2, _K, 2, _K).sum(axis=(0, 2))
    np.fill_diagonal(links, 0)
    return links


def neighbour_counts(graph: Bools) -> Ints:
    return (region_links(graph) > 0).sum(axis=1)


def is_hub(counts: Ints) -> bool:
    """Whether no region has more neighbours than region 6, and the median region has fewer."""
    return bool(counts[HUB] == counts.max() > np.median(counts))


def own_lags(graph: Bools) -> int:
    """How many regions are joined to their own prior week."""
    return int(np.trace(graph[:_K, _K:]))


def hub_claim(graphs: Bools, step: int) -> Claim:
    counts = neighbour_counts(graphs[step])
    leaders = np.flatnonzero(counts == counts.max()) + 1
    shared = "region" if len(leaders) == 1 else "a tie of regions"
    along = sum(is_hub(neighbour_counts(graph)) for graph in graphs)
    return Claim(
        claim="Flu: region 6 is a hub",
        paper="highly connected",
        ours=(
            f"{counts[HUB]} neighbours; median {np.median(counts):g}, most {counts.max()} "
            f"({shared} {', '.join(map(str, leaders))}); "
            f"it leads, alone or in a tie, at {along} of {len(graphs)} penalties"
        ),
        rule=(
            "region 6 leads alone at the chosen penalty, and leads at most penalties; partly, if "
            "it leads at the chosen one. To lead is to have as many neighbours as any region, and "
            "more than the median region"
        ),
        holds=is_hub(counts) and len(leaders) == 1 and along > len(graphs) / 2,
        otherwise=partly_if(is_hub(counts)),
        rule_fixed=after_a_result(
            'the rule fixed in advance let a tie at one penalty hold, and now gives "partly"'
        ),
        reason=(
            "The paper gives no penalty or basis width, and the regions' rates are so alike that "
            "these decide which of them stands in for the rest. It also counts 95 unreported "
            "weeks, which read 0 in every region and are left out here."
        ),
    )


def lag_claim(graph: Bools) -> Claim:
    own = own_lags(graph)
    other_share = (graph[:_K, _K:].sum() - own) / (_K * (_K - 1))
    return Claim(
        claim="Flu: each region depends on its own prior week",
        paper="banded entries at every region",
        ours=f"{own} of {_K} regions; {other_share:.0%} of the other pairs across weeks",
        rule="all ten such pairs are edges, and at most half of the other pairs across weeks",
        holds=own == _K and other_share <= 0.5,
        reason="The paper gives no penalty; the band stands out only over a range of them.",
        rule_fixed=IN_ADVANCE,
    )
