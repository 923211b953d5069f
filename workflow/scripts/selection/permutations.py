"""The rival for two groups: a permutation test of partial correlations.

It follows R's NetworkComparisonTest (van Borkulo et al., 2023), without the lasso, which makes it
far quicker. Each group's columns are standardised first, so that levels and scales do not count.
"""

import numpy as np

from mqgm._utils.types import Floats, Ints


def permutation_test(
    values: Floats, groups: Ints, n_permutations: int, rng: np.random.Generator
) -> tuple[float, Floats]:
    """The p-value of the largest difference, and that of each pair of the upper triangle."""
    values, upper = values.copy(), np.triu_indices(values.shape[1], 1)
    for own in (groups == 0, groups == 1):
        values[own] = (values[own] - values[own].mean(axis=0)) / values[own].std(axis=0)

    def partial(rows: Floats) -> Floats:
        precision = np.linalg.inv(np.cov(rows.T))
        scale = np.sqrt(precision.diagonal())
        return -(precision / np.outer(scale, scale))[upper]

    labels = [groups, *(rng.permutation(groups) for _ in range(n_permutations))]
    gaps = np.abs([partial(values[own == 0]) - partial(values[own == 1]) for own in labels])
    return float(np.mean(gaps.max(axis=1) >= gaps[0].max())), (gaps >= gaps[0]).mean(axis=0)
