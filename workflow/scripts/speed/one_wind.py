"""Time Algorithm 1 on one wind subproblem."""

import numpy as np

from common.job import Job, run
from common.tables import read_table
from mqgm.solver.admm.algorithm1 import iterate
from mqgm.solver.admm.driver import Admm
from mqgm.solver.losses import Pinball
from mqgm.solver.penalty import Penalty
from mqgm.solver.problem import Design, Problem, WideRidge
from speed.measure import use_one_thread, write_timings
from speed.racers import TARGET, best_rho
from speed.subproblem import Subproblem, build_subproblem
from wind.study import load_rows


def main(job: Job) -> None:
    use_one_thread()
    table, exog = load_rows(job.input.records, job.params.rows)
    chosen = read_table(job.input.selection).query("chosen and model == 'mqgm'").iloc[0]
    response = table.columns[table.shape[1] // 2 - 1]
    problem = build_subproblem(
        table,
        exog,
        response,
        n_levels=job.params.model["levels"],
        n_basis=job.params.model["n_basis"],
        lambda1=float(chosen["lambda1"]),
        exog_ridge=float(chosen["exog_ridge"]),
    )
    optimum = reference_objective(problem)
    next(iterate(np.eye(2), np.ones(2), problem.levels, np.arange(2), 1, 0, 1))  # loads its kernel
    rho, point = best_rho(problem, optimum, job.params.rhos, job.params.paper_seconds)
    timings = {
        "response": response,
        "rho": rho,
        "reached": point.distance <= TARGET,
        **point._asdict(),
    }
    write_timings(job.output.timings, timings)


def reference_objective(problem: Subproblem) -> float:
    """The optimum, by the tuned solver. ``solve`` cannot state the ridge-only last group."""
    *blocks, exog = np.split(problem.design, np.flatnonzero(np.diff(problem.groups)) + 1, axis=1)
    left, singular, _ = np.linalg.svd(exog, full_matrices=False)
    ones = np.ones((len(problem.y), 1))
    design = Design.from_blocks([ones, *blocks], WideRidge(left, singular, problem.ridge[-1]))
    weight = np.array([[0.0] + [problem.lambda1] * len(blocks)])
    penalty = Penalty(weight, np.zeros_like(weight))
    admm = Admm(Problem(design, problem.y[None], ones.T, Pinball(problem.levels)), penalty)
    [gap] = admm.solve(penalty, TARGET / 100, max_iter=5000).gap
    if gap > TARGET / 10:
        raise RuntimeError(f"The reference has a gap of {gap:.1e}: too loose to race to.")
    return float(admm.objectives()[0])


if __name__ == "__main__":
    run(main)
