"""Time the default fit of both sides at one shape, and score it on fresh rows."""

from common.job import Job, limit_threads, run
from common.tables import write_table
from common.trials import simulate
from release.sides import times_of_both
from release.speed_table import CHAIN


def main(job: Job) -> None:
    limit_threads(1)
    params, n, d = job.params, int(job.wildcards.n), int(job.wildcards.d)
    values = simulate(params.seed, "release", "chain", n + params.n_fresh, d, 0)[0].to_numpy()
    task = {"train": values[:n], "fresh": values[n:], "seed": 0, "repeats": params.repeats}
    task["n_threads"] = int(job.wildcards.n_threads)
    write_table(job, times_of_both(job.input.source, CHAIN, task), job.output.times)


if __name__ == "__main__":
    run(main)
