"""What the simulators share."""

from numbers import Integral

import numpy as np
import pandas as pd

from mqgm._utils.types import Bools, Floats, Ints

Seed = int | np.random.Generator | None
Simulated = tuple[pd.DataFrame, Bools]


def check_shape(n: int, d: int) -> None:
    if not (isinstance(n, Integral) and isinstance(d, Integral)) or n < 1 or d < 2:
        raise ValueError(f"n and d must be integers with n >= 1 and d >= 2; got n={n!r}, d={d!r}")


def named(values: Floats) -> pd.DataFrame:
    return pd.DataFrame(values, columns=[f"y{j + 1}" for j in range(values.shape[1])])


def undirected(d: int, sources: Ints, targets: Ints) -> Bools:
    adjacency = np.zeros((d, d), dtype=bool)
    adjacency[sources, targets] = adjacency[targets, sources] = True
    return adjacency
