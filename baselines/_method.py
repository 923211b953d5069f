"""The protocol that every baseline follows, and the path that they all share."""

import warnings
from abc import ABC, abstractmethod
from dataclasses import dataclass
from numbers import Integral
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from baselines._models import Model
from baselines._scores import EntryScores
from baselines._table import Standardised, read_table
from mqgm._utils.types import Bools, Floats
from mqgm.graph.graph_path import GraphPath


@dataclass(frozen=True)
class Step:
    """A solution at one penalty. Entry (k, j) concerns predictor j of response k.

    `selected` marks the nonzero coefficients; `EntryScores` defines `pull`.
    """

    selected: Bools
    pull: Floats
    converged: bool


class Solver(Protocol):
    """One method's problem on one table. Each solution starts from the one before."""

    null_pull: Floats  # (d, d): the pull at the empty graph, whose maximum is lambda_max

    def solve(self, lam: float) -> Step:
        """Solve at a penalty no larger than the last."""


class ModelSolver(Solver, Protocol):
    """A solver whose solutions define a distribution."""

    def model(self, table: Standardised, converged: bool) -> Model:
        """Return the model of the last solution."""


@dataclass(frozen=True, kw_only=True)
class Method(ABC):
    """A way to estimate a graph. A subclass supplies `solver`.

    Parameters
    ----------
    n_lambdas, min_ratio : int, float
        The default grid has `n_lambdas` geometric steps from lambda_max to `min_ratio` times it.
    max_degree : float or None
        The default path ends with the first graph whose mean degree is above this.
    max_iter : int
        Limit on the solver's passes or pivots at one penalty.
    """

    n_lambdas: int = 50
    min_ratio: float = 0.01
    max_degree: float | None = 25
    max_iter: int = 20_000

    def __post_init__(self) -> None:
        require_count("n_lambdas", self.n_lambdas, 2)
        require_count("max_iter", self.max_iter, 1)
        require_fraction("min_ratio", self.min_ratio)
        if self.max_degree is not None and not self.max_degree > 0:
            raise ValueError(f"max_degree is {self.max_degree!r}; give a positive number or None.")

    @abstractmethod
    def solver(self, z: Floats) -> Solver:
        """Set up the problem for a standardised (n, d) table."""

    def lambda_max(self, X: ArrayLike) -> float:
        """Return the smallest penalty that gives the empty graph."""
        return float(_undirected(self.solver(read_table(X).z).null_pull).max())

    def path(self, X: ArrayLike, lambdas: ArrayLike | None = None) -> GraphPath:
        """Fit a graph at each penalty, from the largest to the smallest.

        Parameters
        ----------
        X : (n, d) array or DataFrame
        lambdas : (L,) positive numbers, optional
            All are fitted, in decreasing order. By default, the method's own grid.

        Returns
        -------
        GraphPath
            Fits that did not converge are marked in `converged`, and raise a warning.
        """
        grid = None if lambdas is None else _penalties(lambdas)
        table = read_table(X)
        solver = self.solver(table.z)
        null_pull = _undirected(solver.null_pull)
        max_degree = np.inf
        if grid is None:
            grid = _top(null_pull) * np.geomspace(1, self.min_ratio, self.n_lambdas)
            max_degree = self.max_degree or np.inf
        scores = EntryScores(null_pull)
        graphs, converged = [], []
        for lam in grid:
            step = self._solve(solver, lam)
            graphs.append(_undirected(step.selected))
            converged.append(step.converged)
            scores.update(lam, graphs[-1], _undirected(step.pull))
            if np.count_nonzero(graphs[-1]) > max_degree * len(table.names):
                break
        path = GraphPath(
            grid[: len(graphs)], np.array(graphs), scores.values, np.array(converged), table.names
        )
        self._warn_unconverged(path.lambdas[~path.converged])
        return path

    def _solve(self, solver: Solver, lam: float) -> Step:
        step = solver.solve(float(lam))
        if not np.isfinite(step.pull).all():
            raise FloatingPointError(
                f"{type(self).__name__} broke down at the penalty {lam:.3g}; use larger penalties."
            )
        return step

    def _warn_unconverged(self, lambdas: Floats) -> None:
        if len(lambdas):
            from sklearn.exceptions import ConvergenceWarning  # a second to import, rarely needed

            warnings.warn(
                f"{type(self).__name__} did not converge at {len(lambdas)} of its penalties, the "
                f"largest being {lambdas[0]:.3g}; raise max_iter or use larger penalties.",
                ConvergenceWarning,
                stacklevel=3,
            )


class SamplingMethod(Method):
    """A method that also estimates each variable's distribution given the others."""

    @abstractmethod
    def solver(self, z: Floats) -> ModelSolver:
        """Set up the problem for a standardised (n, d) table."""

    def fit(self, X: ArrayLike, lam: float) -> Model:
        """Fit at one penalty, and return a model with `sample` and `sample_conditional`."""
        (target,) = _penalties([lam])
        table = read_table(X)
        solver = self.solver(table.z)
        warm_up = _top(_undirected(solver.null_pull))
        while (warm_up := warm_up / 2) > target:
            self._solve(solver, warm_up)
        converged = self._solve(solver, target).converged
        self._warn_unconverged(np.array([] if converged else [target]))
        return solver.model(table, converged)


def require_count(name: str, value: int, least: int) -> None:
    """Raise a ValueError unless the setting is a whole number of at least `least`."""
    if not isinstance(value, Integral) or value < least:
        raise ValueError(f"{name} is {value!r}; give a whole number of at least {least}.")


def require_fraction(name: str, value: float) -> None:
    """Raise a ValueError unless the setting lies strictly between 0 and 1."""
    if not isinstance(value, float) or not 0 < value < 1:
        raise ValueError(f"{name} is {value!r}; give a number between 0 and 1.")


def _penalties(lambdas: ArrayLike) -> Floats:
    grid = np.asarray(lambdas, dtype=float)
    if grid.ndim != 1 or not grid.size or not np.all(np.isfinite(grid) & (grid > 0)):
        raise ValueError(f"The penalties are {lambdas!r}; give a list of positive, finite numbers.")
    return -np.sort(-grid)


def _top(null_pull: Floats) -> float:
    """Return lambda_max, raised past rounding so that its graph is empty, and never zero."""
    return max(float(null_pull.max()) * (1 + 1e-9), 1e-6)


def _undirected(directed: np.ndarray) -> np.ndarray:
    """Join both directions of each edge by their maximum, which for booleans is OR."""
    joined: np.ndarray = np.maximum(directed, directed.T)
    np.fill_diagonal(joined, 0)
    return joined
