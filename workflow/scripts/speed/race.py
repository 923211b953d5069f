"""Race the tuned solver, Algorithm 1 and SCS on one flu subproblem."""

from collections.abc import Sequence
from typing import Any

from common.job import Job, run
from flu.study import load_rows
from mqgm import load, solve
from speed.cone import scs_curve
from speed.measure import timed, use_one_thread, write_timings
from speed.racers import TARGET, Point, arrival, best_rho, paper_points, tuned_curve, until
from speed.subproblem import build_subproblem

REFERENCE_GAP = 1e-6
LAST_ERROR = 1e-4  # where the curves end


def main(job: Job) -> None:
    use_one_thread()
    settings, repeats = job.params.race, job.params.repeats
    problem = build_subproblem(
        *load_rows(job.input.rates, job.params.weeks),
        settings["response"],
        n_levels=settings["levels"],
        n_basis=job.params.n_basis,
        lambda1=load(job.input.model).lambda1_,
    )
    reference = solve(*problem.arguments, tol=REFERENCE_GAP)
    if reference.gap > LAST_ERROR / 10:
        raise RuntimeError(f"The reference has a gap of {reference.gap:.1e}: too loose to race to.")
    optimum = reference.objective

    # These two also load the kernels that the timed runs use.
    solve(*problem.arguments, tol=TARGET)
    limit = settings["paper_seconds"]
    rho, _ = best_rho(problem, optimum, settings["rhos"], limit)

    certified_seconds, certified = timed(lambda: solve(*problem.arguments, tol=TARGET), repeats)
    tuned = [tuned_curve(problem, optimum, LAST_ERROR) for _ in range(repeats)]
    paper = [until(paper_points(problem, optimum, rho), LAST_ERROR, limit) for _ in range(repeats)]
    timings = {
        "levels": settings["levels"],
        "lambda1": problem.lambda1,
        "reference_gap": reference.gap,
        "rho": rho,
        "certified": {
            "seconds": certified_seconds,
            "iterations": certified.n_iter,
            "reached": certified.converged,
        },
        "curves": {
            "tuned": records(median_curve(tuned)),
            "paper": records(median_curve(paper)),
            "scs": records(scs_curve(problem, optimum, settings["scs_seconds"])),
        },
    }
    write_timings(job.output.timings, timings)


def median_curve(curves: Sequence[list[Point]]) -> list[Point]:
    return sorted(curves, key=lambda curve: arrival(curve).seconds)[len(curves) // 2]


def records(curve: list[Point]) -> list[dict[str, Any]]:
    return [point._asdict() for point in curve]


if __name__ == "__main__":
    run(main)
