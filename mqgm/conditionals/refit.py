"""Fit again once the graph is chosen, since a penalty that is right for it shrinks too far."""

from collections.abc import Callable

from mqgm._utils.threads import Workers
from mqgm._utils.types import Floats
from mqgm.conditionals.fitting import solve_setup
from mqgm.conditionals.model import Outcome
from mqgm.conditionals.penalties import group_penalty
from mqgm.conditionals.predictive import fit_for_prediction
from mqgm.conditionals.setup import Setup
from mqgm.conditionals.spec import Spec
from mqgm.variables.description import Description

# The settings, the table with the pairs that are allowed, its predictors, and the graph's lambda1.
Refit = Callable[[Spec, Description, Floats, float, Workers], Outcome]
LIGHT_WEIGHT = 0.1  # times lambda1; refitted freely, a flexible block would chase single rows


def refit_lightly(
    spec: Spec, table: Description, predictors: Floats, lambda1: float, workers: Workers
) -> Outcome:
    """Keep a small share of ``lambda1``, or none with groups by level."""
    setup = Setup(spec, table, workers, predictors)
    weight = 0.0 if spec.per_level else LIGHT_WEIGHT * lambda1
    return solve_setup(setup, group_penalty(setup, weight, coupled=False), workers)


def refit_for_prediction(
    spec: Spec, table: Description, predictors: Floats, lambda1: float, workers: Workers
) -> Outcome:
    """Choose new terms and penalties."""
    return fit_for_prediction(spec, table, predictors, workers)
