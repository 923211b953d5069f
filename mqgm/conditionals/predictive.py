"""The default's conditionals: convolution-smoothed quantile regression (He et al., 2023).

A response starts from least squares, which also finds its products. Each round then chooses terms
and ridges at the present fit, for every pattern over the levels, and minimises the smoothed
pinball loss under them.
"""

import numpy as np
from tqdm import tqdm

from mqgm._utils.robust import without_wild_values
from mqgm._utils.threads import Workers
from mqgm._utils.types import Floats, Ints
from mqgm.conditionals.model import Outcome
from mqgm.conditionals.own_units import OnTerms, in_own_units
from mqgm.conditionals.predictors import EXOGENOUS, Predictors
from mqgm.conditionals.response_fit import ResponseFit
from mqgm.conditionals.responses import Responses
from mqgm.conditionals.shrinkage import Regressions, Shrunk
from mqgm.conditionals.spec import Spec
from mqgm.notes import Note
from mqgm.variables.description import Description

ROUNDS = 2  # the second gains up to 1.5% of loss where the scale varies much
_ROWS_FOR_THREADS = 1000  # with fewer, threads mostly wait for each other's Python
_PRODUCT_ROUNDS = 2
_DRAFT_TOL = 2e-2  # for fits that only lead to the next round's ridges
# More rows than this, and than so many for each column, would lower the loss by under 1%.
_ENOUGH_ROWS, _ROWS_PER_COLUMN = 20_000, 500
_BATCH = (2**16, 32)  # at most this many cells, and this many responses


class _Problems:
    """The regressions of all responses, on terms that grow by the products that each finds."""

    def __init__(self, spec: Spec, table: Description, values: Floats, workers: Workers) -> None:
        data = table.data
        self.responses = Responses.of(table, spec.tol, workers)
        self.predictors = Predictors.of(table, values, spec.exog_ridge, workers)
        has_quantiles = ~table.constant[: data.d] & (data.n_categories[: data.d] == 0)
        self._allowed = np.column_stack([self.responses.allowed, has_quantiles])
        self._required = np.zeros_like(self._allowed)
        self._required[:, : data.d] = data.required
        self._required[:, -1] = spec.exog_ridge is not None
        self._products: list[set[tuple[int, int]]] = [set() for _ in range(data.d)]
        self.least_squares: dict[int, Shrunk] = {}
        self._tame = np.zeros(self.responses.y.shape, np.float32)
        for own, y, weights in zip(
            self._tame, self.responses.y, self.responses.weights, strict=True
        ):
            own[weights > 0] = without_wild_values(y[weights > 0])

    def regressions(self, some: Ints, targets: Floats) -> Regressions:
        """For targets (B, s, n) of some responses. Only the first pattern has required terms."""
        predictors, s = self.predictors, targets.shape[1]
        usable = self._allowed[some][:, predictors.owner] & (predictors.kind <= EXOGENOUS)
        required = np.repeat(self._required[some][:, predictors.owner] & usable, s, axis=0)
        required[np.arange(len(required)) % s > 0] &= predictors.kind == EXOGENOUS
        for own, k in zip(usable, some, strict=True):
            own[[predictors.place_of[pair] for pair in self._products[k]]] = True
        weights, usable = self.responses.weights[some].repeat(s, axis=0), usable.repeat(s, axis=0)
        return Regressions(predictors, targets.reshape(len(usable), -1), weights, usable, required)

    def extend(self, batches: list[Ints], workers: Workers) -> list[Ints]:
        """Fit these responses by least squares, and return those that find new products."""

        def search(some: Ints) -> list[tuple[Shrunk, Ints]]:
            problems = self.regressions(some, self._tame[some, None])
            found, n = problems.select()
            return list(zip(problems.shrink(found, n), problems.products(found), strict=True))

        grown = []
        for some, found in zip(batches, list(workers.map(search, batches)), strict=True):
            before = [len(self._products[k]) for k in some]
            for k, (fit, pairs) in zip(some.tolist(), found, strict=True):
                self.least_squares[k] = fit
                self._products[k].update(map(tuple, pairs.tolist()))
            grown.append(some[[len(self._products[k]) for k in some] > np.array(before)])
        self.predictors = self.predictors.with_products(set().union(*self._products))
        return [some for some in grown if len(some)]


def fit_for_prediction(spec: Spec, table: Description, values: Floats, workers: Workers) -> Outcome:
    """``values`` (n, p) are the predictors, in which missing cells may have been drawn."""
    n, d = len(values), table.data.d
    fewest = max(min(int(column.counts.sum()) for column in table.columns[:d]), 1)
    enough = max(_ENOUGH_ROWS, _ROWS_PER_COLUMN * (values.shape[1] + table.data.exog.shape[1]))
    if (count := enough * n // fewest) < n:
        rows = np.sort(np.random.default_rng(0).choice(n, count, replace=False))
        table, values = table.with_data(table.data.take(rows)), values[rows]
    workers = workers if len(values) >= _ROWS_FOR_THREADS else Workers()
    problems = _Problems(spec, table, values, workers)
    size = int(np.clip(_BATCH[0] // len(values), 1, min(_BATCH[1], -(-d // 4))))
    batches: list[Ints] = list(np.array_split(np.arange(d), -(-d // size)))
    searching = batches
    for _ in range(_PRODUCT_ROUNDS):
        searching = problems.extend(searching, workers)
    predictors, responses = problems.predictors, problems.responses

    def fit_batch(some: Ints) -> list[tuple[OnTerms, float, int]]:
        starts = [problems.least_squares[k] for k in some]
        fits = [
            ResponseFit(spec, predictors, responses, k, start)
            for k, start in zip(some, starts, strict=True)
        ]
        unsettled = np.arange(len(some))
        for _ in range(ROUNDS):
            for b in unsettled:
                fits[b].solve(max(spec.tol, _DRAFT_TOL))
            targets = np.array([fits[b].working_responses() for b in unsettled])
            working = problems.regressions(some[unsettled], targets)
            again, s = working.shrink(*working.select()), targets.shape[1]
            changed = [fits[b].adopt(again[i * s : (i + 1) * s]) for i, b in enumerate(unsettled)]
            if not len(unsettled := unsettled[changed]):
                break
        for fit in fits:
            fit.solve(spec.tol)
        return [(fit.finished(), fit.gap, fit.n_iter) for fit in fits]

    results = workers.map(fit_batch, batches)
    bar = tqdm(results, "Fitting", len(batches), leave=False, disable=not spec.verbose or None)
    fits, gap, n_iter = zip(*(fit for batch in bar for fit in batch), strict=True)
    conditionals = in_own_units(fits, spec.levels, table, responses, predictors)
    notes = (Note("quantiles from some rows", count=count),) if count < n else ()
    return Outcome(conditionals, np.array(gap), np.array(n_iter), notes)
