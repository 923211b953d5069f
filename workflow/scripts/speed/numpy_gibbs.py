"""The supplement's Gibbs sampler as a plain NumPy loop over one chain: the compiled one's peer."""

import numpy as np

from mqgm._utils.types import Floats
from mqgm.storage.fitted import Fitted


def numpy_gibbs(
    fitted: Fitted, n_samples: int, exog: Floats, *, burn_in: int, thin: int, seed: int
) -> Floats:
    """Samples of shape (n_samples, d), for one exogenous row.

    It keeps a running feature vector, computes the offsets once and reads two levels a draw. It
    does less than the compiled sampler: no tails, and no diagnostic.
    """
    model, rng = fitted.conditionals, np.random.default_rng(seed)
    levels, tables, offsets = model.levels, model.features, model.offsets(exog)[0]
    ends = np.cumsum([table.width for table in tables])
    blocks = [slice(end - table.width, end) for end, table in zip(ends, tables, strict=True)]
    coef = np.zeros((len(tables), len(levels), ends[-1]))
    for (k, j), component in model.components.items():
        coef[k, :, blocks[j]] = component.T
    state, bounds = fitted.starts[0].copy(), model.bounds.tolist()
    features = np.concatenate([table(state[[j]])[0] for j, table in enumerate(tables)])

    samples = []
    for n_passes in range(1, burn_in + n_samples * thin + 1):
        for k, table in enumerate(tables):
            level, share = _locate(levels, rng.random())
            below, above = offsets[k, level : level + 2] + coef[k, level : level + 2] @ features
            state[k] = min(max(below + share * (above - below), bounds[k][0]), bounds[k][1])
            knot, share = _locate(table.knots, state[k], table.extrapolate)
            left = table.values[knot]
            features[blocks[k]] = left + share * (table.values[knot + 1] - left)
        if n_passes > burn_in and (n_passes - burn_in) % thin == 0:
            samples.append(state.copy())
    return np.array(samples)


def _locate(grid: Floats, x: float, extrapolate: bool = False) -> tuple[int, float]:
    """The segment of ``grid`` nearest to x, and how far along it x lies."""
    i = min(max(int(grid.searchsorted(x)) - 1, 0), len(grid) - 2)
    share = (x - grid[i]) / (grid[i + 1] - grid[i])
    return i, share if extrapolate else min(max(share, 0.0), 1.0)
