"""A normal approximation of the model, from which chains start and take their proposals."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse import csr_array
from scipy.special import ndtri

from mqgm._utils.types import Bools, Floats
from mqgm.joint.ordered.product import Product

_GRID = ndtri((np.arange(32) + 0.5) / 32)


@dataclass(frozen=True)
class Linearised:
    """The model as whitening @ t = noise, give or take each row's own offsets."""

    whitening: csr_array  # (p, p)
    precision: Floats  # (p, p)
    smooth: Bools  # (p,): the columns that take part; the unordered and the constant do not

    @classmethod
    def of(cls, product: Product) -> Self:
        dictionary, p = product.dictionary, len(product.factors)
        smooth = np.array([bool(f.steps) and not len(f.asked) for f in product.factors])
        slopes = np.zeros((len(dictionary.owners), len(_GRID)), np.float32)
        for k in np.flatnonzero(smooth).tolist():
            dictionary.write(slopes, k, product.factors[k].margin.values(_GRID))
        slopes = slopes @ _GRID / (_GRID @ _GRID)
        matrix = np.eye(p)
        for k in np.flatnonzero(smooth).tolist():
            (step,) = product.factors[k].steps
            rows, second = step.location_terms.T
            kept = (second == 0) & (dictionary.owners[rows] >= dictionary.q)
            effects = (step.location_coef[1:] * slopes[rows])[kept]
            np.subtract.at(matrix[k], dictionary.owners[rows[kept]] - dictionary.q, effects)
            matrix[k] /= step.deviation
        whitening = csr_array(matrix)
        return cls(whitening, (whitening.T @ whitening).toarray(), smooth)
