"""Write the table of the solvers' race, and the verdict on the paper's claim of speed."""

from operator import itemgetter

import pandas as pd

from common.claims import write_claims
from common.job import Job, run
from common.tables import write_table
from speed.measure import read_timings
from speed.measurements import admm_claim
from speed.racers import TARGET, Point, arrival

COLUMNS = ["solver", "iterations", "seconds", "reached"]
SOLVERS = {"tuned": "Tuned ADMM", "paper": "Algorithm 1", "scs": "SCS"}


def main(job: Job) -> None:
    race = read_timings(job.input.race)
    write_claims(job, [admm_claim(race)] if race else [], job.output.claims)

    curves = {
        SOLVERS[solver]: [Point(**record) for record in records]
        for solver, records in (race["curves"].items() if race else ())
    }
    points = [(solver, *point) for solver, curve in curves.items() for point in curve]
    write_table(job, pd.DataFrame(points, columns=["solver", *Point._fields]), job.output.curves)

    ends = {solver: arrival(curve) for solver, curve in curves.items()}
    rows = [(name, p.iteration, p.seconds, p.distance <= TARGET) for name, p in ends.items()]
    note = "Not run: it needs the flu data and SCS."
    if race:
        certified: tuple[int, float, bool] = itemgetter(*COLUMNS[1:])(race["certified"])
        rows.insert(1, (f"{SOLVERS['tuned']}, to a certified gap", *certified))
        note = (
            f"To a relative error of 1e-3, at r = {race['levels']} and λ1 = {race['lambda1']:.3g}. "
            f"Algorithm 1 has ρ = {race['rho']:g}. The reference's gap is "
            f"{race['reference_gap']:.0e}."
        )
    frame = pd.DataFrame(rows, columns=COLUMNS)
    write_table(job, frame, job.output.solvers, note=note)


if __name__ == "__main__":
    run(main)
