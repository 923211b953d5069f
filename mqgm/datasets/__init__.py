"""Simulators with known graphs, and the reader for CDC's flu surveillance files."""

from mqgm.datasets.ilinet import read_ilinet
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
    "chain",
    "heteroskedastic",
    "hubs",
    "independent",
    "normal",
    "read_ilinet",
    "ring",
    "ring_pairs",
    "student_t",
    "trial_seed",
    "variance_chain",
]
