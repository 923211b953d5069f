"""Neighbourhood selection with the square-root lasso (Liu and Wang, 2012)."""

from baselines._homotopy import LassoSolver
from baselines._method import SamplingMethod
from mqgm._utils.types import Floats


class TIGER(SamplingMethod):
    """For each variable k, minimise ‖z_k − Zβ‖ / √n + λ‖β‖₁ over the other variables."""

    def solver(self, z: Floats) -> LassoSolver:
        return LassoSolver(z, square_root=True, max_iter=self.max_iter)


METHOD = TIGER
