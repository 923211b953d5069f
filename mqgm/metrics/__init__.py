"""Scores for quantiles, samples and graphs."""

from mqgm.metrics.distributions import kolmogorov_smirnov, total_variation
from mqgm.metrics.forecasts import energy_score, interval_coverage, pinball_loss, variogram_score
from mqgm.metrics.graphs import EdgeCounts, average_precision, count_edges, roc_auc, roc_curve
from mqgm.metrics.samples import sample_scores

__all__ = [
    "EdgeCounts",
    "average_precision",
    "count_edges",
    "energy_score",
    "interval_coverage",
    "kolmogorov_smirnov",
    "pinball_loss",
    "roc_auc",
    "roc_curve",
    "sample_scores",
    "total_variation",
    "variogram_score",
]
