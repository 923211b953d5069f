"""The networks of some groups of rows in one layout, and their differences."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mqgm.plots.diagram import Groups, Network, full_size, lay_out
from mqgm.plots.shapes import make_link
from mqgm.report.network import draw_plain_network

_MOST_DRAWN = 8  # groups
_MOST_LISTED = 200  # pairs
_PREFIX = "partial_"


def describe_groups(
    comparison: pd.DataFrame,
    edges: pd.DataFrame,
    names: Sequence[str],
    unordered: Sequence[str],
    tints: Groups,
    error_rate: float,
) -> dict[str, Any]:
    """For the template. The pairs drawn are the whole table's edges and those that differ."""
    rows = comparison.attrs["rows"]
    judged = [group for group in rows if comparison[_PREFIX + group].notna().any()]
    pairs = comparison[comparison[["source", "target"]].isin(names).all(axis=1)]
    effects = pairs[[_PREFIX + group for group in judged]].set_axis(judged, axis=1)
    differs = pairs["q_value"] <= error_rate
    linked = {frozenset(pair) for pair in zip(edges["source"], edges["target"], strict=True)}
    is_edge = [
        frozenset(pair) in linked for pair in zip(pairs["source"], pairs["target"], strict=True)
    ]
    signed = ~pairs[["source", "target"]].isin(unordered).any(axis=1)
    sizes = effects.abs().max(axis=1).fillna(0.0)
    union = pairs[["source", "target", "kind", "q_value"]].assign(
        row=pairs.index, partial=sizes, strength=sizes, sign=0
    )[differs | np.array(is_edge, bool)]
    # A link of each look makes the key explain it.
    union["sign"] = np.resize([1, -1], len(union)) * signed[union.index]
    union["kind"] = union["kind"].where(differs[union.index], "centre")
    network = lay_out(names, union, None, tints)

    def drawn(title: str, values: pd.Series, has_sign: pd.Series, kinds: bool = False) -> Any:
        return title, draw_plain_network(_relinked(network, values, has_sign, kinds), title)

    figures = [
        drawn(f"{group} ({rows[group]:,} rows)", effects[group], signed)
        for group in judged[:_MOST_DRAWN]
    ]
    of_centre = pairs["kind"] == "centre"
    if len(judged) == 2:
        title, change = (
            f"Differences: {judged[1]} less {judged[0]}",
            effects.diff(axis=1).iloc[:, 1],
        )
    else:
        title, change = "Differences: the range", effects.max(axis=1) - effects.min(axis=1)
    figures.append(drawn(title, change[differs], of_centre & (len(judged) == 2), kinds=True))
    listed = pairs[differs].head(_MOST_LISTED)
    return {
        "p_value": comparison.attrs["p_value"],
        "judged": judged,
        "small": [group for group in rows if group not in judged],
        "n_drawn": min(len(judged), _MOST_DRAWN),
        "n_pairs": int(pairs["p_value"].notna().sum()),
        "n_different": int(differs.sum()),
        "different": listed.to_dict("records"),
        "figures": figures,
    }


def _relinked(network: Network, values: pd.Series, has_sign: pd.Series, kinds: bool) -> Network:
    """The same curves, with the widths and colours of other values."""
    full, links = full_size([link.edge for link in network.links]), []
    for link in network.links:
        if not np.isnan(value := values.get(link.edge["row"], np.nan)):
            sign = int(np.sign(value)) if has_sign[link.edge["row"]] else 0
            edge = link.edge | {"sign": sign, "size": abs(value)}
            edge |= {} if kinds else {"kind": "centre", "q_value": np.nan}
            share = min(abs(value) / full, 1)
            faintest = 1.0 if kinds else 0.2
            links.append(make_link(edge, link.curve, max(share, 0.2 * kinds), faintest))
    return replace(network, links=links)
