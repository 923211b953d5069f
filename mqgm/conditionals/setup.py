"""Turn a dataset into the solver's problem, and the solver's answer back into the data's units."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mqgm._utils.robust import centre_and_scale, with_outliers_pulled_in
from mqgm._utils.threads import Workers
from mqgm._utils.types import Bools, Floats
from mqgm.basis import FAMILIES, categories, expand_column, predictive
from mqgm.basis.family import Expansion
from mqgm.conditionals.constraints import for_shapes, for_strong_noncrossing
from mqgm.conditionals.exogenous import place_exogenous, principal_exogenous
from mqgm.conditionals.layout import FREE_BLOCK, Layout
from mqgm.conditionals.model import Conditionals
from mqgm.conditionals.spec import Spec
from mqgm.solver.losses import Loss, Pinball, SmoothedPinball
from mqgm.solver.problem import Design, Problem
from mqgm.solver.protocol import Coefficients
from mqgm.variables.columns import describe_columns
from mqgm.variables.dataset import Dataset

LARGE_PILE = 0.05  # as a share of the rows
PILE_DEPTH = 0.1  # in units of the response's scale
HALF_WIDTH = 0.4  # of the smoothing, in the same units


class Setup:
    """One design for all responses.

    ``predictors`` (n, p) stands in for the data's values in the design, as when missing cells have
    been drawn. With ``for_prediction`` the default estimator takes the basis that suits prediction,
    in place of the one that suits the choice of a graph.
    """

    def __init__(
        self,
        spec: Spec,
        data: Dataset,
        workers: Workers,
        predictors: Floats | None = None,
        for_prediction: bool = False,
    ) -> None:
        self.spec, self.data, self.d = spec, data, data.d
        self._predictors = data.values if predictors is None else predictors
        self.for_prediction = for_prediction and spec.smooth
        self.columns = describe_columns(data.values, data.bounds)
        self.expansions = workers.each(self._expand, data.values.shape[1], len(data.values))
        if self.for_prediction:
            self.exogenous = principal_exogenous(data.exog, spec.exog_ridge)
        else:
            strong, fold = spec.noncrossing == "strong", not spec.smooth
            self.exogenous = place_exogenous(data.exog, spec.exog_ridge, strong, fold)
        n_parts = max(len(expansion.parts) for expansion in self.expansions)
        widths = [w for e in self.expansions for w in (*e.parts, *[0] * n_parts)[:n_parts]]
        widths = [1 + self.exogenous.free.shape[1], *widths, self.exogenous.block.shape[1]]
        self.layout = Layout(self._allowed(), n_parts, np.array(widths))
        self.problem = self._problem(workers)

    def _expand(self, j: int) -> Expansion:
        spec, column = self.spec, np.ascontiguousarray(self._predictors[:, j])
        family = predictive.build if self.for_prediction else FAMILIES[spec.basis]
        if self.data.n_categories[j]:
            family = categories.build
        expansion = expand_column(column, family, spec.basis_settings)
        if any(shape.predictor == j for shape in spec.shapes):
            return for_shapes(expansion.without_stretch(), column)
        if spec.noncrossing == "strong":
            return for_strong_noncrossing(expansion.without_stretch())
        return expansion.without_stretch() if spec.per_level or len(spec.levels) < 2 else expansion

    def _allowed(self) -> Bools:
        original, d = self.columns.original, self.d
        is_copy = original != np.arange(len(original))
        # A copy would explain its original perfectly, and so hide all of that column's edges.
        pairs = ~is_copy[:d, None] & ~is_copy
        pairs[is_copy[:d], original[:d][is_copy[:d]]] = True
        pairs[self.columns.constant[:d] | (self.data.n_categories[:d] > 0)] = False
        return pairs & self.data.allowed

    def _design(self, workers: Workers) -> Design:
        layout, n = self.layout, len(self._predictors)
        starts = np.concatenate([[0], np.cumsum(layout.widths)])
        design = Design(np.empty((starts[-1], n)), starts, self.exogenous.wide)
        design.free[0], design.free[1:] = 1.0, self.exogenous.free.T
        design.columns[design.span(layout.exog_block)] = self.exogenous.block.T

        def fill(j: int) -> None:
            table, first = self.expansions[j].table, starts[layout.blocks_of(j)[0]]
            table.write(self._predictors[:, j], design.columns[first : first + table.width])

        workers.each(fill, len(self.expansions), n)
        return design

    def _problem(self, workers: Workers) -> Problem:
        spec, n = self.spec, len(self._predictors)
        y, weight = np.empty((2, self.d, n))
        self.centre, self.scale = np.empty((2, self.d))

        def standardise(k: int) -> None:
            column = np.ascontiguousarray(self.data.values[:, k])
            seen = ~np.isnan(column)
            seen |= not seen.any()  # a subsample may hold none of a column: call it constant
            # The loss sees only which side of a quantile a far value is on, but left where it is,
            # the value would swell the objective until a relative tolerance meant nothing.
            tame = np.where(np.isnan(column), 0.0, with_outliers_pulled_in(column))
            self.centre[k], self.scale[k] = centre_and_scale(tame[seen])
            y[k] = seen * (tame - self.centre[k]) / self.scale[k] + self._push_into_piles(k, column)
            weight[k] = seen * self.data.weights

        workers.each(standardise, self.d, n)
        design = self._design(workers)
        if spec.noncrossing == "strong":
            # A row with no loss, at every feature's minimum. It speaks for all rows, so it is long.
            minima = [expansion.table.values.min(axis=0) for expansion in self.expansions]
            anchor = np.concatenate([[1.0], *minima, self.exogenous.block.min(axis=0)])
            anchor *= np.sqrt(n) / np.linalg.norm(anchor)
            design = replace(design, columns=np.column_stack([design.columns, anchor]))
            y, weight = (np.pad(array, ((0, 0), (0, 1))) for array in (y, weight))
        loss: Loss = Pinball(spec.levels, spec.noncrossing != "none")
        if spec.smooth:
            loss = SmoothedPinball(spec.levels, np.full((self.d, 1), HALF_WIDTH))
        return Problem(design, y, weight, loss)

    def _push_into_piles(self, k: int, column: Floats) -> Floats | float:
        """Move a pile of responses at a bound a little past it; clipping brings its quantiles back.

        Otherwise they would land on either side of the pile, and half its mass would be lost.
        A small pile, or one that rounding will restore, moves only by the solver's tolerance.
        """
        push: Floats | float = 0.0
        for side, bound in zip((-1, 1), self.columns.bounds[k].tolist(), strict=True):
            if np.isfinite(bound) and (piled := column == bound).sum() > 1:
                large = not len(self.columns.support[k]) and piled.mean() >= LARGE_PILE
                push = push + side * piled * (PILE_DEPTH if large else 2 * min(self.spec.tol, 1e-3))
        return push

    def conditionals(self, fits: Mapping[int, Coefficients]) -> Conditionals:
        """Responses that are not in ``fits`` are left at zero."""
        layout, starts, exogenous = self.layout, self.problem.design.starts, self.exogenous
        r = len(self.spec.levels)
        intercept = np.zeros((self.d, r))
        exog_coef = np.zeros((self.d, len(exogenous.mean), r))
        components: dict[tuple[int, int], Floats] = {}
        no_block = np.zeros((layout.widths[layout.exog_block], r))
        for k, fit in sorted(fits.items()):
            free, block = fit.blocks[FREE_BLOCK], fit.blocks.get(layout.exog_block, no_block)
            along = np.vstack([free[1:], fit.wide.T, block])  # one of them has rows
            centre, scale = self.centre[k], self.scale[k]
            exog_coef[k] = scale * exogenous.transform @ along
            intercept[k] = centre + scale * free[0]
            intercept[k] -= exogenous.mean @ exog_coef[k]
            for g, coef in fit.blocks.items():
                if (j := int(layout.column[g])) >= 0:
                    width, first = self.expansions[j].table.width, starts[layout.blocks_of(j)[0]]
                    whole = components.setdefault((k, j), np.zeros((width, r)))
                    whole[starts[g] - first :][: len(coef)] = scale * coef
        return Conditionals(
            levels=self.spec.levels,
            features=tuple(expansion.table for expansion in self.expansions),
            intercept=intercept,
            components=components,
            exog_coef=exog_coef,
            exog_range=exogenous.range,
            bounds=self.columns.bounds[: self.d],
            support=self.columns.support[: self.d],
            rounded=self.spec.smooth,
        )
