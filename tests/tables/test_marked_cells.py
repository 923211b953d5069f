"""Cells that hold more than a float: limits, status letters, long numbers and odd dates."""

import io

import numpy as np
import pandas as pd
import pytest
from table_files import csv, read, statistics_file, workbook

from mqgm.cli.files import write_csv
from mqgm.tables.roles import Roles, make_training_set


def column(*cells, name="x", **options):
    rows = [(name, "y"), *((f'"{cell}"', i % 3 + 0.5) for i, cell in enumerate(cells))]
    return read(csv(*rows), **options)


@pytest.mark.parametrize(
    ("cells", "numbers", "note"),
    [
        (["<0.8", "1.5", "< 0.8", ">500", "≤2", ">=400"], [0.8, 1.5, 0.8, 500, 2, 400], "limit"),
        (["<0,8", "1,5", "<0,8", "<0,8", "<0,8"], [0.8, 1.5, 0.8, 0.8, 0.8], "limit"),
        (["2 mg/L", "<1 mg/L", "<1", "3 mg/L"], [2, 1, 1, 3], "limit"),
        (["<0.8", "<0.8"], [0.8, 0.8], "limit"),
        (["1.5 ", "2.5 p", ": ", "3 bep", ": c"], [1.5, 2.5, np.nan, 3, np.nan], "letters"),
        (["1.5 e", "2.5 p", "4 e"], [1.5, 2.5, 4], "letters"),
    ],
)
def test_limits_and_status_letters_keep_their_numbers(cells, numbers, note):
    table = column(*cells)
    np.testing.assert_array_equal(table.numbers("x"), numbers)
    assert note in table.notes[-1] and "'x'" in table.notes[-1]


def test_a_limit_is_still_a_label_and_can_be_declared_missing():
    assert column("<1", "1", "2").labels("x") == ["<1", "1", "2"]
    np.testing.assert_array_equal(column("1", "<1", missing=["<1"]).numbers("x"), [1, np.nan])


@pytest.mark.parametrize(
    "cells",
    [
        ["<=50K", ">50K"],
        ["<18", "<18", "<18", "18-64", ">64"],
        ["<1", "1", ">1"],
        ["Yes", "No", "Yes", "No", "Has no car"],
        ["Yes", "No", "Yes", "Don't know"],
    ],
)
def test_classes_are_text(cells):
    table = column(*cells * 2)
    assert table.columns["x"].kind == "text" and table.labels("x") == cells * 2


@pytest.mark.parametrize("cells", [["5 s", "7 s", "3 d"], ["5", "7", "6 ppb"], ["5", "7", "3b"]])
def test_units_are_no_status_letters(cells):
    with pytest.raises(ValueError, match=f"'{cells[2]}' in row 4"):
        column(*cells).numbers("x")


def test_a_first_row_of_marked_numbers_is_data_and_a_header_of_them_is_not():
    rows = [("<0.1", "7 p"), (2, "8 e"), ("<0.3", 9), (4, 5), (5, 4), (6, 3)]
    assert read(csv(("a", "b"), *rows)).to_frame()["a"].tolist() == [0.1, 2, 0.3, 4, 5, 6]
    assert list(read(csv(("<15", ">64"), *rows[3:])).columns) == ["<15", ">64"]


def test_a_eurostat_export():
    rng = np.random.default_rng(0)
    numbers = rng.normal(50, 9, (40, 4)).round(1)
    cells = np.char.add(numbers.astype(str), rng.choice([" ", " p", " e", " bp"], (40, 4)))
    cells[3, 1], numbers[3, 1] = ": ", np.nan
    lines = [f"PC,R{i}\t" + "\t".join(row) for i, row in enumerate(cells)]
    frame = read("\n".join(["unit,geo\\time\t2016 \t2017 \t2018 \t2019 ", *lines])).to_frame()
    np.testing.assert_array_equal(frame[["2016", "2017", "2018", "2019"]], numbers)


def test_all_bad_columns_are_named_at_once():
    rows = [(i + 0.5, 2 * i, i * i, i % 3, i % 4) for i in range(8)]
    table = read(csv("abcde", *rows, ("about 3", 1, 2, "inf", 1), (1, 2, "lost", 4, 5)))
    with pytest.raises(ValueError) as error:
        make_training_set(table, Roles())
    for fault in ("'a' has 'about 3' in row 10", "'c' has 'lost' in row 11", "'d' is infinite"):
        assert fault in str(error.value)
    assert str(error.value).count("--exclude") == 1


WRITERS = {
    "csv": lambda frame: frame.to_csv(index=False),
    "parquet": lambda frame: frame.to_parquet(),
    "text in a workbook": lambda frame: workbook(
        data=[list(frame), *([None if u is pd.NA else str(u), x] for u, x in frame.to_numpy())]
    ),
}


@pytest.mark.parametrize("form", WRITERS)
@pytest.mark.parametrize(("first", "step"), [(20240115000000101, 1), (2**64 - 10**6, 10_001)])
def test_long_identifiers_keep_every_digit(form, first, step):
    users = [first + step * k for k in range(30)] + [None]
    frame = pd.DataFrame({"user": pd.array(users, "UInt64"), "x": np.arange(31) % 7 / 4})
    table = read(WRITERS[form](frame))
    assert table.labels("user") == [str(user or "") for user in users]
    assert table.to_frame()["user"].tolist() == users
    assert table.columns["user"].kind == ("text" if step == 1 else "number")


def test_sixteen_digits_that_a_float_holds():
    users = [4000000000000001 + k for k in range(5)]
    content = statistics_file("dta", pd.DataFrame({"user": np.array(users, float)}))
    assert read(content).labels("user") == column(*users).labels("x") == list(map(str, users))


@pytest.mark.parametrize("name", ["date", "VisitDate", "date_of_birth", "month"])
def test_serial_dates_give_a_warning(name):
    (warning,) = column(45292, 45293.5, 45400, name=name).warnings
    assert "serial dates: 45292 would be 2024-01-01" in warning
    assert not column(45292, 45293, 45400, name="candidate").warnings
    assert not column(1, 2, 12, name=name).warnings


@pytest.mark.parametrize("zone", ["IST", "Asia/Kolkata"])
def test_an_unknown_time_zone_is_named(zone):
    with pytest.raises(ValueError, match=f"{zone}' in row 2, whose time zone is unknown"):
        column(f"2024-01-01 10:00 {zone}", f"2024-01-01 11:00 {zone}").times("x")


def test_whole_numbers_are_written_whole(tmp_path):
    frame = pd.DataFrame(
        {"n": [3.0, np.nan, -0.0], "x": [1e16, 0.1, np.inf], "mixed": ["a", 2.0, 2.5]}
    )
    write_csv([frame[:1], frame[1:]], tmp_path / "out.csv")
    text = (tmp_path / "out.csv").read_text()
    assert text == "n,x,mixed\n3,10000000000000000,a\n,0.1,2\n0,inf,2.5\n"
    np.testing.assert_array_equal(pd.read_csv(io.StringIO(text))[["n", "x"]], frame[["n", "x"]])
