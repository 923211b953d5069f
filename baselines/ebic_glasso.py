"""The graphical lasso at the penalty that the extended BIC picks (Foygel and Drton, 2010)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from baselines._precision import GaussianModel, PrecisionMethod, PrecisionSolver
from baselines._table import read_table
from mqgm._utils.types import Bools, Floats


@dataclass(frozen=True, kw_only=True)
class EbicGLasso(PrecisionMethod):
    """Minimise n (tr(SΘ) − log det Θ) + E (log n + 4 γ log d) along the path, for E edges.

    The grid and ``gamma`` are the ones in common use: 100 penalties down to a hundredth of the
    largest, and 0.5.
    """

    n_lambdas: int = 100
    gamma: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 <= self.gamma <= 1:
            raise ValueError(f"gamma is {self.gamma!r}; give a number from 0 to 1.")

    def solver(self, z: Floats) -> PrecisionSolver:
        return PrecisionSolver(z.T @ z / len(z), self.tol, self.max_iter)

    def select(self, X: ArrayLike) -> Bools:
        """Return the chosen graph as a symmetric (d, d) matrix."""
        table = read_table(X)
        n, d = table.z.shape
        solver, correlation = self.solver(table.z), table.z.T @ table.z / n
        price = np.log(n) + 4 * self.gamma * np.log(d)
        chosen, lowest = np.zeros((d, d), bool), float(n * d)  # the empty graph has Θ = I
        unconverged = []
        for lam in solver.null_pull.max() * np.geomspace(1, self.min_ratio, self.n_lambdas)[1:]:
            if not (step := self._solve(solver, max(lam, 1e-9))).converged:
                unconverged.append(lam)
                continue
            model = solver.model(table, True)
            assert isinstance(model, GaussianModel)
            graph = step.selected & ~np.eye(d, dtype=bool)
            misfit = np.sum(correlation * model.precision) - np.linalg.slogdet(model.precision)[1]
            if (criterion := n * misfit + price * graph.sum() / 2) < lowest:
                chosen, lowest = graph, criterion
            if graph.sum() > (self.max_degree or np.inf) * d:
                break
        self._warn_unconverged(np.array(unconverged))
        return chosen


SELECTOR = EbicGLasso
