"""The dates and durations of SPSS, Stata and SAS: numbers that only a display format marks."""

import datetime
import re

import numpy as np

from mqgm._utils.types import Floats
from mqgm.tables.cells import Cell, tidy
from mqgm.tables.grid import Stored

# The formats of each family, without their widths. The first that matches holds.
_FAMILIES = {
    "SPSS": {
        "day": r"[AEJS]?DATE|MOYR|QYR|WKYR",
        "instant": r"DATETIME|YMDHMS",
        "time": r"TIME",
        "duration": r"[DM]TIME",
    },
    "Stata": {
        "time": r"%-?t[cC](?:[Hh][Hh]|MM|mm|SS|ss|\.s+|[aApP]\.?[mM]\.?|[:._ ])+",
        "instant": r"%-?t[cC].*",
        "day": r"%-?t?d.*",
        "week": r"%-?tw.*",
        "month": r"%-?tm.*",
        "quarter": r"%-?tq.*",
        "half": r"%-?th.*",
        "year": r"%-?ty.*",
    },
    "SAS": {
        "instant": r"DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WEEKV|WKDATX|YEAR|YYQC)|NLDATM\w*"
        r"|[A-Z]{3}DFDT|([BE]|IS|ND)8601(D[NTXZ]|LX)",
        "day": r"DATE|DAY|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|YYMON|(YY)?WEEK[UVW]"
        r"|DOWNAME|JUL(DAY|IAN)|PDJUL[GI]|MON(NAME|TH|YY)|QTRR?|WEEKDAY|(WEEK|WORD)DAT[EX]|YEAR"
        r"|NENGO|MINGUO|H(EB)?DATE|NLDATE\w*|[A-Z]{3}DF(DD|DE|DN|DWN|MN|MY|WDX|WKX)"
        r"|([BE]|IS|ND)8601DA",
        "clock": r"TOD|TIMEAMPM|NLTIM(E|AP)|([BE]|IS|ND)8601(T[MXZ]|LZ)",
        "time": r"TIME|HHMM|HOUR",
        "duration": r"MMSS",
    },
}
_MONTHS = {"month": 1, "quarter": 3, "half": 6}
_DAY = 86_400
_LONGEST_TIME = 3650 * _DAY  # a Stata time beyond this is an instant that shows only its clock


def time_family(program: str, display: str) -> str | None:
    """What a number with this display format counts. None if it is no time."""
    if program != "Stata":
        display = display.upper().rstrip("0123456789.")
    return next((f for f, form in _FAMILIES[program].items() if re.fullmatch(form, display)), None)


def read_times(values: Floats, family: str, program: str) -> tuple[list[Cell], Stored | None]:
    """Dates as text, or lengths of time as seconds, which are then marked as such."""
    if program == "Stata" and family in ("time", "instant"):
        values = values / 1000
        family = "instant" if (np.abs(values) > _LONGEST_TIME).any() else family
    if family in ("time", "duration"):
        return values.tolist(), "time" if family == "time" else "duration"
    if family == "clock" and ((values < 0) | (values >= _DAY)).any():
        family = "instant"
    distinct, places = np.unique(values, return_inverse=True)
    spelled = ["" if np.isnan(x) else _spell(x, family, program) for x in distinct.tolist()]
    return [spelled[k] for k in places.tolist()], None


def _spell(x: float, family: str, program: str) -> str:
    origin = datetime.datetime(1582, 10, 14) if program == "SPSS" else datetime.datetime(1960, 1, 1)
    try:
        if family == "year":
            return str(datetime.date(int(x), 1, 1))
        if family == "week":  # every year has 52, and the last is longer
            years, weeks = divmod(int(x), 52)
            return str(datetime.date(1960 + years, 1, 1) + datetime.timedelta(weeks=weeks))
        if family in _MONTHS:
            years, months = divmod(int(x) * _MONTHS[family], 12)
            return str(datetime.date(1960 + years, months + 1, 1))
        seconds = x * _DAY if family == "day" and program != "SPSS" else x
        instant = origin + datetime.timedelta(milliseconds=round(1000 * seconds))
    except (OverflowError, ValueError):
        return tidy(x)  # whoever reads the dates names this cell
    return str({"day": instant.date(), "clock": instant.time()}.get(family, instant))
