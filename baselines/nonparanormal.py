"""The nonparanormal skeptic (Liu, Han, Yuan, Lafferty and Wasserman, 2012)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from baselines._precision import PrecisionMethod, PrecisionSolver
from mqgm._utils.types import Floats


@dataclass(frozen=True, kw_only=True)
class Nonparanormal(PrecisionMethod):
    """The graphical lasso on 2 sin(π/6 · Spearman's ρ). It gives graphs but no samples."""

    def solver(self, z: Floats) -> PrecisionSolver:
        return PrecisionSolver(clip_spectrum(skeptic_correlation(z)), self.tol, self.max_iter)


def skeptic_correlation(z: Floats) -> Floats:
    """Return 2 sin(π/6 · Spearman's ρ) for each pair of columns; ties share their mean rank."""
    spearman = np.corrcoef(pd.DataFrame(z).rank().to_numpy(), rowvar=False)
    return np.asarray(2 * np.sin(np.pi / 6 * spearman))


def clip_spectrum(correlation: Floats) -> Floats:
    """Raise negative eigenvalues to zero and restore the unit diagonal.

    On an indefinite matrix the graphical lasso has no minimum once λ is small.
    """
    eigenvalues, vectors = np.linalg.eigh(correlation)
    if eigenvalues[0] >= 0:
        return correlation
    root = vectors * np.sqrt(np.maximum(eigenvalues, 0))
    root /= np.linalg.norm(root, axis=1, keepdims=True)
    return np.asarray(root @ root.T)


METHOD = Nonparanormal
