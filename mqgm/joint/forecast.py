"""Joint paths of a model with lags."""

import numpy as np

from mqgm._utils.types import Floats
from mqgm.joint.inputs import check_size
from mqgm.joint.ordered import OrderedModel


def forecast(
    joint: OrderedModel,
    history: Floats,
    steps: int,
    n_samples: int,
    exog: Floats | None,
    rng: np.random.Generator,
) -> Floats:
    """Paths of shape (n_samples, steps, d) that go on from the last rows of ``history``.

    ``exog`` has one row, or one for each step. Gaps in those last rows are drawn, path by path.
    """
    d, lags = joint.d, joint.lags
    if len(history) < lags:
        raise ValueError(f"history needs at least {lags} rows, one for each lag: add earlier rows.")
    if exog is not None and len(exog) not in (1, steps):
        raise ValueError(f"exog needs 1 row, or one for each of {steps} steps, not {len(exog)}.")
    check_size(n_samples * steps, d)
    paths = np.empty((n_samples, steps, d))
    past = history[::-1][:lags].reshape(1, -1)
    for step in range(steps):
        values = np.hstack([np.full((len(past), d), np.nan), past])
        own = None if exog is None else exog[[step % len(exog)]]
        rows = joint.impute(values, own, n_samples if step == 0 else 1, rng).reshape(
            -1, d + d * lags
        )
        paths[:, step], past = rows[:, :d], rows[:, : d * lags]
    return paths
