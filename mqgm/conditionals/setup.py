"""Turn a dataset into the solver's problem, and the solver's answer back into the data's units."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mqgm._utils.threads import Workers
from mqgm._utils.types import Floats
from mqgm.basis import FAMILIES, categories, expand_column
from mqgm.basis.family import Expansion
from mqgm.conditionals.constraints import for_shapes, for_strong_noncrossing
from mqgm.conditionals.exogenous import place_exogenous
from mqgm.conditionals.intercepts import exact_intercepts
from mqgm.conditionals.layout import FREE_BLOCK, Layout
from mqgm.conditionals.model import Conditionals
from mqgm.conditionals.responses import Responses
from mqgm.conditionals.spec import Spec
from mqgm.solver.losses import HALF_WIDTH, Loss, Pinball, SmoothedPinball
from mqgm.solver.problem import Design, Problem
from mqgm.solver.protocol import Coefficients
from mqgm.variables.description import Description


class Setup:
    """One design for all responses, under the paper's exact loss.

    ``predictors`` (n, p) stands in for the data's values in the design, as when missing cells have
    been drawn.
    """

    exact = True

    def __init__(
        self, spec: Spec, table: Description, workers: Workers, predictors: Floats | None = None
    ) -> None:
        data = table.data
        self.spec, self.table, self.data, self.d = spec, table, data, data.d
        self._predictors = data.values if predictors is None else predictors
        self.responses = Responses.of(table, spec.tol, workers)
        self.expansions = workers.each(self._expand, data.values.shape[1], len(data.values))
        strong = spec.noncrossing == "strong"
        self.exogenous = place_exogenous(data.exog, spec.exog_ridge, strong, fold=self.exact)
        n_parts = max(len(expansion.parts) for expansion in self.expansions)
        widths = [w for e in self.expansions for w in (*e.parts, *[0] * n_parts)[:n_parts]]
        widths = [1 + self.exogenous.free.shape[1], *widths, self.exogenous.block.shape[1]]
        self.layout = Layout(self.responses.allowed, n_parts, np.array(widths))
        self.problem = self._problem(workers)

    def _expand(self, j: int) -> Expansion:
        spec, column = self.spec, np.ascontiguousarray(self._predictors[:, j])
        family = categories.build if self.data.n_categories[j] else FAMILIES[spec.basis]
        expansion = expand_column(column, family, spec.basis_settings)
        if any(shape.predictor == j for shape in spec.shapes):
            return for_shapes(expansion.without_stretch(), column)
        if spec.noncrossing == "strong":
            return for_strong_noncrossing(expansion.without_stretch())
        return expansion.without_stretch() if spec.per_level or len(spec.levels) < 2 else expansion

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
        y, weight = self.responses.y, self.responses.weights
        design = self._design(workers)
        if spec.noncrossing == "strong":
            # A row with no loss, at every feature's minimum. It speaks for all rows, so it is long.
            minima = [expansion.table.values.min(axis=0) for expansion in self.expansions]
            anchor = np.concatenate([[1.0], *minima, self.exogenous.block.min(axis=0)])
            anchor *= np.sqrt(n) / np.linalg.norm(anchor)
            design = replace(design, columns=np.column_stack([design.columns, anchor]))
            y, weight = (np.pad(array, ((0, 0), (0, 1))) for array in (y, weight))
        return Problem(design, y, weight, self._loss())

    def _loss(self) -> Loss:
        return Pinball(self.spec.levels, self.spec.noncrossing != "none")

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
            centre, scale = self.responses.centre[k], self.responses.scale[k]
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
            bounds=self.table.bounds[: self.d],
            support=self.table.support[: self.d],
        )


class SmoothedSetup(Setup):
    """The same under the default's smoothed loss, whose effect on the width is then undone."""

    exact = False

    def _loss(self) -> Loss:
        return SmoothedPinball(self.spec.levels, np.full((self.d, 1), HALF_WIDTH))

    def conditionals(self, fits: Mapping[int, Coefficients]) -> Conditionals:
        exact = {k: self._with_exact_intercepts(k, fit) for k, fit in fits.items()}
        return replace(super().conditionals(exact), rounded=True)

    def _with_exact_intercepts(self, k: int, fit: Coefficients) -> Coefficients:
        problem, design, free = self.problem, self.problem.design, fit.blocks[FREE_BLOCK].copy()
        blocks = {FREE_BLOCK: free} | {g: b for g, b in fit.blocks.items() if g != FREE_BLOCK}
        columns = np.concatenate([design.columns[design.span(g)] for g in blocks])
        coef = np.concatenate(list(blocks.values()))
        rows = problem.y[k], problem.row_weight[k]
        free[0] = exact_intercepts(*rows, self.spec.levels, columns[1:], coef[0], coef[1:])
        return replace(fit, blocks=blocks)
