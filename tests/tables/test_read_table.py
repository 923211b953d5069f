"""Every way of saving a table gives the clean file's result, or a message with the cause."""

import bz2
import datetime
import gzip
import io
import lzma
import tarfile

import numpy as np
import pandas as pd
import pytest
from table_files import read, workbook, zipped

from mqgm.tables import limits

HEADER = "day,site,größe,price\n"
BODY = (
    "2024-01-11,north,1.5,1200.25\n"
    "2024-01-12,south,-2.25,13.5\n"
    "2024-01-13,north,,1234567.5\n"
    "2024-01-14,south,0.125,-7\n"
)
CLEAN = HEADER + BODY
EXPECTED = {
    "day": list(pd.date_range("2024-01-11", periods=4)),
    "site": ["north", "south", "north", "south"],
    "größe": [1.5, -2.25, np.nan, 0.125],
    "price": [1200.25, 13.5, 1234567.5, -7.0],
}
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def assert_clean(table):
    np.testing.assert_equal(table.to_frame().to_dict("list"), EXPECTED)


def read_each_column(table):
    for name, column in table.columns.items():
        {"date": table.times, "text": table.labels}.get(column.kind, table.numbers)(name)


def tarred(text):
    content, member = io.BytesIO(), tarfile.TarInfo("table.csv")
    member.size = len(text.encode())
    with tarfile.open(fileobj=content, mode="w:gz") as archive:
        archive.addfile(member, io.BytesIO(text.encode()))
    return content.getvalue()


CELLS = [list(EXPECTED)] + [
    [None if cell != cell else cell for cell in row] for row in zip(*EXPECTED.values(), strict=True)
]
FORMS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",,", ",NA,").replace(",", "   "),
    "padded": CLEAN.replace(",", " , "),
    "decimal commas": EUROPEAN,
    "points between thousands": EUROPEAN.replace("1200", "1.200").replace("1234567", "1.234.567"),
    "spaces between thousands": EUROPEAN.replace("1234567", "1\xa0234\u202f567"),
    "commas between thousands": CLEAN.replace("1234567.5", '"1,234,567.5"'),
    "accountants": CLEAN.replace("-2.25", "(2.25)").replace("-7", "7-"),
    "minus sign": CLEAN.replace(",-", ",−"),
    "separator hint": "sep=;\n" + EUROPEAN,
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1252": EUROPEAN.encode("cp1252"),
    "decomposed accents": CLEAN.replace("ö", "o\u0308"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "titles": "Sales, by site\nExported,2024-02-01\n\n# provisional\n" + CLEAN,
    "group names": ",,measures,measures\n" + CLEAN,
    "units": HEADER + ",,[m],[EUR]\n" + BODY,
    "blank rows": CLEAN.replace("\n", "\n\n,,,\n"),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "totals and footnote": CLEAN + "Total,,-0.625,1235774.25\nSource: the shop\n",
    "repeated header": CLEAN.replace("2024-01-13", HEADER + "2024-01-13"),
    **{gap: CLEAN.replace(",,", f",{gap},") for gap in ("NA", "n/a", "#DIV/0!", "-", "?", ".")},
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped(**{"a.csv": CLEAN, "README.txt": "words", "__MACOSX/._a.csv": ""}),
    "tar": tarred(CLEAN),
    "xlsx": workbook(data=CELLS),
    "xlsx after notes": workbook(notes=[["Read me"]], data=[["Title"], [], *CELLS]),
    "xlsx offset": workbook(data=[[], *([None, *row] for row in CELLS)]),
    "parquet": pd.DataFrame(EXPECTED).to_parquet(),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_result(form):
    assert_clean(read(FORMS[form]))


@pytest.mark.parametrize(
    ("form", "note"),
    [
        ("cp1252", "Windows-1252"),
        ("titles", "3 rows above the table"),
        ("totals and footnote", "row 6: 'Total"),
        ("decimal commas", "decimal marks"),
        ("xlsx after notes", "sheet 'data'"),
    ],
)
def test_an_assumption_leaves_a_note(form, note):
    assert note in " ".join(read(FORMS[form]).notes)
    assert read(CLEAN).notes == ()


@pytest.mark.parametrize(
    "pattern", ["%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%Y/%m/%d", "%d %b %Y", '"%B %d, %Y"', "%Y%m%d"]
)
def test_spellings_of_dates(pattern):
    rows = "".join(f"{day.strftime(pattern)},1.5\n" for day in EXPECTED["day"])
    assert list(read("day,x\n" + rows).times("day")) == EXPECTED["day"]


@pytest.mark.parametrize(
    ("cell", "time"),
    [
        ("2024-03", "2024-03-01"),
        ("Mar-24", "2024-03-01"),
        ("2024 Q2", "2024-04-01"),
        ("2024-W02", "2024-01-08"),
        ("2024-03-31T03:30:00+02:00", "2024-03-31 01:30"),
        ("3/31/2024 1:30 PM", "2024-03-31 13:30"),
    ],
)
def test_periods_and_zones(cell, time):
    assert read(f"t,x\n{cell},1\n{cell},2\n").times("t")[0] == pd.Timestamp(time)


@pytest.mark.parametrize(
    ("content", "message", "option", "expected"),
    [
        ('x,y\n"1,234",1\n"5,678",2\n', r"'1,234' in row 2.*--decimal", {"decimal": "."}, 1234),
        ("x;y\n1,234;1\n5,678;2\n", r"'1,234' in row 2.*--decimal", {"decimal": ","}, 1.234),
        ("x;y\n1.234;1\n5.678;2\n", r"'1.234' in row 2.*--decimal", {"decimal": ","}, 1234),
        ("x;y\n1.234;1\nn.a.;2\n", r"'1.234' in row 2", {"decimal": "."}, 1.234),
        ("x,y\n1,1\n\nbroken,2\n3,3\n4,4", "'broken' in row 4", {"missing": ("Broken",)}, 1),
        ("x,цена\n1,2\n3,4".encode("cp1251"), "row 1.*--encoding", {"encoding": "cp1251"}, 1),
        ("x,価格\n1,2\n3,4".encode("cp932"), "row 1.*--encoding", {"encoding": "cp932"}, 1),
        (
            "x,y\n01/02/2024,1\n03/02/2024,2\n",
            "'01/02/2024' in row 2.*--date-order",
            {"date_order": "dmy"},
            datetime.datetime(2024, 2, 1),
        ),
    ],
)
def test_an_ambiguity_names_the_option_that_settles_it(content, message, option, expected):
    with pytest.raises(ValueError, match=message):
        read_each_column(read(content))
    assert read(content, **option).to_frame()["x"].iloc[0] == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (HEADER, "no rows"),
        ("x,y\n1,2\n3,4,5\n6,7\n8,9\n", "row 3 has 3 cells where 2"),
        ('x,y\n1,2\n3,"4\n6,7\n8,9\n1,2\n', "row 3 has a quotation mark"),
        ("x;y\n1,5;2\n2.5;4\n3,5;6\n", "'1,5' in row 2.*one decimal mark"),
        ("x,y\n1 kg,2\n2 kg,4\n300 g,6\n4 kg,8\n", "'300 g' in row 4"),
        ("x,y\n1,2\n2020_01,4\n3,6\n4,5\n", "'2020_01' in row 3"),
        ("x,y\n" + "trace,1\n" * 9 + "1,2\n2,2\n3,2\n4,2\n5,2\n", "'trace' in row 2"),
        ("t,y\n2024-02-28,1\n2024-02-31,2\n", "'2024-02-31' in row 3"),
        ("é,y\n1,2\n".encode() + "3,é\n".encode("cp1252"), "row 3 is not valid UTF-8"),
        (FORMS["gzip"][:-12], "cannot be unpacked"),
        (FORMS["xlsx"][:-200], "cannot be unpacked"),
        (FORMS["parquet"][:-20], "not a readable Parquet"),
        (zipped(**{"a.csv": CLEAN, "b.csv": CLEAN}), "holds 2 files"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "not a readable workbook"),
        (b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"), "password"),
        (zipped(**{"Index/Document.iwa": "x", "preview.jpg": "x"}), "Apple Numbers.*Export To"),
        (gzip.compress(b"X\n\0\0\0\3"), "an R object"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a CSV"),
        ("<!DOCTYPE html><p>Sign in, please</p>", "web page"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "file",
)
def test_a_fault_is_named(content, message):
    with pytest.raises(ValueError, match=f"^table.dat: .*{message}"):
        read_each_column(read(content))


@pytest.mark.parametrize(
    ("content", "names", "n_rows"),
    [
        ("land,1999,2000\nPeru,745,2666\nChad,37,80\n", ["land", "1999", "2000"], 2),
        ("arm,Yes,No\ndrug,39,61\nnone,22,78\n", ["arm", "Yes", "No"], 2),
        ("a,b,n\n1st,2nd,4\nNo,2nd,3\nNo,No,8\nNo,No,1\n", ["a", "b", "n"], 4),
        ("1.5,2.5\n3.5,4.5\n5.5,1\n", ["column 1", "column 2"], 3),
        ("1,2,3\n2,2,5\n4,1,1\n", ["column 1", "column 2", "column 3"], 3),
        ("0,1,2\n0.5,1.5,0.1\n2.5,0.2,3.5\n", ["0", "1", "2"], 2),
        (
            "land,2001,2002,2003\nPeru,0.5,1.5,0.1\nChad,2.5,0.2,3",
            ["land", "2001", "2002", "2003"],
            2,
        ),
        ('"x" "y"\n"1" 0.5 2\n"2" 1.5 3\n', ["column 1", "x", "y"], 2),
        ("x,x,x (2),x\n1,2,3,7\n3,1,2,4\n", ["x", "x (3)", "x (2)", "x (4)"], 2),
        ('# of visits,\'=x,"a\nb"\n1,2,3\n3,1,2\n', ["# of visits", "=x", "a b"], 2),
    ],
)
def test_headers(content, names, n_rows):
    table = read(content)
    assert (list(table.columns), len(table.rows)) == (names, n_rows)


def test_a_frame_gives_a_faulty_column_as_text_and_says_why():
    table = read("t,x,y\n01/02/2024,1,1\n03/02/2024,2,3\n04/02/2024,about 3,2\n")
    with pytest.warns(UserWarning) as caught:
        frame = table.to_frame()
    assert frame.iloc[2].tolist() == ["04/02/2024", "about 3", 2.0]
    assert "--date-order" in str(caught[0].message) and "row 4" in str(caught[1].message)


def test_units_truth_values_and_codes():
    table = read("a,b,c,d\n$5,45%,yes,-999.0\n-$6,7.5%,NO,2\n", missing=("-999",))
    expected = {"a": [5, -6], "b": [45, 7.5], "c": [1, 0], "d": [np.nan, 2]}
    np.testing.assert_equal(table.to_frame().to_dict("list"), expected)


@pytest.mark.parametrize("seed", range(30))
def test_what_pandas_writes_is_read_back_exactly(seed):
    rng = np.random.default_rng(seed)
    n, d = rng.integers(6, 40), rng.integers(3, 8)
    frame = pd.DataFrame(rng.normal(size=(n, d)) * 10.0 ** rng.integers(-9, 10, d))
    frame = frame.add_prefix("v").mask((rng.random((n, d)) < 0.1) & (np.arange(d) > 1))
    separator, decimal = [(",", "."), (";", ","), ("\t", ","), ("\t", "."), (",", ",")][seed % 5]
    text = frame.to_csv(
        sep=separator,
        decimal=decimal,
        index=False,
        header=seed % 3 > 0,
        na_rep=["", "NA"][seed % 2],
    )
    table = read(text.encode(["utf-8", "utf-16", "utf-8-sig", "cp1252"][seed % 4]))
    np.testing.assert_array_equal(table.to_frame(), frame)


@pytest.mark.parametrize("form", ["clean", "xlsx", "parquet"])
def test_too_many_cells_are_refused(monkeypatch, form):
    monkeypatch.setattr(limits, "MAX_CELLS", 10)
    with pytest.raises(ValueError, match="limit of 10 cells"):
        read(FORMS[form])


@pytest.mark.parametrize("pack", [gzip.compress, lambda content: zipped(a=content)])
def test_the_size_limit_applies_after_decompression(monkeypatch, pack):
    monkeypatch.setattr(limits, "MAX_BYTES", 1_000_000)
    with pytest.raises(ValueError, match="limit of 1 MB"):
        read(pack(b"1,2\n" * 300_000))
