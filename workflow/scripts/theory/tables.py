"""Tabulate how often the graph is recovered exactly, and judge the theorem by it."""

import pandas as pd

from common.claims import Claim, after_a_result, partly_if, write_claims
from common.job import Job, run
from common.tables import write_table
from common.trials import read_all, share_interval

HEADINGS = {
    "graph": "Graph",
    "probability": "Exact recovery",
    "low": "from",
    "high": "to",
    "false_edges": "False edges",
    "shortcuts": "of them shortcuts",
    "missed_edges": "Missed edges",
    "trials": "Trials",
    "unconverged": "Unconverged",
}


def summarise(trials: pd.DataFrame) -> pd.DataFrame:
    summary = trials.groupby(["graph", "d", "n"]).agg(
        lambda1=("lambda1", "first"),
        trials=("exact", "size"),
        probability=("exact", "mean"),
        low=("exact", lambda exact: share_interval(exact)[0]),
        high=("exact", lambda exact: share_interval(exact)[1]),
        false_edges=("false", "mean"),
        shortcuts=("shortcuts", "mean"),
        missed_edges=("missed", "mean"),
        unconverged=("converged", lambda converged: int((~converged).sum())),
    )
    return summary.reset_index()


def theorem_claim(summary: pd.DataFrame, delta: float) -> Claim:
    largest = summary[summary["n"] == summary["n"].max()]
    shares = "; ".join(
        f"{graph}: "
        + ", ".join(f"{row.probability:.2f} at d = {row.d}" for row in rows.itertuples())
        for graph, rows in largest.groupby("graph")
    )
    met = largest["probability"] >= 1 - delta
    short, pairs_hold = largest[~met], met[largest["graph"] == "pairs"].all()
    if short["missed_edges"].sum() >= short["false_edges"].sum():
        reason = "Edges are missed: the largest n is still too small for this constant in lambda1."
    elif pairs_hold:
        reason = (
            "It holds for pairs and fails for triples, where false edges enter. Triples need not "
            "meet the theorem's irrepresentability condition, so they show how much it assumes "
            "and do not refute it."
        )
    else:
        reason = "False edges enter: the largest n is still too small for this constant."
    return Claim(
        claim="With lambda1 at the theorem's rate, the graph is recovered exactly for large n",
        paper=f"Probability at least 1 - delta, here {1 - delta:g}",
        ours=f"{shares} (n = {summary['n'].max()}, {largest['trials'].min()} trials each)",
        rule="At the largest n, the share of exact graphs is at least 1 - delta for every graph "
        "and d (partly: for pairs alone)",
        holds=met.all(),
        reason=reason,
        otherwise=partly_if(pairs_hold),
        rule_fixed=after_a_result("pairs were added to the study when triples had failed"),
    )


def main(job: Job) -> None:
    summary = summarise(read_all(job.input.trials))
    note = (
        "Share of trials with exactly the true graph, its 95% interval, and mean errors. "
        "A shortcut joins two leaves of one hub."
    )
    display = summary.rename(columns=HEADINGS)
    write_table(job, summary, job.output.recovery, display=display, note=note)
    write_claims(job, [theorem_claim(summary, job.params.delta)], job.output.claims)


if __name__ == "__main__":
    run(main)
