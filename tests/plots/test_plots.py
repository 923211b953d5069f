"""The quantile curves of an edge."""

import io
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from known_models import build, gaussian
from matplotlib.figure import Figure
from scipy.special import ndtri

from mqgm import MQGM
from mqgm.plots.curves import plot_edge
from mqgm.plots.partial import partial_curves, round_levels

PAIR = np.array([[1, 0.6], [0.6, 1]])


def test_curves_are_the_conditional_quantiles_at_the_mean_exogenous_row():
    model = replace(gaussian(PAIR, r=19, exog_coef=np.ones((2, 1, 19))), exog_mean=np.array([7.0]))
    ax = plot_edge(model, 1, 0, Figure().subplots())
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("v0", "v1")
    assert [line.get_label() for line in ax.lines] == ["95%", "75%", "50%", "25%", "5%"]
    for line in ax.lines:
        level = float(line.get_label()[:-1]) / 100
        assert line.get_ydata() == pytest.approx(7 + 0.6 * line.get_xdata() + 0.8 * ndtri(level))


def test_an_outlier_does_not_set_the_axes():
    model = gaussian(PAIR)
    model.starts[0, 0] = model.starts[1, 1] = 1e9
    ax = plot_edge(model, 1, 0, Figure().subplots())
    assert np.abs(ax.axis()).max() < 5


def test_one_level_no_edge_and_a_discrete_predictor():
    model = build([0.5], [[0], [3]], support=(np.array([0.0, 1.0]), np.empty(0)))
    ax = plot_edge(model, 1, 0)
    plt.close(ax.figure)
    assert [line.get_xydata().tolist() for line in ax.lines] == [[[0, 3], [1, 3]]]


def test_names_are_not_read_as_formulas():
    ax = plot_edge(replace(gaussian(PAIR), names=(r"$\oops$", "b")), 1, 0, Figure().subplots())
    ax.figure.savefig(io.BytesIO(), format="png")
    assert "oops" in ax.get_xlabel()


def test_a_variable_is_not_plotted_against_itself():
    with pytest.raises(ValueError, match="'v0'"):
        plot_edge(gaussian(PAIR), 0, 0)


def test_the_points_fall_with_the_curve_though_the_raw_rows_rise():
    covariance = np.array([[1, 0.8, 0.4], [0.8, 1, 0.8], [0.4, 0.8, 1]])
    rows = np.random.default_rng(0).multivariate_normal(np.zeros(3), covariance, 2000)
    ax = plot_edge(replace(gaussian(covariance, r=20), starts=rows), 2, 0, Figure().subplots())
    precision = np.linalg.inv(covariance)
    slope = np.polyfit(*np.asarray(ax.collections[0].get_offsets()).T, 1)[0]
    assert slope == pytest.approx(-precision[2, 0] / precision[2, 2], abs=0.03) and slope < -0.5
    # Twenty levels hold no median, and normal quantiles interpolate exactly.
    median = ax.lines[2]
    assert median.get_label() == "50%"
    assert median.get_ydata() == pytest.approx(-2 / 3 * median.get_xdata())


def test_partial_residuals_lose_the_width_that_other_variables_give():
    rng, levels = np.random.default_rng(0), np.arange(1, 50) / 50
    x, width, grid = rng.uniform(size=4000), rng.choice([1, 5], 4000), np.array([0.0, 1.0])
    on_rows = x[:, None] + width[:, None] * ndtri(levels)
    y = x + width * rng.normal(size=4000)
    curves = partial_curves(levels, grid, grid[:, None] + ndtri(levels), x, y, on_rows)
    shares = [np.mean(curves.y < np.interp(curves.x, grid, q)) for q in curves.quantiles.T]
    assert shares == pytest.approx(curves.levels, abs=0.02)


@pytest.mark.parametrize(
    ("fitted", "shown"),
    [
        ([0.1, 0.5, 0.9], [0.1, 0.25, 0.5, 0.75, 0.9]),
        ([1 / 3, 2 / 3], [1 / 3, 0.5, 2 / 3]),
        ([0.97, 0.99], [0.97, 0.99]),
    ],
)
def test_no_curve_lies_beyond_the_fitted_levels(fitted, shown):
    assert round_levels(np.array(fitted)).tolist() == shown


def test_categories_lags_and_exogenous_columns():
    rng = np.random.default_rng(0)
    code, season, x = rng.integers(3, size=300), rng.normal(size=(300, 1)), rng.normal(size=300)
    y = np.array([0, 4, -4])[code] + 2 * np.roll(x, 1) + 9 * season[:, 0] + rng.normal(size=300)
    frame = pd.DataFrame({"kind": pd.Categorical.from_codes(code, list("abc")), "x": x, "y": y})
    model = MQGM(lags=1).fit(frame, exog=season)

    ax = model.plot_edge("y", "kind", Figure().subplots())
    assert [label.get_text() for label in ax.get_xticklabels()] == list("abc")
    medians = ax.lines[2].get_ydata()[::3]
    assert medians - medians[0] == pytest.approx([0, 4, -4], abs=0.7)

    ax = model.plot_edge("y", "x", Figure().subplots(), lag=1)
    past, residuals = np.asarray(ax.collections[0].get_offsets()).T
    assert "lag 1" in ax.get_xlabel() and np.std(residuals - 2 * past) < 1.5
    with pytest.raises(ValueError, match="'kind' has unordered categories"):
        model.plot_edge("kind", "y")


@pytest.mark.parametrize("by_category", [False, True])
def test_a_moderated_edge_is_drawn_with_each_slope(by_category):
    rng = np.random.default_rng(0)
    x, m = rng.normal(size=(2, 1500))
    m = np.sign(m) if by_category else m
    frame = pd.DataFrame({"x": x, "m": m, "y": (0.3 + m) * x + 0.5 * rng.normal(size=1500)})
    if by_category:
        frame["m"] = np.where(m > 0, "up", "down")
    ax = MQGM().fit(frame).plot_edge("y", "x", Figure().subplots())
    medians = {line.get_label().strip(): line for line in ax.lines if line.get_label()[0] != "_"}
    assert list(medians) == ["m = down", "m = up"] or not by_category
    slopes = [np.polyfit(*line.get_xydata().T, 1)[0] for line in medians.values()]
    assert slopes == pytest.approx([-0.7, 1.3], abs=0.3)


def test_a_tested_edge_is_not_flat_where_the_fit_for_prediction_dropped_it():
    rng = np.random.default_rng(0)
    z, own, noise = rng.normal(size=(3, 256))
    x = z + 0.4 * own
    fitted = MQGM().fit(np.column_stack([z, x, x - z + 0.5 * noise]))._fitted
    empty = replace(fitted.conditionals, components={}, interactions={})
    ax = plot_edge(replace(fitted, conditionals=empty), 2, 1, Figure().subplots())
    x, median = ax.lines[2].get_xydata().T
    assert np.polyfit(x[abs(x) < 1.2], median[abs(x) < 1.2], 1)[0] == pytest.approx(1, abs=0.2)
