"""Time the default fit of both sides at one shape, and score it on fresh rows."""

import pandas as pd

from common.job import Job, limit_threads, run
from common.tables import write_table
from common.trials import simulate
from release.sides import fit_both


def main(job: Job) -> None:
    limit_threads(1)
    params, n, d = job.params, int(job.wildcards.n), int(job.wildcards.d)
    values = simulate(params.seed, "release", "chain", n + params.n_fresh, d, 0)[0].to_numpy()
    task = {"train": values[:n], "fresh": values[n:], "seed": 0, "repeats": params.repeats}
    rows = [
        {"n": n, "d": d, "side": side} | result
        for side, (result,) in fit_both(job.input.source, [task]).items()
    ]
    write_table(job, pd.DataFrame(rows).drop(columns="adjacency"), job.output.times)


if __name__ == "__main__":
    run(main)
