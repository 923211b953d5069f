"""Scores of the flu forecasts, and the default estimator's lead over its rivals."""

import pandas as pd

from common.leads import lead_row
from flu.study import FORECASTERS, LEVELS, NATIONAL, QUANTILES, RIVALS
from mqgm.datasets.flu import week_numbers
from mqgm.metrics import interval_coverage, pinball_loss

_LABELS = FORECASTERS | {"shuffled": "MQGM (default), regions shuffled"}
_DEPENDENT_WEEKS = 13  # errors go together through a winter's peak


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


def leads(weekly: pd.DataFrame) -> pd.DataFrame:
    """From the regions' `weekly_losses`."""
    ours = weekly[FORECASTERS["mqgm"]]
    rivals = [FORECASTERS[name] for name in RIVALS]
    return pd.DataFrame(
        {"rival": rival} | lead_row(ours, weekly[rival], _DEPENDENT_WEEKS) for rival in rivals
    )
