"""An ordinary table loses nothing to the rules, and a damaged file gives a result or one line."""

import contextlib
import gzip
import io
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest
from table_files import ods, read, statistics_file, workbook, xls, zipped

from mqgm.tables import isolated

# Real labels that a careless rule would take for those of summaries or codes.
NAMES = ["Total", "Max", "SD", "Average", "Min", "N", "Mean Creek", "All Saints", "Ada", "Bo"]


def ordinary_table(rng):
    n = rng.integers(8, 60)
    numbers = [
        lambda: (rng.normal(size=n) * 10.0 ** rng.integers(-1, 5)).round(2),
        lambda: rng.lognormal(3, 2, n).round(1),
        lambda: rng.integers(1, 6, n),
        lambda: rng.integers(0, 2, n),
        lambda: rng.poisson(rng.choice([0.5, 20]), n),
        lambda: np.cumsum(rng.integers(1, 9, n)),
        lambda: 1990 + np.arange(n),
    ]
    labels = [
        lambda: rng.choice(NAMES, n),
        lambda: rng.permutation([*rng.choice(NAMES, 3), *(f"name {i}" for i in range(n - 3))]),
        lambda: rng.choice(["Below par", "Average", "Top"], n),
        lambda: pd.date_range("2024-01-01", periods=n),
        lambda: np.arange(n),
    ]
    columns = [labels[k]() for k in rng.integers(len(labels), size=rng.integers(3))]
    first = len(columns)
    columns += [numbers[k]() for k in rng.integers(len(numbers), size=rng.integers(2, 8))]
    names = rng.permutation(["total", "mean", "time", "date", "n", "code", *"abcd"])
    frame = pd.DataFrame(dict(zip(names, columns, strict=False)))
    gaps = (rng.random(frame.shape) < rng.choice([0, 0.2])) & (np.arange(len(columns)) > first)
    return frame.mask(gaps)


@pytest.mark.parametrize("seed", range(10))
def test_an_ordinary_table_loses_nothing(seed):
    rng = np.random.default_rng(seed)
    for _ in range(20):
        frame = ordinary_table(rng)
        header = bool(rng.random() < 0.8)
        lines = frame.to_csv(index=False, header=header, sep=rng.choice([",", "\t"])).splitlines()
        text = "".join(line + "\n" * (1 + (rng.random() < 0.05)) for line in lines)
        found = read(text).to_frame()
        assert found.shape == frame.shape, text
        assert not header or list(found) == list(frame), text
        np.testing.assert_array_equal(found.select_dtypes("number"), frame.select_dtypes("number"))


def damage(content, rng):
    content = bytearray(content)
    for _ in range(rng.integers(1, 4)):
        at, size = rng.integers(len(content) + 1), rng.integers(1, 9)
        match rng.integers(6):
            case 0:
                del content[at:]
            case 1:
                del content[at : at + size]
            case 2:
                content[at:at] = content[rng.integers(at + 1) : at]
            case 3:
                content[at : at + size] = rng.bytes(size)
            case 4:
                content[at : at + 4] = b"\xff\xff\xff\x7f"
            case 5:
                content[at : at + 1] = bytes(rng.choice(list(b'\n\n,;":.-09e'), size).tolist())
    return bytes(content)


def damage_inside(content, rng):
    """A checksum would stop most damage before it reached the workbook's reader."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    name = rng.choice([name for name in members if "sheet" in name or "content" in name])
    return zipped(**members | {name: damage(members[name], rng)})


def sound_file(kind):
    frame = pd.DataFrame({"x": np.arange(12) / 8, "y": np.arange(12) % 3 + 1.0})
    rows = [list(frame), *frame.to_numpy().tolist()]
    times = pd.date_range("2024-01-13", periods=12, freq="7h", tz="Europe/Berlin", name="t")
    mixed = frame.assign(q=["Never", "Often", "5 - Always"] * 4).set_axis(times)
    export = "Title\n\nDate;Time;Mood;\n;;a;b\nCode:;;1;2\n" + "".join(
        f"{t:%d.%m.%Y;%H.%M.%S};{i},5;{i % 3}\n" for i, t in enumerate(times)
    )
    writers = {
        "csv": lambda: mixed.to_csv().encode(),
        "export": lambda: (export + "Total;;72;12\n\nYearly\n;;a;b\n2024;;1;2\n").encode(),
        "gzip": lambda: gzip.compress(mixed.to_csv().encode(), mtime=0),
        "zip": lambda: zipped(a=mixed.to_csv()),
        "parquet": mixed.to_parquet,
        "xlsx": lambda: workbook(data=[*rows, [1, "=A1"]]),
        "ods": lambda: ods(rows, hidden_row=2),
        "xls": lambda: xls(rows),
        "sav": lambda: statistics_file("sav", frame, variable_value_labels={"y": {1: "Never"}}),
    }
    return writers[kind]() if kind in writers else statistics_file(kind, frame)


def assert_result_or_one_line(content, **options):
    try:
        table = read(content, **options)
    except ValueError as error:
        assert str(error).startswith("table.dat: ") and "\n" not in str(error), content
        return
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        assert table.to_frame().shape == (len(table.rows), len(table.columns))
    for name in table.columns:
        with contextlib.suppress(ValueError):
            table.times(name)


# Each of the later formats starts a process, so they get fewer trials.
TRIALS = {"csv": 100, "export": 150, "gzip": 20, "zip": 50, "parquet": 80, "xlsx": 8, "ods": 8}
TRIALS |= {"xls": 8, "sav": 3, "dta": 3, "por": 2, "xport": 2}


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("kind", TRIALS)
def test_a_damaged_file_gives_a_result_or_one_line(kind):
    rng, content = np.random.default_rng(0), sound_file(kind)
    for trial in range(TRIALS[kind]):
        harm = damage_inside if kind in ("xlsx", "ods") and trial % 4 else damage
        assert_result_or_one_line(harm(content, rng), transpose=trial % 5 == 4)


@pytest.mark.parametrize("program", ["import os; os.abort()", "while True: pass"])
def test_a_reader_that_crashes_or_hangs_gives_one_line(tmp_path, monkeypatch, program):
    (tmp_path / "native.py").write_text(program)
    monkeypatch.setattr(isolated, "__file__", str(tmp_path / "isolated.py"))
    monkeypatch.setattr(isolated, "_WAIT_PER_CPU_SECOND", 0.1)
    monkeypatch.setattr(isolated.limits, "MAX_CELLS", 100)
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ValueError, match=r"^table.dat: it is not a readable workbook"):
        read(xls([["x"], [1]]))
