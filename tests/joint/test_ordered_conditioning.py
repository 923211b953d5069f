"""Densities, given values and missing cells against closed forms."""

import numpy as np
import pytest
from known_models import gaussian
from scipy import stats
from scipy.special import softmax
from sklearn.exceptions import ConvergenceWarning
from tables_for_joint import chain, chain_covariance, draws, every_kind, fit, seeded, with_lag

from mqgm.datasets import ring
from mqgm.joint.gaps import quantiles_with_gaps
from mqgm.joint.ordered import metropolis
from mqgm.variables.margins.curves import cell_moments

pytestmark = pytest.mark.filterwarnings("error")

COVARIANCE = chain_covariance(5, 0.8)


@pytest.fixture(scope="module")
def normal():
    return fit(chain(6000, 5, 0.8))


def conditional(covariance, known, values):
    rest = np.setdiff1d(np.arange(len(covariance)), known)
    slopes = np.linalg.solve(covariance[np.ix_(known, known)], covariance[np.ix_(known, rest)])
    return rest, values @ slopes, (covariance[rest] - slopes.T @ covariance[known])[:, rest]


@pytest.mark.parametrize("known", [[0], [4], [1, 3], [0, 2, 3, 4]])
def test_given_matches_the_normal_conditional(normal, known):
    values = np.linspace(2, 1, len(known))
    drawn = normal.sample(4000, None, dict(zip(known, values, strict=True)), seeded())
    rest, mean, covariance = conditional(COVARIANCE, known, values)
    assert (drawn.values[:, known] == values).all()
    assert drawn.values[:, rest].mean(axis=0) == pytest.approx(mean, abs=0.08)
    assert np.atleast_2d(np.cov(drawn.values[:, rest].T)) == pytest.approx(covariance, abs=0.08)
    assert np.isnan(drawn.rhat[known]).all()
    assert drawn.rhat[rest] == pytest.approx(1, abs=0.15)


def test_given_finds_a_narrow_conditional():
    drawn = draws(fit(chain(2000, 3, 0.999)), 2000, given={2: 1.0})
    assert drawn[:, 0].mean() == pytest.approx(1, abs=0.03)
    assert drawn[:, 0].std() == pytest.approx(np.sqrt(1 - 0.999**4), rel=0.2)


@pytest.mark.parametrize("k", [0, 1])
def test_given_finds_both_sides_of_a_ring(k):
    model = fit(np.asarray(ring(600, 2, random_state=0)[0]))
    other = draws(model, 1000, given={k: 0.0})[:, 1 - k]
    assert (np.abs(np.abs(other) - 1) < 0.3).mean() > 0.9
    assert (other > 0).mean() == pytest.approx(0.5, abs=0.15)


def test_given_agrees_with_picking_out_samples():
    table = np.column_stack(list(every_kind().values())[:5])
    model = fit(table, n_categories=np.array([4, 0, 0, 0, 0]))
    free = draws(model, 60_000)
    picked, held = free[(free[:, 4] == 2) & (free[:, 3] == 0)], draws(model, given={4: 2, 3: 0})
    for k in range(3):
        assert stats.ks_2samp(picked[:, k], held[:, k], method="asymp").statistic < 0.035


def test_a_doubtful_given_warns_and_an_impossible_one_raises():
    values = np.column_stack([chain(300, 1, 0), np.arange(300) % 3 * 2])
    model = fit(values, bounds=np.array([[-9.0, 9], [-np.inf, np.inf]]))
    with pytest.warns(UserWarning, match="'x0' lies outside"):
        draws(model, 5, given={0: 8.0})
    with pytest.warns(UserWarning, match="'x1' is not one of the values"):
        draws(model, 5, given={1: 1.0})
    with pytest.raises(ValueError, match=r"within \[-9, 9\]"):
        draws(model, 5, given={0: 10.0})


def test_chains_that_cannot_move_are_reported(normal, monkeypatch):
    monkeypatch.setattr(metropolis, "_MOVES", ((0.01, 0),))
    with pytest.warns(ConvergenceWarning, match="are poor"):
        draws(normal, 5, given={4: 1.0, 0: 0.0})


def test_impute_matches_the_normal_conditional(normal):
    values = np.array([[np.nan, 1, np.nan, np.nan, -1], [1.5, np.nan, 0, 0, 0], [0.0] * 5])
    filled = normal.impute(values, None, 3000, seeded())
    assert (filled[:, ~np.isnan(values)] == values[~np.isnan(values)]).all()
    for row, drawn in zip(values[:2], filled.swapaxes(0, 1), strict=False):
        known = np.flatnonzero(~np.isnan(row))
        rest, mean, covariance = conditional(COVARIANCE, known, row[known])
        assert drawn[:, rest].mean(axis=0) == pytest.approx(mean, abs=0.07)
        assert drawn[:, rest].var(axis=0) == pytest.approx(covariance.diagonal(), rel=0.15)


@pytest.mark.parametrize("known", [[0, 1, 2, 3, 4], [0, 1], [1, 3], [4]])
def test_the_density_of_the_observed_cells_is_the_normal_one(normal, known):
    values = np.full((200, 5), np.nan)
    values[:, known] = chain(200, 5, 0.8, seed=9)[:, known]
    exact = stats.multivariate_normal(cov=COVARIANCE[np.ix_(known, known)]).logpdf(values[:, known])
    assert np.abs(normal.log_density(values, None) - exact).mean() < 0.1


def test_the_density_with_lags_is_given_the_past():
    series = chain(1, 2000, 0.8).T
    logs = fit(with_lag(series), d=1).log_density(np.array([[1, 1], [1, np.nan]]), None)
    assert logs == pytest.approx(stats.norm.logpdf(1, [0.8, 0], [0.6, 1]), abs=0.12)


@pytest.mark.parametrize("kind", every_kind(10))
def test_each_kind_of_density_integrates_to_one(kind):
    x = every_kind()[kind]
    model = fit(x[:, None], n_categories=np.array([4 * (kind == "unordered")]))
    values, counts = np.unique(x, return_counts=True)
    atoms = values[counts > 20] if kind not in ("rare", "count", "rounded") else values[:0]
    if kind in ("rare", "count"):
        atoms = np.arange(5000.0)
    total = np.exp(model.log_density(atoms[:, None], None)).sum()
    if kind != "count":
        edges = np.sinh(np.linspace(-45, 45, 400_001)) * 1e-12
        middles = (edges[1:] + edges[:-1]) / 2
        total += np.exp(model.log_density(middles[:, None], None)) @ np.diff(edges)
    assert total == pytest.approx(1, abs=0.005)


def test_the_density_of_a_ring_integrates_to_one_and_is_that_of_the_samples():
    model = fit(np.asarray(ring(400, 2, random_state=0)[0]))
    axis = np.linspace(-2, 2, 200)
    grid = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    mass = np.exp(model.log_density(grid, None)) * (axis[1] - axis[0]) ** 2
    assert mass.sum() == pytest.approx(1, abs=0.01)
    drawn = draws(model, 20_000)
    assert mass @ (np.hypot(*grid.T) < 0.9) == pytest.approx(
        (np.hypot(*drawn.T) < 0.9).mean(), abs=0.01
    )


@pytest.mark.parametrize("unordered", [0, 3])
def test_probabilities_follow_bayes_rule(unordered):
    group, means = seeded().integers(3, size=4000), np.array([0.0, 1.5, -1.0])
    values = np.column_stack([group, means[group, None] + seeded(3).normal(size=(4000, 2))])
    model = fit(values, n_categories=np.array([unordered, 0, 0]))
    rows = values[:60].copy()
    rows[30:, 1] = np.nan
    exact = softmax(-np.nansum((rows[:, 1:, None] - means) ** 2, axis=1) / 2, axis=1)
    assert model.categories(0).tolist() == [0, 1, 2]
    assert np.abs(model.probabilities(rows, None, 0) - exact).mean() < 0.03
    with pytest.raises(ValueError, match="no categories"):
        model.categories(1)


@pytest.mark.parametrize("gaps", [[1], [1, 3], [0, 1, 3, 4]])
def test_intervals_with_missing_predictors_cover(normal, gaps):
    conditionals, full = gaussian(COVARIANCE, r=19).conditionals, chain(150, 5, 0.8, seed=7)
    values, nothing = full.copy(), np.empty((1, 0))
    values[:, gaps] = np.nan
    values[:, 2] += 100  # the variable's own value must not count
    quantiles = quantiles_with_gaps(normal, conditionals, values, nothing)[:, 2]
    known = np.setdiff1d([0, 1, 3, 4], gaps)
    rest, mean, covariance = conditional(COVARIANCE, known, full[:, known])
    place = rest.tolist().index(2)
    reached = stats.norm.cdf(quantiles, mean[:, [place]], np.sqrt(covariance[place, place]))
    assert (reached[:, -1] - reached[:, 0]).mean() == pytest.approx(0.9, abs=0.03)
    alone = quantiles_with_gaps(normal, conditionals, values[[77]], nothing)[0, 2]
    assert alone == pytest.approx(quantiles[77], abs=1e-5)


def test_the_interval_of_an_empty_row_is_not_left_to_chance():
    """All such rows share one set of draws, so its error would not average out."""
    covariance, row = chain_covariance(3, 0.95), np.full((1, 3), np.nan)
    joint, conditionals = fit(chain(4000, 3, 0.95)), gaussian(covariance, r=19).conditionals
    quantiles = quantiles_with_gaps(joint, conditionals, row, np.empty((1, 0)))[0]
    assert np.abs(stats.norm.cdf(quantiles) - conditionals.levels).max() < 0.025


def test_draws_without_moves_match_the_normal_conditional(normal):
    values = np.array([[np.nan, 1, np.nan, 0.5, np.nan], [1.5, np.nan, 0, 0, np.nan]])
    columns = [iter(x) for x in normal.gap_draws(values, np.empty((2, 0)), 4000, 0)]
    for row in values:
        known = np.flatnonzero(~np.isnan(row))
        rest, mean, covariance = conditional(COVARIANCE, known, row[known])
        drawn = np.array([next(columns[k]) for k in rest])
        assert drawn.mean(axis=1) == pytest.approx(mean, abs=0.07)
        assert np.cov(drawn) == pytest.approx(covariance, abs=0.05)


def test_draws_without_moves_keep_copies_and_the_shares_of_categories():
    x, group = chain(600, 1, 0)[:, 0], np.arange(600) % 6 // 2 * (np.arange(600) % 2)
    model = fit(np.c_[group, x, x], n_categories=np.array([3, 0, 0]))
    values = np.array([[np.nan, 0.5, np.nan], [0, np.nan, 0.7], [0, np.nan, np.nan]])
    groups, original, copy = model.gap_draws(values, np.empty((3, 0)), 600, 0)
    assert np.bincount(groups[0].astype(int)) == pytest.approx(np.bincount(group), abs=15)
    assert (copy[0] == 0.5).all()
    assert (original[0] == 0.7).all()
    assert (copy[1] == original[1]).all()
    assert copy[1].std() == pytest.approx(1, abs=0.1)


def test_moments_within_cells_are_those_of_the_truncated_normal():
    cells = np.array(
        [[-np.inf, 0], [9, np.inf], [-np.inf, -12], [-1, 2], [-np.inf, np.inf], [3, 3.1]]
    )
    exact = stats.truncnorm.stats(*cells.T, moments="mv")
    assert cell_moments(cells.T) == pytest.approx(np.array(exact), abs=1e-8)
