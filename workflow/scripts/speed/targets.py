"""The project's speed targets, each beside what was measured."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import pandas as pd

from common.claims import Claim, Shortfall, after_a_result
from speed.racers import TARGET, Point, arrival

Timings = Mapping[str, Any]
_LEAST_MB = 1.0  # a smaller rise of the peak is lost in what the allocator keeps in hand

TARGETS = {
    "scs": ("Flu subproblem to 1e-3 of a known optimum, against SCS", "200 times as fast"),
    "certified": ("The same as a user gets it, to a certified gap", "200 times as fast"),
    "paper": ("Flu subproblem to 1e-3 of a known optimum, against Algorithm 1", "5 times as fast"),
    "flu": ("All flu subproblems", "less time than SCS needs for one, in under 1 GB"),
    "gibbs": ("Gibbs sampling on the flu model", "50 times a NumPy loop"),
    "wind": ("The wind model, with the choice of its penalties", "15 minutes on 2 cores, and 4 GB"),
    "wind_paper": ("All wind subproblems, against Algorithm 1", "20 times as fast"),
    "dense": ("A dense iteration", "half the rate of a bare matrix product"),
    "threads": ("2 threads against 1", "1.7 times as fast"),
    "rows": ("10 times the rows", "at most 15 times the time and 10 times the memory"),
    "variables": ("Default fit with many variables", "finishes in 4 GB"),
    "walks": ("Random walks with staggered starts", "at most 3 times independent columns' time"),
    "wide": ("Default fit of a very wide table", "10 minutes on 2 cores, and 4 GB"),
    "wide_threads": ("The very wide table, 2 threads against 1", "1.7 times as fast"),
    "long": ("Default fit of a very long table", "10 minutes on 2 cores, and 4 GB"),
    "long_threads": ("The very long table, 2 threads against 1", "1.7 times as fast"),
}
BOOSTING_TARGET, BOOSTING_AIM = 0.7, 0.2


@dataclass(frozen=True)
class Outcome:
    """``met`` is "yes", "no", or "unknown" if a rival's time limit hides the answer."""

    measured: str
    met: str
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


def _met(holds: bool, certain: bool = True) -> str:
    return "yes" if holds else "no" if certain else "unknown"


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


def speedup(ours: Time, rival: Time, wanted: float, detail: str) -> Outcome:
    detail = f"{ours} against {rival}; {detail}"
    if not ours.reached:
        return Outcome("did not converge", "no", detail)
    ratio = rival.seconds / ours.seconds
    measured = f"{'' if rival.reached else 'over '}{number(ratio)} times"
    return Outcome(measured, _met(ratio >= wanted, rival.reached), detail)


def race_outcomes(race: Timings, flu: Timings) -> dict[str, Outcome]:
    times, fit = race_times(race), flu["fit"]
    scs, fits = times["scs"], fit["converged"] and fit["peak_mb"] < 1000
    certified = Time(race["certified"]["seconds"], race["certified"]["reached"])
    levels = f"at {race['levels']} levels"
    return {
        "scs": speedup(times["tuned"], scs, 200, f"{levels}; both are stopped by the true error"),
        "certified": speedup(
            certified, scs, 200, f"{levels}; SCS is still stopped by the true error"
        ),
        "paper": speedup(
            times["tuned"], times["paper"], 5, f"{levels}; its best ρ is {race['rho']:g}"
        ),
        "flu": Outcome(
            f"{number(fit['seconds'])} s, {fit['peak_mb']:,.0f} MB",
            _met(fits and fit["seconds"] < scs.seconds, scs.reached or not fits),
            f"r = {flu['levels']}; SCS takes {scs} at r = {race['levels']}{_unconverged(fit)}",
        ),
    }


def gibbs_outcome(flu: Timings) -> Outcome:
    detail = f"{flu['n_samples']:,} samples at r = {flu['levels']}"
    return speedup(Time(flu["compiled_seconds"]), Time(flu["numpy_seconds"]), 50, detail)


def wind_outcomes(paper: Timings, costs: pd.DataFrame) -> dict[str, Outcome]:
    """``costs`` is the wind study's table, indexed by block."""
    total, wall = costs.loc["total"], costs["wall_seconds"]
    d, seconds, megabytes = int(total["variables"]), wall["total"], 2 * total["peak_memory_mb"]
    # More cores would shorten the wall time, and the target is for 2.
    on_two_cores = max(wall["elapsed"], wall["penalties"] + seconds / 2 + wall["merge"])
    one = Time(paper["seconds"], paper["reached"])
    return {
        "wind": Outcome(
            f"{number(wall['elapsed'] / 60)} minutes of wall time, {megabytes:,.0f} MB",
            _met(total["converged"] and on_two_cores <= 15 * 60 and megabytes <= 4000),
            f"d = {d}, to a certified 1e-3; choosing the penalties takes "
            f"{Time(wall['penalties'])}, and the fits, which run side by side, sum to "
            f"{Time(seconds)}; the memory is twice the largest fit's{_unconverged(total)}",
        ),
        "wind_paper": speedup(
            Time(seconds, total["converged"]),
            Time(d * one.seconds, one.reached),
            20,
            f"that is {d} times {one} for {paper['response']} at ρ = {paper['rho']:g}",
        ),
    }


def shape(case: Timings) -> str:
    return f"n = {case['n_rows']:,}, d = {case['n_variables']:,}"


def slowdown(ours: Timings, peer_seconds: float, allowed: float, detail: str) -> Outcome:
    ratio = ours["seconds"] / peer_seconds
    return Outcome(
        f"{number(ratio)} times",
        _met(ours["converged"] and ratio <= allowed),
        f"{Time(ours['seconds'])} against {Time(peer_seconds)}; {detail}{_unconverged(ours)}",
    )


def threads_outcome(one: Timings, two: Timings) -> Outcome:
    return speedup(Time(two["seconds"], two["converged"]), Time(one["seconds"]), 1.7, shape(two))


def large_outcomes(name: str, fits: Sequence[Timings]) -> dict[str, Outcome]:
    """``fits`` are on one thread and, if the run had two cores, on two."""
    fit = fits[-1]
    outcomes = {
        name: Outcome(
            f"{number(fit['seconds'])} s, {fit['peak_mb']:,.0f} MB",
            _met(fit["converged"] and fit["seconds"] <= 600 and fit["peak_mb"] <= 4000),
            f"{shape(fit)}; threads: {fit['threads']}{_unconverged(fit)}",
        )
    }
    if len(fits) > 1:
        outcomes[f"{name}_threads"] = threads_outcome(*fits)
    return outcomes


def rows_outcome(few: Timings, many: Timings) -> Outcome:
    """The memory is what the fit adds. Whole processes are mostly Python, and hide its growth."""
    longer = many["seconds"] / few["seconds"]
    in_time = longer <= 15 and not _unconverged(few, many)
    if few["fit_mb"] >= _LEAST_MB:
        larger = many["fit_mb"] / few["fit_mb"]
        memory, met = f"{number(larger)} times the memory", _met(in_time and larger <= 10)
    else:
        memory, met = "too little memory to compare", _met(False, certain=not in_time)
    return Outcome(
        f"{number(longer)} times the time, {memory}",
        met,
        f"{number(few['seconds'])} s to {number(many['seconds'])} s at {shape(many)}; the memory "
        f"that the fit adds goes from {number(few['fit_mb'])} to {number(many['fit_mb'])} MB"
        f"{_unconverged(few, many)}",
    )


def simulated_outcomes(timings: Timings) -> dict[str, Outcome]:
    dense, widest, walks = timings["dense"], timings["variables"][-1], timings["walks"]
    share = dense["solver_gflops"] / dense["bare_gflops"]
    outcomes = {
        "walks": slowdown(walks, walks["independent_seconds"], 3, shape(walks)),
        "dense": Outcome(
            f"{share:.2f} of the rate",
            _met(share >= 0.5),
            f"{number(dense['solver_gflops'])} against {number(dense['bare_gflops'])} GFLOP/s; "
            f"{shape(dense)}",
        ),
        "rows": rows_outcome(*timings["rows"]),
        "variables": Outcome(
            f"{widest['peak_mb']:,.0f} MB",
            _met(widest["converged"] and widest["peak_mb"] <= 4000),
            f"{number(widest['seconds'])} s at {shape(widest)}{_unconverged(widest)}",
        ),
    }
    if timings["threads"]:
        outcomes["threads"] = threads_outcome(*timings["threads"])
    return outcomes


def _needs(name: str) -> str:
    if name.endswith("threads"):
        return "2 cores"
    if name.startswith("wind"):
        return "the wind data"
    return "the flu data" if name == "gibbs" else "the flu data and SCS"


def _not_measured(needs: str) -> Outcome:
    return Outcome("not measured", "unknown", f"needs {needs}")


def _table(rows: Iterable[tuple[str, str, Outcome]]) -> pd.DataFrame:
    return pd.DataFrame({"work": work, "target": target} | asdict(of) for work, target, of in rows)


def target_table(outcomes: Mapping[str, Outcome]) -> pd.DataFrame:
    return _table(
        (work, target, outcomes.get(name, _not_measured(_needs(name))))
        for name, (work, target) in TARGETS.items()
    )


def boosting_table(names: Sequence[str], timings: Sequence[Timings]) -> pd.DataFrame:
    """Two rows for each of the named tables: its target and its aim."""
    fits, rows = {fit["table"]: fit for fit in timings}, []
    for name in names:
        for work, allowed in (name, BOOSTING_TARGET), ("The same (an aim)", BOOSTING_AIM):
            outcome = _not_measured("the real extra")
            if fit := fits.get(name):
                outcome = slowdown(fit, fit["boosting_seconds"], allowed, shape(fit))
            rows.append((work, f"at most {allowed} times boosting's time", outcome))
    return _table(rows)


def admm_claim(race: Timings) -> Claim:
    """The paper's claim is about its own algorithm, so that is what the verdict rests on."""
    times = race_times(race)
    paper, scs = times["paper"], times["scs"]
    measured = speedup(paper, scs, 100, "")
    otherwise: Shortfall = "fails"
    if speedup(paper, scs, 10, "").met == "yes":
        otherwise = "partly"
    elif measured.met == "unknown":
        otherwise = "not comparable"
    return Claim(
        claim="ADMM is 100 times as fast as SCS on a flu subproblem",
        paper="roughly two orders of magnitude, at 99 levels",
        ours=f"Algorithm 1 at its best ρ: {measured.measured}, at {race['levels']} levels",
        rule="to within 1e-3 of a known optimum, Algorithm 1 is at least 100 times as fast "
        "(partly: 10 times)",
        holds=measured.met == "yes",
        reason=(
            "SCS was stopped at its time limit, so the ratio is only a lower bound."
            if measured.met == "unknown"
            else "Today's SCS has acceleration, adaptive scaling and a faster factorisation, and "
            f"this subproblem has {race['levels']} levels where the paper's has 99."
        ),
        otherwise=otherwise,
        rule_fixed=after_a_result("the threshold was raised from 32, which had let 69 pass as 100"),
    )
