"""Scores of the flu forecasts, and the targets that the default estimator is held to."""

import pandas as pd

from common.leads import lead_in_words
from flu.study import FORECASTERS, LEVELS, NATIONAL, QUANTILES, RIVALS
from mqgm.datasets.flu import week_numbers
from mqgm.metrics import interval_coverage, pinball_loss

_LABELS = FORECASTERS | {"shuffled": "MQGM (default), regions shuffled"}
_ONE_WEEK_PINBALL = 0.086
_DEPENDENT_WEEKS = 13  # errors go together through a winter's peak
_COVERAGE = (0.87, 0.93)


def scores(rows: pd.DataFrame) -> pd.Series:
    return pd.Series(
        {
            "pinball": pinball_loss(rows["rate"], rows[QUANTILES], LEVELS),
            "coverage_50": interval_coverage(rows["rate"], rows["q25"], rows["q75"]),
            "coverage_90": interval_coverage(rows["rate"], rows["q05"], rows["q95"]),
        }
    )


def season_scores(forecasts: pd.DataFrame) -> pd.DataFrame:
    """The regions' one-week scores over all seasons, and then in each."""
    forecasts = forecasts[(forecasts["weeks_ahead"] == 1) & (forecasts["region"] != NATIONAL)]
    dates = pd.DatetimeIndex(forecasts["week"])
    # A season runs from week 40; the MMWR year of a week is that of its Wednesday.
    years = (dates + pd.Timedelta(days=3)).year - (week_numbers(dates) < 40)
    seasons = [f"{year}-{(year + 1) % 100:02d}" for year in years]
    rows = pd.concat([forecasts.assign(season="all"), forecasts.assign(season=seasons)])
    rows["method"] = rows["method"].map(_LABELS)
    return rows.groupby(["season", "method"], sort=False).apply(scores).reset_index()


def horizon_scores(forecasts: pd.DataFrame, national: bool) -> pd.DataFrame:
    """Scores at each horizon, after their mean for the methods that forecast at every horizon."""
    rows = forecasts[(forecasts["region"] == NATIONAL) == national]
    rows = rows.assign(method=rows["method"].map(_LABELS))
    each = rows.groupby(["weeks_ahead", "method"], sort=False).apply(scores).reset_index()
    by_method = each.drop(columns="weeks_ahead").groupby("method", sort=False)
    means = by_method.mean()[by_method.size() == each["weeks_ahead"].nunique()].reset_index()
    each = each.sort_values("weeks_ahead", kind="stable").astype({"weeks_ahead": str})
    return pd.concat([means.assign(weeks_ahead="mean"), each])[each.columns]


def weekly_losses(forecasts: pd.DataFrame) -> pd.DataFrame:
    """The regions' mean loss, with a row for each week in which forecasts were made."""
    rows = forecasts[forecasts["region"] != NATIONAL]
    errors = rows[["rate"]].to_numpy() - rows[QUANTILES].to_numpy()
    rows = rows.assign(
        loss=(errors * (LEVELS - (errors < 0))).mean(axis=1),
        made=pd.to_datetime(rows["week"]) - pd.to_timedelta(7 * rows["weeks_ahead"], "D"),
    )
    return rows.pivot_table("loss", "made", "method").rename(columns=_LABELS)


def targets(horizons: pd.DataFrame, weekly: pd.DataFrame) -> pd.DataFrame:
    """From the regions' `horizon_scores` and `weekly_losses`."""
    ours = horizons[horizons["method"] == FORECASTERS["mqgm"]].set_index("weeks_ahead")
    one_week, mean = ours["pinball"][["1", "mean"]]
    means = horizons[horizons["weeks_ahead"] == "mean"].set_index("method")["pinball"]
    rivals = means[[FORECASTERS[name] for name in RIVALS]]
    coverage, (low, high) = ours["coverage_90"].drop("mean"), _COVERAGE
    lead = lead_in_words(weekly[FORECASTERS["mqgm"]], weekly[rivals.idxmin()], _DEPENDENT_WEEKS)
    rows = [
        (
            f"One-week pinball loss of at most {_ONE_WEEK_PINBALL}",
            f"{one_week:.4f}",
            one_week <= _ONE_WEEK_PINBALL,
        ),
        (
            "Mean pinball loss over the horizons below every rival's",
            f"{mean:.4f}, against {rivals.min():.4f} ({rivals.idxmin()}); {lead}",
            mean < rivals.min(),
        ),
        (
            f"90% intervals cover {low:.0%} to {high:.0%}, at every horizon",
            ", ".join(f"{share:.1%}" for share in coverage),
            coverage.between(low, high).all(),
        ),
    ]
    return pd.DataFrame(rows, columns=["target", "measured", "met"])
