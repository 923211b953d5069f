"""The product of the factors, and one pass through it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mqgm._utils.types import Bools, Floats, Ints
from mqgm.joint.ordered.dictionary import Dictionary
from mqgm.joint.ordered.noise import Noise
from mqgm.joint.ordered.regression import ALL, Regression, Rows
from mqgm.joint.ordered.rules import Rules
from mqgm.variables.margins.margin import Margin
from mqgm.variables.relations.records import Relation

YES = np.array([[0.0], [np.inf]])
_INSIDE = 1e-6
_MOST_TRIES = 16  # for a cell to keep the rules


@dataclass(frozen=True)
class Factor:
    """One column, given those before it.

    An ordered column has one regression, and a constant or a copy has none. An unordered column
    has a probit for each of ``asked`` but the last: is it this category, if it was no earlier one?
    Its latent value is its code.
    """

    margin: Margin
    regressions: tuple[Regression, ...]
    asked: Ints  # the categories of an unordered column, commonest first; otherwise empty

    @property
    def has_donors(self) -> bool:
        return any(len(regression.coordinates) for regression in self.regressions)

    def log_probabilities(self, design: Floats) -> Floats:
        """Of an unordered column's categories, with shape (K, n)."""
        logs = np.full((len(self.margin.atoms), design.shape[1]), -np.inf)
        reached = np.zeros(design.shape[1])
        for code, regression in zip(self.asked, self.regressions, strict=False):
            yes = np.minimum(regression.log_likelihood(design, YES), -1e-12)
            logs[code], reached = reached + yes, reached + np.log(-np.expm1(yes))
        logs[self.asked[-1]] = reached
        return logs

    def categories(self, design: Floats, level: Floats) -> Floats:
        """An unordered column's codes at uniform numbers of shape (..., n)."""
        sums = np.cumsum(np.exp(self.log_probabilities(design)), axis=0)
        return (sums < (level * sums[-1])[..., None, :]).sum(axis=-2).astype(float)

    def draw(self, design: Floats, choice: Floats, level: Floats, rows: Rows = ALL) -> Floats:
        if len(self.asked):
            return self.categories(design, level)[rows]
        if not self.regressions:
            return np.zeros(len(level))[rows]
        return self.regressions[0].draw(design, choice, level, rows)

    def draw_within(
        self, rules: Rules, k: int, design: Floats, values: Floats, latent: Floats, noise: Noise
    ) -> tuple[Floats, Floats]:
        """Latent draws of column k, and its values, once they keep ``rules`` with the other cells.

        ``values`` has shape (n, p), and ``latent`` has a first draw for each NaN in its column k.
        """
        rows, latent = np.flatnonzero(np.isnan(values[:, k])), latent.copy()
        known = values[rows]
        deduced, x, waiting = known.copy(), np.empty(len(rows)), np.arange(len(rows))
        rules.deduce(deduced)
        for number in range(_MOST_TRIES):
            if number:
                choice, level = noise[rows[waiting]].branch(number).uniform(2 * k + np.arange(2))
                latent[waiting] = self.draw(design[:, rows[waiting]], choice, level)
            trial, fixed = known[waiting], deduced[waiting, k]
            free = np.isnan(fixed)
            x[waiting] = trial[:, k] = np.where(free, self.margin.values(latent[waiting]), fixed)
            rules.deduce(trial)
            if not len(waiting := waiting[free & rules.broken(trial, known[waiting])]):
                break
        # Drawing such rows afresh would bend the margins of their other columns.
        known[waiting, k] = x[waiting]
        x[waiting] = rules.clipped(known[waiting], k)
        fixed = ~np.isnan(deduced[:, k])
        fixed[waiting] = True
        if fixed.any() and not fixed.all():
            low, high = self.margin.cells(x[fixed])  # such a value takes up its share of the line
            latent[fixed] = np.clip(latent[fixed], low + _INSIDE, high - _INSIDE)
        return latent, x

    def log_likelihood(self, design: Floats, x: Floats, cells: Floats) -> Floats:
        if len(self.asked):
            codes = np.clip(x, 0, len(self.margin.atoms) - 1).astype(int)
            return self.log_probabilities(design)[codes, np.arange(len(x))]
        return (
            self.regressions[0].log_likelihood(design, cells)
            if self.regressions
            else np.zeros(len(x))
        )


@dataclass(frozen=True)
class Product:
    dictionary: Dictionary
    factors: tuple[Factor, ...]  # p, in the table's order
    relations: tuple[Relation, ...] = ()

    @cached_property
    def rules(self) -> Rules:
        return Rules(self.relations, [factor.margin for factor in self.factors])

    @cached_property
    def parents(self) -> tuple[Ints, ...]:
        """The table's columns that each factor reads."""
        found = []
        for factor in self.factors:
            rows = [np.zeros(1, int)]
            for regression in factor.regressions:
                rows += [
                    regression.location_terms.ravel(),
                    regression.scale_terms.ravel(),
                    regression.coordinates,
                ]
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
                latent, rules = self.draw(k, design, noise, gaps), self.rules.on(k)
                if rules.relations:
                    plain = Noise(noise.keys)
                    x[k, gaps] = factor.draw_within(rules, k, design, x.T, latent, plain)[1]
                else:
                    x[k, gaps] = factor.margin.values(latent)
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
