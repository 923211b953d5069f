"""Read a column of dates."""

import datetime
import re
import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from mqgm._utils.types import Floats
from mqgm.tables.cells import MISSING, OTHER_ZONE, ZONE, ZONES, Cell, fold, kind_of, quote

_YEAR_LAST = re.compile(r"(\d{1,2})[-/.](\d{1,2})[-/.](\d{4}|\d\d)\b(.*)")
_MONTH_AND_YEAR = re.compile(r"[a-z]+[- ]\d\d")  # Jan-24, as spreadsheets show a month
_QUARTER = re.compile(r"(\d{4})[- ]?q([1-4])")
_WEEK = re.compile(r"(\d{4})-?w(\d\d)")
_NUMBERED_MONTH = re.compile(r"(\d{4})m(\d\d)")
_DOTTED_TIME = re.compile(r"(?<=\d[ t])\d{1,2}\.\d\d(\.\d\d)?$")
_ZONED = re.compile(rf"(.*?\d:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?)(?:{ZONE}|{OTHER_ZONE})")
_END_OF_DAY = re.compile(r"(?<![\d:])24:00(:00)?$")


def read_dates(cells: Sequence[Cell], rows: list[int], order: str | None) -> pd.DatetimeIndex:
    """Times without a zone. A missing cell gives NaT.

    Times that name a zone are taken to UTC, so that a change of the clocks leaves no gap. Daily
    and slower ones stay local, since Monday in Tokyo begins on Sunday in UTC.
    """
    texts = [fold(cell) for cell in cells]
    day_first = _is_day_first(texts, rows, order)
    spelled: list[str | None] = []
    offsets, ends_day = np.zeros(len(texts)), np.zeros(len(texts))  # in minutes, and in days
    for i, text in enumerate(texts):
        if kind_of(text) != "date":
            spelled.append(None)
            continue
        text = _DOTTED_TIME.sub(lambda time: time[0].replace(".", ":"), text)
        if zoned := _ZONED.fullmatch(text):
            text, sign, hours, minutes, name, unknown = zoned.groups()
            if unknown:
                raise ValueError(
                    f"has {quote(cells[i])} in row {rows[i]}, whose time zone is unknown; write "
                    "an offset such as +05:30 in its place, or take it off"
                )
            east = 60 * ZONES[name] if name else 60 * int(hours) + int(minutes or 0)
            offsets[i] = -east if sign == "-" else east
        text, ends_day[i] = _END_OF_DAY.subn("00:00", text)
        spelled.append(_respell(text, day_first))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # that the formats are mixed
        dates = pd.to_datetime(spelled, format="mixed", errors="coerce", utc=True)
    for cell, text, row, unread in zip(cells, texts, rows, dates.isna(), strict=True):
        if unread and text not in MISSING:
            raise ValueError(f"has {quote(cell)} in row {row}, which is no date; write 2024-01-31")
    local = dates.tz_localize(None) + ends_day.astype("timedelta64[D]")
    distinct = local.dropna().unique()
    days = distinct.normalize()
    daily = days.is_unique and (len(days) > 1 or days.equals(distinct))
    return local if daily else local - offsets.astype("timedelta64[m]")


def as_seconds(dates: pd.Index) -> Floats:
    """Since the start of 1970, as a model counts them. Numbers are such seconds already."""
    if not isinstance(dates, pd.DatetimeIndex):
        return dates.to_numpy(float)
    return np.asarray((dates.to_numpy() - np.datetime64(0, "s")) / np.timedelta64(1, "s"))


def spelled_dates(seconds: Floats) -> np.ndarray:
    """The inverse of `as_seconds`, as text to the second. A midnight is given by its day alone."""
    texts = np.datetime_as_string(np.rint(seconds).astype("datetime64[s]"))
    short = [text.removesuffix("T00:00:00").replace("T", " ") for text in texts.ravel().tolist()]
    return np.where(np.isnan(seconds), "", np.array(short, object).reshape(texts.shape))


def compact_dates(values: Floats) -> pd.DatetimeIndex | None:
    """Numbers like 202401, 20240131 or 2024013118 as dates, if all of them are."""
    for scale, pattern in ((10**2, "%Y%m"), (10**4, "%Y%m%d"), (10**6, "%Y%m%d%H")):
        if ((values >= 1800 * scale) & (values < 2100 * scale) & (values == values.round())).all():
            dates = pd.to_datetime([f"{x:.0f}" for x in values], format=pattern, errors="coerce")
            return None if dates.hasnans else dates
    return None


def _is_day_first(texts: list[str], rows: list[int], order: str | None) -> bool:
    if order:
        return order == "dmy"
    found = [(m, row) for t, row in zip(texts, rows, strict=True) if (m := _YEAR_LAST.match(t))]
    # Nobody writes the month first with dots.
    if any(int(m[1]) > 12 or m[0][m.end(1)] == "." for m, _ in found):
        return True
    if not any(int(m[2]) > 12 for m, _ in found):
        for match, row in found:
            if int(match[1]) != int(match[2]):
                raise ValueError(
                    f"has {quote(match[0])} in row {row}, and no date that shows whether the day "
                    "or the month comes first; give --date-order dmy or --date-order mdy"
                )
    return False


def _respell(text: str, day_first: bool) -> str | None:
    """Put the year first, so that pandas has nothing left to guess."""
    try:
        if match := _YEAR_LAST.match(text):
            day, month = (match[1], match[2]) if day_first else (match[2], match[1])
            pattern = "%Y-%m-%d" if len(match[3]) == 4 else "%y-%m-%d"
            date = datetime.datetime.strptime(f"{match[3]}-{month}-{day}", pattern)
            return f"{date:%Y-%m-%d}{match[4]}".upper()
        if match := _WEEK.fullmatch(text):
            return str(datetime.date.fromisocalendar(int(match[1]), int(match[2]), 1))
    except ValueError:
        return None
    if _MONTH_AND_YEAR.fullmatch(text):
        return f"1 {text}".replace("-", " ")
    if re.match(r"\d{1,2}:", text):
        return f"1970-01-01 {text}".upper()
    if match := _NUMBERED_MONTH.fullmatch(text):
        return f"{match[1]}-{match[2]}-01"
    if match := _QUARTER.fullmatch(text):
        return f"{match[1]}-{3 * int(match[2]) - 2:02}-01"
    return text.upper()
