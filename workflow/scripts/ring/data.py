"""The rows that every job of the ring study shares, and how samples are judged."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from common.job import Job
from mqgm._utils.types import Bools
from mqgm.datasets import ring, trial_seed

RING_TOLERANCE = 0.3
SHOWN = 0  # the trial that the figures show, and that the families are fitted to


def ring_data(job: Job, trial: int = SHOWN) -> tuple[pd.DataFrame, pd.DataFrame, Bools]:
    """Return a trial's training rows, its fresh rows and the true graph."""
    params = job.params
    (train, truth), (fresh, _) = (
        ring(n, params.n_columns, random_state=trial_seed(params.seed, "ring", part, trial))
        for part, n in (("train", params.n_rows), ("fresh", params.n_fresh))
    )
    return train, fresh, truth


def share_on_ring(samples: ArrayLike) -> float:
    """Share of rows whose (y1, y2) lies within `RING_TOLERANCE` of the unit circle."""
    radii = np.linalg.norm(np.asarray(samples)[:, :2], axis=1)
    return float(np.mean(np.abs(radii - 1) <= RING_TOLERANCE))


def edge_list(adjacency: Bools) -> str:
    """Name the edges, as in "y1-y2 y3-y4"."""
    return " ".join(f"y{j + 1}-y{k + 1}" for j, k in np.argwhere(np.triu(adjacency))) or "none"
