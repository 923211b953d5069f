"""The rival for two groups: a permutation test of partial correlations.

It follows R's NetworkComparisonTest (van Borkulo et al., 2023), without the lasso, which makes it
far quicker. Each group's columns are standardised first, so that levels and scales do not count.
"""

import numpy as np

from mqgm._utils.types import Bools, Floats, Ints


def permutation_test(
    values: Floats, groups: Ints, n_permutations: int, rng: np.random.Generator
) -> tuple[float, Floats]:
    """The p-value of the largest difference, and that of each pair of the upper triangle."""
    values, (j, k) = values.copy(), np.triu_indices(values.shape[1], 1)
    for own in (groups == 0, groups == 1):
        values[own] = (values[own] - values[own].mean(axis=0)) / values[own].std(axis=0)

    products = (values[:, :, None] * values[:, None]).reshape(len(values), -1)

    def partial(members: Bools) -> Floats:
        """(labellings, pairs), among the rows that each labelling marks."""
        shares = members / members.sum(axis=1, keepdims=True)
        means = shares @ values
        moments = (shares @ products).reshape(*means.shape, -1)
        precision = np.linalg.inv(moments - means[:, :, None] * means[:, None])
        scale = np.sqrt(precision.diagonal(axis1=1, axis2=2))
        return np.asarray(-precision[:, j, k] / (scale[:, j] * scale[:, k]))

    labels = np.array([groups, *(rng.permutation(groups) for _ in range(n_permutations))])
    gaps = np.abs(partial(labels == 0) - partial(labels == 1))
    return float(np.mean(gaps.max(axis=1) >= gaps[0].max())), (gaps >= gaps[0]).mean(axis=0)
