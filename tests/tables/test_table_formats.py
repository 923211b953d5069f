"""What Parquet files, workbooks and statistics files say beyond their values."""

import datetime

import numpy as np
import pandas as pd
import pytest
from table_files import ods, read, statistics_file, workbook, xls

FRAME = pd.DataFrame({"x": [1.5, 0.0, -2.0, 4.0, 3.0, 9.0], "y": [3.0, 1.0, 2.0, 2.0, 8.0, 1.0]})
ROWS = [list(FRAME), *FRAME.to_numpy().tolist()]
MONTHS = pd.date_range("2024-01-01", periods=6, freq="MS")
WEEKDAYS = pd.bdate_range("2024-03-27", periods=6)


@pytest.mark.parametrize(
    ("index", "expected"),
    [
        (pd.Index([3, 5, 8, 9, 14, 20]), {"column 1": [3, 5, 8, 9, 14, 20]}),
        (pd.RangeIndex(2000, 2006, name="year"), {"year": list(range(2000, 2006))}),
        (MONTHS.to_period("M").rename("t"), {"t": list(MONTHS)}),
        (WEEKDAYS.tz_localize("Asia/Tokyo").rename("t"), {"t": list(WEEKDAYS)}),
        (WEEKDAYS.tz_localize("Europe/Berlin").rename("t"), {"t": list(WEEKDAYS)}),
        (
            pd.MultiIndex.from_product([["a", "b"], [1, 2, 3]], names=["id", "wave"]),
            {"id": list("aaabbb"), "wave": [1, 2, 3] * 2},
        ),
        (pd.RangeIndex(6), {}),
    ],
)
def test_a_pandas_index_labels_the_rows(index, expected):
    table = read(FRAME.set_axis(index).to_parquet())
    assert table.row_labels == set(expected) and list(table.columns) == [*expected, "x", "y"]
    assert table.to_frame().to_dict("list") == expected | FRAME.to_dict("list")


def test_the_types_of_parquet_columns():
    sizes = pd.Categorical(["S", "XL", None], ["S", "M", "XL"], ordered=True)
    frame = pd.DataFrame(
        {
            "size": sizes,
            "site": pd.Categorical(["b", "a", "b"]),
            "n": pd.array([1, None, 3], dtype="Int64"),
            "wait": pd.to_timedelta([1, 2, None], unit="min"),
        }
    )
    expected = {"size": [1, 3, np.nan], "site": list("bab"), "n": [1, np.nan, 3]}
    table = read(frame.to_parquet())
    np.testing.assert_equal(
        table.to_frame().to_dict("list"), expected | {"wait": [60, 120, np.nan]}
    )
    assert table.columns["size"].levels == {"S": 1, "M": 2, "XL": 3}


@pytest.mark.parametrize("write", [xls, ods])
def test_other_workbooks(write):
    assert read(write([["Title"], *ROWS])).to_frame().to_dict("list") == FRAME.to_dict("list")


def test_merged_cells():
    def merge(sheet):
        for cells in ("A1:D1", "A2:A3", "B2:C2", "D2:D3", "A4:A6", "D4:D5", "B7:C7"):
            sheet.merge_cells(cells)

    top = [["Title"], ["site", "size", None, "age"], [None, "x", "y"]]
    rows = [["North", 1, 2, 30], [None, 3, 1], [None, 2, 5, 41], ["South", 7, None, 28]]
    table = read(workbook(merge, data=top + rows))
    expected = {
        "site": ["North", "North", "North", "South"],
        "x": [1, 3, 2, 7],
        "y": [2, 1, 5, np.nan],
        "age": [30, 30, 41, 28],
    }
    np.testing.assert_equal(table.to_frame().to_dict("list"), expected)
    assert "5 merged" in table.notes[0] and "B7:C7" in table.notes[1]


def test_hidden_rows_and_columns_are_read_with_a_warning():
    def hide(sheet):
        sheet.row_dimensions[3].hidden = sheet.column_dimensions["B"].hidden = True

    table = read(workbook(hide, data=ROWS))
    assert table.to_frame().to_dict("list") == FRAME.to_dict("list")
    assert "first row 3" in table.warnings[0] and "B ('y')" in table.warnings[1]


def test_formulas_with_no_stored_value():
    table = read(workbook(data=[*ROWS, [2.0, "=A8*2"]]))
    assert "1 formula(s) have no stored value, first B8" in table.warnings[0]
    with pytest.raises(ValueError, match=r"no rows of data.*no stored value, first A2"):
        read(workbook(data=[["x", "y"], ["=1", "=2"]]))


def test_the_marks_of_an_ods_sheet():
    merged = '<table:table-cell table:number-rows-spanned="2" office:value-type="float" '
    rows = [
        [merged + 'office:value="7"/>', '<table:table-cell table:formula="of:=1"/>'],
        ["<table:covered-table-cell/>", 5],
    ]
    table = read(ods([*ROWS, *rows], hidden_row=4))
    np.testing.assert_array_equal(table.to_frame().iloc[-2:], [[7, np.nan], [7, 5]])
    assert "first row 4" in table.warnings[0] and "first B8" in table.warnings[1]


@pytest.mark.parametrize("kind", ["por", "dta", "xport"])
def test_statistics_files(kind):
    days = [datetime.date(2024, 1, day) for day in range(1, 7)]
    frame = read(statistics_file(kind, FRAME.assign(t=days))).to_frame().rename(columns=str.lower)
    assert frame.to_dict("list") == FRAME.to_dict("list") | {"t": list(pd.to_datetime(days))}


def test_value_labels_and_declared_missing_values():
    labels = {
        "often": {1: "Always", 2: "Sometimes", 3: "Never", 9: "Not asked"},
        "region": {1: "North", 2: "East", 3: "West", 9: "Refused"},
        "school": {1: "Primary", 2: "Secondary", 3: "College", 9: "Don't know"},
        "ends": {1: "Left", 9: "Right"},
        **{name: {1: "nie", 2: "oft", 3: "immer", 9: "Refused"} for name in ("a", "b", "c")},
    }
    frame = pd.DataFrame({name: [1.0, 3.0, 2.0, 9.0] for name in labels})
    content = statistics_file(
        "sav",
        frame,
        variable_value_labels=labels,
        missing_ranges={"often": [9]},
        variable_measure={"school": "ordinal"},
    )
    table = read(content)
    expected = {name: [1, 3, 2, np.nan] for name in labels}
    expected |= {"region": ["North", "West", "East", "Refused"], "ends": [1, 3, 2, 9]}
    np.testing.assert_equal(table.to_frame().to_dict("list"), expected)
    assert table.columns["often"].levels == {"Always": 1, "Sometimes": 2, "Never": 3}
    assert "'often'" in table.notes[0] and "counted as missing" in table.columns["school"].remark


def test_the_lettered_missing_values_of_stata():
    content = statistics_file(
        "dta",
        pd.DataFrame({"q": [1, "a", 2]}, dtype=object),
        variable_value_labels={"q": {1: "no", 2: "yes", "a": "absent"}},
        missing_user_values={"q": ["a"]},
    )
    np.testing.assert_array_equal(read(content).numbers("q"), [1, np.nan, 2])
