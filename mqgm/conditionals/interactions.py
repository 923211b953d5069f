"""What products of two columns add to one variable's quantiles."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mqgm._utils.types import Floats, Ints
from mqgm.terms.products import product_values


@dataclass(frozen=True)
class Interaction:
    """Products of features, less the part of them that single columns explain.

    So the additive model by itself remains the best additive one, as in a functional ANOVA
    (Hooker, 2007), which is what curves of one column and the Gibbs sampler need.
    """

    features: Ints  # (m, 2): a column, and one of its features
    pairs: Ints  # (c, 2): places among those
    coef: Floats  # (c + m + 1, r): of the products, of the features alone, and of a constant

    @property
    def columns(self) -> list[int]:
        return np.unique(self.features[:, 0]).tolist()

    def __call__(self, features_of: Callable[[int], Floats]) -> Floats:
        """The effect (..., r), from a function that gives a column's features (..., width)."""
        own = {j: features_of(j) for j in self.columns}
        singles = [own[j][..., f] for j, f in self.features]
        values = [*(product_values(singles[a], singles[b]) for a, b in self.pairs), *singles]
        effect: Floats = self.coef[-1]
        # Columns that do not vary along an axis stay short in it, so like shapes go together.
        for shape in sorted({one.shape for one in values}):
            places = [i for i, one in enumerate(values) if one.shape == shape]
            effect = effect + np.stack([values[i] for i in places], axis=-1) @ self.coef[places]
        return effect
