"""The one rule that turns any method's path into edge scores."""

import numpy as np

from mqgm._utils.types import Bools, Floats


class EntryScores:
    """Score each edge by the penalty at which it first enters.

    An edge's *pull* is the dual norm of the loss's gradient with that edge held at zero. It is at
    most λ while the edge is out, and above λ once it is in. So the edge enters where pull − λ
    crosses zero, which is interpolated between two penalties of the grid. An edge that never
    enters is scored by its pull at the last penalty, which ranks it below all that did.
    """

    def __init__(self, null_pull: Floats) -> None:
        self._lam = float(null_pull.max())
        self._entered = np.zeros(null_pull.shape, dtype=bool)
        self.values = null_pull.copy()

    def update(self, lam: float, adjacency: Bools, pull: Floats) -> None:
        """Take in the solution at the next smaller penalty."""
        if lam >= self._lam:
            return
        new = adjacency & ~self._entered
        slack = self._lam - self.values[new]
        excess = np.maximum(pull[new] - lam, 1e-12 * lam)
        self.values[new] = lam + (self._lam - lam) * excess / (excess + slack)
        self._entered |= new
        np.copyto(self.values, np.minimum(pull, lam), where=~self._entered)
        self._lam = lam
