"""Write the edges as ``mqgm fit`` does, and the notes."""

from pathlib import Path

from common.job import Job, run
from mqgm.cli.files import write_csv
from mqgm.estimator.network import finish
from network.steps import load, measured, worded, write_text


def main(job: Job) -> None:
    state = load(job.input.state)
    with measured(job, "writing the edges"):
        graph = finish(state)
        write_csv([graph.edges], Path(job.output.edges))
        write_csv([graph.lagged_edges], Path(job.output.lagged_edges))
        warnings = [note for note in graph.notes if note.severity == "warning"]
        notes = worded(warnings, (note for note in graph.notes if note not in warnings))
        write_text(Path(job.input.notes).read_text(encoding="utf-8") + notes, job.output.notes)


if __name__ == "__main__":
    run(main)
