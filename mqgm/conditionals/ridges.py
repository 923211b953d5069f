"""Choose one response's ridges: which blocks predict it, and how far to shrink each."""

from dataclasses import dataclass

import numpy as np

from mqgm._utils.types import Floats, Ints
from mqgm.conditionals.layout import Layout
from mqgm.solver.evidence import ALWAYS, NO_POOL, choose_ridges
from mqgm.solver.problem import Design

MOST_COLUMNS = 640  # a design up to this wide is searched whole, and its weak blocks are pooled
_SCREENED_BLOCKS = (
    24,
    4,
)  # of a wider one, the best scores are searched: for the shift, and others
HURDLES = (-0.5, 0.5)  # added to the logarithm of the number of blocks: for the shift, and others
_CHUNK = 8192


def centred_gram(columns: Floats, weight: Floats) -> Floats:
    """The weighted products of ``columns`` (c, n) about their means."""
    gram, sums = np.zeros((len(columns), len(columns))), columns @ weight
    for low in range(0, len(weight), _CHUNK):
        scaled = columns[:, low : low + _CHUNK] * np.sqrt(weight[low : low + _CHUNK])
        gram += scaled @ scaled.T
    return gram - np.outer(sums, sums / weight.sum())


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
        self.n = weight.sum() ** 2 / (weight @ weight)  # as many equal rows would tell as much

    def choose(
        self, scores: Floats, squares: Floats, coef: Floats, before: Ridges | None
    ) -> Ridges:
        """Search from the fit ``coef`` (s, width), whose working residuals are centred.

        ``scores`` (s, width) are their weighted products with the design, and ``squares`` (s,) with
        themselves.
        """
        layout, per_weight = self._layout, self.n / self._weight.sum()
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
            gram, pools = self._gram[columns][:, columns], layout.part[blocks]
        gram *= per_weight
        own, scores = coef[:, columns], scores[:, columns] * per_weight
        products = own @ gram + scores
        totals = (own * (products + scores)).sum(axis=1) + squares * per_weight
        for p in range(len(coef)):
            pools[blocks == layout.exog_block] = NO_POOL if p else ALWAYS
            hurdle = np.log(len(self._usable)) + HURDLES[p > 0]
            fit = choose_ridges(gram, products[p], totals[p], self.n, starts, pools, hurdle)
            found.variance[p, blocks] = fit.variance * per_weight
            found.coef[p, columns], found.degrees[p] = fit.coef, fit.degrees
        return found

    def _screened(self, scores: Floats, before: Ridges | None) -> Ints:
        """The blocks that are in already, and those with the largest scores for their width."""
        usable, widths = self._usable, self._layout.widths[self._usable]
        summed = np.cumsum(scores**2, axis=1)
        first = self._design.starts[usable]
        merit = (summed[:, first + widths - 1] - summed[:, first - 1]) / np.sqrt(widths)
        chosen = usable == self._layout.exog_block
        for p, own in enumerate(merit):
            count = min(_SCREENED_BLOCKS[p > 0], len(own))
            chosen[np.argpartition(own, -count)[-count:]] = True
        if before is not None:
            chosen |= before.variance[:, usable].any(axis=0)
        return usable[chosen]
