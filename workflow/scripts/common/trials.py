"""What the simulation studies share: seeded tables, batches of trials, and rates."""

from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

import pandas as pd
from scipy.stats import binomtest

from common.job import Job
from common.tables import read_table
from mqgm._utils.types import Bools
from mqgm.datasets import SIMULATORS, trial_seed

Trial = TypeVar("Trial")


def simulate(
    seed: int, study: str, simulator: str, n: int, d: int, trial: int, **settings: Any
) -> tuple[pd.DataFrame, Bools]:
    """Return a trial's table and true graph, which depend on these arguments alone."""
    if simulator not in SIMULATORS:
        raise ValueError(f"No simulator is named {simulator!r}; choose from {list(SIMULATORS)}.")
    name = (study, simulator, n, d, trial, sorted(settings.items()))
    return SIMULATORS[simulator](n, d, **settings, random_state=trial_seed(seed, *name))


def batch_of(job: Job, trials: Sequence[Trial]) -> Sequence[Trial]:
    """Return this job's share of the trials. They are dealt in turn, so batches cost the same."""
    n_batches = job.params.n_batches
    if n_batches > len(trials):
        raise ValueError(f"n_batches is {n_batches}, but there are {len(trials)} trials; lower it.")
    return trials[int(job.wildcards.batch) :: n_batches]


def read_all(files: Iterable[str]) -> pd.DataFrame:
    """Stack the tables that several jobs wrote."""
    frames = [read_table(file, text=["method"]) for file in files]
    # An empty table has no types, and would turn the others' numbers into objects.
    return pd.concat([frame for frame in frames if len(frame)] or frames, ignore_index=True)


def share_interval(outcomes: pd.Series) -> tuple[float, float]:
    """Clopper and Pearson's exact 95% interval for the share of true outcomes."""
    interval = binomtest(int(outcomes.sum()), len(outcomes)).proportion_ci()
    return interval.low, interval.high
