"""The cost and the errors of the network of a simulated chain."""

import pandas as pd

from common.job import Job, run
from common.tables import read_table, with_spaced_headings, write_table
from mqgm import MQGM
from network.stages import write_stages
from speed.chains import CHAINS, chain_errors


def main(job: Job) -> None:
    shape = job.params.shape
    kind = "skewed" if shape.get("skewed") else "normal"
    about = "A {} chain of {n_rows:,} rows and {n_variables:,} columns. ".format(kind, **shape)
    write_stages(job, about)
    errors = pd.DataFrame([shape | chain_errors(read_table(job.input.edges), shape["n_variables"])])
    display = with_spaced_headings(errors)
    note = f"{about}The error rate is {MQGM().error_rate}. {CHAINS}"
    write_table(job, errors, job.output.errors, display=display, note=note)


if __name__ == "__main__":
    run(main)
