"""The compiled loops of the donors against their formula, written with SciPy."""

import numpy as np
import pytest
from scipy import stats

from mqgm.joint.ordered.donors import Donors

RNG = np.random.default_rng(0)
NEAR = Donors(
    sharpness=np.array([2.0, 0.5]),
    sites=RNG.normal(size=(2, 50)),
    outcomes=RNG.normal(size=50),
    relative=True,
    masses=RNG.uniform(0.5, 2, 50),
    width=0.1,
    prior=0.3,
    share=0.8,
)
PLACES = 2 * RNG.normal(size=(2, 9))
KERNELS = stats.logistic(NEAR.outcomes, NEAR.width)


def chances(places):
    gaps = NEAR.sharpness[:, None, None] * (places[:, :, None] - NEAR.sites[:, None])
    closeness = NEAR.masses * np.exp(-(gaps**2).sum(axis=0) / 2)
    return NEAR.share * closeness / (closeness.sum(axis=1, keepdims=True) + NEAR.prior)


@pytest.mark.parametrize("cell", [(0.3, 0.3), (0.3, 0.301), (-0.5, 0.2), (0, np.inf)])
def test_the_likelihood_is_that_of_the_mixture(cell):
    low, high = cell
    kernels = KERNELS.pdf(low) if low == high else KERNELS.cdf(high) - KERNELS.cdf(low)
    common = np.full(9, 1e-3)
    exact = chances(PLACES) @ kernels + (1 - chances(PLACES).sum(axis=1)) * common
    logs = NEAR.log_likelihood(PLACES, np.array(cell)[:, None], np.ones(1), np.log(common))
    assert logs == pytest.approx(np.log(exact), abs=1e-4)


def test_draws_follow_the_mixture():
    place, n = np.array([[0.2], [-0.4]]), 20_000
    borrows, outcomes, _ = NEAR.draw(place.repeat(n, 1), *np.random.default_rng(1).random((2, n)))
    [weights] = chances(place)
    assert borrows.mean() == pytest.approx(weights.sum(), abs=0.01)
    levels = KERNELS.cdf(outcomes[borrows, None]) @ weights / weights.sum()
    assert stats.kstest(levels, "uniform").statistic < 0.015
