"""Parquet as other programs than pandas write it, in folders too, and its limits."""

import decimal
import io

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from table_files import read

from mqgm.tables import limits, read_table
from mqgm.tables.categories import match_labels

X = [1.5, 2.5, 3.25, 4.0]
TIERS = ["bronze", "silver", "gold", "platinum"]
TIER = pd.Categorical(["platinum", "bronze", "gold", "silver"], TIERS, ordered=True)


def parquet(g, **settings):
    content = io.BytesIO()
    pq.write_table(pa.table({"g": g, "x": np.resize(X, len(g))}), content, **settings)
    return content.getvalue()


@pytest.mark.parametrize("wrap", [pa.array, lambda cells: pa.array(cells).dictionary_encode()])
def test_text_stored_as_bytes(wrap):
    assert read(parquet(wrap(["süd".encode(), None]))).labels("g") == ["süd", ""]
    content = parquet(wrap(["юг".encode("cp1251"), None]))
    assert read(content, encoding="cp1251").labels("g") == ["юг", ""]
    table = read(content)
    assert table.labels("g") == ["0xfee3", ""] and "--encoding" in table.notes[0]


def test_an_order_comes_from_the_dictionary_alone():
    frame = pd.DataFrame({"x": X, "lists": [[1]] * 4, "tier": TIER})
    assert read(frame.to_parquet(row_group_size=2)).numbers("tier").tolist() == [4, 1, 3, 2]
    table = read(frame.to_parquet(use_dictionary=False))
    assert table.columns["tier"].kind == "text" and table.labels("tier") == list(TIER)
    assert "--ordinal" in table.notes[0]


def test_a_typed_string_is_no_gap():
    content = parquet(["Null", "NA", None, "Smith"])
    table = read(content)
    assert table.labels("g") == ["Null", "NA", "", "Smith"] and "'Null'" in table.notes[0]
    assert read(content, missing=["NA"]).labels("g") == ["Null", "", "", "Smith"]
    # A model that has never seen it takes it as missing, as in a text file.
    assert match_labels(table, "g", ["Smith", "Null"]) == ["Null", None, None, "Smith"]
    np.testing.assert_array_equal(read(parquet(["1", "NA"])).numbers("g"), [1, np.nan])


def test_decimals():
    assert read(parquet([decimal.Decimal("1.25")])).numbers("g").tolist() == [1.25]
    users = [10**20 + 1, 10**20 + 2]
    assert read(parquet(list(map(decimal.Decimal, users)))).labels("g") == list(map(str, users))


def test_lists_are_never_read(monkeypatch):
    def spy(file, *arguments, columns=None, **settings):
        asked.append(columns)
        return original(file, *arguments, columns=columns, **settings)

    asked, original = [], pq.ParquetFile.iter_batches
    monkeypatch.setattr(pq.ParquetFile, "iter_batches", spy)
    lists = pd.array([[1.0, 2.0]] * 4, pd.ArrowDtype(pa.list_(pa.float64())))
    frame = pd.DataFrame({"a": lists, "x": X, "b": [{"inner": [1]}] * 4}, index=list("pqrs"))
    table = read(frame.to_parquet())
    assert asked == [["x", "__index_level_0__"]] and table.numbers("x").tolist() == X
    assert list(table.columns) == ["column 1", "a", "x", "b"] and "'a', 'b'" in table.notes[0]


@pytest.mark.parametrize("texts", ["distinct", "repeated", "categories"])
def test_the_limit_on_unpacked_size(monkeypatch, texts):
    monkeypatch.setattr(limits, "MAX_BYTES", 1_000_000)
    if texts == "distinct":  # the metadata suffices
        monkeypatch.delattr(pq.ParquetFile, "iter_batches")
    cells = pa.array([f"{i * (texts == 'distinct')} " + "word " * 400 for i in range(600)])
    content = parquet(cells.dictionary_encode() if texts == "categories" else cells)
    with pytest.raises(ValueError, match="limit of 1 MB"):
        read(content)


def test_an_unknown_time_zone_and_encryption_are_named():
    with pytest.raises(ValueError, match="'g' has the unknown time zone 'Mars/Olympus'"):
        read(parquet(pa.array([0, 1], pa.timestamp("s", "Mars/Olympus"))))
    with pytest.raises(ValueError, match="password"):
        read(b"PARE" + bytes(50) + b"PARE")
    assert list(read("PARENT,x\n1,2\n3,5\n").columns) == ["PARENT", "x"]


def test_a_folder_of_partitions(tmp_path):
    frame = pd.DataFrame({"tier": TIER, "x": X, "site": ["a b", "a b", "c/d", None], "year": 2024})
    frame.to_parquet(tmp_path, partition_cols=["year", "site"])
    (tmp_path / "_SUCCESS").touch()
    (tmp_path / "notes.txt").write_text("words")
    table = read_table(tmp_path)
    assert table.to_frame().sort_values("x").to_dict("list") == {
        "tier": [4, 1, 3, 2],
        "x": X,
        "year": [2024] * 4,
        "site": ["a b", "a b", "c/d", ""],
    }
    assert "3 Parquet file(s)" in table.notes[0] and "'notes.txt'," in table.notes[1]


def test_parts_come_in_order_and_must_agree(tmp_path, monkeypatch):
    with pytest.raises(ValueError, match="folder with no Parquet files"):
        read_table(tmp_path)
    for k in (10, 2, 1):
        frame = pd.DataFrame({"k": [k], "x": [0.5]})
        frame[["x", "k"] if k == 2 else ["k", "x"]].to_parquet(tmp_path / f"part.{k}.parquet")
    frame[:0].to_parquet(tmp_path / "part.0.parquet")
    assert read_table(tmp_path).numbers("k").tolist() == [1, 2, 10]
    frame.assign(y=1).to_parquet(tmp_path / "z.parquet")
    with pytest.raises(ValueError, match=r"z.parquet: its columns differ .* in 'y'"):
        read_table(tmp_path)
    monkeypatch.setattr(limits, "MAX_CELLS", 10)
    with pytest.raises(ValueError, match="limit of 10 cells"):
        read_table(tmp_path)
    (tmp_path / "z.parquet").write_bytes(b"")
    with pytest.raises(ValueError, match=r"z.parquet: it is not a readable Parquet"):
        read_table(tmp_path)
    (tmp_path / "_delta_log").mkdir()
    with pytest.raises(ValueError, match="Delta"):
        read_table(tmp_path)
