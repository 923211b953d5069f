"""Read the CDC's ILINet reports of influenza-like illness."""

import io
import os
import re
import warnings
import zipfile
import zlib
from pathlib import Path, PurePosixPath

import pandas as pd
from epiweeks import Week

_COLUMNS = ["regiontype", "region", "year", "week", "weightedili", "unweightedili", "totalpatients"]
_MISSING = ["X", "NA", ""]
_MAX_BYTES = 256 * 2**20  # every state for thirty years takes under 10 MB
_HINT = "Give the ILINet.csv of a FluView Interactive export, or the export's zip."


def read_ilinet(file: str | os.PathLike[str], region_type: str | None = None) -> pd.DataFrame:
    """Read the weekly percentage of visits that were for influenza-like illness.

    Parameters
    ----------
    file : path
        An ``ILINet.csv``, with or without its title line, with the portal's column names or
        snake_case ones; or a zip that holds it.
    region_type : str, optional
        ``"HHS Regions"``, ``"Census Regions"``, ``"States"`` or ``"National"``. By default the
        type that has the most regions in the file.

    Returns
    -------
    DataFrame, weeks by regions
        Every MMWR week from the first to the last, indexed by the Sunday on which it starts.
        A week with no patients reported is NaN. The rate is weighted by state population, except
        for states, where the CDC gives only the unweighted rate; a warning says so.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("ILINet.csv").write_text(
    ...     "REGION TYPE,REGION,YEAR,WEEK,% WEIGHTED ILI,%UNWEIGHTED ILI,TOTAL PATIENTS\\n"
    ...     "HHS Regions,Region 1,2020,1,3.5,3.4,1000\\n"
    ... )
    >>> read_ilinet("ILINet.csv")["Region 1"].tolist()
    [3.5]
    """
    file = Path(file)
    rows = _select(_parse(_read_text(file), file), region_type, file)
    # The CDC writes rates of 0 for a week in which nobody reported, even where it gives no other.
    unreported = _numbers(rows, "totalpatients", file) == 0
    rate = _numbers(rows, "weightedili", file).mask(unreported)
    if not (rate > 0).any():
        unweighted = _numbers(rows, "unweightedili", file).mask(unreported)
        if rate.count() < max(unweighted.count(), 1):
            warnings.warn(
                f"{file.name} has no weighted rate; using the unweighted one.", stacklevel=2
            )
            rate = unweighted
    reports = pd.DataFrame(
        {
            "week": _week_starts(rows, file),
            "region": rows["region"].fillna(rows["regiontype"]),
            "rate": rate,
        }
    ).drop_duplicates()
    repeated = reports[reports.duplicated(["week", "region"])]
    if len(repeated):
        week, region, _ = repeated.iloc[0]
        raise ValueError(
            f"{file} gives {region} two different rates for the week of {week:%Y-%m-%d}. "
            "Keep one export of each week."
        )
    rates = reports.pivot(index="week", columns="region", values="rate")
    weeks = pd.date_range(rates.index[0], rates.index[-1], freq="7D", name="week")
    return rates.reindex(index=weeks, columns=sorted(rates.columns, key=_natural_order))


def _read_text(file: Path) -> str:
    try:
        content = _read_member(file) if zipfile.is_zipfile(file) else _read_plain(file)
    except (zipfile.BadZipFile, zlib.error) as error:
        raise ValueError(f"{file} is a damaged zip ({error}). Download it again.") from error
    if content.startswith(b"PK\x03\x04"):
        raise ValueError(f"{file} is a zip that was cut short. Download it again.")
    if len(content) > _MAX_BYTES:
        raise ValueError(f"{file} holds more than {_MAX_BYTES >> 20} MB. {_HINT}")
    return content.decode("utf-8-sig", errors="replace")


def _read_plain(file: Path) -> bytes:
    with file.open("rb") as stream:
        return stream.read(_MAX_BYTES + 1)


def _read_member(file: Path) -> bytes:
    with zipfile.ZipFile(file) as archive:
        names = [n for n in archive.namelist() if PurePosixPath(n).name.lower() == "ilinet.csv"]
        if len(names) != 1:
            raise ValueError(f"{file} holds {len(names)} files named ILINet.csv, not one. {_HINT}")
        with archive.open(names[0]) as stream:
            return stream.read(_MAX_BYTES + 1)


def _key(name: str) -> str:
    """What ``% WEIGHTED ILI`` and ``weighted_ili`` have in common."""
    return re.sub(r"[^a-z0-9]", "", name.lower())


def _parse(text: str, file: Path) -> pd.DataFrame:
    """The needed columns as text, indexed by their line in the file."""
    for titles, line in enumerate(text.splitlines()[:10]):  # noqa: B007
        header = {_key(name) for name in line.split(",")}
        if "regiontype" in header:
            break
    else:
        raise ValueError(f"{file} has no header with REGION TYPE. {_HINT}")
    if absent := [name for name in _COLUMNS if name not in header]:
        raise ValueError(f"{file} lacks the columns {', '.join(absent)}. {_HINT}")
    rows = pd.read_csv(
        io.StringIO(text),
        skiprows=titles,
        dtype=str,
        na_values=_MISSING,
        keep_default_na=False,
        skip_blank_lines=False,
        index_col=False,
    ).rename(columns=_key)
    rows.index += titles + 2
    rows = rows[_COLUMNS].dropna(subset="regiontype")
    if rows.empty:
        raise ValueError(f"{file} has a header but no reports. Export at least one season.")
    return rows


def _select(rows: pd.DataFrame, region_type: str | None, file: Path) -> pd.DataFrame:
    counts = rows.groupby("regiontype")["region"].nunique()
    if region_type is None:
        region_type = str(counts.idxmax())
    if region_type not in counts:
        raise ValueError(
            f"{file} has no rows of region type {region_type!r}; it has {list(counts.index)}."
        )
    return rows[rows["regiontype"] == region_type]


def _numbers(rows: pd.DataFrame, column: str, file: Path) -> pd.Series:
    numbers = pd.to_numeric(rows[column], errors="coerce").astype(float)
    stray = rows[column][numbers.isna() & rows[column].notna()]
    if len(stray):
        raise ValueError(
            f"{file}, line {stray.index[0]}: {stray.iloc[0]!r} in column {column} is not a number. "
            "Correct it, or write X if the value is missing."
        )
    return numbers


def _week_starts(rows: pd.DataFrame, file: Path) -> pd.DatetimeIndex:
    starts = []
    years, weeks = _numbers(rows, "year", file), _numbers(rows, "week", file)
    for line, year, week in zip(rows.index, years, weeks, strict=True):
        try:
            starts.append(Week(int(year), int(week)).startdate())
        except (ValueError, OverflowError) as error:
            raise ValueError(
                f"{file}, line {line}: year {year:g} has no MMWR week {week:g}. "
                "Correct the line, or export the file again."
            ) from error
    return pd.DatetimeIndex(starts)


def _natural_order(name: str) -> str:
    """A key under which Region 2 comes before Region 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(9), name)
