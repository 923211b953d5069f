"""Compare the methods on one table: their scores, and the pairs that each ranks first."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from common.job import Job, run
from common.looks import look
from common.tables import write_table
from mqgm.metrics import average_precision, roc_auc

_MAX_TOP = 25
_HEADINGS = {
    "method": "Method",
    "auc": "AUC",
    "average_precision": "Average precision",
    "shared_top": "Top pairs shared",
    "edges": "Edges",
    "loss_saved": "Loss saved",
    "coverage": "Coverage",
    "sample_auc": "Samples: classifier AUC",
    "worst_ks": "worst KS",
    "rank_correlation_error": "rank correlation error",
    "distance_ratio": "distance ratio",
    "status": "Status",
}
Arrays = Mapping[str, np.ndarray]


def main(job: Job) -> None:
    data = _load(job.input.data)
    fits = dict(zip(job.params.methods, map(_load, job.input.fits), strict=True))
    ranks = rank_pairs(data, fits)
    d = len(data["names"])
    top = min(d, _MAX_TOP, max(len(ranks) // 2, 1))
    scores = score_methods(data, fits, ranks, top)

    note = (
        f"Top pairs shared: of the first method's {top} leading pairs, those among this method's. "
        f"Edges, loss saved and coverage are those of a fit to {len(data['train']):,} rows, scored "
        "on others. Loss saved is a share of the pinball loss of each variable's own quantiles."
    )
    if "nominal" in scores:
        note += f" Coverage should be {scores['nominal'].max():.2f}."
    if "sample_auc" in scores:
        note += (
            " That fit's samples are perfect at a classifier AUC of 0.5 and a distance ratio of 1; "
            "a ratio well below 1 means that they copy training rows."
        )
    shown = scores.assign(method=[look(name).label for name in fits])
    shown = shown[[column for column in _HEADINGS if column in shown]].rename(columns=_HEADINGS)
    note = " ".join([note, *data["notes"]])
    write_table(job, scores, job.output.scores, display=shown, note=note)

    ranked = [name for name in fits if name in ranks]
    leading = ranks[(ranks[ranked] <= top).any(axis=1)].sort_values(ranked, kind="stable")
    shown = leading.rename(columns={name: look(name).label for name in ranked})
    note = f"Each pair that some method ranks in its first {top}, of {len(ranks):,} pairs."
    write_table(job, leading, job.output.ranks, display=shown, note=note)


def rank_pairs(data: Arrays, fits: Mapping[str, Arrays]) -> pd.DataFrame:
    """Every pair's rank by each method that did not fail. Tied pairs share their last rank."""
    upper = np.triu_indices(len(data["names"]), 1)
    pairs = pd.DataFrame({"source": data["names"][upper[0]], "target": data["names"][upper[1]]})
    if data["truth"].any():
        pairs["true_edge"] = data["truth"][upper]
    for name, fit in fits.items():
        if "edge_scores" in fit:
            pairs[name] = rankdata(-fit["edge_scores"][upper], method="max").astype(int)
    return pairs


def score_methods(
    data: Arrays, fits: Mapping[str, Arrays], ranks: pd.DataFrame, top: int
) -> pd.DataFrame:
    first = next(iter(fits))
    rows = []
    for name, fit in fits.items():
        row: dict[str, object] = {"method": name}
        if name in ranks and data["truth"].any():
            row["auc"] = roc_auc(fit["edge_scores"], data["truth"])
            row["average_precision"] = average_precision(fit["edge_scores"], data["truth"])
        if name in ranks and first in ranks:
            row["shared_top"] = int(((ranks[name] <= top) & (ranks[first] <= top)).sum())
        rows.append(row | {key: fit[key].item() for key in fit if key != "edge_scores"})
    scores = pd.DataFrame(rows)
    return scores.astype({count: "Int64" for count in ("shared_top", "edges") if count in scores})


def _load(file: str) -> Arrays:
    with np.load(file) as stored:
        return dict(stored)


if __name__ == "__main__":
    run(main)
