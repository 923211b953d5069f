"""The default estimator's conditionals, with a ridge for each block that is chosen for prediction.

A response starts from least squares. Each round then chooses the ridges at the present fit, for
every pattern over the levels, and minimises the smoothed pinball loss under them.
"""

from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np
from tqdm import tqdm

from mqgm._utils.robust import WILD, centre_and_scale, weighted_quantiles, without_wild_values
from mqgm._utils.threads import Workers
from mqgm._utils.types import Floats, Ints
from mqgm.conditionals.intercepts import fitted_values, thinned, with_exact_intercepts
from mqgm.conditionals.layout import FREE_BLOCK
from mqgm.conditionals.ridges import MOST_COLUMNS, Ridges, RidgeSearch, centred, products_of
from mqgm.conditionals.setup import HALF_WIDTH, Setup
from mqgm.solver.batches import solver_for
from mqgm.solver.losses import SmoothedPinball
from mqgm.solver.penalty import Penalty
from mqgm.solver.protocol import Coefficients

ROUNDS = 2  # the second gains up to 1.5% of loss where the scale varies much
_DRAFT_TOL = 2e-2  # for fits that only lead to the next round's ridges
_LEAST_SCALE = 0.02  # as a share of the response's; below it the loss is simply least squares
ROW_RANGE = 4.0  # the smoothing follows a row's own width up to this factor, which halves slow fits
_MEASURED_ROWS = 1000  # for a scale or a curvature
_BATCH = (2**16, 32)  # at most this many cells, and this many responses


@dataclass
class _Response:
    """One response's fit as it goes through the rounds."""

    k: int
    search: RidgeSearch
    ridges: Ridges
    fit: Coefficients
    half_width: Floats = field(init=False)  # (n,)
    curvature: Floats = field(init=False)  # (s,) of the loss along each pattern, per unit of weight
    gap: float = np.inf
    n_iter: int = 0


def fit_for_prediction(setup: Setup, workers: Workers) -> list[tuple[Coefficients, float, int]]:
    """Each response's coefficients, gap and iterations."""
    problem, weights = setup.problem, setup.data.weights
    columns = problem.design.columns
    shared = products_of(columns, weights) if len(columns) <= MOST_COLUMNS else None

    def gram(k: int) -> Floats | None:
        """A response's missing rows are taken out of the shared products, if they are the fewer."""
        if shared is None:
            return None
        absent = weights - problem.row_weight[k]
        if absent.sum() > weights.sum() / 2:
            return centred(products_of(columns, problem.row_weight[k]))
        return centred(shared - products_of(columns, absent) if absent.any() else shared)

    def fit_batch(some: Ints) -> list[tuple[Coefficients, float, int]]:
        searches = [
            RidgeSearch(problem.design, setup.layout, k, problem.row_weight[k], gram(k))
            for k in some
        ]
        batch = _least_squares(setup, some, searches)
        unsettled, draft = batch, max(setup.spec.tol, _DRAFT_TOL)
        slopes = _minimise(setup, batch, draft)
        for left in reversed(range(ROUNDS)):
            changed = _choose_again(setup, unsettled, slopes)
            unsettled = list(compress(unsettled, changed))
            if not left or not unsettled:
                break
            slopes = _minimise(setup, unsettled, draft)
        _minimise(setup, batch, setup.spec.tol)
        return [(_finished(setup, each), each.gap, each.n_iter) for each in batch]

    size = int(np.clip(_BATCH[0] // len(weights), 1, min(_BATCH[1], -(-setup.d // 4))))
    batches = np.array_split(np.arange(setup.d), -(-setup.d // size))
    results = workers.map(fit_batch, batches)
    bar = tqdm(
        results, "Fitting", len(batches), leave=False, disable=not setup.spec.verbose or None
    )
    return [solved for batch in bar for solved in batch]


def _sums(setup: Setup, responses: Ints, weighted: Floats) -> tuple[Floats, Floats]:
    """Centre residuals (B, s, n) that come multiplied by the weights.

    Returns their products with the design (B, s, width), and with themselves (B, s).
    """
    weight = setup.problem.row_weight[responses][:, None]
    residuals = weighted - weight * (weighted.sum(axis=2) / weight.sum(axis=2))[..., None]
    scores = residuals.reshape(-1, residuals.shape[2]) @ setup.problem.design.columns.T
    residuals *= residuals
    squares = residuals @ (1 / np.where(weight > 0, weight, 1.0)).transpose(0, 2, 1)
    return scores.reshape(*residuals.shape[:2], -1), squares[..., 0]


def _least_squares(setup: Setup, responses: Ints, searches: list[RidgeSearch]) -> list[_Response]:
    problem, design = setup.problem, setup.problem.design
    r, s = problem.loss.patterns.shape
    weights, tame = problem.row_weight[responses], np.zeros((len(responses), len(problem.y[0])))
    for own, y, weight, search in zip(tame, problem.y[responses], weights, searches, strict=True):
        own[weight > 0] = without_wild_values(y[weight > 0])
        search.allow_for_persistence(weight * own)
    batch = []
    sums = _sums(setup, responses, (weights * tame)[:, None])
    for k, search, scores, squares in zip(responses.tolist(), searches, *sums, strict=True):
        found = search.choose(scores, squares, np.zeros_like(scores), None)
        blocks: dict[int, Floats] = {FREE_BLOCK: np.zeros((1, r))}
        for g in np.flatnonzero(found.variance[0]).tolist():
            blocks[g] = np.repeat(found.coef[0, design.span(g), None], r, axis=1)
        fit = Coefficients(blocks, np.empty((r, 0)))
        rows = thinned(problem.row_weight[k], _MEASURED_ROWS)
        residual = problem.y[k, rows] - fitted_values(design, fit, rows)[0]
        weight = problem.row_weight[k, rows]
        blocks[FREE_BLOCK][0] = weighted_quantiles(residual, weight, problem.loss.levels)
        variance = np.pad(found.variance, ((0, s - 1), (0, 0)))
        batch.append(_Response(k, search, replace(found, variance=variance), fit))
        _measure(setup, batch[-1])
    return batch


def _measure(setup: Setup, response: _Response) -> None:
    """Set the smoothing to the residuals' scale, and find the loss's curvature under it."""
    problem, levels = setup.problem, setup.problem.loss.levels
    rows = thinned(problem.row_weight[response.k], _MEASURED_ROWS)
    weight = problem.row_weight[response.k, rows]
    residuals = problem.y[response.k, rows] - fitted_values(problem.design, response.fit, rows)
    # The fit's own width at each row: its quantiles' regression on the levels' normal scores.
    stretch = np.ones(len(problem.y[0]))
    if len(levels) > 1 and response.ridges.variance[1:].any():
        pattern = problem.loss.patterns[:, 1:2]
        along: dict[int, Floats] = {g: coef @ pattern for g, coef in response.fit.blocks.items()}
        width = fitted_values(problem.design, replace(response.fit, blocks=along), slice(None))[0]
        if (typical := np.median(width[rows][weight > 0])) > 0:
            stretch = np.clip(width / typical, 1 / ROW_RANGE, ROW_RANGE)
    errors = (residuals[np.abs(levels - 0.5).argmin()] / stretch[rows])[weight > 0]
    # Where most errors are 0, the others make up the loss, and would meet it all but unsmoothed.
    scale = max(centre_and_scale(errors)[1], np.sqrt(np.minimum(errors**2, WILD**2).mean() / 2))
    response.half_width = HALF_WIDTH * np.clip(scale * stretch, _LEAST_SCALE, 1.0)
    h = response.half_width[rows]
    density = np.maximum(np.abs(residuals) < h, 0.02) @ (weight / (2 * h)) / weight.sum()
    response.curvature = density @ problem.loss.patterns**2


def _choose_again(setup: Setup, batch: list[_Response], slopes: Floats) -> list[bool]:
    """Say whose blocks changed. A pattern's working residual is its slope over its curvature."""
    design, patterns = setup.problem.design, setup.problem.loss.patterns
    sums = _sums(setup, np.array([each.k for each in batch]), slopes)
    changed = []
    for response, own, scores, squares in zip(batch, slopes, *sums, strict=True):
        _measure(setup, response)
        response.search.allow_for_persistence(own[0])
        coef, curvature = np.zeros_like(scores), response.curvature
        for g, block in response.fit.blocks.items():
            coef[:, design.span(g)] = (block @ patterns).T
        before = response.ridges
        response.ridges = response.search.choose(
            scores / curvature[:, None], squares / curvature**2, coef, before
        )
        changed.append(bool(((before.variance > 0) != (response.ridges.variance > 0)).any()))
    return changed


def _minimise(setup: Setup, batch: list[_Response], tol: float) -> Floats:
    """Solve under the present ridges, and return the slopes."""
    spec, exog_block = setup.spec, setup.layout.exog_block
    variance = np.array([each.ridges.variance.T for each in batch])
    with np.errstate(divide="ignore"):
        ridge = np.array([each.curvature for each in batch])[:, None] / variance + spec.lambda2
    if spec.exog_ridge is not None and setup.exogenous.block.size:
        ridge[:, exog_block] = spec.exog_ridge
    weight = np.where(ridge.min(axis=2) < np.inf, 0.0, np.inf)
    weight[:, FREE_BLOCK] = 0.0
    penalty = Penalty(weight, ridge, per_level=False)
    loss = SmoothedPinball(spec.levels, np.array([each.half_width for each in batch]))
    problem = replace(setup.problem.select(np.array([each.k for each in batch])), loss=loss)
    solver = solver_for(problem, penalty, start=[each.fit for each in batch])
    status = solver.solve(penalty, tol, spec.max_iter)
    for place, (response, fit) in enumerate(zip(batch, solver.coefficients(), strict=True)):
        response.fit, response.gap = fit, float(status.gap[place])
        response.n_iter += int(status.n_iter[place])
    return solver.slopes()


def _finished(setup: Setup, response: _Response) -> Coefficients:
    """A row left out has an error 1 / (1 - leverage) times its residual."""
    leverage = min(response.ridges.degrees[0] / response.search.n_rows, 0.5)
    return with_exact_intercepts(setup.problem, response.k, response.fit, 1 / (1 - leverage))
