"""``solve``: one subproblem, exactly as given."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from mqgm._utils.checks import check_choice, check_count, check_levels, check_number
from mqgm._utils.robust import centre_and_scale
from mqgm._utils.threads import threads
from mqgm._utils.types import Floats, Ints
from mqgm.solver.admm import algorithm1
from mqgm.solver.admm.certificate import Certificate
from mqgm.solver.admm.driver import CHECK_EVERY, Admm, relative_gap
from mqgm.solver.admm.pinball import pinball, uncrossing_shift
from mqgm.solver.losses import Pinball
from mqgm.solver.penalty import Penalty
from mqgm.solver.problem import Design, Problem, orthonormal_span
from mqgm.solver.working_set import WorkingSet

Callback = Callable[[int, Floats, Floats], bool | None]


@dataclass(frozen=True)
class Solution:
    """What `solve` returns.

    Attributes
    ----------
    intercept : (r,) array
    coef : (p, r) array
    objective : float
        The objective at ``intercept`` and ``coef``.
    converged : bool
        Whether ``gap`` is at most ``tol``.
    gap : float
        A bound on (objective - optimum) / optimum, from a dual point.
    n_iter : int
        The iterations used.
    """

    intercept: Floats
    coef: Floats
    objective: float
    converged: bool
    gap: float
    n_iter: int


class _Rescaled:
    """The same problem with the response and each group's columns at scale 1, and the way back."""

    def __init__(
        self,
        design: Floats,
        y: Floats,
        levels: Floats,
        groups: Ints,
        lambdas: tuple[float, float],
        ordered: bool,
    ) -> None:
        n, p = design.shape
        self.centre, self.scale = centre_and_scale(y)
        self.means = design.mean(axis=0)
        centred = np.where(np.ptp(design, axis=0) > 0, design - self.means, 0.0)
        if any(lambdas):
            members = [np.flatnonzero(groups == g) for g in range(groups.max(initial=-1) + 1)]
            sizes = np.array([np.linalg.norm(centred[:, m]) / n**0.5 or 1.0 for m in members])
            self.order = np.argsort(groups, kind="stable")
            self.column_scale = sizes[groups]
            blocks = [centred[:, m] / size for m, size in zip(members, sizes, strict=True)]
            free: Floats = np.empty((n, 0))
            self.from_free: Floats = np.empty((p, 0))
        else:
            blocks, sizes = [], np.empty(0)
            self.order, self.column_scale = np.empty(0, int), np.ones(p)
            free, self.from_free = orthonormal_span(centred)
        scaled = Design.from_blocks([np.column_stack([np.ones(n), free]), *blocks])
        response = (y[None] - self.centre) / self.scale
        self.loss = Pinball(levels, ordered)
        self.problem = Problem(scaled, response, np.ones((1, n)), self.loss)
        weight, ridge = lambdas[0] / sizes, lambdas[1] * self.scale / sizes**2
        self.penalty = Penalty(np.r_[0.0, weight][None], np.r_[0.0, ridge][None])

    def restore(self, blocks: dict[int, Floats]) -> tuple[Floats, Floats]:
        design = self.problem.design
        stacked = np.zeros((len(design.columns), len(self.loss.levels)))
        for block, values in blocks.items():
            stacked[design.span(block)] = values
        coef = self.from_free @ blocks[0][1:]
        coef[self.order] = stacked[design.starts[1] :]
        coef *= self.scale / self.column_scale[:, None]
        return self.centre + self.scale * stacked[0] - self.means @ coef, coef

    def certifier(self) -> Callable[[Floats, Floats, Floats], float]:
        """The stopping rule, for another solver's intercept, coefficients and dual."""
        design, certificate = self.problem.design, Certificate(self.problem, self.loss)
        working = WorkingSet(design, self.penalty, np.ones(self.penalty.weight.shape, bool))
        layout = design.columns, working.column, working.first_row, int(design.starts[1])
        to_free, only = np.linalg.pinv(self.from_free), np.zeros(1, np.int64)
        floor = 1e-7 * np.abs(self.problem.y).sum()

        def gap(intercept: Floats, coef: Floats, dual: Floats) -> float:
            scaled = coef * self.column_scale[:, None]
            level = intercept + self.means @ coef - self.centre
            stacked = np.vstack([level, to_free @ scaled, scaled[self.order]]) / self.scale
            products, no_offset = np.empty_like(stacked), np.empty((0, 0, 0))
            certificate.measure(only, layout, stacked, no_offset, dual.T.copy()[None], products)
            upper, lower = (
                certificate.upper(working, stacked),
                certificate.lower(working, products, 1.0),
            )
            return float(relative_gap(upper, lower, floor)[0])

        return gap


def _checked(design: Any, y: Any, groups: Any) -> tuple[Floats, Floats, Ints]:
    design, y, groups = np.asarray(design, float), np.array(y, float), np.asarray(groups)
    if design.ndim != 2 or y.shape != design.shape[:1] or groups.shape != design.shape[1:]:
        raise ValueError(
            "design, y and groups must have shapes (n, p), (n,) and (p,); "
            f"got {design.shape}, {y.shape} and {groups.shape}."
        )
    if not len(y):
        raise ValueError("design and y have no rows.")
    for name, values in (("design", design), ("y", y)):
        if not np.isfinite(values).all():
            row = np.argwhere(~np.isfinite(values))[0, 0]
            raise ValueError(f"{name} has a NaN or an infinity in row {row}; drop or fill it.")
    return design, y, np.unique(groups, return_inverse=True)[1]


def solve(
    design: Any,
    y: Any,
    levels: Any,
    groups: Any,
    lambda1: float,
    lambda2: float = 0.0,
    tol: float = 1e-4,
    *,
    solver: str = "tuned",
    rho: float | None = None,
    max_iter: int = 50_000,
    noncrossing: bool = True,
    callback: Callback | None = None,
) -> Solution:
    """Solve one penalised multiple quantile regression.

    With F = intercept + design @ coef, minimise the pinball loss of y - F over all rows and
    levels, plus ``lambda1`` times the norm of each group at each level, plus ``lambda2 / 2``
    times the squared norm of ``coef``. Each row of F is held nondecreasing.

    Parameters
    ----------
    design : (n, p) array
    y : (n,) array
    levels : int or sequence of float
        A count r, which gives 1/(r + 1), ..., r/(r + 1), or increasing numbers in (0, 1).
    groups : (p,) labels
        Columns with one label form a group.
    lambda1, lambda2 : float
    tol : float
        Stop when the duality gap proves the objective this close to the optimum, relatively.
    solver : "tuned" or "paper"
        "paper" is Algorithm 1 of the paper.
    rho : float, optional
        The fixed step of the paper's solver; by default 3 over the scale of ``y``.
    max_iter : int
    noncrossing : bool
        Whether the rows of F are held nondecreasing.
    callback : callable, optional
        Gets ``(iteration, intercept, coef)`` at each check, and stops the solver by returning
        true. These iterates may cross a little; the result does not.

    Returns
    -------
    Solution

    Examples
    --------
    >>> x = np.linspace(-1, 1, 50)
    >>> fit = solve(x[:, None], 2 * x, [0.25, 0.5, 0.75], [0], lambda1=0.1)
    >>> fit.coef.round(2)
    array([[2., 2., 2.]])
    """
    design, y, groups = _checked(design, y, groups)
    levels, max_iter = check_levels(levels), check_count("max_iter", max_iter)
    lambdas = check_number("lambda1", lambda1), check_number("lambda2", lambda2)
    tol = check_number("tol", tol, zero=False)
    if check_choice("solver", solver, ("tuned", "paper")) == "tuned" and rho is not None:
        raise ValueError("The tuned solver sets its own rho; drop rho, or pass solver='paper'.")
    rescaled = _Rescaled(design, y, levels, groups, lambdas, noncrossing)

    with threads(1):
        if solver == "tuned":
            intercept, coef, gap, n_iter = _run_tuned(rescaled, tol, max_iter, callback)
        else:
            rho = 3 / rescaled.scale if rho is None else rho
            steps = algorithm1.iterate(
                design, y, levels, groups, *lambdas, rho, noncrossing=noncrossing
            )
            certify = rescaled.certifier()
            for n_iter, (intercept, coef, dual) in enumerate(steps, 1):
                if n_iter % CHECK_EVERY == 0 or n_iter == max_iter:
                    gap = certify(intercept, coef, dual)
                    stopped = callback and callback(n_iter, intercept, coef)
                    if gap <= tol or n_iter == max_iter or stopped:
                        break

    fit = intercept[:, None] + coef.T @ design.T
    ones = np.ones(len(y))
    shift = uncrossing_shift(fit, ones) if noncrossing else np.zeros(len(levels))
    squares = np.zeros((groups.max(initial=-1) + 1, len(levels)))
    np.add.at(squares, groups, coef**2)
    cost = lambdas[0] * np.sqrt(squares).sum() + lambdas[1] / 2 * squares.sum()
    if not gap <= tol and n_iter >= max_iter:
        warnings.warn(
            f"solve stopped after {n_iter} iterations with a gap of {gap:.2g}, above tol={tol:g}. "
            "Raise max_iter or tol.",
            ConvergenceWarning,
            stacklevel=2,
        )
    objective = float(pinball(fit, shift, y, ones, levels) + cost)
    return Solution(intercept + shift, coef, objective, bool(gap <= tol), gap, n_iter)


def _run_tuned(
    rescaled: _Rescaled, tol: float, max_iter: int, callback: Callback | None
) -> tuple[Floats, Floats, float, int]:
    admm = Admm(rescaled.problem, rescaled.penalty)

    def report(iteration: int) -> bool | None:
        return callback and callback(
            iteration, *rescaled.restore(admm.coefficients(False)[0].blocks)
        )

    status = admm.solve(rescaled.penalty, tol, max_iter, report)
    [fit] = admm.coefficients(repair=False)
    return *rescaled.restore(fit.blocks), float(status.gap[0]), int(status.n_iter[0])
