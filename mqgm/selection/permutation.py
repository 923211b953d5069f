"""lambda1="auto": the penalty that keeps the graph empty when the columns are independent."""

import zlib
from dataclasses import replace

import numpy as np
from scipy.stats import rankdata
from tqdm import tqdm

from mqgm._types import Floats, Ints
from mqgm.model.setup import Setup
from mqgm.solver.admm import Admm
from mqgm.solver.batches import map_batches
from mqgm.solver.penalty import Penalty
from mqgm.solver.threads import Spread
from mqgm.solver.working_set import squared_scores

_WORK = 4e10  # multiplications to spend on permutations beyond the fewest that give the rate
_MOST_EXCEEDANCES = 20


def _canonical_order(values: Floats) -> Ints:
    """An order of the columns that depends on neither their positions nor their units."""
    ranks = rankdata(values, axis=0, nan_policy="omit")
    folded = np.abs(2 * ranks - 1 - np.count_nonzero(~np.isnan(values), axis=0))
    keys = [zlib.crc32(np.nan_to_num(column).astype(np.int64).tobytes()) for column in folded.T]
    return np.argsort(keys, kind="stable")


def permutation_penalty(setup: Setup, rng: np.random.Generator, spread: Spread) -> float:
    """The 1 - error_rate quantile of lambda_max, over tables with each column shuffled alone.

    In the empty graph a score depends on its response only through the dual, so nothing is
    refitted: a column's dual and its features are shuffled together. With B shuffles, the k-th
    largest value is exceeded with probability k / (B + 1).
    """
    spec, design, unit = setup.spec, setup.problem.design, setup.penalty(1.0)
    n, everyone = len(setup.values), np.arange(setup.d)

    def null_dual(admm: Admm, part: Penalty) -> Floats:
        admm.run(part.scaled(np.inf), max(spec.tol, 1e-4), spec.max_iter)
        return admm.iterate.dual[:, :, :n].astype(np.float32)

    dual = np.concatenate(map_batches(null_dual, setup.problem, unit, spread))
    # The dual is orthogonal to the free columns, so only the rest of a feature can score.
    free, columns = design.free[:, :n], design.columns[:, :n]
    if len(free) > 1:
        columns = columns - (columns @ free.T / n) @ free
    columns = columns.astype(np.float32)
    order, cost = _canonical_order(setup.values), dual.size * len(columns)
    exceedances = int(np.clip(_WORK / cost * spec.error_rate, 1, _MOST_EXCEEDANCES))
    count = int(np.ceil(exceedances / spec.error_rate - 1e-9)) - 1

    def largest_score(shuffler: np.random.Generator) -> float:
        shuffled, shuffled_dual = np.zeros_like(columns), np.empty_like(dual)
        for j in order:
            rows = shuffler.permutation(n)
            own = slice(*design.starts[1 + setup.n_parts * np.array([j, j + 1])])
            shuffled[own], shuffled_dual[j] = columns[own][:, rows], dual[j][:, rows]
        squares = squared_scores(replace(design, columns=shuffled), unit, shuffled_dual, everyone)
        return float(unit.group_norms(squares)[unit.weight == 1].max(initial=0.0))

    scores = spread.map(largest_score, rng.spawn(count))
    bar = tqdm(scores, "Choosing lambda1", count, leave=False, disable=not spec.verbose or None)
    # The margin keeps out a score that equals the quantile, as is common with few rows.
    return sorted(bar)[-exceedances] * (1 + 1e-4) or 1.0
