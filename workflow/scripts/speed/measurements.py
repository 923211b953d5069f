"""Put the timings into words, and judge the paper's claim on speed."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import pandas as pd

from common.claims import Claim, Shortfall, after_a_result
from speed.racers import TARGET, Point, arrival

Timings = Mapping[str, Any]
_LEAST_MB = 1.0  # a smaller rise of the peak is lost in what the allocator keeps in hand

WORK = {
    "scs": "Flu subproblem to 1e-3 of a known optimum, against SCS",
    "certified": "The same as a user gets it, to a certified gap",
    "paper": "Flu subproblem to 1e-3 of a known optimum, against Algorithm 1",
    "flu": "All flu subproblems",
    "gibbs": "Gibbs sampling on the flu model, against a NumPy loop",
    "wind": "The wind model, with the choice of its penalties",
    "wind_paper": "All wind subproblems, against Algorithm 1",
    "dense": "A dense iteration, against a bare matrix product",
    "rows": "Default fit of 10 times the rows",
    "walks": "Default fit of random walks with staggered starts, against independent columns",
    "long": "Default fit of a very long table",
}


@dataclass(frozen=True)
class Outcome:
    measured: str
    detail: str


@dataclass(frozen=True)
class Time:
    """A solver's time to the target; a lower bound if it did not get there."""

    seconds: float
    reached: bool = True

    def __str__(self) -> str:
        return f"{'' if self.reached else 'over '}{number(self.seconds)} s"


def number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _unconverged(*fits: Timings) -> str:
    return "" if all(fit["converged"] for fit in fits) else "; did not converge"


def race_times(race: Timings) -> dict[str, Time]:
    """Each solver's time. SCS's is that of its last miss, so a coarse search never flatters us."""
    times = {}
    for solver, records in race["curves"].items():
        curve = [Point(**record) for record in records]
        point = arrival(curve)
        reached = point.distance <= TARGET
        if solver == "scs" and reached:
            point = curve[max(curve.index(point) - 1, 0)]
        times[solver] = Time(point.seconds, reached)
    return times


def _ratio(ours: Time, rival: Time) -> str:
    if not ours.reached:
        return "did not converge"
    return f"{'' if rival.reached else 'over '}{number(rival.seconds / ours.seconds)} times"


def speedup(ours: Time, rival: Time, detail: str) -> Outcome:
    measured = _ratio(ours, rival) + (" as fast" if ours.reached else "")
    return Outcome(measured, f"{ours} against {rival}; {detail}")


def cost(fit: Timings, detail: str) -> Outcome:
    return Outcome(f"{Time(fit['seconds'])}, {fit['peak_mb']:,.0f} MB", detail + _unconverged(fit))


def race_outcomes(race: Timings) -> dict[str, Outcome]:
    times, levels = race_times(race), f"at {race['levels']} levels"
    tuned, scs = times["tuned"], times["scs"]
    certified = Time(race["certified"]["seconds"], race["certified"]["reached"])
    return {
        "scs": speedup(tuned, scs, f"{levels}; both are stopped by the true error"),
        "certified": speedup(certified, scs, f"{levels}; SCS is still stopped by the true error"),
        "paper": speedup(tuned, times["paper"], f"{levels}; its best ρ is {race['rho']:g}"),
    }


def flu_outcomes(flu: Timings) -> dict[str, Outcome]:
    compiled, plain = Time(flu["compiled_seconds"]), Time(flu["numpy_seconds"])
    return {
        "flu": cost(flu["fit"], f"r = {flu['levels']}, to a certified 1e-3"),
        "gibbs": speedup(compiled, plain, f"{flu['n_samples']:,} samples at r = {flu['levels']}"),
    }


def wind_outcomes(paper: Timings, costs: pd.DataFrame) -> dict[str, Outcome]:
    """``costs`` is the wind study's table, indexed by block."""
    total, wall = costs.loc["total"], costs["wall_seconds"]
    d, seconds = int(total["variables"]), wall["total"]
    one = Time(paper["seconds"], paper["reached"])
    return {
        "wind": Outcome(
            f"{number(wall['elapsed'] / 60)} minutes of wall time, "
            f"{total['peak_memory_mb']:,.0f} MB",
            f"d = {d}, to a certified 1e-3; choosing the penalties takes "
            f"{Time(wall['penalties'])}, and the fits, which run side by side, sum to "
            f"{Time(seconds)}; the memory is the largest fit's{_unconverged(total)}",
        ),
        "wind_paper": speedup(
            Time(seconds, total["converged"]),
            Time(d * one.seconds, one.reached),
            f"that is {d} times {one} for {paper['response']} at ρ = {paper['rho']:g}",
        ),
    }


def shape(case: Timings) -> str:
    return f"n = {case['n_rows']:,}, d = {case['n_variables']:,}"


def rows_outcome(few: Timings, many: Timings) -> Outcome:
    """The memory is what the fit adds. Whole processes are mostly Python, and hide its growth."""
    memory = "too little memory to compare"
    if few["fit_mb"] >= _LEAST_MB:
        memory = f"{number(many['fit_mb'] / few['fit_mb'])} times the memory"
    return Outcome(
        f"{number(many['seconds'] / few['seconds'])} times the time, {memory}",
        f"{number(few['seconds'])} s to {number(many['seconds'])} s at {shape(many)}; the memory "
        f"that the fit adds goes from {number(few['fit_mb'])} to {number(many['fit_mb'])} MB"
        f"{_unconverged(few, many)}",
    )


def simulated_outcomes(timings: Timings, long: Timings) -> dict[str, Outcome]:
    dense, walks = timings["dense"], timings["walks"]
    return {
        "walks": Outcome(
            f"{number(walks['seconds'] / walks['independent_seconds'])} times the time",
            f"{Time(walks['seconds'])} against {Time(walks['independent_seconds'])}; "
            f"{shape(walks)}{_unconverged(walks)}",
        ),
        "dense": Outcome(
            f"{dense['solver_gflops'] / dense['bare_gflops']:.2f} of the rate",
            f"{number(dense['solver_gflops'])} against {number(dense['bare_gflops'])} GFLOP/s; "
            f"{shape(dense)}",
        ),
        "rows": rows_outcome(*timings["rows"]),
        "long": cost(long, f"{shape(long)}; threads: {long['threads']}"),
    }


def _not_measured(name: str) -> Outcome:
    data = "wind" if name.startswith("wind") else "flu"
    solver = " and SCS" if name in ("scs", "certified", "paper") else ""
    return Outcome("not measured", f"needs the {data} data{solver}")


def outcome_table(outcomes: Mapping[str, Outcome]) -> pd.DataFrame:
    return pd.DataFrame(
        {"work": work} | asdict(outcomes.get(name) or _not_measured(name))
        for name, work in WORK.items()
    )


def admm_claim(race: Timings) -> Claim:
    """The paper's claim is about its own algorithm, so that is what the verdict rests on."""
    times = race_times(race)
    paper, scs = times["paper"], times["scs"]
    ratio = scs.seconds / paper.seconds if paper.reached else 0
    is_bound = paper.reached and not scs.reached
    otherwise: Shortfall = "fails"
    if ratio >= 10:
        otherwise = "partly"
    elif is_bound:
        otherwise = "not comparable"
    return Claim(
        claim="ADMM is 100 times as fast as SCS on a flu subproblem",
        paper="roughly two orders of magnitude, at 99 levels",
        ours=f"Algorithm 1 at its best ρ: {_ratio(paper, scs)}, at {race['levels']} levels",
        rule="to within 1e-3 of a known optimum, Algorithm 1 is at least 100 times as fast "
        "(partly: 10 times)",
        holds=ratio >= 100,
        reason=(
            "SCS was stopped at its time limit, so the ratio is only a lower bound."
            if is_bound
            else "Today's SCS has acceleration, adaptive scaling and a faster factorisation, and "
            f"this subproblem has {race['levels']} levels where the paper's has 99."
        ),
        otherwise=otherwise,
        rule_fixed=after_a_result("the threshold was raised from 32, which had let 69 pass as 100"),
    )
