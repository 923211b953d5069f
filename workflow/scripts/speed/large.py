"""The time and the memory of the default fit of one very wide or very long table."""

from common.job import Job, run
from mqgm import MQGM
from mqgm.datasets import chain, trial_seed
from speed.measure import fit_alone, load_default_kernels, use_one_thread, write_timings


def main(job: Job) -> None:
    use_one_thread()  # for BLAS; the fit has threads of its own
    load_default_kernels()
    n, d = int(job.wildcards.n), int(job.wildcards.d)
    table = chain(n, d, random_state=trial_seed(job.params.seed, "speed"))[0]
    # Two threads go first, so that the cost of a first run can only lower their gain.
    fits = [
        {"n_rows": n, "n_variables": d, "threads": threads}
        | fit_alone(MQGM(n_threads=threads), table)
        for threads in range(min(job.threads, 2), 0, -1)
    ]
    write_timings(job.output.timings, {"fits": fits[::-1]})


if __name__ == "__main__":
    run(main)
