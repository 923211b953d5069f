"""What the ordered model offers: draws, densities and probabilities."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from mqgm._utils.caller import warn_caller
from mqgm._utils.types import Bools, Floats, Ints
from mqgm.joint.diagnostics import Draws
from mqgm.joint.inputs import check_size, exog_rows, given_column
from mqgm.joint.ordered import arrays as stored
from mqgm.joint.ordered.conditioning import batches, complete, complete_in_turn, settle
from mqgm.joint.ordered.densities import category_probabilities, log_density
from mqgm.joint.ordered.empty_cells import GapTree, draw_gaps, skipped_cells
from mqgm.joint.ordered.laplace import Laplace, Linearised
from mqgm.joint.ordered.noise import Noise
from mqgm.joint.ordered.order import many_gaps
from mqgm.joint.ordered.posterior import drawn_product, is_uncertain
from mqgm.joint.ordered.product import Product
from mqgm.notes import Note
from mqgm.variables.dataset import Dataset
from mqgm.variables.relations.records import Relation

_CHEAP_MOVES = 6
_POOR_COUPLING = 1.2
_MOST_POSTERIOR_DRAWS = 100
_CHAINS_AT_ONCE = 2000  # fewer would leave most of the time to the interpreter
_REDRAWS = (2, 4, 16, 64, 256)  # tries, in each round, for a row that breaks a relation
_MOST_REDRAWN = 4000  # in a round, unless more rows than that are waiting
_MOST_CATEGORIES = 1000


@dataclass(frozen=True)
class OrderedModel:
    """The joint distribution of p columns, given q exogenous ones.

    The first d columns are the variables, and the others their lagged copies. All values are floats
    or codes, with NaN where missing, and ``exog`` has one row or one for each row of values.
    """

    product: Product
    names: tuple[str, ...]  # p
    d: int
    bounds: Floats  # (p, 2), as the user gave them
    originals: Ints  # (p,): the column that each one repeats exactly, or itself
    notes: tuple[Note, ...] = ()
    surprise: float = 0.0  # see `mqgm.joint.ordered.tails`
    gap_trees: tuple[GapTree, ...] = ()  # d, or none in an older file

    @cached_property
    def _linear(self) -> Linearised:
        return Linearised.of(self.product)

    @property
    def lags(self) -> int:
        return len(self.names) // self.d - 1

    def _exog(self, exog: Floats | None, n: int) -> Floats:
        return exog_rows(exog, self.product.dictionary.q, n)

    def _folded(self, values: Floats) -> Floats:
        """What is known of a copy is known of its original."""
        values = np.array(values, float)
        for k in np.flatnonzero(self.originals != np.arange(len(self.names))):
            original = values[:, self.originals[k]]
            np.copyto(original, values[:, k], where=np.isnan(original))
        return values

    def fill(
        self, values: Floats, exog: Floats, noise: Noise, n_draws: int, n_moves: int
    ) -> Floats:
        """Draws of shape (n, n_draws, p), after a fixed number of Metropolis moves."""
        folded = self._folded(values)
        drawn = complete(self.product, self._linear, folded, exog, noise, n_draws, n_moves)
        return self._unfolded(drawn, values)

    def _unfolded(self, drawn: Floats, values: Floats) -> Floats:
        for k in np.flatnonzero(self.originals != np.arange(len(self.names))):
            own = values[:, [k]]
            drawn[:, :, k] = np.where(np.isnan(own), drawn[:, :, self.originals[k]], own)
        return drawn

    def gap_draws(self, values: Floats, exog: Floats, n_draws: int, n_moves: int) -> list[Floats]:
        """For each column, the draws (m, n_draws) of its m NaN cells, seeded by the row itself.

        With no moves they are those of Laplace's approximation, and whole rows are never repeated.
        """
        missing, noise = np.isnan(values), Noise.of_rows(values)
        if n_moves:
            drawn = self.fill(values, exog, noise, n_draws, n_moves)
            return [drawn[gaps, :, k] for k, gaps in enumerate(missing.T)]
        folded, parts = self._folded(values), []
        for rows in batches(self.product, missing, 1):
            x = folded[rows].T
            laplace = Laplace(self.product, self._linear, x, exog[rows], np.isnan(x))
            parts.append(laplace.draws(noise[rows], n_draws))
        own, columns = [np.concatenate(pieces) for pieces in zip(*parts, strict=True)], []
        for gaps, j in zip(missing.T, self.originals, strict=True):
            unknown = np.isnan(folded[:, j])
            columns.append(np.repeat(folded[gaps, j, None], n_draws, axis=1))
            columns[-1][unknown[gaps]] = own[j][gaps[unknown]]
        return columns

    def _deduced(self, values: Floats) -> Floats:
        values = np.array(values, float)
        self.product.rules.deduce(values)
        return values

    def _moves(self, values: Floats, exog: Floats, rng: np.random.Generator) -> tuple[int, Floats]:
        n_moves, ratio = settle(self.product, self._linear, self._folded(values), exog, rng)
        if poor := [self.names[k] for k in np.argsort(-ratio) if ratio[k] > _POOR_COUPLING]:
            warn_caller(
                Note("poor draws", poor, moves=n_moves, rhat=ratio.max()), ConvergenceWarning
            )
        return n_moves, ratio[self.originals]

    def _settled(
        self, values: Floats, exog: Floats, n_draws: int, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        deduced = self._deduced(values)
        n_moves, ratio = self._moves(deduced, exog, rng)
        drawn = self.fill(deduced, exog, Noise.fresh(rng, len(values)), n_draws, n_moves)
        return self._kept(drawn, values, exog, n_moves, rng), ratio

    def _kept(
        self, drawn: Floats, values: Floats, exog: Floats, n_moves: int, rng: np.random.Generator
    ) -> Floats:
        """``drawn``, of shape (n, n_draws, p), with new rows for those that break a relation."""
        rules, p, deduced = self.product.rules, len(self.names), self._deduced(values)
        if not rules.relations:
            return drawn

        def checked(rows: Floats, sources: Ints) -> tuple[Floats, Bools]:
            rows = rules.mended(rows.reshape(-1, p), np.isnan(deduced)[sources])
            return rows, rules.broken(rows, deduced[sources])

        sources = np.repeat(np.arange(len(values)), drawn.shape[1])
        rows, broken = checked(drawn, sources)
        for most in _REDRAWS:
            if not len(waiting := np.flatnonzero(broken)):
                break
            own, tries = sources[waiting], int(np.clip(_MOST_REDRAWN // len(waiting), 2, most))
            noise = Noise.fresh(rng, len(own))
            new = self.fill(deduced[own], exog[own % len(exog)], noise, tries, n_moves)
            new, failed = checked(new, np.repeat(own, tries))
            first = np.arange(len(own)) * tries + failed.reshape(-1, tries).argmin(axis=1)
            rows[waiting], broken[waiting] = new[first], failed[first]
        # Cells that the known ones fix can be at odds with a further relation.
        if (broken := broken | rules.broken(rows, values[sources])).any():
            faulty, known = rows[broken], values[sources[broken]]
            failing = (
                r
                for r in rules.relations
                if replace(rules, relations=(r,)).broken(faulty, known).any()
            )
            names = dict.fromkeys(self.names[k] for r in failing for k in (r.column, *r.parts))
            warn_caller(Note("relations not kept", names, count=broken.sum()))
        return rows.reshape(drawn.shape)

    def sample(
        self,
        n: int,
        exog: Floats | None,
        given: Mapping[int, float | Floats] | None,
        rng: np.random.Generator,
        missing: bool = False,
    ) -> Draws:
        """Independent draws of the variables, with the coupling ratios of `settle` as ``rhat``."""
        check_size(n, self.d)
        exog = self._exog(exog, n)
        held = {k: given_column(self.names[k], value, n) for k, value in (given or {}).items()}
        shared = all(len(rows) == 1 for rows in (exog, *held.values()))
        values = np.full((1 if shared else n, len(self.names)), np.nan)
        for k, column in held.items():
            self._check_given(k, column)
            values[:, k] = column
        drawn, rhat = self._settled(values, exog, n if shared else 1, rng)
        rhat[list(held)] = np.nan
        rows, dictionary = drawn.reshape(n, len(self.names)), self.product.dictionary
        for first in range(0, n * missing, dictionary.batch):
            part = slice(first, first + dictionary.batch)
            design = dictionary.design(rows[part], exog if len(exog) == 1 else exog[part])
            own = rows[part, : self.d]
            skipped = skipped_cells(self.product.relations, own)
            own[draw_gaps(self.gap_trees, dictionary, design, skipped, list(held), rng)] = np.nan
        return Draws(rows[:, : self.d], rhat[: self.d])

    def _check_given(self, k: int, x: Floats) -> None:
        name, margin = self.names[k], self.product.factors[k].margin
        (low, high), (least, greatest) = self.bounds[k], margin.seen
        if ((x < low) | (x > high)).any():
            raise ValueError(f"The given value of {name!r} must lie within [{low:g}, {high:g}].")
        if k >= self.d:
            return
        if ((x < least) | (x > greatest)).any():
            warn_caller(Note("given out of range", [name], low=least, high=greatest))
        elif margin.listed and not np.isin(x, margin.atoms).all():
            warn_caller(Note("given unseen", [name]))

    def impute(
        self, values: Floats, exog: Floats | None, n_draws: int, rng: np.random.Generator
    ) -> Floats:
        """Copies of ``values``, of shape (n_draws, n, p), with the missing cells drawn."""
        exog = self._exog(exog, len(values))
        check_size(n_draws * len(values), values.shape[1])
        filled = np.tile(np.asarray(values, float), (n_draws, 1, 1))
        if len(rows := np.flatnonzero(np.isnan(values).any(axis=1))):
            own = exog if len(exog) == 1 else exog[rows]
            filled[:, rows] = self._settled(values[rows], own, n_draws, rng)[0].swapaxes(0, 1)
        return filled

    def impute_properly(
        self, values: Floats, exog: Floats, n_draws: int, rng: np.random.Generator
    ) -> Floats:
        """As `impute`, but each copy has coefficients of its own, and goes on from the last."""
        deduced, n = self._deduced(values), len(values)
        n_turns = -(-n_draws * n // _CHAINS_AT_ONCE)
        if is_uncertain(self.product):
            n_turns = max(n_turns, _MOST_POSTERIOR_DRAWS)
        n_chains, n_moves = -(-n_draws // n_turns), self._moves(deduced, exog, rng)[0]
        products = [drawn_product(self.product, rng) for _ in range(-(-n_draws // n_chains))]
        noise, folded = Noise.fresh(rng, n), self._folded(deduced)
        drawn = complete_in_turn(products, self._linear, folded, exog, noise, n_chains, n_moves)
        drawn = drawn.transpose(1, 2, 0, 3).reshape(n, -1, len(self.names))[:, :n_draws]
        return self._kept(self._unfolded(drawn, deduced), values, exog, n_moves, rng).swapaxes(0, 1)

    def completed(self, data: Dataset, rng: np.random.Generator) -> Floats:
        """The training table with one cheap draw of its missing cells."""
        filled, rows = data.values.copy(), np.flatnonzero(np.isnan(data.values).any(axis=1))
        if len(rows):
            noise, n_moves = Noise.fresh(rng, len(rows)), _CHEAP_MOVES * many_gaps(data)
            filled[rows] = self.fill(filled[rows], data.exog[rows], noise, 1, n_moves)[:, 0]
        return filled

    def log_density(self, values: Floats, exog: Floats | None, guarded: bool = False) -> Floats:
        """Of each row's observed variables, given its lagged and exogenous columns.

        A discrete value counts by its probability. Missing cells are integrated out. If
        ``guarded``, it allows for values that the fit had no reason to expect.
        """
        exog, folded = self._exog(exog, len(values)), self._folded(values)
        own = np.flatnonzero(self.originals == np.arange(len(self.names)))
        logs = log_density(
            self.product,
            self._linear,
            folded,
            exog,
            own,
            self.d,
            self.surprise * guarded,
            self.bounds,
        )
        return np.where((np.abs(folded - folded[:, self.originals]) > 0).any(axis=1), -np.inf, logs)

    def categories(self, k: int) -> Floats:
        """The values of a discrete column; of a column of whole numbers, those in its range."""
        margin = self.product.factors[k].margin
        if margin.listed:
            return margin.atoms
        low, high = margin.seen
        if margin.step >= 1 and high - low < _MOST_CATEGORIES * margin.step:
            return np.arange(low, high + margin.step / 2, margin.step)
        raise ValueError(
            f"{self.names[k]!r} has no categories: use predict_quantiles for a continuous variable."
        )

    def probabilities(self, values: Floats, exog: Floats | None, k: int) -> Floats:
        """Of column k's categories given the rest of each row, with shape (n, K)."""
        exog, categories = self._exog(exog, len(values)), self.categories(k)
        k, values = self.originals[k], np.array(values, float)
        values[:, self.originals == k] = np.nan
        return category_probabilities(
            self.product, self._linear, self._folded(values), exog, k, categories
        )

    def to_arrays(self) -> dict[str, np.ndarray]:
        return (
            stored.to_arrays(self.product)
            | stored.record_arrays(GapTree, self.gap_trees)
            | {
                "surprise": np.array(self.surprise),
                "names": np.array(self.names, str),
                "d": np.array(self.d),
                "bounds": self.bounds,
                "originals": self.originals,
                "notes": np.array(self.notes, str),
            }
        )

    @classmethod
    def from_arrays(
        cls, arrays: Mapping[str, np.ndarray], relations: tuple[Relation, ...] = ()
    ) -> Self:
        """The model that ``to_arrays`` stored. Raises ValueError if the arrays are damaged."""
        try:
            product, d, originals = (
                stored.from_arrays(arrays),
                int(arrays["d"]),
                arrays["originals"],
            )
            p, bounds = len(product.factors), arrays["bounds"].astype(float)
            names = tuple(map(str, arrays["names"].tolist()))
            notes = tuple(Note("stored note", text=str(text)) for text in arrays["notes"].tolist())
            stored.require(len(names) == p and 0 < d <= p and p % d == 0, "names")
            stored.require(
                bounds.shape == (p, 2) and (bounds[:, 0] <= bounds[:, 1]).all(), "bounds"
            )
            stored.require(originals.shape == (p,) and stored.within(originals, p), "originals")
            surprise = float(arrays["surprise"])
            stored.require(0 <= surprise < 1, "tails")
            trees = stored.gap_trees(arrays, d, len(product.dictionary.owners) + d)
        except (KeyError, IndexError, TypeError, ValueError) as error:
            raise ValueError(f"The ordered model is damaged: {error}") from error
        return cls(
            replace(product, relations=relations),
            names,
            d,
            bounds,
            originals,
            notes,
            surprise,
            trees,
        )
