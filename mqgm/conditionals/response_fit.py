"""One response's quantiles, as they go through the rounds of the default's fit."""

import numpy as np

from mqgm._utils.robust import WILD, centre_and_scale, weighted_quantiles
from mqgm._utils.types import Floats
from mqgm.conditionals.intercepts import exact_intercepts, thinned
from mqgm.conditionals.own_units import OnTerms
from mqgm.conditionals.predictors import EXOGENOUS, Predictors
from mqgm.conditionals.responses import Responses
from mqgm.conditionals.shrinkage import Shrunk
from mqgm.conditionals.spec import Spec
from mqgm.solver.losses import HALF_WIDTH, SmoothedPinball, level_patterns
from mqgm.solver.smooth.ridged import solve_ridged
from mqgm.terms.matrix import TermMatrix

_LEAST_SCALE = 0.02  # as a share of the response's; below it the loss is simply least squares
_STEP_SHARE = 0.2  # of the step between discrete values; rounding hides that much smoothing
ROW_RANGE = 4.0  # the smoothing follows a row's own width up to this factor, which halves slow fits
_MEASURED_ROWS = 2000  # for a scale, a curvature or a Hessian
_RARE_TERMS = 0.2  # the share of the Hessian that is of all rows, so that rare terms are in it


class ResponseFit:
    """The quantiles are intercept + patterns @ coef' @ (the predictors' ``terms``)."""

    def __init__(
        self,
        spec: Spec,
        predictors: Predictors,
        responses: Responses,
        k: int,
        least_squares: Shrunk,
    ) -> None:
        y, weights = responses.y[k], responses.weights[k]
        self._least_width = _STEP_SHARE * responses.step[k]
        self._spec, self._predictors, self._y, self._weights = spec, predictors, y, weights
        self._design, self._patterns = predictors.matrix.values, level_patterns(spec.levels)
        self._shrunk, self._terms = [least_squares], least_squares.terms
        self._coef: Floats = np.zeros((len(self._terms), self._patterns.shape[1]))
        self._coef[:, 0] = least_squares.coef * np.sqrt(len(spec.levels))
        rows = self._rows = thinned(weights, _MEASURED_ROWS)
        residuals = y[rows] - least_squares.coef @ self._design[self._terms, rows]
        self._intercept = weighted_quantiles(residuals, weights[rows], spec.levels)
        self.gap, self.n_iter = np.inf, 0
        self._measure(self._by_pattern())

    def _by_pattern(self) -> Floats:
        """The terms' effects, (s, n)."""
        return self._coef.T.astype(np.float32) @ self._design[self._terms]

    def _measure(self, effects: Floats) -> None:
        """Set the smoothing to the residuals' scale, and find the loss's curvature under it."""
        rows, weights, levels = self._rows, self._weights[self._rows], self._spec.levels
        residuals = self._y[rows] - self._intercept[:, None] - self._patterns @ effects[:, rows]
        # The fit's own width at each row: its quantiles' regression on the levels' normal scores.
        stretch = np.ones(len(self._y))
        if self._coef[:, 1:].any():
            width = self._intercept @ self._patterns[:, 1] + effects[1]
            if (typical := np.median(width[rows][weights > 0])) > 0:
                stretch = np.clip(width / typical, 1 / ROW_RANGE, ROW_RANGE)
        errors = (residuals[np.abs(levels - 0.5).argmin()] / stretch[rows])[weights > 0]
        # Where most errors are 0, the others make up the loss, and would be all but unsmoothed.
        scale = max(centre_and_scale(errors)[1], np.sqrt(np.minimum(errors**2, WILD**2).mean() / 2))
        self._half_width = HALF_WIDTH * np.clip(scale * stretch, _LEAST_SCALE, 1.0, dtype=float)
        np.maximum(self._half_width, self._least_width, out=self._half_width)
        h = self._half_width[rows]
        density = np.maximum(np.abs(residuals) < h, 0.02) @ (weights / (2 * h)) / weights.sum()
        self._curvature = density @ self._patterns**2

    def working_responses(self) -> Floats:
        """(s, n): each pattern's effect, plus its slope over its curvature."""
        self._measure(effects := self._by_pattern())
        per_weight = 1 / np.where(self._weights > 0, self._weights, np.inf).astype(np.float32)
        return effects + self._slopes * per_weight / self._curvature[:, None].astype(np.float32)

    def adopt(self, shrunk: list[Shrunk]) -> bool:
        """Take the Newton step to other terms and ridges, and say whether the picks changed."""
        before, after = (
            {(p, pick) for p, one in enumerate(each) for pick in one.picks.tolist()}
            for each in (self._shrunk, shrunk)
        )
        self._shrunk, self._terms = shrunk, np.unique(np.concatenate([x.terms for x in shrunk]))
        self._coef = np.zeros((len(self._terms), len(shrunk)))
        for p, one in enumerate(shrunk):
            self._coef[self._terms.searchsorted(one.terms), p] = one.coef
        return before != after

    def solve(self, tol: float) -> None:
        spec, terms, ridge = self._spec, self._terms, np.full(self._coef.shape, np.inf)
        order = np.argsort(terms)
        for p, one in enumerate(self._shrunk):
            places = order[terms.searchsorted(one.terms, sorter=order)]
            ridge[places, p] = self._curvature[p] * one.ridge + spec.lambda2
        if spec.exog_ridge is not None:
            ridge[self._predictors.kind[terms] == EXOGENOUS] = spec.exog_ridge
        fit = solve_ridged(
            self._design, terms, self._y, self._weights,
            SmoothedPinball(spec.levels, self._half_width[None]), ridge, self._moments(),
            (self._intercept, self._coef), tol, spec.max_iter - self.n_iter,
        )  # fmt: skip
        self._intercept, self._coef, self._slopes = fit.intercept, fit.coef, fit.slopes
        self.gap, self.n_iter = fit.gap, self.n_iter + fit.n_iter

    def _moments(self) -> tuple[Floats, Floats]:
        """Of the terms, where a row counts by its weight over its half-width."""
        means, covariance = self._predictors.matrix.moments(self._terms, self._weights)
        if not np.ptp(self._half_width):
            return means, covariance
        values = self._design[np.concatenate([[0], self._terms]), self._rows]
        some = TermMatrix(values, (self._weights / self._half_width)[self._rows])
        means, own = some.moments(np.arange(1, len(values)))
        return means, own + _RARE_TERMS * (covariance - own)

    def finished(self) -> OnTerms:
        weights, levels = self._weights, self._spec.levels
        # A row left out has an error 1 / (1 - leverage) times its residual.
        leverage = min(self._shrunk[0].dof * (weights @ weights) / weights.sum() ** 2, 0.5)
        fit = self._by_pattern(), self._intercept, self._patterns.T
        intercept = exact_intercepts(self._y, weights, levels, *fit, optimism=1 / (1 - leverage))
        return OnTerms(intercept, self._terms, self._coef @ self._patterns.T)
