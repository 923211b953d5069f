"""The wind table and its features."""

import numpy as np
import pandas as pd
import pytest

from mqgm.datasets.wind import FARMS, WindRecords, read_wind, wind_table

START = pd.Timestamp("2009-07-01")
LAST = "2009-07-06 00:00"


@pytest.fixture(scope="module")
def records(tmp_path_factory):
    """Invented files, in which power spells out its farm and hour."""
    folder = tmp_path_factory.mktemp("wind")
    hours = pd.date_range(START, periods=200, freq="h").strftime("%Y%m%d%H")
    power = {f"wp{farm}": farm / 10 + np.arange(200) / 10_000 for farm in FARMS}
    pd.DataFrame({"date": hours, **power}).to_csv(folder / "train.csv", index=False)
    for farm in FARMS:
        rows = pd.MultiIndex.from_product([hours[::12], range(1, 49)], names=["date", "hors"])
        speed = np.where(rows.get_level_values("hors") == 5, farm, 25.0)
        pd.DataFrame({"ws": speed, "wd": 0.0}, rows).to_csv(folder / f"windforecasts_wf{farm}.csv")
    return read_wind(folder)


def test_columns_hold_the_farm_and_hour_that_they_name(records):
    table, exog = wind_table(records, last=LAST)
    assert (table.shape, exog.shape) == ((11, 336), (11, 3417))
    issued = START + pd.Timedelta(hours=24)
    assert table.loc[issued, "farm 3 +1h"] == pytest.approx(0.3025)
    assert table.loc[issued, "farm 7 +48h"] == pytest.approx(0.7072)
    assert exog.loc[issued, "farm 2 -7h"] == pytest.approx(0.2017)
    assert exog.loc[START, "farm 2 -7h"] == pytest.approx(0.2)
    assert exog.loc[issued].filter(like="farm 4 +5h").idxmax() == "farm 4 +5h speed near 4"
    assert exog.loc[issued, "farm 4 +6h speed near 10"] == 1


@pytest.mark.parametrize("row", [0, 1, 6])
def test_features_use_nothing_after_the_issue_time(records, row):
    table, exog = wind_table(records, last=LAST)
    issued = table.index[row]
    power, speed = records.power.copy(), records.speed.copy()
    power[power.index > issued] += 0.1
    speed[speed.index > issued] /= 5
    new_table, new_exog = wind_table(WindRecords(power, speed), last=LAST)
    assert new_exog.loc[:issued].equals(exog.loc[:issued])
    assert (new_table.loc[issued] != table.loc[issued]).all()
    assert (new_exog.iloc[row + 1] != exog.iloc[row + 1]).mean() > 0.5


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"hours": 49}, "from 1 to 48"),
        ({"first": "2012-01-01", "last": "2012-02-01"}, "No forecast"),
        ({"last": "2009-07-09"}, "missing around the issue time 2009-07-07 12"),
    ],
)
def test_impossible_table_is_refused(records, settings, message):
    with pytest.raises(ValueError, match=message):
        wind_table(records, **settings)


def test_wrong_file_is_named(tmp_path):
    (tmp_path / "train.csv").write_text("<html>Not found</html>\n")
    with pytest.raises(ValueError, match=r"train\.csv is not the GEFCom2012 file"):
        read_wind(tmp_path)


def test_real_files_give_the_papers_sizes(real_data):
    table, exog = wind_table(read_wind(real_data / "wind"))
    assert (table.shape, exog.shape) == ((877, 336), (877, 3417))
    assert 0 == table.min(axis=None) < table.max(axis=None) <= 1
