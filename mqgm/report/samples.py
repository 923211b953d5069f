"""Whether rows drawn from a fit can pass for real rows that it did not see."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from mqgm.metrics import sample_scores
from mqgm.report.asking import seed_of
from mqgm.report.holdout import thin_by_weight
from mqgm.tables.training import TrainingSet

if TYPE_CHECKING:
    from mqgm import MQGM

N_SAMPLES = 1000
_LEAST_ROWS = 5


@dataclass(frozen=True)
class SampleCheck:
    train: pd.DataFrame
    held_out: pd.DataFrame
    samples: pd.DataFrame
    scores: dict[str, float]  # of `sample_scores`
    ideal: dict[str, float]  # about what draws from the true distribution would score
    by_training_rows: bool  # whether the ideal was measured, with training rows for samples


def check_samples(refit: "MQGM", train: TrainingSet, test: TrainingSet) -> SampleCheck:
    """Draw from a model of ``train``, at the exogenous values of its rows."""
    seed = seed_of(refit)
    train, test = (
        part.take(thin_by_weight(len(part.data.values), part.data.weights, seed))
        for part in (train, test)
    )
    seen, held_out = (part.data.values[list(refit.names_)] for part in (train, test))
    if len(held_out) < _LEAST_ROWS:
        raise ValueError(f"too few held-out rows count, only {len(held_out)}")
    exog = train.take(np.random.default_rng(seed).integers(len(seen), size=N_SAMPLES)).exog
    drawn = refit.sample(
        N_SAMPLES, exog=None if exog is None else exog.reset_index(drop=True), random_state=seed
    )
    known = seen.columns[seen.notna().any()]
    seen, held_out, samples = seen[known], held_out[known], train.recipe.coded(drawn)[known]

    ideal = {
        "auc": 0.5,
        # Kolmogorov's tail bound at the median of the largest of the columns' distances.
        "worst_ks": np.sqrt(np.log(2.9 * len(known)) / 2 * (1 / len(seen) + 1 / N_SAMPLES)),
        # The mean size of a normal error, for correlations near 0.
        "rank_correlation_error": np.sqrt(2 / np.pi * (1 / len(held_out) + 1 / N_SAMPLES)),
        "distance_ratio": 1.0,
    }
    # Later times and other subjects differ from the training rows, however good the model is.
    apart = train.recipe.ordered or train.data.subjects is not None
    by_training_rows = apart and len(seen.dropna()) >= _LEAST_ROWS
    if by_training_rows:
        real = sample_scores(seen, held_out, seen.dropna(), seed)
        ideal |= {name: real[name] for name in ("auc", "rank_correlation_error")}
        ideal["distance_ratio"] = np.nan
    scores = sample_scores(seen, held_out, samples, seed)
    return SampleCheck(seen, held_out, samples, scores, ideal, by_training_rows)
