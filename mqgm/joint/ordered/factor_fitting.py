"""Fitting one column on those before it: its margin, and its regression or regressions."""

from dataclasses import dataclass

import numpy as np

from mqgm._utils.robust import with_outliers_pulled_in
from mqgm._utils.threads import Workers
from mqgm._utils.types import Bools, Floats, Ints
from mqgm.joint.ordered.candidates import Candidates
from mqgm.joint.ordered.dictionary import Dictionary
from mqgm.joint.ordered.donor_search import SearchSize
from mqgm.joint.ordered.product import Factor
from mqgm.joint.ordered.regression_fitting import fit_regression, middles
from mqgm.terms.matrix import TermMatrix
from mqgm.variables.dataset import Dataset
from mqgm.variables.margins.fitting import Margins

# Up to so many variables: the donors, validation rows and coordinates of the search for donors.
_SEARCH_SIZES = ((15, (1024, 384, 8)), (40, (512, 256, 6)), (np.inf, (256, 128, 3)))
_NO_CATEGORIES = np.empty(0, int)


@dataclass(frozen=True)
class Training:
    """The rows to which the factors are fitted."""

    data: Dataset
    dictionary: Dictionary
    margins: tuple[Margins, ...]
    originals: Ints
    persistent: bool  # whether rows are so alike in time that few of them tell all

    def factors(
        self,
        columns: Ints,
        values: Floats,
        ignored: Bools,
        rng: np.random.Generator,
        workers: Workers,
    ) -> dict[int, Factor]:
        """``values`` is complete. Its ``ignored`` cells predict, but are not themselves fitted."""
        design = self.dictionary.design(values, self.data.exog)
        matrix, streams = TermMatrix.with_gram(design, self.data.weights), rng.spawn(len(columns))

        def fit(number: int) -> Factor:
            k = columns[number]
            rows = ~ignored[:, k] | ignored[:, k].all()
            return self._factor(
                k, self._candidates(k, matrix).on(rows), values[rows, k], streams[number]
            )

        # A wide table's work lies in products with the design, however short its columns are.
        fitted = workers.each(fit, len(columns), len(values) * max(len(design) // 300, 1))
        return dict(zip(columns.tolist(), fitted, strict=True))

    def _candidates(self, k: int, matrix: TermMatrix) -> Candidates:
        data, dictionary = self.data, self.dictionary
        allowed, required = self.originals == np.arange(len(self.originals)), data.required[:0, 0]
        if k < data.d:
            allowed &= data.allowed[k]
            allowed[: data.d] &= data.allowed[:, k]
            required = data.required[k]
        stop = dictionary.rows(k).start
        usable = np.concatenate([np.ones(dictionary.q, bool), allowed, [True]])
        costs = np.where(usable[dictionary.owners[:stop]], dictionary.costs[:stop], np.inf)
        costs[0] = np.inf
        for j in self.originals[np.flatnonzero(required)]:
            own = costs[dictionary.rows(j)]
            own[own == 0] = -np.inf  # its first trend, or all its indicators
        return Candidates(dictionary, matrix.head(stop), costs)

    def _search_size(self, k: int) -> SearchSize:
        """The more variables, the less for each; and nothing for a lagged column."""
        d = np.inf if self.persistent else self.data.d
        n_donors, n_validation, n_coordinates = next(e for most, e in _SEARCH_SIZES if d <= most)
        n, in_time = len(self.data.values), self.data.lags or self.dictionary.q or self.persistent
        # A small share of a long series lends noise, which a forecast compounds: on the wind farms
        # it raised the pinball loss by 2%.
        if k >= self.data.d or (self.data.lags and n > 2 * n_donors):
            n_donors = 0
        return SearchSize(n_donors, n_validation, n_coordinates, n // 50 if in_time else 0)

    def _factor(
        self, k: int, candidates: Candidates, x: Floats, rng: np.random.Generator
    ) -> Factor:
        column = self.margins[k]
        if column.n_categories:
            return self._unordered(k, candidates, x, rng)
        if column.n_distinct == 1 or self.originals[k] != k:
            return Factor(column.options[0], (), _NO_CATEGORIES)
        listed = column.options[0].listed
        x = x if listed else with_outliers_pulled_in(x)
        cells = [_finite(margin.cells(x)) for margin in column.options]
        if column.n_distinct == 2:
            candidates = candidates.for_answers(x == x[0])
        targets = np.array([middles(each) for each in cells])
        found, best = candidates.first(targets[0], listed), 0
        if len(cells) > 1 and len(found.terms):
            left = candidates.least_squares(candidates.with_all_trends(found), targets)[1]
            if best := int(np.argmax(column.log_jacobians - np.log(left + 1e-12) / 2)):
                found = candidates.first(targets[best], listed)
        regression = fit_regression(candidates, cells[best], found, self._search_size(k), rng)
        return Factor(column.options[best], (regression,), _NO_CATEGORIES)

    def _unordered(
        self, k: int, candidates: Candidates, codes: Floats, rng: np.random.Generator
    ) -> Factor:
        """A sequential probit (Amemiya, 1975), with the commonest category first."""
        seen, first, counts = np.unique(codes, return_index=True, return_counts=True)
        asked, regressions = seen[np.lexsort((first, -counts))].astype(int), []
        for code in asked[:-1]:
            yes = codes == code
            cells = np.where(yes, [[0.0], [np.inf]], [[-np.inf], [0.0]])
            candidates = candidates.for_answers(yes)
            found = candidates.first(yes * 1.0, discrete=True)
            regressions.append(fit_regression(candidates, cells, found, self._search_size(k), rng))
            candidates, codes = candidates.on(~yes), codes[~yes]
        return Factor(self.margins[k].options[0], tuple(regressions), asked)


def _finite(cells: Floats) -> Floats:
    """A drawn value may round onto a limit, which lies at infinity. It is put far out instead."""
    return np.where((cells[0] == cells[1]) & np.isinf(cells), np.sign(cells) * 6, cells)
