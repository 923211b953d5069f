"""Write the speed study's tables."""

import pandas as pd

from common.job import Job, run
from common.tables import read_table, write_table
from speed import targets
from speed.measure import read_timings


def main(job: Job) -> None:
    simulated, race = read_timings(job.input.simulated), read_timings(job.input.race)
    flu, wind = read_timings(job.input.flu), read_timings(job.input.wind)
    outcomes = targets.simulated_outcomes(simulated)
    for name in ("wide", "long"):
        outcomes |= targets.large_outcomes(name, read_timings(job.input[name])["fits"])
    if flu:
        outcomes["gibbs"] = targets.gibbs_outcome(flu)
    if race:
        outcomes |= targets.race_outcomes(race, flu)
    if wind:
        costs = read_table(job.input.wind_cost, text=["block"]).set_index("block")
        outcomes |= targets.wind_outcomes(wind, costs)
    note = "Wall times, on one thread unless stated."
    write_table(job, targets.target_table(outcomes), job.output.targets, note=note)
    write_table(job, pd.DataFrame(simulated["variables"]), job.output.scaling)


if __name__ == "__main__":
    run(main)
