"""The features of all columns in one matrix, with a column for each row of the table."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mqgm._utils.types import Bools, Floats, Ints
from mqgm.terms.features import N_TRENDS, Features
from mqgm.terms.products import product_values

_MOST_CELLS = 2**24  # of a design that is held at once


@dataclass(frozen=True)
class Dictionary:
    """A design's rows: ones, the exogenous components, the exogenous columns, the table's columns.

    The table's columns come in the model's order, so a factor reads only the rows above its own.
    """

    features: tuple[Features, ...]  # q + p, the exogenous columns first
    order: Ints  # (p,)
    loadings: Floats  # (c, q): principal components of the exogenous trends; c may be 0

    @property
    def q(self) -> int:
        return len(self.features) - len(self.order)

    @cached_property
    def _ends(self) -> Ints:
        placed = np.r_[np.arange(self.q), self.q + self.order]
        widths = np.array([features.width for features in self.features])
        ends = np.empty(len(widths), int)
        ends[placed] = 1 + len(self.loadings) + np.cumsum(widths[placed])
        return np.column_stack([ends - widths, ends])

    @property
    def starts(self) -> Ints:
        """The first row of each of the q + p columns."""
        return self._ends[:, 0]

    @cached_property
    def owners(self) -> Ints:
        """For each row, which of the q + p columns it describes, or -1."""
        owners = np.full(self._ends.max(), -1)
        for column, (start, stop) in enumerate(self._ends):
            owners[start:stop] = column
        return owners

    @cached_property
    def leading(self) -> Ints:
        """For each row, the first trend of its column, or the row itself if that has no trend."""
        return np.where(self.ordered, self.starts[self.owners], np.arange(len(self.owners)))

    @cached_property
    def ordered(self) -> Bools:
        """The rows of ordered columns."""
        return np.array([not one.n_categories for one in self.features] + [False])[self.owners]

    @cached_property
    def costs(self) -> Floats:
        """Twice the log prior odds against each row, beside a first trend.

        Where features fit alike, the one that extrapolates best should win.
        """
        place = np.arange(len(self.owners)) - self.leading
        return np.where(place == 0, 0.0, np.where(place < N_TRENDS, 4.0, 7.0))

    @property
    def batch(self) -> int:
        """How many of the table's rows to take at a time."""
        return int(np.clip(_MOST_CELLS // len(self.owners), 256, 16384))

    def rows(self, k: int) -> slice:
        """The rows of the table's column k."""
        return slice(*self._ends[self.q + k])

    def start(self, exog: Floats, n: int) -> Floats:
        """A design for n rows, with the exogenous part filled in; ``exog`` has 1 or n rows."""
        design = np.zeros((len(self.owners), n), np.float32)
        head = design[: self.starts[self.q :].min()]
        part = head if len(exog) == n else np.empty((len(head), 1), np.float32)
        part[0] = 1
        for j in range(self.q):
            self.features[j](exog[:, j], part[slice(*self._ends[j])])
        part[1 : 1 + len(self.loadings)] = self.loadings @ part[self.starts[: self.q]]
        if part is not head:
            head[:] = part
        return design

    def write(self, design: Floats, k: int, x: Floats) -> None:
        self.features[self.q + k](x, design[self.rows(k)])

    def design(self, values: Floats, exog: Floats) -> Floats:
        """The design of complete rows."""
        design = self.start(exog, len(values))
        for k in self.order:
            self.write(design, k, values[:, k])
        return design


def term_values(design: Floats, terms: Ints) -> Floats:
    """The values of terms, each a pair of rows of the design. Row 0 holds ones."""
    values = design[terms[:, 0]]
    if len(products := np.flatnonzero(terms[:, 1])):
        values[products] = product_values(*design[terms[products].T])
    return values
