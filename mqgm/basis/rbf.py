"""Gaussian radial basis functions at evenly spaced centres: Example 1 of the paper."""

import numpy as np

from mqgm._utils.robust import without_wild_values
from mqgm._utils.types import Floats
from mqgm.basis.family import BasisSettings, Expansion, tabulate


def bumps(x: Floats, centres: Floats, width: float) -> Floats:
    return np.exp(-0.5 * ((x[:, None] - centres) / width) ** 2)


def build(x: Floats, settings: BasisSettings) -> Expansion:
    """The block is centred, and scaled so that its columns' variances sum to 1."""
    count, tame = settings.n_basis or 10, without_wild_values(x)
    width = settings.bandwidth * float(np.ptp(tame)) / max(count - 1, 1)
    centres = np.linspace(tame.min(), tame.max(), count)
    table = tabulate(x, lambda points: bumps(points, centres, width), margin=4 * width)
    size = np.sqrt(table(x).var(axis=0).sum())
    return Expansion(table.with_values(table.values / size), (count,))
