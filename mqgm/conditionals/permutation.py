"""lambda1="auto": the penalty that keeps the graph empty when the columns are independent."""

import numpy as np
from tqdm import tqdm

from mqgm._utils.threads import Workers
from mqgm.conditionals.empty_graph import EmptyGraph
from mqgm.conditionals.setup import Setup

_WORK = 4e10  # multiplications to spend on shuffles, beyond the fewest that give the rate
_MOST_EXCEEDANCES = 15


def permutation_penalty(setup: Setup, rng: np.random.Generator, workers: Workers) -> float:
    """The 1 - error_rate quantile of the largest score, over tables with each column shuffled.

    The k-th largest of B shuffles is exceeded with probability k / (B + 1), so the rate holds for
    any number of them; more only make the penalty vary less.
    """
    spec, empty = setup.spec, EmptyGraph(setup, workers)
    exceedances = int(np.clip(_WORK / empty.cost * spec.error_rate, 1, _MOST_EXCEEDANCES))
    count = int(np.ceil(exceedances / spec.error_rate - 1e-9)) - 1
    largest = workers.map(lambda own: float(empty.shuffled_scores(own).max()), rng.spawn(count))
    bar = tqdm(largest, "Choosing lambda1", count, leave=False, disable=not spec.verbose or None)
    # The margin keeps out a score that equals the quantile, as is common with few rows.
    return sorted(bar)[-exceedances] * (1 + 1e-4) or 1.0
