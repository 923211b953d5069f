"""Choose one response's ridges: which blocks predict it, and how far to shrink each."""

from dataclasses import dataclass

import numpy as np

from mqgm._utils.types import Floats, Ints
from mqgm.conditionals.layout import Layout
from mqgm.solver.evidence import ALWAYS, NO_POOL, choose_ridges
from mqgm.solver.problem import Design

MOST_COLUMNS = 640  # a design up to this wide is searched whole, and its weak blocks are pooled
# Of a wider one, so many of the best scores are searched: at first, and later for each pattern.
_SCREENED_BLOCKS = (24, 3)
FEWEST_EFFECTIVE_ROWS = 100
HURDLES = (-0.5, 0.5)  # added to the logarithm of the number of blocks: for the shift, and others
_CHUNK = 8192


def centred_gram(columns: Floats, weight: Floats) -> Floats:
    """The weighted products of ``columns`` (c, n) about their means."""
    gram, sums = np.zeros((len(columns), len(columns))), columns @ weight
    for low in range(0, len(weight), _CHUNK):
        scaled = columns[:, low : low + _CHUNK] * np.sqrt(weight[low : low + _CHUNK])
        gram += scaled @ scaled.T
    return gram - np.outer(sums, sums / weight.sum())


def persistence(x: Floats, weight: Floats) -> Floats:
    """The correlation of each series in ``x`` (..., n) with its next value, or 0 if negative."""
    if not weight.all():
        x = x[..., weight > 0]
    x = x - x.mean(axis=-1, keepdims=True)
    lagged, total = np.vecdot(x[..., 1:], x[..., :-1]), np.vecdot(x, x)
    return np.maximum(lagged / np.maximum(total, 1e-30), 0.0)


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
        """``gram`` is ``centred_gram`` of the whole design, if that is narrow enough."""
        self._design, self._layout, self._weight, self._gram = design, layout, weight, gram
        usable = layout.by_block(layout.allowed[k])
        usable[layout.exog_block] = layout.widths[layout.exog_block] > 0
        self._usable = np.flatnonzero(usable)
        self.n_rows = weight.sum() ** 2 / (weight @ weight)  # as many equal rows tell as much
        self._n = self.n_rows

    def allow_for_persistence(self, correlation: float) -> None:
        """Count fewer rows if a feature times the residual has this ``correlation`` between rows.

        Otherwise series that merely drift would predict each other with every block.
        """
        effective = self.n_rows * (1 - correlation) / (1 + correlation)
        self._n = float(np.clip(effective, min(FEWEST_EFFECTIVE_ROWS, self.n_rows), self.n_rows))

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
            gram = centred_gram(self._design.columns[columns], self._weight)
            pools = np.full(len(blocks), NO_POOL)  # a pool of the best scores would flatter itself
        else:
            gram, pools = self._gram.take(columns, 0).take(columns, 1), layout.part[blocks]
        gram *= per_weight
        own, scores = coef[:, columns], scores[:, columns] * per_weight
        products = own @ gram + scores
        totals = (own * (products + scores)).sum(axis=1) + squares * per_weight
        for p in range(len(coef)):
            pools[blocks == layout.exog_block] = NO_POOL if p else ALWAYS
            hurdle = np.log(len(self._usable)) + HURDLES[p > 0]
            fit = choose_ridges(gram, products[p], totals[p], self._n, starts, pools, hurdle)
            found.variance[p, blocks] = fit.variance * per_weight
            found.coef[p, columns], found.degrees[p] = fit.coef, fit.degrees
        return found

    def _screened(self, scores: Floats, before: Ridges | None) -> Ints:
        """The blocks that are in already, and those with the largest scores for their width."""
        usable, widths = self._usable, self._layout.widths[self._usable]
        filled = np.flatnonzero(self._layout.widths)
        summed = np.add.reduceat(scores * scores, self._design.starts[filled], axis=1)
        merit = summed[:, filled.searchsorted(usable)] / np.sqrt(widths)
        chosen = usable == self._layout.exog_block
        count = min(_SCREENED_BLOCKS[before is not None], len(usable))
        chosen[merit.argpartition(-count, axis=1)[:, -count:]] = True
        if before is not None:
            chosen |= before.variance.sum(axis=0)[usable] > 0
        return usable[chosen]
