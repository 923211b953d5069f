"""Choose one response's ridges: which blocks predict it, and how far to shrink each."""

from dataclasses import dataclass

import numpy as np

from mqgm._utils.types import Floats, Ints
from mqgm.conditionals.layout import Layout
from mqgm.solver.evidence import ALWAYS, MANY, NO_POOL, choose_ridges
from mqgm.solver.problem import Design

MOST_COLUMNS = 640  # a design up to this wide is searched whole, and its weak blocks are pooled
# Of a wider one, so many of the best scores are searched: at first, and later for each pattern.
_SCREENED_BLOCKS = (24, 3)
FEWEST_EFFECTIVE_ROWS = 100
HURDLES = (-0.5, 0.5)  # added to the logarithm of the number of blocks: for the shift, and others
MOST_POOLED = 320  # predictors; beyond this, pooling their values would take too long
_CLEAR_Z, _MANY_RELATED = 3.0, 15
_PROBES, _PROBED_ROWS, _CHANCE_INFLATION = 8, 40_000, 1.6
_CHUNK = 8192


def products_of(columns: Floats, weight: Floats) -> Floats:
    """The weighted products of ``columns`` (c, n) with each other."""
    products = np.zeros((len(columns), len(columns)))
    for low in range(0, len(weight), _CHUNK):
        rows = slice(low, low + _CHUNK)
        kept = slice(None) if weight[rows].all() else weight[rows] > 0
        scaled = columns[:, rows][:, kept] * np.sqrt(weight[rows][kept])
        products += scaled @ scaled.T
    return products


def centred(products: Floats) -> Floats:
    """The products about the columns' means; the first column is the intercept's."""
    return products - np.outer(products[0], products[0] / products[0, 0])


@dataclass(frozen=True)
class Ridges:
    """For each of s patterns over the levels."""

    variance: Floats  # (s, G): 1 / ridge, in a least-squares problem; 0 for a block that is out
    coef: Floats  # (s, design's width)
    degrees: Floats  # (s,)


class RidgeSearch:
    """Near its minimum, the loss is a least-squares problem for each pattern over the levels."""

    def __init__(
        self, design: Design, layout: Layout, k: int, weight: Floats, gram: Floats | None
    ) -> None:
        """``gram`` is the ``centred`` products of the whole design, if that is narrow enough."""
        self._design, self._layout, self._weight, self._gram = design, layout, weight, gram
        usable = layout.by_block(layout.allowed[k])
        usable[layout.exog_block] = layout.widths[layout.exog_block] > 0
        self._usable = np.flatnonzero(usable)
        self.n_rows = weight.sum() ** 2 / (weight @ weight)  # as many equal rows tell as much
        self._n, self._dense = self.n_rows, False
        self._values = self._usable[layout.part[self._usable] == 0]

    def allow_for_persistence(self, residuals: Floats) -> None:
        """Count fewer rows if a predictor times the weighted ``residuals`` drifts from row to row.

        Otherwise series that merely drift would predict each other with every block. The measure
        is how much more the sums over runs of rows vary than they would for independent rows.
        """
        if self.n_rows <= FEWEST_EFFECTIVE_ROWS or not len(self._values):
            return
        probes = self._design.starts[self._values[:: -(-len(self._values) // _PROBES)]]
        length = int(min(len(residuals), _PROBED_ROWS) ** 0.5)
        rows = slice(len(residuals) - length**2, None)
        products = self._design.columns[probes, rows] * residuals[rows]
        products -= products.mean(axis=1, keepdims=True)
        runs = products.reshape(-1, length).sum(axis=1)
        inflation = runs @ runs / max(np.vdot(products, products), 1e-300)
        if inflation < _CHANCE_INFLATION:
            inflation = 1.0
        self._n = max(self.n_rows / inflation, FEWEST_EFFECTIVE_ROWS)

    def choose(
        self, scores: Floats, squares: Floats, coef: Floats, before: Ridges | None
    ) -> Ridges:
        """Search from the fit ``coef`` (s, width), whose working residuals are centred.

        ``scores`` (s, width) are their weighted products with the design, and ``squares`` (s,) with
        themselves.
        """
        layout, per_weight = self._layout, self._n / self._weight.sum()
        found = Ridges(np.zeros((len(coef), len(layout.widths))), 0 * coef, np.zeros(len(coef)))
        if not len(self._usable):
            return found
        blocks = self._usable if self._gram is not None else self._screened(scores, before)
        starts = np.concatenate([[0], np.cumsum(layout.widths[blocks])])
        columns = np.repeat(self._design.starts[blocks] - starts[:-1], layout.widths[blocks])
        columns += np.arange(starts[-1])
        if self._gram is None:
            with_intercept = self._design.columns[np.concatenate([[0], columns])]
            gram = centred(products_of(with_intercept, self._weight))[1:, 1:].copy()
            # Only a whole kind is pooled, since a pool of the best scores would flatter itself.
            pools = np.where(self._dense & (layout.part[blocks] == 0), 0, NO_POOL)
        else:
            gram, pools = self._gram.take(columns, 0).take(columns, 1), layout.part[blocks]
        gram *= per_weight
        own, own_scores = coef[:, columns], scores[:, columns] * per_weight
        products = own @ gram + own_scores
        totals = (own * (products + own_scores)).sum(axis=1) + squares * per_weight
        for p in range(len(coef)):
            pools[blocks == layout.exog_block] = NO_POOL if p else ALWAYS
            hurdle = np.log(len(self._usable)) + HURDLES[p > 0]
            fit = choose_ridges(gram, products[p], totals[p], self._n, starts, pools, hurdle)
            found.variance[p, blocks] = fit.variance * per_weight
            found.coef[p, columns], found.degrees[p] = fit.coef, fit.degrees
        if before is None and self._worth_pooling(scores[0], squares[0], found):
            self._dense = True
            return self.choose(scores, squares, coef, before)
        return found

    def _worth_pooling(self, scores: Floats, squares: float, found: Ridges) -> bool:
        """In a wide design: whether several values predict, and many more go with the response."""
        if self._gram is not None or self._dense or len(self._values) > MOST_POOLED:
            return False
        correlations = scores[self._design.starts[self._values]] ** 2 / self._weight.sum()
        related = np.count_nonzero(correlations * self._n > _CLEAR_Z**2 * squares)
        return bool(np.count_nonzero(found.variance[0]) >= MANY - 1 and related >= _MANY_RELATED)

    def _screened(self, scores: Floats, before: Ridges | None) -> Ints:
        """The blocks that are in already, and those with the largest scores for their width."""
        usable, widths = self._usable, self._layout.widths[self._usable]
        filled = np.flatnonzero(self._layout.widths)
        summed = np.add.reduceat(scores * scores, self._design.starts[filled], axis=1)
        merit = summed[:, filled.searchsorted(usable)] / np.sqrt(widths)
        chosen = (usable == self._layout.exog_block) | self._dense & (
            self._layout.part[usable] == 0
        )
        count = min(_SCREENED_BLOCKS[before is not None], len(usable))
        chosen[merit.argpartition(-count, axis=1)[:, -count:]] = True
        if before is not None:
            chosen |= before.variance.sum(axis=0)[usable] > 0
        return usable[chosen]
