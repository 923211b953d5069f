"""Scores for quantiles, samples and graphs."""

from mqgm.metrics.distributions import kolmogorov_smirnov, total_variation
from mqgm.metrics.forecasts import energy_score, interval_coverage, pinball_loss
from mqgm.metrics.graphs import EdgeCounts, average_precision, count_edges, roc_auc, roc_curve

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
    "total_variation",
]
