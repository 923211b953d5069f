"""One variable's optimisation problem, and how far a point is from solving it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mqgm._utils.robust import centre_and_scale
from mqgm._utils.types import Floats, Ints
from mqgm.basis import expand


@dataclass(frozen=True)
class Subproblem:
    """Minimise pinball loss + lambda1 sum weights |group at a level| + sum ridge / 2 coef^2."""

    design: Floats  # (n, p)
    y: Floats  # (n,)
    levels: Floats  # (r,)
    groups: Ints  # (p,) in increasing order from 0
    lambda1: float
    weights: Floats  # (p,) 1 or 0
    ridge: Floats  # (p,)

    @property
    def arguments(self) -> tuple[Floats, Floats, Floats, Ints, float]:
        """What every solver takes first."""
        return self.design, self.y, self.levels, self.groups, self.lambda1

    def errors(self, intercept: Floats, coef: Floats, optimum: float) -> tuple[float, float]:
        """The error in the objective and the total crossing, both as shares of the optimum."""
        fit = intercept + self.design @ coef
        residuals = self.y[:, None] - fit
        loss = (residuals * (self.levels - (residuals < 0))).sum()
        first = np.flatnonzero(np.diff(self.groups, prepend=-1))
        norms = np.sqrt(np.add.reduceat(coef**2, first))
        penalty = (self.lambda1 * self.weights[first] @ norms + self.ridge @ coef**2 / 2).sum()
        crossing = np.maximum(fit[:, :-1] - fit[:, 1:], 0).sum()
        return abs(loss + penalty - optimum) / optimum, crossing / optimum


def build_subproblem(
    table: pd.DataFrame,
    exog: pd.DataFrame,
    response: str,
    *,
    n_levels: int,
    n_basis: int,
    lambda1: float,
    exog_ridge: float | None = None,
) -> Subproblem:
    """The problem of ``response``. The exogenous columns are the last group.

    They carry only ``exog_ridge`` if it is given, and else the group penalty like the rest.
    """
    features, groups = expand(table.drop(columns=response).to_numpy(), "rbf", n_basis)
    varying = exog.loc[:, exog.nunique() > 1].to_numpy()
    standardised = (varying - varying.mean(axis=0)) / varying.std(axis=0)
    is_exog = np.arange(len(groups) + varying.shape[1]) >= len(groups)
    y = table[response].to_numpy()
    centre, scale = centre_and_scale(y)
    return Subproblem(
        design=np.hstack([features, standardised]),
        y=(y - centre) / scale,
        levels=np.arange(1, n_levels + 1) / (n_levels + 1),
        groups=np.append(groups, np.full(varying.shape[1], groups.max() + 1)),
        lambda1=lambda1,
        weights=1.0 - is_exog * (exog_ridge is not None),
        ridge=is_exog * float(exog_ridge or 0),
    )
