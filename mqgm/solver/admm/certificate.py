"""Bounds on the optimum from above and below. Their gap is the stopping rule.

Above: the objective at the sparse coefficients, with intercepts spread until nothing crosses.
Below: the dual objective <U, y> - penalty*(Phi' U), with U made orthogonal to the free columns
and scaled into the domains of both conjugates.
"""

import numpy as np

from mqgm._utils.kernels import kernel
from mqgm._utils.types import Floats, Ints
from mqgm.solver.admm.linear import Layout, gather, scratch_for
from mqgm.solver.admm.pinball import gauge, pinball, uncrossing_shift
from mqgm.solver.losses import Pinball
from mqgm.solver.problem import Problem
from mqgm.solver.working_set import WorkingSet


@kernel
def _losses(
    responses: Ints,
    data: tuple[Floats, Floats, Floats, bool],
    layout: Layout,
    coef: Floats,
    offset: Floats,
    loss: Floats,
    shift: Floats,
) -> None:
    y, weight, levels, ordered = data
    columns, column, first_row, _ = layout
    scratch = scratch_for(columns, first_row, responses)
    for k in responses:
        rows = slice(first_row[k], first_row[k + 1])
        design = gather(columns, column[rows], scratch)
        fit = np.dot(coef[rows].astype(columns.dtype).T, design)
        if offset.size:
            flat_fit, flat_offset = fit.reshape(-1), offset[k].reshape(-1)
            for i in range(len(flat_fit)):
                flat_fit[i] += flat_offset[i]
        if ordered:
            spread = uncrossing_shift(fit, columns[0])
            for level in range(len(levels)):
                shift[k, level] = spread[level]
        loss[k] = pinball(fit, shift[k], y[k], weight[k], levels)


@kernel
def _duals(
    responses: Ints,
    data: tuple[Floats, Floats, Floats, bool],
    layout: Layout,
    free_inverse: Floats,
    dual: Floats,
    gain: Floats,
    scale: Floats,
    products: Floats,
) -> None:
    y, weight, levels, ordered = data
    columns, column, first_row, n_free = layout
    free = columns[:n_free]
    scratch = scratch_for(columns, first_row, responses)
    for k in responses:
        u, response, seen = dual[k], y[k], weight[k]
        inverse = free_inverse[k if len(free_inverse) > 1 else 0]
        excess = np.dot(np.dot(inverse, np.dot(free, u.T)).T, free)
        total = 0.0
        for level in range(len(levels)):
            row, removed = u[level], excess[level]
            for i in range(len(response)):
                row[i] -= seen[i] * removed[i]
                total += row[i] * response[i]
        gain[k], scale[k] = total, gauge(u, seen, levels, ordered)
        low = first_row[k]
        found = np.dot(gather(columns, column[low : first_row[k + 1]], scratch), u.T)
        for j in range(found.shape[0]):
            for level in range(found.shape[1]):
                products[low + j, level] = found[j, level]


class Certificate:
    """The parts of both bounds that need a pass over the rows, kept for each response."""

    def __init__(self, problem: Problem, loss: Pinball) -> None:
        n_responses, r = len(problem.y), len(loss.levels)
        self._data = (problem.y, problem.row_weight, loss.levels, loss.ordered)
        weights, free = problem.row_weight, problem.design.free
        distinct = weights[:1] if (weights == weights[0]).all() else weights
        grams = np.array([(free * weight) @ free.T for weight in distinct])
        self._free_inverse = np.linalg.pinv(grams, hermitian=True)
        self.loss, self.gain, self.scale = np.zeros((3, n_responses))
        self.shift = np.zeros((n_responses, r))
        # The wide ridge's penalty, and its conjugate at the unscaled dual.
        self.ridge_cost, self.ridge_conjugate = np.zeros((2, n_responses))

    def measure(
        self,
        responses: Ints,
        layout: Layout,
        coef: Floats,
        offset: Floats,
        dual: Floats,
        products: Floats,
    ) -> None:
        """Evaluate ``coef``; project ``dual`` in place and write Phi' U to ``products``."""
        _losses(responses, self._data, layout, coef, offset, self.loss, self.shift)
        inverse = self._free_inverse.astype(dual.dtype)
        _duals(responses, self._data, layout, inverse, dual, self.gain, self.scale, products)

    def upper(self, working: WorkingSet, coef: Floats) -> Floats:
        squares = working.squares(coef)
        norms = np.sqrt(working.with_partner(squares))
        # Partners share their group's norm in proportion to their squares.
        shares = (squares / np.maximum(norms, 1e-300)).sum(axis=1)
        cost = working.weight * shares + working.ridge / 2 * squares.sum(axis=1)
        for slot, rows, term in working.terms:
            cost[slot] += term.value(coef[rows])
        return self.loss + self.ridge_cost + working.per_response(cost)

    def lower(self, working: WorkingSet, products: Floats, outside: Floats | float) -> Floats:
        """``outside`` is each response's largest violation among the blocks not in ``working``."""
        unit_steps = np.ones(len(working.keys)), np.ones(products.shape[1])
        squares = working.squares(working.through_terms(products, *unit_steps))
        weight, ridge = working.weight, working.ridge
        norms = np.sqrt(working.with_partner(squares).max(axis=1))
        violation = np.divide(norms, weight, out=np.zeros_like(norms), where=weight > 0)
        least = np.maximum(self.scale, outside)

        def value(scaled_away: Floats) -> Floats:
            scale = np.maximum(least, working.per_response(scaled_away, np.maximum))
            scaled = squares / scale[working.response, None] ** 2
            joint = np.maximum(working.with_partner(scaled), 1e-300)
            excess = np.maximum(np.sqrt(joint) - weight[:, None], 0.0) ** 2 * (scaled / joint)
            conjugate = excess.sum(axis=1) / np.where(ridge > 0, 2 * ridge, np.inf)
            paid = working.per_response(conjugate) + self.ridge_conjugate / scale**2
            return self.gain / scale - paid

        by_scaling = value(violation)
        if not (ridge * weight).any():
            return by_scaling
        # Under a ridge a violation has a finite price, which may be less than scaling costs.
        by_paying = value(np.where(ridge > 0, 0.0, violation))
        if (working.partner >= 0).any():
            return max(by_scaling, by_paying, key=np.sum)
        return np.maximum(by_scaling, by_paying)
