"""The time and the memory of the default fit of one very long table."""

from common.job import Job, run
from mqgm import MQGM
from mqgm.datasets import chain, trial_seed
from speed.measure import fit_alone, load_default_kernels, use_one_thread, write_timings


def main(job: Job) -> None:
    use_one_thread()  # for BLAS; the fit has threads of its own
    load_default_kernels()
    shape, threads = job.params.long, min(job.threads, 2)
    seed = trial_seed(job.params.seed, "speed")
    table = chain(shape["n_rows"], shape["n_variables"], random_state=seed)[0]
    fit = fit_alone(MQGM(n_threads=threads), table)
    write_timings(job.output.timings, shape | {"threads": threads} | fit)


if __name__ == "__main__":
    run(main)
