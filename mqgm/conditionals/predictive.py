"""The default's conditionals: convolution-smoothed quantile regression (He et al., 2023).

A response starts from least squares. Each round then chooses terms and ridges at the present fit,
for every pattern over the levels, and minimises the smoothed pinball loss under them.
"""

from dataclasses import dataclass

import numpy as np
from tqdm import tqdm

from mqgm._utils.robust import WILD, centre_and_scale, weighted_quantiles, without_wild_values
from mqgm._utils.threads import Workers
from mqgm._utils.types import Floats, Ints
from mqgm.conditionals.intercepts import exact_intercepts, thinned
from mqgm.conditionals.model import Conditionals, Outcome
from mqgm.conditionals.predictors import EXOGENOUS, ONES, Predictors
from mqgm.conditionals.responses import Responses
from mqgm.conditionals.shrinkage import Shrunk, shrink
from mqgm.conditionals.spec import Spec
from mqgm.solver.losses import HALF_WIDTH, SmoothedPinball, level_patterns
from mqgm.solver.smooth.ridged import solve_ridged
from mqgm.terms.matrix import TermMatrix
from mqgm.variables.description import Description

ROUNDS = 2  # the second gains up to 1.5% of loss where the scale varies much
_DRAFT_TOL = 2e-2  # for fits that only lead to the next round's ridges
_LEAST_SCALE = 0.02  # as a share of the response's; below it the loss is simply least squares
ROW_RANGE = 4.0  # the smoothing follows a row's own width up to this factor, which halves slow fits
_MEASURED_ROWS = 2000  # for a scale, a curvature or a Hessian
_BATCH = (2**16, 32)  # at most this many cells, and this many responses


@dataclass
class _Fit:
    """One response's fit as it goes through the rounds."""

    design: Floats  # (P, n), of all responses
    y: Floats
    weights: Floats
    levels: Floats
    patterns: Floats

    def start(self, least_squares: Shrunk) -> None:
        self.shrunk, self.terms = [least_squares], least_squares.terms
        self.coef = np.outer(least_squares.coef, self.patterns.sum(axis=0))
        self.coef[:, 1:], self.n_iter = 0.0, 0
        self.rows = thinned(self.weights, _MEASURED_ROWS)
        residuals = self.y[self.rows] - least_squares.coef @ self.design[self.terms, self.rows]
        self.intercept = weighted_quantiles(residuals, self.weights[self.rows], self.levels)
        self.measure()

    def measure(self) -> None:
        """Set the smoothing to the residuals' scale, and find the loss's curvature under it."""
        rows, weights = self.rows, self.weights[self.rows]
        self.along = self.coef.T.astype(np.float32) @ self.design[self.terms]  # (s, n)
        residuals = self.y[rows] - self.intercept[:, None] - self.patterns @ self.along[:, rows]
        # The fit's own width at each row: its quantiles' regression on the levels' normal scores.
        stretch = np.ones(len(self.y))
        if self.coef[:, 1:].any():
            width = self.intercept @ self.patterns[:, 1] + self.along[1]
            if (typical := np.median(width[rows][weights > 0])) > 0:
                stretch = np.clip(width / typical, 1 / ROW_RANGE, ROW_RANGE)
        errors = (residuals[np.abs(self.levels - 0.5).argmin()] / stretch[rows])[weights > 0]
        # Where most errors are 0, the others make up the loss, and would be all but unsmoothed.
        scale = max(centre_and_scale(errors)[1], np.sqrt(np.minimum(errors**2, WILD**2).mean() / 2))
        self.half_width = HALF_WIDTH * np.clip(scale * stretch, _LEAST_SCALE, 1.0)
        h = self.half_width[rows]
        density = np.maximum(np.abs(residuals) < h, 0.02) @ (weights / (2 * h)) / weights.sum()
        self.curvature = density @ self.patterns**2

    def working_responses(self) -> Floats:
        """(s, n): each pattern's fit, plus its slope over its curvature."""
        self.measure()
        per_weight = np.divide(1, self.weights, out=np.zeros(len(self.y)), where=self.weights > 0)
        return self.along + self.slopes * per_weight / self.curvature[:, None]

    def adopt(self, shrunk: list[Shrunk]) -> bool:
        """Go on with other terms and ridges, and say whether the picks have changed."""
        before, self.shrunk = self.shrunk, shrunk
        terms = np.unique(np.concatenate([one.terms for one in shrunk]))
        coef = np.zeros((len(terms), len(shrunk)))
        for p, one in enumerate(shrunk):
            coef[terms.searchsorted(one.terms), p] = one.coef
        # That is a Newton step, and so the better start unless it is a long one.
        self.terms, self.coef = terms, coef
        return (
            len(before) > 1
            or any(len(one.picks) for one in shrunk[1:])
            or bool(set(before[0].picks.tolist()) ^ set(shrunk[0].picks.tolist()))
        )

    def solve(self, spec: Spec, predictors: Predictors, tol: float) -> None:
        ridge = np.full(self.coef.shape, np.inf)
        order = np.argsort(self.terms)
        for p, one in enumerate(self.shrunk):
            places = order[self.terms.searchsorted(one.terms, sorter=order)]
            ridge[places, p] = self.curvature[p] * one.ridge + spec.lambda2
        if spec.exog_ridge is not None:
            ridge[predictors.kind[self.terms] == EXOGENOUS] = spec.exog_ridge
        moments = predictors.matrix.moments(self.terms, self.weights)
        if np.ptp(self.half_width):
            values, counts = (
                self.design[np.r_[0, self.terms], self.rows],
                self.weights / self.half_width,
            )
            means, own = TermMatrix(values, counts[self.rows]).moments(np.arange(1, len(values)))
            moments = means, own if self.rows.step in (None, 1) else 0.8 * own + 0.2 * moments[1]
        loss = SmoothedPinball(self.levels, self.half_width[None])
        fit = solve_ridged(
            self.design, self.terms, self.y, self.weights, loss, ridge, moments,
            (self.intercept, self.coef), tol, spec.max_iter - self.n_iter,
        )  # fmt: skip
        self.intercept, self.coef, self.slopes = fit.intercept, fit.coef, fit.slopes
        self.gap, self.n_iter = fit.gap, self.n_iter + fit.n_iter

    def finished(self) -> tuple[Floats, Ints, Floats, float, int]:
        """The intercept, the terms and their coefficients by level, the gap and the iterations."""
        # A row left out has an error 1 / (1 - leverage) times its residual.
        leverage = self.shrunk[0].dof * (self.weights @ self.weights) / self.weights.sum() ** 2
        coef = self.coef @ self.patterns.T
        intercept = exact_intercepts(
            self.y, self.weights, self.levels, self.design[self.terms], self.intercept, coef,
            optimism=1 / (1 - min(leverage, 0.5)),
        )  # fmt: skip
        return intercept, self.terms, coef, self.gap, self.n_iter


def fit_for_prediction(spec: Spec, table: Description, values: Floats, workers: Workers) -> Outcome:
    """``values`` (n, p) are the predictors, in which missing cells may have been drawn."""
    data, patterns = table.data, level_patterns(spec.levels)
    responses = Responses.of(table, spec.tol, workers)
    predictors = Predictors.of(table, values, spec.exog_ridge, workers)
    allowed = np.column_stack(
        [responses.allowed, responses.allowed.any(axis=1) | ~table.constant[: data.d]]
    )
    allowed[data.n_categories[: data.d] > 0] = False
    required = np.pad(data.required, ((0, 0), (0, allowed.shape[1] - data.d))) & allowed
    required[:, -1] = spec.exog_ridge is not None
    starts = None if table.persistence is None else table.starts

    def shrunk(responses_: Ints, targets: Floats) -> list[list[Shrunk]]:
        """For targets (B, s, n). Only the shift has required terms."""
        s, each = targets.shape[1], np.repeat(responses_, targets.shape[1])
        usable, forced = (mask[each][:, predictors.owner] for mask in (allowed, required))
        forced &= (np.arange(len(each)) % s == 0)[:, None] & (predictors.kind != ONES)
        flat = targets.reshape(len(each), -1)
        found = shrink(predictors, flat, responses.weights[each], usable, forced, starts)
        return [found[first : first + s] for first in range(0, len(found), s)]

    def fit_batch(some: Ints) -> list[tuple[Floats, Ints, Floats, float, int]]:
        y, weights, design = responses.y[some], responses.weights[some], predictors.matrix.values
        fits = [_Fit(design, *own, spec.levels, patterns) for own in zip(y, weights, strict=True)]
        tame = np.zeros_like(y)
        for own, fit in zip(tame, fits, strict=True):
            own[fit.weights > 0] = without_wild_values(fit.y[fit.weights > 0])
        for fit, (first,) in zip(fits, shrunk(some, tame[:, None]), strict=True):
            fit.start(first)
        unsettled = np.arange(len(some))
        for _ in range(ROUNDS):
            for b in unsettled:
                fits[b].solve(spec, predictors, max(spec.tol, _DRAFT_TOL))
            targets = np.array([fits[b].working_responses() for b in unsettled])
            again = zip(unsettled, shrunk(some[unsettled], targets), strict=True)
            if not len(unsettled := unsettled[[fits[b].adopt(new) for b, new in again]]):
                break
        for fit in fits:
            fit.solve(spec, predictors, spec.tol)
        return [fit.finished() for fit in fits]

    size = int(np.clip(_BATCH[0] // len(values), 1, min(_BATCH[1], -(-data.d // 4))))
    batches = np.array_split(np.arange(data.d), -(-data.d // size))
    results = workers.map(fit_batch, batches)
    bar = tqdm(results, "Fitting", len(batches), leave=False, disable=not spec.verbose or None)
    *fits, gap, n_iter = zip(*(fit for batch in bar for fit in batch), strict=True)
    conditionals = _in_own_units(spec, table, responses, predictors, *fits)
    return Outcome(conditionals, np.array(gap), np.array(n_iter))


def _in_own_units(
    spec: Spec,
    table: Description,
    responses: Responses,
    predictors: Predictors,
    intercepts: tuple[Floats, ...],
    terms: tuple[Ints, ...],
    coefs: tuple[Floats, ...],
) -> Conditionals:
    (d, p), exogenous, owner = responses.allowed.shape, predictors.exogenous, predictors.owner
    first = 1 + np.cumsum([0, *(one.width for one in predictors.tables)])
    blocks: dict[tuple[int, int], Floats] = {}
    exog_coef = np.zeros((d, len(exogenous.mean), len(spec.levels)))
    for k, (own, coef) in enumerate(zip(terms, coefs, strict=True)):
        for j in np.unique(owner[own]).tolist():
            width = exogenous.block.shape[1] if j == p else predictors.tables[j].width
            block = np.zeros((width, len(spec.levels)))
            block[own[owner[own] == j] - first[j]] = responses.scale[k] * coef[owner[own] == j]
            if j == p:
                exog_coef[k] = exogenous.transform @ block
            else:
                blocks[k, j] = block
    intercept = responses.centre[:, None] + responses.scale[:, None] * np.array(intercepts)
    return Conditionals(
        levels=spec.levels,
        features=predictors.tables,
        intercept=intercept - exogenous.mean @ exog_coef,
        components=blocks,
        exog_coef=exog_coef,
        exog_range=exogenous.range,
        bounds=table.bounds[:d],
        support=table.support[:d],
        rounded=True,
    )
