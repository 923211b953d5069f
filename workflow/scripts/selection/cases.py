"""Turn a case of the config into a table, its true edges, and what a fit is told about it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from common.real_tables import is_installed, load_table, read_source
from common.trials import simulate
from mqgm import datasets
from mqgm._utils.types import Bools
from selection.interactions import INTERACTIONS, with_added_columns

Entry = Mapping[str, Any]
ROWS_PER_SUBJECT = 20


@dataclass(frozen=True)
class Trial:
    """One table of one case, by name."""

    group: Entry
    case: str
    number: int


@dataclass(frozen=True)
class Problem:
    """``lagged[j, k]`` marks a true edge from j's last value to k; it is None without lags."""

    table: pd.DataFrame
    truth: Bools
    lagged: Bools | None = None
    kind: str | None = None  # that a lagged edge must have, to count as found
    fit_options: dict[str, Any] = field(default_factory=dict)
    n_unknown: int = 0  # the truth is not known among so many first columns

    @property
    def known(self) -> Bools:
        """(d, d): the pairs that are counted."""
        later = np.arange(len(self.truth)) >= self.n_unknown
        return later[:, None] | later

    @property
    def settings(self) -> dict[str, Any]:
        """For the model. Pairs that are not counted go untested, so the rate is of the others."""
        unknown = list(combinations(self.table.columns[: self.n_unknown], 2))
        return {"lags": int(self.lagged is not None)} | ({"forbidden": unknown} if unknown else {})


def list_trials(groups: Sequence[Entry], tables: Mapping[str, Entry]) -> Iterator[Trial]:
    """Every trial, but for those whose real table is not installed."""
    for group in groups:
        for case, entry in group["cases"].items():
            if "table" not in entry or is_installed(_table_entry(entry["table"], tables)):
                yield from (Trial(group, case, number) for number in range(group["trials"]))


def make_problem(trial: Trial, tables: Mapping[str, Entry], seed: int, n_more: int = 0) -> Problem:
    """Draw a trial's table, with ``n_more`` further rows from the same distribution."""
    settings = dict(trial.group["cases"][trial.case])
    simulator, rows = settings.pop("simulator"), settings.pop("rows", None)
    n, d = trial.group["n_rows"] + n_more, trial.group.get("n_columns", 0)
    name = (seed, "selection", simulator, n, d, trial.number, sorted(settings.items()))
    if not d and simulator not in ("realistic", "added"):
        raise ValueError(f"The case {trial.case!r} needs n_columns in its group.")

    def draw(n: int) -> Problem:
        random_state = datasets.trial_seed(*name)
        rng = np.random.default_rng(random_state)
        if simulator in INTERACTIONS:
            return Problem(*INTERACTIONS[simulator](n, d, rng))
        if simulator == "added":
            source = read_source(_table_entry(settings["table"], tables))
            return Problem(*with_added_columns(source, n, rng), n_unknown=source.shape[1])
        if simulator == "realistic":
            source = load_table(_table_entry(settings["table"], tables))
            # A yes/no column hides most of its normal score, which would join its neighbours.
            source = source.loc[:, source.nunique() > 2]
            cut = settings["cut"]
            return Problem(*datasets.realistic(n, source, cut=cut, random_state=random_state))
        if simulator in ("ising", "mixed"):
            return Problem(
                *getattr(datasets, simulator)(n, d, **settings, random_state=random_state)
            )
        if simulator in ("autocorrelated", "vector_autoregression", "garch_pair"):
            table, lagged = getattr(datasets, simulator)(
                n, d, **settings, random_state=random_state
            )
            kind = "spread" if simulator == "garch_pair" else None
            # Unrelated series are fitted with no lags, as by a user who does not think of time.
            return Problem(
                table,
                np.zeros_like(lagged),
                None if simulator == "autocorrelated" else lagged,
                kind,
            )
        return Problem(*simulate(seed, "selection", simulator, n, d, trial.number, **settings))

    if rows is None:
        return draw(n)
    return ROWS[rows](draw, n, np.random.default_rng(datasets.trial_seed(*name, rows)))


Draw = Callable[[int], Problem]


def _sorted(draw: Draw, n: int, rng: np.random.Generator) -> Problem:
    problem = draw(n)
    table = problem.table.sort_values(problem.table.columns[0], ignore_index=True)
    return replace(problem, table=table)


def _panel(draw: Draw, n: int, rng: np.random.Generator) -> Problem:
    """Each subject has its own level in every column, and the levels share a common factor."""
    problem, subjects = draw(n), np.arange(n) // ROWS_PER_SUBJECT
    shape = (subjects[-1] + 1, problem.table.shape[1])
    levels = rng.standard_normal(shape) + rng.standard_normal((shape[0], 1))
    table = problem.table + levels[subjects]
    return replace(problem, table=table, fit_options={"subjects": subjects})


def _weighted(draw: Draw, n: int, rng: np.random.Generator) -> Problem:
    """A survey that favours rows whose first and last columns have the same sign.

    Those two are then dependent in the sample, and only the weights undo it.
    """
    population = draw(4 * n)
    ends = population.table.iloc[:, [0, -1]].to_numpy()
    chances = 0.1 + 0.9 * expit(2 * ends.prod(axis=1))
    chosen = np.flatnonzero(rng.random(len(chances)) < chances)[:n]
    table = population.table.iloc[chosen].reset_index(drop=True)
    return replace(population, table=table, fit_options={"sample_weight": 1 / chances[chosen]})


def _missing(draw: Draw, n: int, rng: np.random.Generator) -> Problem:
    """Every second column loses 30% of its cells, mostly where the column before it is high."""
    problem = draw(n)
    values = problem.table.to_numpy(dtype=float, copy=True)
    chances = 0.6 * expit(2 * values[:, :-1:2])
    values[:, 1::2][rng.random(chances.shape) < chances] = np.nan
    return replace(problem, table=pd.DataFrame(values, columns=problem.table.columns))


ROWS = {"sorted": _sorted, "panel": _panel, "weighted": _weighted, "missing": _missing}


def _table_entry(name: str, tables: Mapping[str, Entry]) -> Entry:
    if not tables.get(name):
        raise ValueError(f"A case names the table {name!r}, but real.tables has no such table.")
    return tables[name]
