"""Read or simulate the table, and make the state that the first stage works on."""

from typing import Any

from common.job import Job, run
from mqgm import MQGM
from mqgm.estimator.network import Network, begin
from network.steps import measured, store, worded, write_text
from speed.chains import wide_chain
from tables.sources import read_entry


def first_state(
    entry: dict[str, Any], file: str | None, settings: dict[str, Any], seed: int
) -> tuple[Network, str]:
    """With what was left out or assumed in reading the file. ``seed`` is a simulated table's."""
    model = MQGM(learn="graph", lags=entry.get("lags", 0), n_threads=1, random_state=0)
    model.set_params(**settings)
    if "chain" in entry:
        return begin(model, wide_chain(**entry["chain"], seed=seed)), ""
    training = read_entry(entry | {"seasonal": model.season not in (None, "auto")}, file)
    notes = worded(training.warnings, training.notes)
    print(notes, flush=True)  # a misread table is a likely cause of an error below
    return begin(model, **(training.as_series() if model.lags else training).fit_arguments), notes


def main(job: Job) -> None:
    params, file = job.params, next(iter(job.input.file), None)
    with measured(job, "preparing the table"):
        state, notes = first_state(params.entry, file, params.settings, params.seed)
        store(state, job.output.state)
        write_text(notes, job.output.notes)


if __name__ == "__main__":
    run(main)
