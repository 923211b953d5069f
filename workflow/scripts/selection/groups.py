"""Compare groups' networks on seeded tables, beside a permutation test, and judge each case."""

import logging
import time
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from common.job import Job, run
from common.tables import write_table
from common.trials import share_interval
from mqgm import MQGM
from mqgm._utils.threads import Workers
from mqgm.datasets import trial_seed
from mqgm.estimator.prepare import prepare
from mqgm.graph.testing import find_graph
from mqgm.graph.testing.discovery import q_values
from mqgm.variables.description import describe
from selection.group_cases import CHANGED, grouped_table
from selection.permutations import permutation_test

_RATE, _POWER_MARGIN, _FOUND = 0.05, 0.03, 0.8
_TIMED_TRIALS = 10


def _timed(work: Callable[[], Any]) -> tuple[Any, float]:
    start = time.process_time()
    return work(), time.process_time() - start


def trial(case: Mapping[str, Any], number: int, seed: int, n_permutations: int) -> dict[str, float]:
    """The rival takes two groups. It runs on the cases that have a change, and is timed on all."""
    rng = np.random.default_rng(trial_seed(seed, "groups", sorted(case.items()), number))
    (table, groups), model = grouped_table(rng, **case), MQGM(n_threads=1)
    found, seconds = _timed(lambda: model.compare_groups(table, groups))
    is_changed = (found[["source", "target"]] == list(map(str, CHANGED))).all(axis=1)
    row = {"differ": found.attrs["p_value"] <= _RATE}
    row["pair_found"] = found.loc[is_changed, "q_value"].item() <= _RATE
    if len(case["sizes"]) == 2 and ("change" in case or number < _TIMED_TRIALS):
        (whole, each), rival_seconds = _timed(
            lambda: permutation_test(table.to_numpy(), groups, n_permutations, rng)
        )
        if "change" in case:
            row |= {"rival_differ": whole <= _RATE, "rival_pair_found": q_values(each)[0] <= _RATE}
        row["rival_seconds"] = rival_seconds
    if number < _TIMED_TRIALS:

        def graph() -> Any:
            data = prepare(model.get_params(False), table).data
            return find_graph(describe(data), _RATE, Workers())

        row |= {"seconds": seconds, "graph_seconds": _timed(graph)[1]}
    return row


def summarise(case: Mapping[str, Any], trials: pd.DataFrame) -> dict[str, Any]:
    """Shares of the tables, median CPU seconds, and the verdicts."""
    times = trials.filter(like="seconds")
    row = (
        trials.drop(columns=times.columns).astype(float).mean().to_dict() | times.median().to_dict()
    )
    row["differ_low"], row["differ_high"] = share_interval(trials["differ"])
    if "change" not in case:
        row |= {"pair_found": np.nan, "passes": row["differ_low"] <= _RATE}
    elif case["change"] == "spread" or "rival_differ" not in row:
        row["passes"] = row["pair_found"] >= _FOUND
    else:
        gaps = [row[f"rival_{name}"] - row[name] for name in ("differ", "pair_found")]
        row["passes"] = max(gaps) <= _POWER_MARGIN + 1e-9
    return {"trials": len(trials), **row}


def main(job: Job) -> None:
    rows, params = [], job.params
    for name, case in params.cases.items():
        logging.info("%s", name)
        count = params.trials["changed" if "change" in case else "equal"]
        trials = [
            trial(case, number, params.seed, params.n_permutations) for number in range(count)
        ]
        rows.append({"case": name} | summarise(case, pd.DataFrame(trials)))
    summary = pd.DataFrame(rows)
    titles = {
        "case": "Case",
        "trials": "Tables",
        "differ": "Networks differ",
        "rival_differ": "Rival's",
        "pair_found": "Changed pair found",
        "rival_pair_found": "By the rival",
        "passes": "Passes",
        "seconds": "Seconds",
        "rival_seconds": "Rival's seconds",
        "graph_seconds": "A graph's",
    }
    note = (
        f"Shares of the tables, at an error rate of {_RATE}. The rival permutes the groups "
        f"{params.n_permutations} times. Equal networks pass unless the 95% interval of their "
        f"share lies above {_RATE}. A changed centre passes within {_POWER_MARGIN} of both of the "
        f"rival's shares, and a changed spread if the pair is found in {_FOUND:.0%}."
    )
    display = summary.reindex(columns=list(titles)).rename(columns=titles)
    write_table(job, summary, job.output.groups, display=display, note=note)


if __name__ == "__main__":
    run(main)
