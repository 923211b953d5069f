"""Samples of the ordered model against the distributions that made its data."""

import numpy as np
import pytest
from plain_data import plain_dataset
from scipy import stats
from scipy.spatial import KDTree
from tables_for_joint import chain, draws, every_kind, fit, seeded

from mqgm import MQGM
from mqgm._utils.threads import threads
from mqgm.datasets import ring
from mqgm.joint.ordered import OrderedModel, fit_ordered
from mqgm.variables.description import describe

pytestmark = pytest.mark.filterwarnings("error")

KINDS = every_kind()
TABLE = np.column_stack(list(KINDS.values()))


@pytest.fixture(scope="module")
def mixed():
    bounds = np.tile([-np.inf, np.inf], (10, 1))
    bounds[8] = 0, 1
    return fit(TABLE, n_categories=np.array([4] + [0] * 9), bounds=bounds)


@pytest.fixture(scope="module")
def samples(mixed):
    return dict(zip(KINDS, draws(mixed, 8000).T, strict=True))


@pytest.mark.parametrize("kind", KINDS)
def test_margins_hold(samples, kind):
    assert stats.ks_2samp(samples[kind], KINDS[kind], method="asymp").statistic < 0.035


def test_samples_keep_to_each_kind_of_column(samples):
    for kind in ("unordered", "rare", "scale"):
        assert set(samples[kind]) == set(KINDS[kind])
    assert samples["rare"].mean() == pytest.approx(KINDS["rare"].mean(), rel=0.4)
    assert samples["mostly zero"].min() == samples["count"].min() == 0
    assert (samples["count"] % 1 == 0).all()
    assert (samples["rounded"] == samples["rounded"].round(1)).all()
    assert samples["skewed"].min() > 0
    assert 0 < samples["share"].min() < samples["share"].max() <= 1
    assert ((samples["clusters"] > 1) & (samples["clusters"] < 30)).mean() < 0.01


def test_rank_correlations_hold(samples):
    drawn = np.column_stack(list(samples.values()))
    errors = stats.spearmanr(drawn).statistic - stats.spearmanr(TABLE).statistic
    assert np.abs(errors).mean() < 0.025


def test_a_ring_stays_a_ring_and_no_row_is_copied():
    train, held_out = (np.asarray(ring(400, 2, random_state=seed)[0]) for seed in (0, 1))
    drawn = draws(fit(train))
    assert (np.abs(np.hypot(*drawn.T) - 1) < 0.3).mean() > 0.95
    near, real = (np.median(KDTree(train).query(rows)[0]) for rows in (drawn, held_out))
    assert near > 0.85 * real


@pytest.mark.parametrize("cuts", [None, [-0.5, 0.6], [0.0]])
def test_weak_correlations_of_a_questionnaire_are_kept(cuts):
    items = 0.65 * seeded().normal(size=(600, 1)) + 0.76 * seeded(5).normal(size=(600, 15))
    items = items if cuts is None else np.digitize(items, cuts) * 1.0
    assert draws(fit(items)).sum(axis=1).std() == pytest.approx(items.sum(axis=1).std(), rel=0.05)


def test_codes_of_categories_are_not_quantities():
    group, means = seeded().integers(8, size=1500), seeded(3).normal(size=8) * 2
    table = np.column_stack([group, means[group] + seeded(4).normal(size=1500)])
    drawn = draws(fit(table, n_categories=np.array([8, 0])))
    assert [drawn[drawn[:, 0] == g, 1].mean() for g in range(8)] == pytest.approx(means, abs=0.25)


def test_weights_undo_a_biased_selection():
    population = chain(8000, 2, 0.7)
    chance = np.where(population.sum(axis=1) > 0, 0.8, 0.2)
    chosen = seeded(3).random(8000) < chance
    weights = 1 / chance[chosen]
    drawn = draws(fit(population[chosen], weights=weights / weights.mean()), 10_000)
    assert drawn.mean(axis=0) == pytest.approx(0, abs=0.08)
    assert np.corrcoef(drawn.T)[0, 1] == pytest.approx(0.7, abs=0.03)


def test_a_forbidden_pair_does_not_predict_each_other():
    drawn = draws(fit(chain(500, 2, 0.8), allowed=np.zeros((2, 2), bool)))
    assert abs(np.corrcoef(drawn.T)[0, 1]) < 0.05


@pytest.mark.parametrize("q", [2, 300])
def test_exogenous_columns_move_centre_and_scale(q):
    exog, noise = seeded().normal(size=(1500, q)), seeded(3).normal(size=1500)
    model = fit((2 * np.abs(exog[:, 0]) + np.exp(exog[:, 1] / 2) * noise)[:, None], exog)
    for first, second in ((-1.5, -1), (0.5, 1)):
        drawn = draws(model, exog=np.r_[first, second, np.zeros(q - 2)][None])
        assert drawn.mean() == pytest.approx(2 * abs(first), abs=0.25)
        assert drawn.std() == pytest.approx(np.exp(second / 2), rel=0.25)


@pytest.mark.parametrize("whole", [False, True])
def test_constants_copies_and_totals_are_kept(whole):
    parts = np.exp(chain(400, 2, 0.3) / 2 + 4)
    parts = parts.round() if whole else parts
    model = fit(np.column_stack([parts, parts.sum(axis=1), parts[:, 0], np.full(400, 7.5)]))
    a, b, total, copy, constant = draws(model).T
    assert (copy == a).all()
    assert (constant == 7.5).all()
    assert np.mean(np.abs(a + b - total) < 0.01) > 0.97
    assert (draws(model, 5, given={3: 50.0})[:, 0] == 50).all()


@pytest.mark.parametrize("shape", [(2, 1), (2, 3), (3, 2), (7, 30), (40, 1)])
def test_tiny_tables_give_finite_samples_near_the_data(shape):
    values = seeded().normal(size=shape)
    model = OrderedModel.from_arrays(fit(values).to_arrays())
    assert np.quantile(np.abs(draws(model, 200)), 0.99) < 8
    assert np.isfinite(model.log_density(values, None)).all()


@pytest.mark.parametrize("units", [1e-9, 1.0, 1e12])
def test_a_wild_value_and_the_units_change_little(units):
    values = chain(500, 3, 0.7)
    values[0, 1] = 1e9
    drawn = draws(fit(values * units)) / units
    assert stats.spearmanr(drawn[:, :2]).statistic == pytest.approx(0.68, abs=0.06)
    assert np.quantile(np.abs(drawn), 0.99) < 3.2


@pytest.mark.parametrize("both_ways", [False, True])
def test_cells_missing_at_random_leave_the_samples_right(both_ways):
    full = chain(3000, 3, 0.7)
    values = full.copy()
    values[(full[:, 0] > 0) & (np.arange(3000) % 2 >= both_ways), 1] = np.nan
    if both_ways:
        values[(full[:, 1] < -0.3) & (np.arange(3000) % 2 == 0), 0] = np.nan
    drawn = draws(fit(values), 10_000)
    assert drawn.mean(axis=0) == pytest.approx(full.mean(axis=0), abs=0.08)
    assert np.cov(drawn.T) == pytest.approx(np.cov(full.T), abs=0.12)


def test_forecasts_follow_an_autoregression_beyond_its_range():
    logs = chain(2, 1200, 0.9).T / 2
    model = MQGM(3, lags=1).fit(np.exp(logs))
    start = logs.max() + 0.5
    paths = np.log(model.forecast(np.exp([[start, 0.0]]), 4, 3000, random_state=seeded()))
    decay = 0.9 ** np.arange(1, 5)
    assert paths[:, :, 0].mean(axis=0) == pytest.approx(start * decay, abs=0.2)
    assert paths[:, :, 0].std(axis=0) == pytest.approx(np.sqrt(1 - decay**2) / 2, rel=0.12)
    unknown = np.log(model.forecast(np.full((1, 2), np.nan), 1, 3000, random_state=seeded()))
    assert unknown.std(axis=0)[0] == pytest.approx(logs.std(axis=0), rel=0.1)


def test_threads_do_not_change_the_model():
    table = np.column_stack(list(every_kind(4000).values())[1:5])  # long enough to be shared out
    with threads(1) as one, threads(3) as three:
        first, second = (
            fit_ordered(describe(plain_dataset(table)), seeded(), w) for w in (one, three)
        )
    assert np.array_equal(draws(first, 50), draws(second, 50))


def test_a_stored_model_draws_the_same(mixed):
    assert np.array_equal(draws(OrderedModel.from_arrays(mixed.to_arrays()), 99), draws(mixed, 99))


def test_damaged_arrays_are_refused(mixed):
    arrays = mixed.to_arrays()
    damaged = [{k: v for k, v in arrays.items() if k != key} for key in arrays]
    damaged += [
        arrays | {key: array[:-1]}
        for key, array in arrays.items()
        if array.ndim and len(array) and key != "notes"
    ]
    damaged += [arrays | {key: arrays[key] + 10**6} for key in ("order", "step_location_terms")]
    damaged += [arrays | {key: arrays[key] * np.nan} for key in ("margin_warp", "step_shape")]
    for one in damaged:
        with pytest.raises(ValueError, match="damaged"):
            OrderedModel.from_arrays(one)


def test_correlations_that_outlying_rows_carry_are_held():
    """A regression discounts the wide rows, which here are the only correlated ones."""
    worst = []
    for seed in range(0, 60, 10):  # one table's worst error is anywhere from 0.02 to 0.06
        wide = seeded(seed + 3).random((1000, 1)) < 0.3
        narrow = seeded(seed + 4).normal(size=(1000, 4))
        table = np.where(wide, 4 * chain(1000, 4, 0.9, seed), narrow)
        drawn, real = (stats.spearmanr(x).statistic for x in (draws(fit(table), 10_000), table))
        worst.append(np.abs(drawn - real).max())
    assert np.mean(worst) < 0.04


@pytest.mark.parametrize("n_categories", [0, 3])
def test_a_required_pair_keeps_the_slope_of_least_squares(n_categories):
    """The effect is within one standard error of zero, so a fit would otherwise drop it."""
    x, noise = np.arange(300) % 3 * 1.0, seeded().normal(size=(100, 3))
    y = (noise - noise.mean(axis=0)).ravel() + 0.05 * x
    slopes = []
    for required in (np.zeros((2, 2), bool), ~np.eye(2, dtype=bool)):
        model = fit(np.c_[x, y], required=required, n_categories=np.array([n_categories, 0]))
        low, high = (draws(model, given={0: value})[:, 1].mean() for value in (0.0, 2.0))
        slopes.append((high - low) / 2)
    assert slopes[0] < 0.02
    assert slopes[1] == pytest.approx(0.05, abs=0.005)
