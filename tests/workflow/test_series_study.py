"""The series study's rivals and scores, on series whose future is known."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from series import forecasters
from series.forecasters import LEVELS, QUANTILES
from series.tables import series_scores, summary


@pytest.mark.parametrize("method", ["ets", "var", "seasonal_naive"])
def test_each_rival_finds_a_fixed_season_and_its_noise(method):
    season = np.resize([3.0, 0, -2, -1], 204)[:, None]
    values = season + 0.5 * np.random.default_rng(0).normal(size=(204, 2))
    table = pd.DataFrame(values, pd.date_range("1970-01", periods=204, freq="QS"))[:200]
    more = (2000, 0) if method == "ets" else ()
    quantiles = getattr(forecasters, method)(table, 4, 4, *more)
    naive = method == "seasonal_naive"
    centre, spread = (values[196:200], 0.5 * 2**0.5) if naive else (season[200:], 0.5)
    assert np.abs(quantiles - centre[..., None] - spread * norm.ppf(LEVELS)).max() < 0.3


def test_ratios_are_geometric_means_over_columns_and_then_tables():
    errors = {("a", "x"): 2.0, ("a", "y"): 8.0, ("b", "x"): 1 / 16}
    forecasts = pd.DataFrame(
        {"half": "test", "series": series, "column": column, "method": method, "observed": 0.0}
        | dict.fromkeys(QUANTILES, error if method == "mqgm" else 1.0)
        for (series, column), error in errors.items()
        for method in ("mqgm", "ets")
    )
    scores = series_scores(forecasts)
    assert scores["ratio"].tolist() == pytest.approx([4, 1, 1 / 16, 1])
    found = summary(scores).set_index(["half", "method"]).loc["both", "mqgm"]
    assert found[["ratio", "worst_ratio", "coverage_90"]].tolist() == pytest.approx([0.5, 4, 0])
