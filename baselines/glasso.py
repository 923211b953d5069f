"""The graphical lasso (Friedman, Hastie and Tibshirani, 2008)."""

from dataclasses import dataclass

from baselines._method import SamplingMethod
from baselines._precision import PrecisionMethod, PrecisionSolver
from mqgm._utils.types import Floats


@dataclass(frozen=True, kw_only=True)
class GLasso(PrecisionMethod, SamplingMethod):
    """Minimise tr(SΘ) − log det Θ + λ Σ_{j≠k} |Θ_jk|, where S is the correlation matrix."""

    def solver(self, z: Floats) -> PrecisionSolver:
        return PrecisionSolver(z.T @ z / len(z), self.tol, self.max_iter)


METHOD = GLasso
