"""Ridge regression whose penalties maximise the marginal likelihood (MacKay, 1992).

Strong effects each have a penalty of their own, and are barely shrunk. Weak ones are not dropped:
they come in groups that share one.
"""

from dataclasses import dataclass

import numpy as np

from mqgm._utils.lapack import inverse_root
from mqgm._utils.types import Floats, Ints

_ROUNDS = 4


@dataclass(frozen=True)
class Ridge:
    coef: Floats
    variances: Floats  # of each coefficient's prior
    determined: Floats  # the share of each that the data determines; they sum to the fit's dof


def ridge(
    gram: Floats, products: Floats, groups: Ints, variances: Floats, rounds: int = _ROUNDS
) -> Ridge:
    """Bayesian regression from XᵀX and Xᵀy, for centred X and noise of variance 1.

    Coefficients in a group share a prior variance. It starts at ``variances``, and then becomes the
    sum of the squared coefficients over the number of them that the data determines.
    """
    coef = determined = np.empty(0)
    least = 1e-11 * gram.diagonal()  # keeps the system definite when terms repeat
    for _ in range(rounds if len(products) else 0):
        penalty, system = 1 / variances + least, gram.copy()
        system.flat[:: len(system) + 1] += penalty
        root = inverse_root(system).T
        coef = root @ (products @ root)
        determined = np.maximum(1 - np.einsum("ij,ij->i", root, root) * penalty, 0)
        ratio = np.bincount(groups, coef**2) / (np.bincount(groups, determined) + 1e-9)
        variances = np.clip(ratio[groups], 1e-14, 25.0)
    return Ridge(coef, variances, determined)
