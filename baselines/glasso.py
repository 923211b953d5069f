"""The graphical lasso (Friedman, Hastie and Tibshirani, 2008)."""

from dataclasses import dataclass

from baselines._method import SamplingMethod, require_fraction
from baselines._precision import PrecisionSolver
from mqgm._types import Floats


@dataclass(frozen=True, kw_only=True)
class GLasso(SamplingMethod):
    """Minimise tr(SΘ) − log det Θ + λ Σ_{j≠k} |Θ_jk|, where S is the correlation matrix.

    Parameters
    ----------
    tol : float
        Stop when a pass moves no entry of Θ⁻¹ by more than `tol` times λ.
    """

    tol: float = 1e-4

    def __post_init__(self) -> None:
        super().__post_init__()
        require_fraction("tol", self.tol)

    def solver(self, z: Floats) -> PrecisionSolver:
        return PrecisionSolver(z.T @ z / len(z), self.tol, self.max_iter)


METHOD = GLasso
