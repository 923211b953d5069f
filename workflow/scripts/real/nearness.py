"""What samples give away about the training rows. Tables are numbers, with NaN where empty."""

import numpy as np
from sklearn.metrics import pairwise_distances_argmin_min, roc_auc_score

from mqgm._utils.types import Floats


def copy_share(train: Floats, rows: Floats) -> float:
    known = {row.tobytes() for row in np.nan_to_num(train, nan=np.inf) + 0.0}
    return float(np.mean([row.tobytes() in known for row in np.nan_to_num(rows, nan=np.inf) + 0.0]))


def membership_auc(train: Floats, held_out: Floats, samples: Floats) -> float:
    """How well the distance to the nearest sample tells training rows from held-out ones."""
    real = np.vstack([train, held_out])
    centre, scale = np.nanmean(real, axis=0), np.nanstd(real, axis=0)
    real, samples = (
        np.hstack([np.nan_to_num((x - centre) / np.where(scale > 0, scale, 1)), np.isnan(x)])
        for x in (real, samples[: len(train)])
    )
    distances = pairwise_distances_argmin_min(real, samples)[1].round(5)
    return float(roc_auc_score(np.arange(len(real)) < len(train), -distances))
