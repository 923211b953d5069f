"""Write the speed study's tables."""

import pandas as pd

from common.job import Job, run
from common.tables import read_table, with_spaced_headings, write_table
from speed import measurements
from speed.measure import read_timings


def write_threads(job: Job) -> None:
    files = [*job.input.tables, job.input.simulated, job.input.wide]
    gains = [gain for file in files for gain in read_timings(file)["threads"]]
    table = pd.DataFrame(gains or {"table": []})
    note = (
        "Wall times of the whole default fit, unless stated. The results are equal if the edges "
        "are, in every digit, and for a whole fit also the quantiles of 20 rows and 20 draws."
    )
    display = with_spaced_headings(table)
    note = note if gains else "Not measured: it needs 2 cores."
    write_table(job, table, job.output.threads, display=display, note=note)


def main(job: Job) -> None:
    simulated, race = read_timings(job.input.simulated), read_timings(job.input.race)
    flu, wind = read_timings(job.input.flu), read_timings(job.input.wind)
    outcomes = measurements.simulated_outcomes(simulated, read_timings(job.input.long))
    if flu:
        outcomes |= measurements.flu_outcomes(flu)
    if race:
        outcomes |= measurements.race_outcomes(race)
    if wind:
        costs = read_table(job.input.wind_cost, text=["block"]).set_index("block")
        outcomes |= measurements.wind_outcomes(wind, costs)
    note = "Wall times, on one thread unless stated."
    write_table(job, measurements.outcome_table(outcomes), job.output.targets, note=note)
    write_threads(job)
    write_table(job, pd.DataFrame(simulated["variables"]), job.output.scaling)


if __name__ == "__main__":
    run(main)
