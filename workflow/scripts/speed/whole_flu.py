"""Time the fit of all flu subproblems, and Gibbs sampling from the flu model."""

from common.job import Job, run
from flu.study import load_rows
from mqgm import MQGM, load
from mqgm.joint.gibbs import draw
from speed.measure import fit_alone, timed_in_turn, use_one_thread, write_timings
from speed.numpy_gibbs import numpy_gibbs
from speed.racers import TARGET


def main(job: Job) -> None:
    use_one_thread()
    table, exog = load_rows(job.input.rates, job.params.weeks)
    fitted, repeats = load(job.input.model)._fitted_model(), job.params.repeats
    settings = job.params.model | {"lambda1": fitted.lambda1, "refit": False, "tol": TARGET}
    fit = fit_alone(MQGM(**settings, n_threads=1), table, exog, repeats)

    n, week, seed = job.params.n_samples, exog.to_numpy()[-1:], job.params.seed
    passes = job.params.gibbs

    def compiled() -> None:
        draw(fitted, n, exog=week, random_state=seed, **passes)

    def plain() -> None:
        numpy_gibbs(fitted, n, week, seed=seed, **passes)

    compiled()
    compiled_seconds, numpy_seconds = timed_in_turn(compiled, plain, repeats)
    timings = {
        "levels": len(fitted.conditionals.levels),
        "fit": fit,
        "n_samples": n,
        "compiled_seconds": compiled_seconds,
        "numpy_seconds": numpy_seconds,
    }
    write_timings(job.output.timings, timings)


if __name__ == "__main__":
    run(main)
