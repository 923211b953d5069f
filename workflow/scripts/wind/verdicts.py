"""The paper's two findings about the wind graph, each under three readings."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from common.claims import IN_ADVANCE, Claim, after_a_result, partly_if
from mqgm._utils.types import Floats
from mqgm.datasets.wind import FARMS
from wind.graph import block_means, density

_K = len(FARMS)


class Reading(NamedTuple):
    rule: str
    measured: str
    met: bool


class Finding(NamedTuple):
    claim: str
    paper: str
    literal: Reading  # the paper's words alone, which any dense graph meets
    edges: Reading  # which entries are nonzero, as in the paper, against the rest of the graph
    strengths: Reading


_READINGS = {
    "literal": ("The paper's words", after_a_result("added")),
    "edges": ("Nonzero entries, as in the paper's figure", IN_ADVANCE),
    "strengths": ("Strengths", after_a_result("added, since the graph is dense")),
}


def bands(strengths: Floats) -> Finding:
    farm, hour = np.divmod(np.arange(len(strengths)), len(strengths) // _K)
    same, apart = farm[:, None] == farm, np.abs(hour[:, None] - hour)
    band = same & (apart == 1)
    joined = (strengths[band] > 0).reshape(_K, -1).mean(axis=1)
    farther = strengths[same & (apart > 1)] > 0
    others = farther.sum() / max(farther.size, 1)
    leads = (strengths * band).max(axis=1) > (strengths * ~band).max(axis=1)
    weakest = leads.reshape(_K, -1).mean(axis=1).min()
    consecutive = (
        f"{joined.mean():.0%} of consecutive hours are edges "
        f"({joined.min():.0%} at the weakest farm)"
    )
    return Finding(
        claim="Wind: at each farm, an hour depends on the hour before",
        paper="nonzero bands beside the diagonal",
        literal=Reading("all consecutive hours are edges", consecutive, joined.min() == 1),
        edges=Reading(
            "at every farm at least 90% of consecutive hours are edges, and at most half of the "
            "other pairs within farms are",
            f"{consecutive}, and {others:.0%} of the other pairs within farms",
            joined.min() >= 0.9 and others <= 0.5,
        ),
        strengths=Reading(
            "at every farm at least 90% of the hours have their strongest edge to the next hour "
            "or the one before",
            f"{leads.mean():.0%} of variables have their strongest edge in a band "
            f"({weakest:.0%} at the weakest farm)",
            weakest >= 0.9,
        ),
    )


def farm_link(strengths: Floats) -> Finding:
    share, share_rank, shares = _ranked_link((strengths > 0).astype(float))
    mean, mean_rank, means = _ranked_link(strengths)
    return Finding(
        claim="Wind: farms 4 and 6 are linked",
        paper="nonzero entries in the (4, 6) block",
        literal=Reading(
            "the block has an edge",
            f"{share:.1%} of its pairs are edges; "
            f"{np.count_nonzero(shares)} of the {len(shares)} blocks between farms have an edge",
            share > 0,
        ),
        edges=Reading(
            "the block is among the three densest between two farms",
            f"{share:.1%} of its pairs are edges, rank {share_rank} of {len(shares)} blocks "
            f"(median {np.median(shares):.1%})",
            share_rank <= 3,
        ),
        strengths=Reading(
            "the block is among the three strongest between two farms",
            f"mean strength {mean:.2g}, rank {mean_rank} of {len(means)} blocks "
            f"(median {np.median(means):.2g})",
            mean_rank <= 3,
        ),
    )


def _ranked_link(values: Floats) -> tuple[float, int, Floats]:
    """The mean of block (4, 6), its rank, and the means of all blocks between two farms."""
    means = block_means(values)
    between, own = means[np.triu_indices(_K, 1)], means[FARMS.index(4), FARMS.index(6)]
    return own, int((between >= own).sum()), between


def claims(strengths: Floats) -> list[Claim]:
    return [
        Claim(
            claim=each.claim,
            paper=each.paper,
            ours=f"{each.edges.measured}; {each.strengths.measured}",
            rule=f"{each.edges.rule}; partly, if {each.strengths.rule}",
            holds=each.edges.met,
            otherwise=partly_if(each.strengths.met),
            reason=(
                "The paper lists neither its penalties nor its features. These penalties are "
                f"chosen for prediction, and make {density(strengths):.0%} of all pairs edges."
            ),
            rule_fixed=after_a_result(
                'the rule for "holds" was fixed in advance, and the rule for "partly" was added '
                "after the graph was seen"
            ),
        )
        for each in (bands(strengths), farm_link(strengths))
    ]


def readings_table(strengths: Floats) -> pd.DataFrame:
    return pd.DataFrame(
        {"claim": each.claim, "reading": label, **getattr(each, name)._asdict(), "rule_fixed": when}
        for each in (bands(strengths), farm_link(strengths))
        for name, (label, when) in _READINGS.items()
    )
