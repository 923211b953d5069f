"""Reading ILINet files, and the flu table. Files written here hold invented rates."""

import zipfile

import numpy as np
import pandas as pd
import pytest

from mqgm.datasets import read_ilinet
from mqgm.datasets.flu import PRIOR, flu_table, week_features, week_numbers

TITLE = "PERCENTAGE OF VISITS FOR INFLUENZA-LIKE-ILLNESS REPORTED BY SENTINEL PROVIDERS\n"
HEADER = "REGION TYPE,REGION,YEAR,WEEK,% WEIGHTED ILI,%UNWEIGHTED ILI,AGE 0-4,TOTAL PATIENTS\n"
SNAKE_CASE = "region_type,region,year,week,weighted_ili,unweighted_ili,age_0_4,total_patients\n"
ROWS = """\
HHS Regions,Region 10,2014,52,1.5,9,X,100
HHS Regions,Region 2,2014,52,2.5,9,X,100
HHS Regions,Region 10,2014,53,0,0,X,100
HHS Regions,Region 2,2014,53,3.5,9,X,100
HHS Regions,Region 10,2015,1,0,0,X,0
HHS Regions,Region 2,2015,1,X,X,X,X
HHS Regions,Region 10,2015,3,4.5,9,X,100
HHS Regions,Region 2,2015,3,5.5,9,X,100
"""
NATIONAL = "National,X,2014,52,7.5,9,X,1000\n"
RATES = [[2.5, 1.5], [3.5, 0.0], [np.nan, np.nan], [np.nan, np.nan], [5.5, 4.5]]


@pytest.fixture
def write(tmp_path):
    def write(text, member=None):
        file = tmp_path / "export"
        if member is None:
            file.write_bytes(text.encode())
        else:
            with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
                archive.writestr("WHO_NREVSS_Clinical_Labs.csv", "other,columns\n")
                archive.writestr(member, text)
        return file

    return write


@pytest.mark.parametrize(
    ("text", "member"),
    [
        (HEADER + ROWS + NATIONAL, None),
        (SNAKE_CASE + ROWS.replace("X", "NA"), None),
        (TITLE + HEADER + ROWS, None),
        (TITLE + HEADER + ROWS, "ILINet.csv"),
        (TITLE + HEADER + ROWS, "FluViewPhase2Data/ILINet.csv"),
        (("\ufeff" + TITLE + HEADER + ROWS + "\n").replace("\n", "\r\n"), None),
        (HEADER + "".join(reversed(ROWS.splitlines(keepends=True))) + ROWS, None),
    ],
    ids=["pinned", "second copy", "export", "zip", "folder in zip", "windows", "overlapping"],
)
def test_every_layout_gives_the_same_rates(write, text, member):
    rates = read_ilinet(write(text, member))
    assert list(rates.columns) == ["Region 2", "Region 10"]
    assert list(rates.index) == list(pd.date_range("2014-12-21", "2015-01-18", freq="W-SUN"))
    np.testing.assert_array_equal(rates, RATES)


def test_national_rows(write):
    alone = read_ilinet(write(TITLE + HEADER + NATIONAL))
    assert alone.to_dict("list") == {"National": [7.5]}
    assert read_ilinet(write(HEADER + ROWS + NATIONAL), "National").equals(alone)
    with pytest.raises(ValueError, match=r"it has \['National'\]"):
        read_ilinet(write(HEADER + NATIONAL), "States")


def test_census_regions(write):
    rows = "Census Regions,Pacific,2020,1,2,9,X,10\nCensus Regions,Mountain,2020,1,3,9,X,10\n"
    rates = read_ilinet(write(TITLE + HEADER + rows))
    assert rates.to_dict("list") == {"Mountain": [3.0], "Pacific": [2.0]}


def test_states_have_only_the_unweighted_rate(write):
    rows = "States,Ohio,2010,40,X,2.25,X,100\nStates,Florida,2010,40,X,X,X,X\n"
    with pytest.warns(UserWarning, match="unweighted"):
        rates = read_ilinet(write(TITLE + HEADER + rows))
    assert list(rates.columns) == ["Florida", "Ohio"]
    np.testing.assert_array_equal(rates, [[np.nan, 2.25]])


@pytest.mark.parametrize(("unreported", "rate"), [("0,0,X,0", np.nan), ("0,0,X,40", 0.0)])
def test_a_state_with_a_weighted_rate_of_zero_does_not_hide_the_others(write, unreported, rate):
    rows = f"States,Ohio,2020,1,X,2.5,X,100\nStates,Utah,2020,1,{unreported}\n"
    with pytest.warns(UserWarning, match="unweighted"):
        np.testing.assert_array_equal(read_ilinet(write(HEADER + rows)), [[2.5, rate]])


@pytest.mark.parametrize(
    ("text", "member", "message"),
    [
        ("", None, "no header"),
        ("<html>Not found</html>", None, "no header"),
        (TITLE + HEADER, None, "no reports"),
        ("REGION TYPE,REGION,YEAR,WEEK,TOTAL SPECIMENS\n", None, "lacks the columns"),
        (TITLE + HEADER + ROWS.replace("3.5", "high"), None, "line 6: 'high'"),
        (HEADER + ROWS.replace("2015,3", "2015,53"), None, "line 8: year 2015 has no MMWR week 53"),
        (HEADER + ROWS + ROWS.replace("2.5", "2.6"), None, "Region 2 two different rates"),
        (HEADER + ROWS, "rates.csv", "0 files named ILINet.csv"),
    ],
)
def test_bad_file_is_explained(write, text, member, message):
    with pytest.raises(ValueError, match=message):
        read_ilinet(write(text, member))


def test_zip_cut_short_is_explained(write):
    file = write(HEADER + ROWS, "ILINet.csv")
    file.write_bytes(file.read_bytes()[:-40])
    with pytest.raises(ValueError, match="cut short"):
        read_ilinet(file)


def test_pairs_cross_week_53_but_no_gap(write):
    rates = read_ilinet(write(HEADER + ROWS))
    table, exog = flu_table(rates, "2014-1", "2015-52", harmonics=0)
    assert table.to_dict("records") == [
        {"Region 2": 3.5, "Region 10": 0.0, "Region 2" + PRIOR: 2.5, "Region 10" + PRIOR: 1.5}
    ]
    assert exog["week"].tolist() == [53]
    with pytest.raises(ValueError, match="No two consecutive weeks"):
        flu_table(rates, "2015-1", "2015-52")
    with pytest.raises(ValueError, match="not an MMWR week"):
        flu_table(rates, "2015-53")


def test_week_features_close_the_year():
    steps = np.linalg.norm(np.diff(week_features([*range(1, 53), 1]), axis=0), axis=1)
    assert steps[-1] < 1.2 * steps[0]


def test_pinned_file_has_the_documented_weeks(real_data):
    rates = read_ilinet(real_data / "flu/ILINet.csv")
    weeks = rates.loc["1997-09-28":"2015-08-30"]
    assert weeks.shape == (936, 10)
    unreported = weeks.index[weeks.isna().any(axis=1)]
    assert len(unreported) == 95
    assert set(unreported.year) == set(range(1998, 2003))
    assert set(week_numbers(unreported)) == set(range(21, 40))
    assert (weeks == 0).any(axis=None)
    table, exog = flu_table(rates)
    assert (table.shape, exog.shape) == ((835, 20), (835, 6))
