"""The checked table that every step of a fit reads."""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from mqgm._utils.types import Bools, Floats, Ints
from mqgm.variables.pair_set import PairSet


@dataclass(frozen=True)
class Dataset:
    """n rows of p columns. The first d columns are the variables; the others only predict.

    With L lags, p = d (L + 1), and column ``lag * d + j`` holds variable j, ``lag`` rows earlier.
    """

    values: Floats  # (n, p); NaN where missing, and codes 0, 1, ... for categories
    names: tuple[str, ...]  # p
    d: int
    n_categories: Ints  # (p,): of an unordered column with three or more; otherwise 0
    exog: Floats  # (n, q), complete; q may be 0
    weights: Floats  # (n,), positive, with mean 1
    subjects: Ints  # (n,) codes 0, 1, ...; a subject's rows are in the order of time
    bounds: Floats  # (p, 2), as the user gave them; infinite where open
    allowed_pairs: PairSet  # (d, p): the columns that may predict a variable; symmetric in (d, d)
    required_pairs: PairSet  # (d, d), listed both ways: edges whatever the data says
    # What the order of the rows means: time, as lags or an index say; perhaps something; nothing.
    row_order: Literal["time", "auto", "none"] = "auto"
    season: Floats | None = None  # (n, s): waves that the graph holds fixed, if there is a season

    @property
    def allowed(self) -> Bools:
        return self.allowed_pairs.mask

    @property
    def required(self) -> Bools:
        return self.required_pairs.mask

    def allowing(self, mask: Bools) -> Self:
        return replace(self, allowed_pairs=PairSet.of(mask))

    @property
    def lags(self) -> int:
        return self.values.shape[1] // self.d - 1

    def take(self, rows: Ints) -> Self:
        """Some of the rows. Each keeps its own lagged values."""
        weights = self.weights[rows]
        return replace(
            self,
            values=self.values[rows],
            exog=self.exog[rows],
            season=None if self.season is None else self.season[rows],
            weights=weights / weights.mean(),
            subjects=np.unique(self.subjects[rows], return_inverse=True)[1],
        )
