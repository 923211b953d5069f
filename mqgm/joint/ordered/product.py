"""The product of the steps, and one pass through it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mqgm._utils.types import Bools, Floats, Ints
from mqgm.joint.ordered.noise import Noise
from mqgm.joint.ordered.steps import ALL, Rows, Step
from mqgm.terms.dictionary import Dictionary
from mqgm.variables.margins.margin import Margin

YES = np.array([[0.0], [np.inf]])


@dataclass(frozen=True)
class Factor:
    """One column, given those before it.

    An ordered column has one step, and a constant or a copy has none. An unordered column has a
    yes-or-no step for each of ``asked`` but the last: is it this category, if it was no earlier
    one? Its latent value is its code.
    """

    margin: Margin
    steps: tuple[Step, ...]
    asked: Ints  # the categories of an unordered column, commonest first; otherwise empty

    def log_probabilities(self, design: Floats) -> Floats:
        """Of an unordered column's categories, with shape (K, n)."""
        logs = np.full((len(self.margin.atoms), design.shape[1]), -np.inf)
        reached = np.zeros(design.shape[1])
        for code, step in zip(self.asked, self.steps, strict=False):
            yes = np.minimum(step.log_likelihood(design, YES), -1e-12)
            logs[code], reached = reached + yes, reached + np.log(-np.expm1(yes))
        logs[self.asked[-1]] = reached
        return logs

    def draw(self, design: Floats, choice: Floats, level: Floats, rows: Rows = ALL) -> Floats:
        if len(self.asked):
            sums = np.cumsum(np.exp(self.log_probabilities(design)), axis=0)
            return (sums < level * sums[-1]).sum(axis=0).astype(float)[rows]
        if not self.steps:
            return np.zeros(len(level))[rows]
        return self.steps[0].draw(design, choice, level, rows)

    def log_likelihood(self, design: Floats, x: Floats, cells: Floats) -> Floats:
        if len(self.asked):
            codes = np.clip(x, 0, len(self.margin.atoms) - 1).astype(int)
            return self.log_probabilities(design)[codes, np.arange(len(x))]
        return self.steps[0].log_likelihood(design, cells) if self.steps else np.zeros(len(x))


@dataclass(frozen=True)
class Product:
    dictionary: Dictionary
    factors: tuple[Factor, ...]  # p, in the table's order

    @cached_property
    def position(self) -> Ints:
        return np.argsort(self.dictionary.order)

    @cached_property
    def parents(self) -> tuple[Ints, ...]:
        """The table's columns that each factor reads."""
        found = []
        for factor in self.factors:
            rows = [np.zeros(1, int)]
            for step in factor.steps:
                rows += [step.location_terms.ravel(), step.scale_terms.ravel(), step.coordinates]
            owners = np.unique(self.dictionary.owners[np.concatenate(rows)]) - self.dictionary.q
            found.append(owners[owners >= 0])
        return tuple(found)

    def informed(self, missing: Bools) -> Bools:
        """The missing cells, of shape (p, n), on which an observed cell depends."""
        needed = np.zeros_like(missing)
        for k in self.dictionary.order[::-1]:
            needed[self.parents[k]] |= needed[k] | ~missing[k]
        return needed & missing

    def draw(self, k: int, design: Floats, noise: Noise, rows: Bools) -> Floats:
        """Latent values of column k. They use positions 2 k and 2 k + 1 of the noise."""
        choice, level = noise.uniform(np.array([2 * k, 2 * k + 1]))
        return self.factors[k].draw(design, choice, level, rows)

    def forward(self, design: Floats, x: Floats, noise: Noise) -> None:
        """Draw the NaN cells of ``x``, of shape (p, n), each given the columns before it."""
        for k in self.dictionary.order:
            factor, gaps = self.factors[k], np.isnan(x[k])
            if gaps.any():
                x[k, gaps] = factor.margin.values(self.draw(k, design, noise, gaps))
            self.dictionary.write(design, k, x[k])

    def log_densities(self, design: Floats, x: Floats, columns: Ints) -> Floats:
        """Each factor's log density at complete rows, with shape (len(columns), n)."""
        logs = np.empty((len(columns), x.shape[1]))
        for row, k in enumerate(columns):
            factor = self.factors[k]
            jacobian = factor.margin.log_jacobian(x[k])
            with np.errstate(invalid="ignore"):
                latent = factor.log_likelihood(design, x[k], factor.margin.cells(x[k]))
                logs[row] = np.where(np.isnan(latent + jacobian), -np.inf, latent + jacobian)
        return logs
