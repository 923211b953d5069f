"""The dates, encodings and sizes of SPSS, Stata and SAS files, and files with a password."""

import io
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from table_files import read, statistics_file, xls, zipped

from mqgm.tables import isolated, limits, native, stat_times

DAY = 86400.0
SPSS, SAS = 161151 * DAY, 23376.0  # 2024-01-01, in seconds since 1582-10-14 and days since 1960
NEW_YEAR, MORNING = "2024-01-01", "2024-01-01 06:00"
DATES = {
    "sav": {
        **dict.fromkeys(["DATE11", "EDATE10", "MOYR8", "QYR8", "WKYR10"], (SPSS, NEW_YEAR)),
        "DATETIME23.2": (SPSS + DAY / 4, MORNING),
    },
    "xport": {
        **dict.fromkeys(["MONYY7.", "WORDDATE18.", "YYQ6.", "YEAR4.", "YYMMN6."], (SAS, NEW_YEAR)),
        **dict.fromkeys(["DATETIME20.", "DTMONYY7.", "TOD8."], ((SAS + 0.25) * DAY, MORNING)),
    },
    "dta": {
        **dict.fromkeys(["%tdnn/dd/CCYY", "%-tdDD/NN/CCYY", "%d"], (SAS, NEW_YEAR)),
        **dict.fromkeys(["%tcnn/dd/ccYY_hh:MM", "%tcHH:MM"], ((SAS + 0.25) * DAY * 1000, MORNING)),
    },
}


def formatted(kind, values):
    """A column for each format, with its value and a missing cell."""
    frame = pd.DataFrame({f"v{j}": [x, np.nan] for j, x in enumerate(values.values())})
    formats = dict(zip(frame, values, strict=True))
    return read(statistics_file(kind, frame.assign(x=1.5), variable_format=formats))


@pytest.mark.parametrize("kind", DATES)
def test_dates_go_by_the_family_of_their_format(kind):
    frame = formatted(kind, {form: x for form, (x, _) in DATES[kind].items()}).to_frame()
    assert frame.iloc[0].tolist() == [*(pd.Timestamp(t) for _, t in DATES[kind].values()), 1.5]
    assert frame.iloc[1, :-1].isna().all()


def test_the_calendars_of_stata_agree_with_pandas():
    rng = np.random.default_rng(0)
    days = pd.Timestamp("1960-01-01") + pd.to_timedelta(rng.integers(-20000, 30000, 50), "D")
    units, content = ["tc", "td", "tw", "tm", "tq", "th", "ty"], io.BytesIO()
    frame = pd.DataFrame(dict.fromkeys(units, days))
    frame.to_stata(content, write_index=False, convert_dates={unit: unit for unit in units})
    expected = pd.read_stata(io.BytesIO(content.getvalue()))
    assert read(content.getvalue()).to_frame().to_dict("list") == expected.to_dict("list")


@pytest.mark.parametrize(
    ("kind", "values"),
    [
        ("sav", {"DTIME11": 90000.0, "TIME8": 90000.0, "TIME11.2": 90.5, "MTIME5": -5.0}),
        ("xport", {"TIME8.": 90000.0, "HHMM5.": 90000.0, "HOUR4.": 90.5, "MMSS5.": -5.0}),
        ("dta", {"%tcHH:MM:SS": 9e7, "%tcHH:MM": 9e7, "%tcMM:SS.s": 90500.0, "%tcSS": -5000.0}),
    ],
)
def test_durations_are_seconds(kind, values):
    table = formatted(kind, values)
    assert table.to_frame().iloc[0].tolist() == [90000, 90000, 90.5, -5, 1.5]
    assert "seconds" in table.notes[0]


def test_a_time_of_day_still_joins_its_date():
    frame = pd.DataFrame({"day": [SPSS] * 2, "at": [DAY / 4, DAY / 2]})
    content = statistics_file("sav", frame, variable_format={"day": "DATE11", "at": "TIME8"})
    assert list(read(content).times("day")) == list(pd.date_range(MORNING, periods=2, freq="6h"))


@pytest.mark.parametrize(
    ("program", "display"),
    [
        ("SPSS", "MONTH3"),
        ("SPSS", "WKDAY9"),
        ("SAS", "DOLLAR8.2"),
        ("SAS", "YEARGRP"),
        ("Stata", "%tg"),
    ],
)
def test_other_formats_are_numbers(program, display):
    assert stat_times.time_family(program, display) is None


@pytest.mark.parametrize(
    ("kind", "encoding", "word"),
    [("dta", "mac_cyrillic", "юг"), ("xport", "latin_1", "éà"), ("sav", "utf_8", "à")],
)
def test_encodings_have_the_names_of_python(kind, encoding, word):
    frame = pd.DataFrame({"g": ["QZ", "Null"], "x": [1.0, 2.0]})
    labels = {} if kind == "xport" else {"variable_value_labels": {"x": {1: "QZ", 2: "other"}}}
    content = statistics_file(kind, frame, **labels).replace(b"QZ", word.encode(encoding))
    table = read(content, encoding=encoding)
    assert table.labels("g") == [word, "Null"]
    assert table.labels("x") == ([word, "other"] if labels else ["1", "2"])


def test_a_wrong_encoding_is_named():
    content = statistics_file("xport", pd.DataFrame({"g": ["QZ"]})).replace(b"QZ", b"\xe9s")
    with pytest.raises(ValueError, match=r"encoding of its text.*--encoding"):
        read(content)
    with pytest.raises(ValueError, match="--encoding"):
        read(content, encoding="no such")


def test_a_wide_transport_file_needs_little_memory(monkeypatch):
    frame = pd.DataFrame(np.arange(3 * 1501.0).reshape(3, -1)).add_prefix("v")
    monkeypatch.setattr(isolated, "_MEMORY", 1 << 30)  # all of its columns at once take 1.2 GB
    monkeypatch.setattr(isolated, "_MEMORY_PER_CELL", 0)
    np.testing.assert_array_equal(read(statistics_file("xport", frame)).to_frame(), frame)


def test_the_allowance_grows_with_the_cells_and_not_the_bytes(tmp_path):
    frame, file = pd.DataFrame(np.zeros((1000, 50))).add_prefix("v"), tmp_path / "zeros.zsav"
    file.write_bytes(statistics_file("sav", frame, compress=True))
    granted = []
    allowance = SimpleNamespace(max_cells=limits.MAX_CELLS, extend=granted.append)
    assert native.read_statistics(str(file), allowance, "sav", None)["shape"] == frame.shape
    assert granted == [frame.size] and file.stat().st_size < frame.size / 5


def test_too_many_cells_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "MAX_CELLS", 100)
    for n_rows in (60, 5000):  # a transport file does not count its rows
        with pytest.raises(ValueError, match="limit of 100 cells"):
            read(statistics_file("xport", pd.DataFrame({"x": [1.0] * n_rows, "y": 2.0})))


def locked_zip():
    content = bytearray(zipped(**{"a.csv": "x\n1\n"}))
    content[6] = content[content.index(b"PK\x01\x02") + 8] = 1
    return bytes(content)


@pytest.mark.parametrize(
    "content",
    [
        locked_zip(),
        zipped(**{"content.xml": "", "META-INF/manifest.xml": "<manifest:encryption-data/>"}),
        b"\x1c\0\0\0\0\0\0\0ENCRYPTEDSAV\x15" + bytes(100),
        xls([["x"], [1]]).replace(b"\x85\0\x0c\0\x28\0", b"\x2f\0\x0c\0\x01\0"),  # FILEPASS
    ],
    ids=["zip", "ods", "sav", "xls"],
)
def test_a_password_is_named(content):
    with pytest.raises(ValueError, match=r"^table.dat: it is protected by a password"):
        read(content)
