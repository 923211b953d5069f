"""The flu study's table: each region's rate in a week and in the week before."""

import numpy as np
import pandas as pd
from epiweeks import Week
from numpy.typing import ArrayLike

from mqgm._utils.types import Ints

PRIOR = " (prior week)"
_WEEKS_IN_YEAR = 365.2425 / 7


def flu_table(
    rates: pd.DataFrame, first: str = "1997-40", last: str = "2015-35", harmonics: int = 3
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Pair each week with the one before it.

    Parameters
    ----------
    rates : DataFrame, weeks by k regions
        As ``read_ilinet`` returns it.
    first, last : str
        MMWR weeks, as ``year-week``. Both weeks of a pair lie between them, ends included.
        The defaults are the paper's.
    harmonics : int
        See ``week_features``.

    Returns
    -------
    table : DataFrame (n, 2 k)
        The regions, then the regions a week earlier. Pairs with an unreported rate are left out.
    exog : DataFrame (n, q)
        The features of each row's week number.
    """
    weeks = rates.loc[week_start(first) : week_start(last)]
    prior = weeks.shift(freq="7D").add_suffix(PRIOR)
    table = weeks.join(prior).dropna().rename_axis(columns=None)
    if table.empty:
        raise ValueError(
            f"No two consecutive weeks from {first} to {last} are reported by every region. The "
            f"rates run from {rates.index[0]:%Y-%m-%d} to {rates.index[-1]:%Y-%m-%d}: choose weeks "
            "among those, and drop regions that never report."
        )
    return table, week_features(week_numbers(table.index), harmonics).set_axis(table.index)


def week_numbers(dates: pd.Index) -> Ints:
    """The MMWR week of each date, from 1 to 53."""
    return np.array([Week.fromdate(date.date()).week for date in dates])


def week_features(weeks: ArrayLike, harmonics: int = 3) -> pd.DataFrame:
    """The sine and cosine of each week at 1 to ``harmonics`` cycles a year.

    With ``harmonics=0`` the one feature is the week number itself, as in the paper.
    """
    numbers = np.asarray(weeks, dtype=float)
    if harmonics < 0:
        raise ValueError(f"harmonics must be 0 or more, not {harmonics}.")
    if harmonics == 0:
        return pd.DataFrame({"week": numbers})
    angle = 2 * np.pi * numbers / _WEEKS_IN_YEAR
    waves = {"sin": np.sin, "cos": np.cos}
    cycles = range(1, harmonics + 1)
    return pd.DataFrame({f"{w} {k}": wave(k * angle) for k in cycles for w, wave in waves.items()})


def week_start(week: str) -> pd.Timestamp:
    """The Sunday on which an MMWR week, written ``year-week``, starts."""
    try:
        year, number = map(int, week.split("-"))
        return pd.Timestamp(Week(year, number).startdate())
    except ValueError as error:
        raise ValueError(f"{week!r} is not an MMWR week. Write it like '2015-35'.") from error
