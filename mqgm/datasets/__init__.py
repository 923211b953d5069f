"""Simulators with known graphs, and the reader for CDC's flu surveillance files."""

from mqgm.datasets.ilinet import read_ilinet
from mqgm.datasets.networks import ising, mixed, realistic
from mqgm.datasets.series import autocorrelated, garch_pair, vector_autoregression
from mqgm.datasets.simulators import (
    SIMULATORS,
    chain,
    heteroskedastic,
    hubs,
    independent,
    normal,
    ring,
    ring_pairs,
    student_t,
    trial_seed,
    variance_chain,
)

__all__ = [
    "SIMULATORS",
    "autocorrelated",
    "chain",
    "garch_pair",
    "heteroskedastic",
    "hubs",
    "independent",
    "ising",
    "mixed",
    "normal",
    "read_ilinet",
    "realistic",
    "ring",
    "ring_pairs",
    "student_t",
    "trial_seed",
    "variance_chain",
    "vector_autoregression",
]
