"""Headers, summaries, blocks and turned tables, as common tools export them."""

import numpy as np
import pandas as pd
import pytest
from table_files import csv, read

VALUES = np.random.default_rng(0).normal(50, 10, (24, 4)).round(2)
DAYS = [f"{day:%Y-%m-%d}" for day in pd.date_range("2024-01-01", periods=24)]
GROUPS = ["North"] * 8 + ["South"] * 8 + ["East"] * 8


def labelled(labels, values=VALUES):
    return [[label, *row] for label, row in zip(labels, values.tolist(), strict=True)]


def assert_values(table, values=VALUES):
    np.testing.assert_array_equal(table.to_frame().iloc[:, -values.shape[1] :], values)


@pytest.mark.parametrize(
    ("top", "names"),
    [
        (
            "Start,Q1,Q2,Q3,Q4\nStart,Calm,Rested,Sad,Tense\n"
            + ",".join(f"{{ImportId:question{j}}}" for j in range(5)),
            ["Start", "Q1", "Q2", "Q3", "Q4"],
        ),
        ("day,Mood,,,Age\n,calm,sad,tense,", ["day", "Mood calm", "Mood sad", "Mood tense", "Age"]),
        (
            "Price,Close,Close,Open,Open\nTicker,A,B,A,B\nDate,,,,",
            ["Date", "Close A", "Close B", "Open A", "Open B"],
        ),
        ("Price,a,b,c,d\nTicker,A,A,A,A\nDate,,,,", ["Date", "a", "b", "c", "d"]),
        (",x,,y,\nday,a,b,a,b\n,[m],[m],[s],[s]", ["day", "x a", "x b", "y a", "y b"]),
        ("day,x,,y,\n,2020,2021,2020,2021", ["day", "x 2020", "x 2021", "y 2020", "y 2021"]),
        (",7301,112,90417,55", ["column 1", "7301", "112", "90417", "55"]),
        ("day,400.5,402.1,405,409.9", ["day", "400.5", "402.1", "405", "409.9"]),
        ("day,a,b,c,d\nfactors,1,1,0,1\nTransform:,5,5,2,1", ["day", "a", "b", "c", "d"]),
        ("latitude,50.1\nlongitude,8.6\nheight,112\n\nday,a,b,c,d", ["day", "a", "b", "c", "d"]),
    ],
)
def test_what_stands_above_the_data(top, names):
    table = read(f"{top}\n{csv(*labelled(DAYS))}")
    assert list(table.columns) == names and table.notes
    assert_values(table)


def test_a_header_of_numbers_can_be_declared_data():
    text = csv(["site", 900, 7000, 512, 6100], *labelled(GROUPS))
    assert len(read(text).rows) == 24 and "--header-row 0" in read(text).warnings[0]
    assert len(read(text, header_row=0).rows) == 25


@pytest.mark.parametrize("label", ["{} Total", "Subtotal", "Total for {}", "Summe"])
@pytest.mark.parametrize("above", [False, True])
def test_subtotals(label, above):
    rows = [["region", *"abcd"]]
    for k in range(0, 24, 8):
        group = labelled(GROUPS[k : k + 8], VALUES[k : k + 8])
        total = [label.format(GROUPS[k]), *VALUES[k : k + 8].sum(axis=0).round(2)]
        rows += [total, *group] if above else [*group, total]
    table = read(csv(*rows, ["Grand Total", *VALUES.sum(axis=0).round(2)]))
    assert_values(table)
    assert "Skipped 4 rows of totals" in table.notes[0]


@pytest.mark.parametrize("labels", [GROUPS, DAYS, range(24)], ids=["text", "dates", "numbers"])
@pytest.mark.parametrize("values", [VALUES, VALUES.round() % 5 + 1], ids=["measured", "scale"])
def test_statistics_below_the_data(labels, values):
    names = {"N": "count", "Mean": "mean", "Std. Dev.": "std", "SEM": "sem", "Min": "min"}
    summary = pd.DataFrame(values).agg([*names.values(), "max"]).round(2).to_numpy()
    rows = [["id", *"abcd"], *labelled(labels, values), [], *labelled([*names, "Max"], summary)]
    assert_values(read(csv(*rows)), values)


@pytest.mark.parametrize("labels", [GROUPS, DAYS, range(24)], ids=["text", "dates", "numbers"])
def test_the_description_that_pandas_writes(labels):
    frame = pd.DataFrame(VALUES, labels, list("abcd"))
    assert_values(read(pd.concat([frame, frame.describe()]).to_csv()))


@pytest.mark.parametrize("doses", [range(5, 125, 5), [25, 50, 75] * 8])
def test_a_real_row_may_be_called_25_percent(doses):
    assert len(read(csv(["dose", *"abcd"], *labelled(f"{x}%" for x in doses))).rows) == 24


@pytest.mark.parametrize("summary", [VALUES.sum(axis=0), VALUES.mean(axis=0)])
def test_a_summary_with_no_label(summary):
    assert_values(read(csv(["id", *"abcd"], *labelled(GROUPS), ["", *summary.round(2)])))


def test_a_real_row_may_be_called_total_or_max():
    labels = ["Shell", "Max", *GROUPS[:20], "SD", "Total"]
    table = read(csv(["firm", *"abcd"], *labelled(labels)))
    assert_values(table)
    assert "Kept a row" in table.warnings[0] and "row 25" in table.warnings[0]
    assert_values(read(csv(["firm", *"abcd"], *labelled(labels), ["Mean", *VALUES.mean(axis=0)])))


@pytest.mark.parametrize(
    "between", ["\nYearly\n,a,b,c,d\n", "Yearly\n,a,b,c,d\n", "\nyear,e,f,g,h\n", "\n"]
)
def test_only_the_first_block_is_read(between):
    months = [f"{year}{month:02}" for year in (1990, 1991) for month in range(1, 13)]
    text = (
        csv(["", *"abcd"], *labelled(months)) + between + csv(*labelled([1990, 1991], VALUES[:2]))
    )
    table = read(text)
    assert_values(table)
    assert "2 blocks" in table.warnings[0] and table.columns["column 1"].kind == "date"
    if between.strip():
        header_row = 25 + between.count("\n")
        assert f"--header-row {header_row}" in table.warnings[0]
        assert_values(read(text, header_row=header_row), VALUES[:2])


def test_pages_and_sections_are_one_table():
    top, rows = [["Report"], ["day", *"abcd"]], labelled(DAYS)
    table = read(csv(*top, *rows[:8], [], *top, *rows[8:16], [], ["Spring"], *rows[16:]))
    assert_values(table)
    assert "read as one table" in table.warnings[0] and "headings" in table.notes[-1]


def test_transposing_gives_the_table_that_was_turned():
    turned = [[f"OTU_{j}", *VALUES[:, j], "Bacteria"] for j in range(4)]
    text = csv(["# counts"], ["id", *(f"S{i}" for i in range(24)), "taxonomy"], *turned)
    assert "--transpose" in read(text).warnings[0]
    table = read(text, transpose=True)
    assert list(table.columns) == ["id", "OTU_0", "OTU_1", "OTU_2", "OTU_3"]
    assert table.row_labels == {"id"} and not table.warnings
    assert_values(table)


@pytest.mark.parametrize(
    ("corner", "names", "scales"),
    [
        ("gene", [f"x{i}" for i in range(24)], 1),
        ("", [f"sample_{i}" for i in range(24)], 1),
        ("", DAYS, 1),
        ("", [f"x{i}" for i in range(24)], [1, 30, 0.01, 500]),
    ],
)
def test_signs_of_variables_in_rows(corner, names, scales):
    table = read(csv([corner, *names], *labelled("abcd", (VALUES * scales).T)))
    assert "--transpose" in table.warnings[0]


@pytest.mark.parametrize(
    ("header", "cells", "second"),
    [
        ("t,time", ["13/03/2004,23:00:00", "14/03/2004,00:00:00"], "2004-03-14"),
        ("t,x", ["13/03/2004,18.00.00", "13/03/2004,19.30.00"], "2004-03-13 19:30"),
        ("Zeit,t", ["18.00,13.03.2004", "19.30,13.03.2004"], "2004-03-13 19:30"),
        ("t,hour", ["2004-03-13,23:00", "2004-03-13,24:00"], "2004-03-14"),
        ("t,time", ["1/13/2004,9:00 AM", "1/13/2004,1:00 PM"], "2004-01-13 13:00"),
        ("t,pace", ["2004-03-13,5:32", "2004-03-14,5:41"], "2004-03-14"),
        ("t,time", ["2004-03-13,10.32", "2004-03-13,11.41"], "2004-03-13"),
        ("t", ["13.03.2004 18.00.00", "13.03.2004 19.00.00"], "2004-03-13 19:00"),
        ("t", ["13.03.04", "14.03.04"], "2004-03-14"),
        ("t", ["1990M01", "1990M02"], "1990-02-01"),
        ("t", ["2024/01/02 3:04 PM EST", "2024/01/02 4:04 PM GMT+1"], "2024-01-02 15:04"),
        ("t", ["2024-01-05T00:00+09:00", "2024-01-08T00:00+09:00"], "2024-01-08"),
        ("t", ["2024-10-27T02:00+02:00", "2024-10-27T02:00+01:00"], "2024-10-27 01:00"),
    ],
)
def test_dates_and_times(header, cells, second):
    table = read(f"{header},y,z\n{cells[0]},1.5,7\n{cells[1]},2.5,3\n")
    assert table.to_frame()["t"].iloc[1] == pd.Timestamp(second)
    assert list(table.columns) == [*header.split(","), "y", "z"]


@pytest.mark.parametrize(
    ("name", "last", "kind"),
    [("", 20240229, "date"), ("", 20240230, "number"), ("price", 20240229, "number")],
)
def test_numbers_are_dates_only_if_all_can_be(name, last, kind):
    table = read(csv([name, "x", "y"], [20240227, 1, 5], [20240228, 3, 2], [last, 2, 2]))
    assert next(iter(table.columns.values())).kind == kind
