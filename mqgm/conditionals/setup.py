"""Turn a table into the solver's problem, and the solver's answer back into the table's units."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from mqgm._utils.robust import centre_and_scale, with_outliers_pulled_in
from mqgm._utils.types import Bools, Floats, Ints
from mqgm.basis import expand_column
from mqgm.basis.family import Expansion
from mqgm.conditionals.constraints import for_shapes, for_strong_noncrossing, shape_cone
from mqgm.conditionals.exogenous import LEAST_RIDGE, place_exogenous
from mqgm.conditionals.model import Conditionals
from mqgm.conditionals.spec import Spec
from mqgm.solver.admm.driver import ResponseFit
from mqgm.solver.penalty import Pattern, Penalty, Term
from mqgm.solver.problem import Design, Problem
from mqgm.solver.terms import RisingOverLevels
from mqgm.variables.columns import describe_columns

LARGE_PILE = 0.05  # as a share of the rows
PILE_DEPTH = 0.1  # in units of the response's scale


def _matrix(pairs: frozenset[tuple[int, int]], d: int) -> Bools:
    matrix = np.zeros((d, d), bool)
    for j, k in pairs:
        matrix[j, k] = matrix[k, j] = True
    return matrix


class Setup:
    """One design for all responses.

    Block 0 is the intercept with any free exogenous columns. Then come ``n_parts`` blocks for each
    variable, and last the exogenous columns that are under a ridge.
    """

    def __init__(self, spec: Spec, values: Floats, exog: Floats) -> None:
        self.spec, self.values = spec, values
        self.d = values.shape[1]
        self.columns = describe_columns(values, spec.bounds)
        self.expansions = [self._expand(j) for j in range(self.d)]
        self.n_parts = max(len(expansion.parts) for expansion in self.expansions)
        self.exogenous = place_exogenous(exog, spec.exog_ridge, spec.noncrossing == "strong")
        self.problem = self._problem()
        self.required = _matrix(spec.required, self.d)
        self._allowed = self._allowed_blocks()
        self._terms = self._block_terms()
        self._pattern = self._stretch_pattern()

    def _expand(self, j: int) -> Expansion:
        spec, column = self.spec, self.values[:, j]
        expansion = expand_column(column, spec.basis, spec.basis_settings)
        if any(shape.predictor == j for shape in spec.shapes):
            return for_shapes(expansion.without_stretch(), column)
        if spec.noncrossing == "strong":
            return for_strong_noncrossing(expansion.without_stretch())
        return expansion.without_stretch() if spec.per_level or len(spec.levels) < 2 else expansion

    def _problem(self) -> Problem:
        n, exogenous = len(self.values), self.exogenous
        seen = ~np.isnan(self.values.T)
        seen[~seen.any(axis=1)] = True  # a subsample may hold none of a column: call it constant
        # The loss sees only which side of a quantile a far value is on, but left where it is, the
        # value would swell the objective until a relative tolerance meant nothing.
        y = np.nan_to_num(np.apply_along_axis(with_outliers_pulled_in, 1, self.values.T))
        self.centre, self.scale = np.array(
            [centre_and_scale(column[rows]) for column, rows in zip(y, seen, strict=True)]
        ).T
        y = np.where(seen, (y - self.centre[:, None]) / self.scale[:, None], 0.0)
        y += self._push_into_piles()

        blocks = [np.column_stack([np.ones(n), exogenous.free])]
        for expansion, column in zip(self.expansions, self.values.T, strict=True):
            widths = (*expansion.parts, *[0] * self.n_parts)[: self.n_parts]
            blocks += np.split(expansion.table(column), np.cumsum(widths)[:-1], axis=1)
        design = Design.from_blocks([*blocks, exogenous.block], exogenous.wide)
        if self.spec.noncrossing == "strong":
            # A row with no loss, at every feature's minimum. It speaks for all rows, so it is long.
            minima = [expansion.table.values.min(axis=0) for expansion in self.expansions]
            anchor = np.concatenate([[1.0], *minima, exogenous.block.min(axis=0)])
            anchor *= np.sqrt(n) / np.linalg.norm(anchor)
            design = replace(design, columns=np.column_stack([design.columns, anchor]))
            y, seen = (np.pad(array, ((0, 0), (0, 1))) for array in (y, seen))
        y, weight = np.ascontiguousarray(y), np.ascontiguousarray(seen, float)
        return Problem(design, y, weight, self.spec.levels, self.spec.noncrossing != "none")

    def _push_into_piles(self) -> Floats:
        """Move a pile of responses at a bound a little past it; clipping brings its quantiles back.

        Otherwise they would land on either side of the pile, and half its mass would be lost.
        A small pile, or one that rounding will restore, moves only by the solver's tolerance.
        """
        continuous = np.array([not len(values) for values in self.columns.support])
        push = np.zeros(self.values.shape)
        for side, bound in zip((-1, 1), self.columns.bounds.T, strict=True):
            piled = self.values == bound
            large = continuous & (piled.mean(axis=0) >= LARGE_PILE)
            depth = np.where(large, PILE_DEPTH, 2 * min(self.spec.tol, 1e-3))
            push += side * depth * piled * (piled.sum(axis=0) > 1)
        return push.T

    def to_blocks(self, pairs: Bools) -> Bools:
        """Spread a (d, d) mask of responses and predictors over the blocks: (d, G)."""
        return np.pad(np.repeat(pairs, self.n_parts, axis=1), ((0, 0), (1, 1)))

    def to_graph(self, by_block: np.ndarray) -> np.ndarray:
        """The largest entry of (d, G) over each edge's blocks, in both directions: (d, d)."""
        directed = by_block[:, 1:-1].reshape(self.d, self.d, self.n_parts).max(axis=2)
        return np.maximum(directed, directed.T)

    def _allowed_blocks(self) -> Bools:
        everyone, original = np.arange(self.d), self.columns.original
        is_copy = original != everyone
        # A copy would explain its original perfectly, and so hide all of that column's edges.
        pairs = ~is_copy[:, None] & ~is_copy
        pairs[is_copy, original[is_copy]] = True
        pairs &= ~np.eye(self.d, dtype=bool) & ~_matrix(self.spec.forbidden, self.d)
        pairs[self.columns.constant] = False
        return self.to_blocks(pairs) & (self.problem.design.widths > 0)

    def _block_terms(self) -> dict[tuple[int, int], Term]:
        terms: dict[tuple[int, int], Term] = {}
        for j, expansion in enumerate(self.expansions):
            if expansion.term is not None:
                for g in range(1 + j * self.n_parts, 1 + (j + 1) * self.n_parts):
                    responses = np.flatnonzero(self._allowed[:, g])
                    terms.update({(int(k), g): expansion.term for k in responses})
        by_pair = defaultdict(list)
        for shape in self.spec.shapes:
            by_pair[shape.response, shape.predictor].append(shape)
        for (k, j), shapes in by_pair.items():
            if self._allowed[k, 1 + j * self.n_parts]:
                terms[k, 1 + j * self.n_parts] = shape_cone(self.expansions[j].table, shapes)
        if self.exogenous.block.size and self.spec.noncrossing == "strong":
            last = self._allowed.shape[1] - 1
            terms.update({(k, last): RisingOverLevels() for k in range(self.d)})
        return terms

    def _stretch_pattern(self) -> Pattern | None:
        """A spread part moves each quantile by its normal score, as a change of scale would."""
        blocks = np.zeros(self._allowed.shape[1], bool)
        for j, expansion in enumerate(self.expansions):
            blocks[j * self.n_parts + len(expansion.parts)] = expansion.stretch
        if not blocks.any():
            return None
        scores = ndtri(self.spec.levels)
        scores -= scores.mean()
        return Pattern(blocks, scores / np.linalg.norm(scores))

    def _mirror(self) -> Ints:
        mirror = np.arange(self._allowed.size).reshape(self._allowed.shape)
        inner = mirror[:, 1:-1].reshape(self.d, self.d, self.n_parts)
        mirror[:, 1:-1] = inner.transpose(1, 0, 2).reshape(self.d, -1).copy()
        return np.where(self._allowed & self._allowed.ravel()[mirror], mirror, -1)

    def penalty(self, lambda1: float | Floats, coupled: bool = True) -> Penalty:
        """``lambda1`` is one weight for all groups, or one for each response and block."""
        weight = np.where(self.to_blocks(self.required), 0.0, lambda1)
        weight[~self._allowed] = np.inf
        weight[:, 0] = 0.0
        ridge = np.where(weight == 0, self.spec.lambda2 or LEAST_RIDGE, self.spec.lambda2)
        ridge[:, 0] = 0.0
        if self.exogenous.block.size:
            weight[:, -1], ridge[:, -1] = 0.0, self.exogenous.ridge
        mirror = self._mirror() if coupled and self.spec.coupled else None
        return Penalty(weight, ridge, self.spec.per_level, mirror, self._terms, self._pattern)

    def active(self, fits: Mapping[int, ResponseFit]) -> Bools:
        """Which blocks (d, G) are nonzero."""
        active = np.zeros(self._allowed.shape, bool)
        for k, fit in fits.items():
            active[k, list(fit.blocks)] = True
        return active

    def conditionals(self, fits: Mapping[int, ResponseFit]) -> Conditionals:
        """Responses that are not in ``fits`` are left at zero."""
        design, exogenous, r = self.problem.design, self.exogenous, len(self.spec.levels)
        intercept = np.zeros((self.d, r))
        exog_coef = np.zeros((self.d, len(exogenous.mean), r))
        components: dict[tuple[int, int], Floats] = {}
        for k, fit in sorted(fits.items()):
            last = fit.blocks.get(len(design.widths) - 1, np.zeros((design.widths[-1], r)))
            along = np.vstack([fit.blocks[0][1:], fit.ridge_coef.T, last])  # one of them has rows
            centre, scale = self.centre[k], self.scale[k]
            exog_coef[k] = scale * exogenous.transform @ along
            intercept[k] = centre + scale * fit.blocks[0][0]
            intercept[k] -= exogenous.mean @ exog_coef[k]
            for g, coef in fit.blocks.items():
                j = (g - 1) // self.n_parts
                if 0 <= j < self.d:
                    width, first = (
                        self.expansions[j].table.width,
                        design.starts[1 + j * self.n_parts],
                    )
                    whole = components.setdefault((k, j), np.zeros((width, r)))
                    whole[design.starts[g] - first :][: len(coef)] = scale * coef
        return Conditionals(
            levels=self.spec.levels,
            features=tuple(expansion.table for expansion in self.expansions),
            intercept=intercept,
            components=components,
            exog_coef=exog_coef,
            exog_range=exogenous.range,
            bounds=self.columns.bounds,
            support=self.columns.support,
        )
