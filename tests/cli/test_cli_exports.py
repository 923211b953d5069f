"""Made-up files, laid out as common tools export them, go through ``mqgm fit`` as they are."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mqgm import load

EXPORTS = Path(__file__).parents[1] / "fixtures" / "exports"
AIR = ["CO(GT)", "NOx(GT)", "T"]
FACTORS = ["Mkt-RF", "SMB", "HML", "RF"]
ITEMS = ["I feel calm", "I sleep well", "I worry"]
PRICES = [f"{price} {stock}" for price in ("Close", "Open") for stock in ("AAPL", "GOOG", "MSFT")]
MONKEY = [*(f"How much do you agree? {item}" for item in ITEMS), "Your age Open-Ended Response"]
QUALTRICS = ["Progress", "Duration (in seconds)", "Q1", "Q2", "Q3"]


@pytest.mark.parametrize(
    ("arguments", "rows", "variables", "time", "said"),
    [
        ("airquality_minus200.csv --lags 1", 29, AIR, "Date", "give --missing=-200"),
        ("airquality_dotted_time.csv", 30, AIR, "Date", "'Time' were joined"),
        ("spss_blank_99.csv", 30, ["q1", "q2", "q3"], None, "--missing=-9\n.*--missing=99"),
        ("subtotals.csv", 30, ["a", "b"], None, "North Total"),
        ("fred_md.csv --date-order mdy", 30, ["RPI", "INDPRO", "UNRATE"], "sasdate", "Transform"),
        ("fred_md.csv", 30, ["RPI", "INDPRO", "UNRATE"], None, "--date-order"),
        ("french_monthly_annual.csv", 60, FACTORS, "column 1", "2 blocks"),
        ("french_daily.csv", 30, FACTORS, "column 1", "as the time column"),
        ("otu.tsv", 30, [f"S{j}" for j in range(6)], None, "--transpose"),
        ("otu.tsv --transpose", 6, [f"OTU_{j}" for j in range(30)], None, "swapped"),
        ("qualtrics_3_headers.csv", 30, QUALTRICS, "StartDate", "'ResponseId'"),
        ("surveymonkey.csv", 30, MONKEY, "Start Date", "'Respondent ID'"),
        ("yfinance_multi.csv", 30, PRICES, "Date", "Possible trend"),
        ("google_forms_likert.csv", 30, ["Age", *ITEMS], "Timestamp", "'Strongly agree' as 5"),
        ("likert_labelled_ends.csv", 30, ["calm", "sleep", "worry"], None, "'5 - Always' as 5"),
        ("stata.dta", 3, ["a", "b"], None, "only 3 rows"),
    ],
    ids=lambda value: value if isinstance(value, str) and "." in value else "",
)
def test_an_export_is_fitted_as_it_was_meant(
    mqgm, tmp_path, arguments, rows, variables, time, said
):
    file, *options = arguments.split()
    quick = ["--no-report", "--levels", 3, "--threads", 1]
    printed = mqgm("fit", EXPORTS / file, "--out", tmp_path, *quick, *options).err
    recipe = load(tmp_path / "model.npz").metadata_["recipe"]
    assert (list(recipe["variables"]), recipe["time"]) == (variables, time)
    assert f"from {rows} rows" in printed and re.search(said, printed)


def test_a_numbers_file_is_named_with_how_to_export_it(mqgm, tmp_path):
    said = mqgm("fit", EXPORTS / "apple_numbers_named.csv", "--out", tmp_path, status=2).err
    assert "Apple Numbers" in said and "Export" in said


def test_a_header_of_numbers_is_no_row(mqgm, tmp_path):
    rng = np.random.default_rng(0)
    sites, taxa = [f"site{i}" for i in range(60)], rng.integers(100_000, 5_000_000, 4)
    pd.DataFrame(rng.poisson(5, (60, 4)), sites, taxa).to_csv(tmp_path / "t.csv")
    assert "from 60 rows" in mqgm("fit", tmp_path / "t.csv", "--out", tmp_path, "--no-report").err


def test_labelled_answers_in_a_stata_file_come_back_as_labels(mqgm, edge_pairs, tmp_path):
    labels, rng = ["never", "sometimes", "often", "always"], np.random.default_rng(0)
    chain = rng.normal(size=(400, 3)).cumsum(axis=1) / np.sqrt([1, 2, 3])
    codes = np.digitize(chain, [-0.8, 0, 0.8])
    answers = {f"q{j}": pd.Categorical.from_codes(codes[:, j], labels, True) for j in range(3)}
    pd.DataFrame(answers).to_stata(tmp_path / "t.dta", write_index=False)
    mqgm("fit", tmp_path / "t.dta", "--out", tmp_path, "--no-report", "--ordinal", "q*")
    assert edge_pairs() >= {frozenset(["q0", "q1"]), frozenset(["q1", "q2"])}
    assert list(load(tmp_path / "model.npz").categories_["q1"]) == labels
    assert set(mqgm("sample", tmp_path, "-n", 99).frame["q1"]) == set(labels)


def test_an_index_in_parquet_is_no_variable(mqgm, tmp_path):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 2)), columns=["a", "b"])
    frame.set_axis((frame["a"] * 1000).round().rename("stamp")).to_parquet(tmp_path / "t.parquet")
    said = mqgm("fit", tmp_path / "t.parquet", "--out", tmp_path, "--no-report").err
    assert "Left out 'stamp'" in said and load(tmp_path / "model.npz").names_ == ("a", "b")
