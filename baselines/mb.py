"""Neighbourhood selection with the lasso (Meinshausen and Bühlmann, 2006)."""

from baselines._homotopy import LassoSolver
from baselines._method import SamplingMethod
from mqgm._utils.types import Floats


class MB(SamplingMethod):
    """For each variable k, minimise ‖z_k − Zβ‖² / 2n + λ‖β‖₁ over the other variables."""

    def solver(self, z: Floats) -> LassoSolver:
        return LassoSolver(z, square_root=False, max_iter=self.max_iter)


METHOD = MB
