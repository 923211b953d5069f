"""What a fit leaves behind: plain arrays in the data's own units."""

from dataclasses import dataclass

import pandas as pd

from mqgm._utils.types import Bools, Floats, Ints
from mqgm.conditionals.model import Conditionals


@dataclass(frozen=True)
class Fitted:
    """Everything that ``MQGM.fit`` learns."""

    names: tuple[str, ...]  # d; "x0", "x1", ... for an array
    named: bool  # whether the table came with names
    exog_names: tuple[str, ...]  # q
    exog_mean: Floats  # (q,)
    conditionals: Conditionals
    adjacency: Bools  # (d, d)
    edges: pd.DataFrame  # columns of text or numbers
    lambda1: float
    gap: Floats  # (d,) bound on the relative error of each variable's objective
    converged: Bools  # (d,)
    n_iter: Ints  # (d,)
    starts: Floats  # (s, d) complete training rows, at most 256, where Gibbs chains begin
    notes: tuple[str, ...]  # what was assumed about the table, by column name
