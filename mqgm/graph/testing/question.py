"""Which pairs are to be tested, given which columns."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from mqgm._utils.types import Bools, Ints
from mqgm.variables.pair_set import PairSet

_BLOCK_CELLS = 2**22


@dataclass(frozen=True)
class Question:
    allowed: PairSet  # (d, p): a variable, and a column that may predict it
    required: PairSet  # (d, p): to be described, whatever the evidence
    varies: Bools  # (p,)
    given: Bools  # (columns,)
    parts: Mapping[int, Ints]  # of the columns that others fix
    directed: bool  # if so, each pair is a variable and a lagged column, which is never a response
    serial: bool  # whether the columns are serially dependent
    described_below: float  # a pair with a larger p-value needs no description
    every_p_value: bool  # whether the matrix of all pairs' p-values is wanted

    def asked(self, variables: Ints, columns: Ints) -> Bools:
        """Which of these pairs are tested. Two variables count once, in the earlier one's row."""
        lagged = columns >= self.allowed.shape[0]
        among = lagged if self.directed else ~lagged & (variables[:, None] < columns)
        varies = np.outer(self.varies[variables], self.varies[columns])
        return self.allowed.block(variables, columns) & varies & among

    def extent(self) -> tuple[Ints, int]:
        """The columns that are in a pair, and the number of pairs."""
        d, p = self.allowed.shape
        ends, count = np.zeros(p, bool), 0
        columns = np.arange(d, p) if self.directed else np.arange(d)
        for variables in np.array_split(np.arange(d), d * len(columns) // _BLOCK_CELLS + 1):
            asked = self.asked(variables, columns)
            ends[columns] |= asked.any(axis=0)
            ends[variables] |= asked.any(axis=1)
            count += int(np.count_nonzero(asked))
        return np.flatnonzero(ends), count
