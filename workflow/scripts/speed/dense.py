"""The arithmetic rate of an iteration in which no block is screened out."""

import numpy as np

from mqgm._utils.threads import Workers
from mqgm.solver.admm.iterate import Iterate
from mqgm.solver.admm.linear import is_wide
from mqgm.solver.losses import Pinball
from mqgm.solver.penalty import Penalty
from mqgm.solver.problem import Design, Problem
from speed.measure import timed_in_turn

_BLOCK_WIDTH = 5
_TURNS_PER_REPEAT = 5


def dense_rates(
    n_rows: int, n_variables: int, levels: int, n_responses: int, *, repeats: int, seed: int
) -> dict[str, float]:
    """GFLOP/s of the solver's iteration, and of one bare product of the same design."""
    rng = np.random.default_rng(seed)
    blocks = rng.normal(size=(n_variables, n_rows, _BLOCK_WIDTH)) / np.sqrt(_BLOCK_WIDTH)
    design = Design.from_blocks([np.ones((n_rows, 1)), *blocks])
    y = rng.normal(size=(n_responses, n_rows))
    problem = Problem(design, y, np.ones_like(y), Pinball(np.arange(1, levels + 1) / (levels + 1)))
    weight = np.tile([0.0] + [1.0] * n_variables, (n_responses, 1))
    penalty, everyone = Penalty(weight, np.zeros_like(weight)), np.arange(n_responses)
    iterate = Iterate(problem, penalty, np.float32, Workers())
    iterate.choose(penalty, np.ones(weight.shape, bool))
    iterate.advance(everyone, 1)  # factorises
    columns = design.columns.astype(np.float32)
    stacked = rng.normal(size=(n_responses * levels, n_rows)).astype(np.float32)
    seconds, bare_seconds = timed_in_turn(
        lambda: iterate.advance(everyone, 1),
        lambda: stacked @ columns.T,
        _TURNS_PER_REPEAT * repeats,
    )

    # An iteration has two products with the design, and one with the smaller inverse.
    p = len(columns)
    side = n_rows if is_wide(design, np.array([p]))[0] else p
    return {
        "solver_gflops": 2e-9 * len(stacked) * (2 * n_rows * p + side**2) / seconds,
        "bare_gflops": 2e-9 * len(stacked) * n_rows * p / bare_seconds,
    }
