"""The sampler against distributions that are known in closed form."""

import tracemalloc
import warnings
from dataclasses import replace

import numpy as np
import pytest
from known_models import IDENTITY, arbitrary, build, even_levels, gaussian
from scipy import stats
from sklearn.exceptions import ConvergenceWarning

from mqgm.joint.diagnostics import split_rhat
from mqgm.joint.gibbs import draw

pytestmark = pytest.mark.filterwarnings("error::sklearn.exceptions.ConvergenceWarning")

CHAIN = 0.6 ** np.abs(np.subtract.outer(range(3), range(3)))


def shifted_by_exog(**fields):
    """The chain, where one exogenous column adds 1 to the conditional mean of v0."""
    exog_coef = np.zeros((3, 1, 49))
    exog_coef[0] = 1
    return gaussian(CHAIN, exog_coef=exog_coef, **fields)


def test_gaussian_conditionals_give_their_joint_distribution():
    draws = draw(gaussian(CHAIN), 40_000, random_state=0)
    assert np.cov(draws.values.T) == pytest.approx(CHAIN, abs=0.03)
    assert stats.kstest(draws.values[:, 1], "norm").statistic < 0.012
    assert draws.rhat == pytest.approx(1, abs=0.03)


def test_given_gives_the_gaussian_conditional():
    draws = draw(gaussian(CHAIN), 20_000, given={0: 2.0}, random_state=0)
    assert (draws.values[:, 0] == 2).all()
    assert np.isnan(draws.rhat[0])
    assert draws.values[:, 1:].mean(axis=0) == pytest.approx(2 * CHAIN[0, 1:], abs=0.03)
    expected = CHAIN[1:, 1:] - np.outer(CHAIN[0, 1:], CHAIN[0, 1:])
    assert np.cov(draws.values[:, 1:].T) == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize("distinct", [3, 3000])
def test_each_sample_follows_its_own_exogenous_row(distinct):
    exog = np.resize(np.linspace(-20, 20, distinct), 3000)[:, None]
    values = draw(shifted_by_exog(), 3000, exog=exog, random_state=0).values
    residuals = values - exog * CHAIN[0] * np.linalg.inv(CHAIN)[0, 0]
    assert np.cov(residuals.T) == pytest.approx(CHAIN, abs=0.1)
    assert residuals.mean(axis=0) == pytest.approx(0, abs=0.08)


def test_each_sample_follows_its_own_given_values():
    first = np.linspace(-9, 9, 1000)
    values = draw(gaussian(CHAIN), 1000, given={2: 0.0, 0: first}, random_state=0).values
    assert (values[:, 0] == first).all()
    assert (values[:, 2] == 0).all()
    assert np.polyfit(first, values[:, 1], 1)[0] == pytest.approx(0.6 / 1.36, abs=0.02)


def test_exogenous_values_are_clipped_to_their_range():
    model = shifted_by_exog(exog_range=np.array([[-1.0, 1.0]]))
    far, edge = (draw(model, 5, exog=np.array([[x]]), random_state=0).values for x in (50, 1))
    assert (far == edge).all()


def test_many_exogenous_rows_need_no_offsets_for_all_at_once():
    d, r, n = 50, 199, 2000
    model = build(even_levels(r), np.zeros((d, r)), exog_coef=np.ones((d, 1, r)))
    exog = np.arange(n, dtype=float)[:, None]
    draw(model, 1, exog=exog[:1])
    tracemalloc.start()
    values = draw(model, n, exog=exog, burn_in=0, thin=1).values
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert values == pytest.approx(np.tile(exog, d))
    assert peak < n * d * r * 8 / 2


@pytest.mark.parametrize("seed", range(8))
def test_draws_follow_the_sorted_quantiles_that_the_model_predicts(seed):
    model = arbitrary(seed, r=[9, 40][seed % 2])
    rng, n = np.random.default_rng(seed), 20_000
    row, exog = 2 * rng.normal(size=(1, 4)), rng.normal(size=(1, 2))
    levels, quantiles = model.conditionals.levels, model.conditionals.quantiles(row, exog)[0, 1]
    given = {j: row[0, j] for j in (0, 2, 3)}
    joint = draw(model, n, exog=exog, given=given, thin=1, random_state=seed).values[:, 1]
    between = np.linspace(levels[0], levels[-1], 50)
    shares = (joint[:, None] <= np.interp(between, levels, quantiles)).mean(axis=0)
    assert shares == pytest.approx(between, abs=0.015)


def test_on_a_fine_grid_draws_follow_the_sorted_curve():
    levels = even_levels(99)
    crossing = np.sin(9 * levels) + np.random.default_rng(0).normal(scale=0.05, size=99)
    model = build(levels, np.zeros((2, 99)), {(0, 1): crossing[None]})
    joint = draw(model, 40_000, given={1: 1.0}, thin=1, random_state=0).values[:, 0]
    shares = (joint[:, None] <= np.sort(crossing)).mean(axis=0)
    assert shares == pytest.approx(levels, abs=0.03)


@pytest.mark.parametrize("seed", range(4))
def test_without_interpolation_the_nearest_level_is_drawn(seed):
    model, exog, row = arbitrary(seed), np.zeros((1, 2)), np.ones((1, 4))
    levels, quantiles = model.conditionals.levels, model.conditionals.quantiles(row, exog)[0, 0]
    given = dict.fromkeys((1, 2, 3), 1.0)
    draws = draw(model, 20_000, exog=exog, given=given, interpolate=False, random_state=0)
    hits = np.isclose(draws.values[:, :1], quantiles, rtol=0, atol=1e-5)
    assert hits.any(axis=1).all()
    cells = np.diff([0, *(levels[1:] + levels[:-1]) / 2, 1])
    assert hits.mean(axis=0) == pytest.approx(cells, abs=0.015)


@pytest.mark.filterwarnings("ignore:The Gibbs samples")
@pytest.mark.parametrize("levels", [[0.3, 0.5, 0.7], [0.7, 0.8], even_levels(99)])
def test_tails_of_a_normal_are_exact(levels):
    model = build(levels, [5 + 2 * stats.norm.ppf(levels)])
    values = draw(model, 400_000, thin=1, random_state=0).values
    tails = [0.002, 0.008, 0.992, 0.998]
    assert np.quantile(values, tails) == pytest.approx(stats.norm(5, 2).ppf(tails), abs=0.1)


@pytest.mark.filterwarnings("ignore:The Gibbs samples")
def test_clipped_quantiles_put_their_mass_on_the_bound():
    model = gaussian(np.eye(2), bounds=np.array([[0.0, np.inf], [-1.0, 1.0]]))
    values = draw(model, 20_000, random_state=0).values
    assert values[:, 0].min() == 0
    assert np.abs(values[:, 1]).max() == 1
    assert (values[:, 0] == 0).mean() == pytest.approx(0.5, abs=0.02)
    assert (values[:, 1] == 1).mean() == pytest.approx(stats.norm.sf(1), abs=0.03)


@pytest.mark.filterwarnings("ignore:The Gibbs samples")
def test_discrete_variables_take_their_own_values():
    levels, points, shares = even_levels(99), np.array([1.0, 2.0, 10.0]), [0.205, 0.5, 0.295]
    steps = points[np.searchsorted(np.cumsum(shares), levels)]
    model = build(levels, [steps + 0.01, np.full(99, 7.1)], support=(points, np.array([7.0])))
    values = draw(model, 20_000, random_state=0).values
    seen, counts = np.unique(values[:, 0], return_counts=True)
    assert seen.tolist() == points.tolist()
    assert counts / 20_000 == pytest.approx(shares, abs=0.015)
    assert (values[:, 1] == 7).all()


@pytest.mark.parametrize("exog", [np.ones((1, 1)), np.arange(600.0)[:, None] % 400])
def test_the_seed_alone_decides_the_samples(exog):
    def sample(**options):
        return draw(shifted_by_exog(), 600, exog=exog, **options).values

    assert (sample(random_state=1) == sample(random_state=1, n_threads=3)).all()
    assert (sample(random_state=1) != sample(random_state=2)).all()
    for rng in (np.random.default_rng(0), np.random.RandomState(0)):
        assert (sample(random_state=rng) != sample(random_state=rng)).all()


def test_burn_in_and_thinning_count_passes():
    # With one level, each pass adds exactly 2 to both variables.
    links = {(0, 1): np.ones((1, 1)), (1, 0): np.ones((1, 1))}
    model = build([0.5], np.ones((2, 1)), links, starts=np.zeros((1, 2)))
    draws = draw(model, 3, n_chains=1, burn_in=10, thin=4)
    assert draws.values[:, 1].tolist() == [28, 36, 44]
    assert np.isnan(draws.rhat).all()


@pytest.mark.parametrize("n", [0, 1, 7])
def test_few_samples(n):
    values = draw(shifted_by_exog(), n, exog=np.ones((n, 1)), n_chains=5, random_state=0).values
    assert values.shape == (n, 3)
    assert len(np.unique(values)) == 3 * n


def test_all_variables_given():
    values = draw(gaussian(CHAIN), 2, given={0: 1, 1: 2, 2: 3}).values
    assert values.tolist() == [[1, 2, 3]] * 2


@pytest.mark.parametrize(("scale", "shift"), [(1e-9, 0), (1e9, 0), (1e-100, 0), (1, 1e9)])
def test_samples_carry_the_units_of_the_data(scale, shift):
    model = gaussian(CHAIN)
    rescaled = build(
        model.conditionals.levels,
        model.conditionals.intercept * scale + shift,
        {pair: coef * scale for pair, coef in model.conditionals.components.items()},
        features=(replace(IDENTITY, knots=IDENTITY.knots * scale + shift),) * 3,
        starts=model.starts * scale + shift,
    )
    values = (draw(rescaled, 50, random_state=0).values - shift) / scale
    assert values == pytest.approx(draw(model, 50, random_state=0).values, abs=1e-4)


def test_chains_that_do_not_mix_are_named():
    covariance = np.eye(3)
    covariance[0, 1] = covariance[1, 0] = 0.999999
    with pytest.warns(ConvergenceWarning, match="'v0'") as caught:
        draw(gaussian(covariance), 10, random_state=0)
    assert "'v2'" not in str(caught[0].message)


def test_divergence_is_an_error_and_bounds_cure_it():
    links = {(0, 1): np.full((1, 3), 2.0), (1, 0): np.full((1, 3), 2.0)}
    parts = ([0.25, 0.5, 0.75], [[-1, 0, 1]] * 2, links)
    with pytest.raises(ValueError, match=r"diverge: 'v[01]'"):
        draw(build(*parts), 10, random_state=0)
    bounded = build(*parts, bounds=np.array([[2.0, 5.0]] * 2))
    assert (draw(bounded, 10, random_state=0).values == 5).all()


def test_an_extreme_given_value_is_no_divergence():
    values = draw(gaussian(CHAIN), 5, given={0: 1e12}, random_state=0).values
    assert values[:, 1] == pytest.approx(0.6e12)


def test_split_rhat_sees_drift_and_disagreement_under_heavy_tails():
    chains = np.random.default_rng(0).standard_cauchy((4, 200, 4))
    chains[0, :, 1] += 10
    chains[:, :, 2] += np.linspace(0, 20, 200)
    chains[:, :, 3] = 2
    rhat = split_rhat(chains)
    assert rhat[[0, 3]] == pytest.approx(1, abs=0.01)
    assert (rhat[[1, 2]] > 1.2).all()


def test_margins_far_from_the_training_rows_are_reported():
    starts = np.random.default_rng(0).normal(size=(256, 3)) + np.array([0, 1, 0])
    model = gaussian(CHAIN, starts=starts)
    with pytest.warns(UserWarning, match="samples of 'v1' are far from the data"):
        draw(model, 2000, random_state=0)
    with warnings.catch_warnings(action="error"):
        draw(model, 2000, given={0: 3.0}, random_state=0)
        draw(gaussian(CHAIN), 2000, random_state=0)
        draw(shifted_by_exog(), 2000, exog=np.array([[5.0]]), random_state=0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_samples": -1}, "n_samples"),
        ({"n_samples": 2.5}, "n_samples"),
        ({"n_samples": 10**12}, "GB"),
        ({"thin": 0}, "thin"),
        ({"burn_in": -1}, "burn_in"),
        ({"n_chains": 0}, "n_chains"),
        ({"random_state": "seed"}, "random_state"),
        ({"exog": None}, "pass them as exog"),
        ({"exog": np.zeros((3, 1))}, "shape"),
        ({"exog": np.array([[np.nan]])}, "missing"),
        ({"given": {1: np.nan}}, "'v1' must be finite"),
        ({"given": {1: "high"}}, "'v1' must be a number"),
        ({"given": {1: np.zeros(3)}}, "'v1' one value"),
        ({"given": {1: -1.0}}, "'v1' must lie within"),
    ],
)
def test_bad_input_is_explained(options, message):
    model = shifted_by_exog(bounds=np.array([[0, np.inf]] * 3))
    with pytest.raises(ValueError, match=message):
        draw(model, **{"n_samples": 5, "exog": np.zeros((1, 1)), **options})
