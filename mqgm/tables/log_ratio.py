"""Take the shared total out of counts or shares, by log-ratios.

Centred log-ratios add up to zero, so each is fixed by the others, and every pair is dependent
given the rest. Here the centre is instead a draw of the row's unknown level, as it would be
distributed if the parts were independent:

    y_j = log x_j - sum_k w_k (log x_k - m_k) / W + z / sqrt(W),    W = sum_k w_k

where m_k is part k's mean centred log-ratio, 1 / w_k the variance of its logarithm apart from the
level, and z is standard normal. Independent lognormal parts then give independent y, and
y_j - y_k is still the log-ratio of two parts.
"""

from dataclasses import dataclass
from statistics import NormalDist
from typing import Self

import numpy as np
import pandas as pd

from mqgm._utils.types import Floats
from mqgm.tables.cells import quote_some
from mqgm.tables.table import Table

_FEWEST_PARTS = 3  # the variances of two parts cannot be told from that of their one ratio
_LEAST_VARIANCE = 0.05  # as a share of the mean, so that no estimate near 0 takes all the weight


@dataclass(frozen=True)
class LogRatio:
    parts: tuple[str, ...]
    pseudocount: float  # stands for 0, and is half the least count seen
    means: tuple[float, ...]
    weights: tuple[float, ...]

    @classmethod
    def learn(cls, table: Table, parts: list[str]) -> Self:
        if len(parts) < _FEWEST_PARTS:
            raise ValueError(
                f"--log-ratio needs at least {_FEWEST_PARTS} columns of counts or shares, and has "
                f"{quote_some(parts) or 'none'}"
            )
        counts = pd.DataFrame({name: table.numbers(name) for name in parts}, index=table.rows)
        _require_counts(table, counts)
        for name in counts.columns[~(counts > 0).any()]:
            raise table.error(name, "has no count above 0 for --log-ratio; --exclude it")
        pseudocount = float(counts[counts > 0].min().min()) / 2
        logs = _logarithms(counts, pseudocount)
        centred = logs.sub((logs - logs.mean()).mean(axis=1) + logs.mean().mean(), axis=0)
        # var(centred_k) = s_k (1 - 2 / d) + mean(s) / d, for independent parts of variances s.
        d, seen = len(parts), centred.var(ddof=0)
        mean = max(seen.mean() * d / (d - 1), 1e-12)
        variances = ((seen - mean / d) / (1 - 2 / d)).clip(lower=_LEAST_VARIANCE * mean)
        return cls(tuple(parts), pseudocount, tuple(centred.mean()), tuple(1 / variances))

    def apply(self, table: Table, frame: pd.DataFrame) -> pd.DataFrame:
        """The log-ratios of ``frame``'s parts. The same counts always give the same ones."""
        counts = frame[list(self.parts)]
        _require_counts(table, counts)
        logs = _logarithms(counts, self.pseudocount)
        weights = logs.notna() * np.array(self.weights)
        total = weights.sum(axis=1).where(lambda sums: sums > 0)
        level = ((logs - np.array(self.means)) * weights).sum(axis=1) / total
        return logs.sub(level - _normal_by_row(counts) / np.sqrt(total), axis=0)


def _require_counts(table: Table, counts: pd.DataFrame) -> None:
    wrong = (counts < 0) | np.isinf(counts)
    for name in counts.columns[wrong.any()]:
        row = wrong[name].idxmax()
        raise table.error(
            name,
            f"has {counts.at[row, name]:g} in row {row}, but --log-ratio takes counts or shares; "
            "correct it, or name only such columns after --log-ratio",
        )


def _logarithms(counts: pd.DataFrame, pseudocount: float) -> pd.DataFrame:
    """A row with a total of 0 says nothing of its ratios, so it is missing."""
    counts = counts.where(counts.sum(axis=1) > 0, axis=0)
    return pd.DataFrame(np.log(counts.mask(counts == 0, pseudocount)))


def _normal_by_row(counts: pd.DataFrame) -> Floats:
    """A standard normal number for each row, seeded by its counts."""
    hashes = pd.util.hash_pandas_object(counts, index=False).to_numpy()
    uniform = ((hashes >> np.uint64(12)) + 0.5) / 2**52
    return np.array([NormalDist().inv_cdf(u) for u in uniform])
