"""Fan charts."""

import io

import numpy as np
import pandas as pd
import pytest

from mqgm.plots.fans import plot_fans

TIMES = pd.period_range("2024-01", periods=6, freq="M")
HISTORY = pd.DataFrame(
    {r"$\oops$": [1, np.nan, 2, 7.0], "kind": pd.Categorical(list("abca"))}, index=TIMES[:4]
)
PATHS = np.dstack([np.outer(np.arange(101.0), [1, 2]), np.tile([0, 2], (101, 1))])


def test_a_fan_holds_the_quantiles_of_the_paths_and_categories_get_chances():
    figure = plot_fans(HISTORY, PATHS, TIMES[4:])
    figure.savefig(io.BytesIO(), format="svg")
    fan, chances = figure.axes
    assert fan.lines[1].get_ydata().tolist() == [7, 50, 100]
    assert set(fan.collections[1].get_paths()[0].vertices[:, 1].round(9)) == {7, 5, 10, 95, 190}
    drawn = {line.get_label(): line.get_ydata().tolist() for line in chances.lines}
    assert drawn == {"a": [1, 0], "b": [0, 0], "c": [0, 1]}


def test_paths_must_match_the_steps():
    with pytest.raises(ValueError, match=r"\(n_samples, 3, 2\)"):
        plot_fans(HISTORY, PATHS, TIMES[3:])
