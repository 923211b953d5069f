"""The quantile curves of an edge."""

import io
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pytest
from known_models import build, gaussian
from matplotlib.figure import Figure
from scipy.special import ndtri

from mqgm.plots.curves import plot_edge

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
