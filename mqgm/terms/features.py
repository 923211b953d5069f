"""The features through which one column acts on others."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mqgm._utils.types import Floats
from mqgm.variables.margins.fitting import Margins
from mqgm.variables.margins.margin import to_base

# The rows of an ordered column's features. The first is the trend that suits it best.
N_TRENDS = BEND = 3
_RAMPS = np.array([-1.6, -0.8, 0.0, 0.8, 1.6], np.float32)[:, None]
_WIDTH = BEND + 2 + len(_RAMPS)
# Trends go on for this many standard deviations past the data, so that no draw overflows.
_REACH = 10.0


@dataclass(frozen=True)
class Features:
    """Three trends (the value, its logarithm and its normal score), two bends and five ramps.

    Past the data the trends go on together, in the logarithm if the column is skewed, and the
    rest level off. An unordered column has an indicator for each category instead.
    """

    n_categories: int  # of an unordered column; otherwise 0
    scores: Floats  # (2, K): from the value to its normal score
    shift: float  # of the logarithm; NaN if the column has negative values
    standards: Floats  # (2, 2): centre and scale of the value, then of the logarithm
    skewed: bool
    best: int  # the trend that is closest to normal: 0 value, 1 logarithm, 2 normal score

    @classmethod
    def of(cls, margins: Margins) -> Self:
        m = margins
        return cls(m.n_categories, m.scores, m.shift, m.standards, m.skewed, m.best)

    @property
    def width(self) -> int:
        return self.n_categories or _WIDTH

    def __call__(self, x: Floats, out: Floats) -> None:
        """Write the features into ``out``, of shape (width, n)."""
        if self.n_categories:
            out[:] = x == np.arange(self.n_categories)[:, None]
            return
        inside = np.clip(x, self.scores[0, 0], self.scores[0, -1])
        (centre, scale), (log_centre, log_scale) = self.standards
        logged = to_base(inside, self.shift)
        if self.skewed:
            # A zero among positive values is low, and not infinitely so.
            floor = (self.scores[0, 0] + self.shift) / 4 - self.shift
            beyond = (to_base(np.maximum(x, floor), self.shift) - logged) / log_scale
        else:
            beyond = (x - inside) / scale
        score = np.interp(inside, *self.scores)
        trends = (inside - centre) / scale, (logged - log_centre) / log_scale, score
        beyond = np.clip(beyond, -_REACH, _REACH)
        for row in range(N_TRENDS):
            out[row] = trends[(row + self.best) % N_TRENDS] + beyond
        z = np.clip(score, -2.5, 2.5).astype(np.float32)
        out[BEND] = z * z * 0.7
        out[BEND + 1] = np.abs(z) * 1.6
        np.clip((z - _RAMPS) * 2.5, -1, 1, out=out[BEND + 2 :])
