"""A Gaussian reproducing kernel Hilbert space: Example 3 of the paper.

The features are the kernel's principal components, so the norm of their coefficients is the
standard deviation of f, and its Hilbert norm is a weighted norm of the same coefficients. That
second penalty has the multiplier smoothness * sqrt(n) / 50, which grows as the scores do.
"""

import numpy as np

from mqgm._utils.robust import without_wild_values
from mqgm._utils.types import Floats
from mqgm.basis.family import BasisSettings, Expansion, representer_points, tabulate
from mqgm.basis.rbf import bumps
from mqgm.solver.terms import WeightedNorm


def build(x: Floats, settings: BasisSettings) -> Expansion:
    span = float(np.ptp(without_wild_values(x)))
    width = settings.bandwidth * span / 9  # as ten RBF centres have
    centres = representer_points(x, settings.n_basis, low_rank=60)
    spectrum, vectors = np.linalg.eigh(np.asarray(bumps(centres, centres, width), float))
    kept = spectrum > 1e-10 * spectrum[-1]
    to_unit_norm = vectors[:, kept] / np.sqrt(spectrum[kept])
    table = tabulate(x, lambda at: bumps(at, centres, width) @ to_unit_norm, margin=4 * width)

    _, deviations, rotation = np.linalg.svd(table(x) / np.sqrt(len(x)), full_matrices=False)
    kept = deviations > 1e-4 * deviations[0]  # the Hilbert norm holds fainter ones at zero
    table = table.with_values(table.values @ rotation[kept].T / deviations[kept])
    weights = settings.smoothness * np.sqrt(len(x)) / 50 / deviations[kept]
    return Expansion(table, (table.width,), WeightedNorm(weights))
