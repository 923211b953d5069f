"""Samples and imputations keep a table's rules, its gaps and its types."""

import datetime

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from tables_for_joint import chain, draws, fit, seeded

from mqgm import MQGM, load

pytestmark = pytest.mark.filterwarnings("error:.*(breaks? a relation|are poor)")


def fitted(table, **settings):
    return MQGM([0.5], n_threads=1, **settings).fit(table)


def reloaded(model, folder):
    model.save(folder / "model.npz")
    return load(folder / "model.npz")


def with_gaps(table, share=0.25):
    return table.mask(seeded(7).random(table.shape) < share)


def worst_ks(samples, table):
    return max(stats.ks_2samp(samples[k], table[k], method="asymp").statistic for k in table)


def shares(rng):
    table = pd.DataFrame(100 * rng.dirichlet([0.7, 1, 2, 0.5], 1500), columns=list("abcd"))
    return table, "(abs(a + b + c + d - 100) < 1e-6) & (a >= 0) & (b >= 0) & (c >= 0) & (d >= 0)"


def stays(rng):
    start = rng.integers(0, 1000, 1500)
    end = start + np.ceil(rng.exponential(4, 1500))
    return pd.DataFrame({"start": start, "end": end}), "end > start"


def parts_of_wholes(rng):
    whole = rng.poisson(6, 1500)
    return pd.DataFrame({"part": rng.binomial(whole, 0.8), "whole": whole}), "part <= whole"


def basements(rng):
    kind, total = rng.integers(3, size=1500), rng.gamma(8, 120, 1500).round()
    bare = np.where(kind == 0, total, (total * rng.beta(1, 3, 1500)).round())
    return pd.DataFrame({"kind": kind, "total": total, "bare": bare}), "bare <= total"


def body_mass(rng):
    height = rng.normal(1.7, 0.1, 800).round(2)
    weight = (25 * height**2 * rng.lognormal(0, 0.15, 800)).round(1)
    table = pd.DataFrame({"bmi": (weight / height**2).round(1), "h": height, "w": weight})
    return table, "abs(bmi - w / h**2) < 0.0501"


def garages(rng):
    kind = rng.choice(4, 1200, p=[0.1, 0.4, 0.3, 0.2])
    area = (kind > 0) * rng.gamma(3, 10, 1200)
    return pd.DataFrame({"kind": kind, "area": area}), "(kind == 0) == (area == 0)"


@pytest.mark.parametrize("make", [shares, stays, parts_of_wholes, basements, body_mass, garages])
def test_a_rule_holds_and_bends_no_margin(make, tmp_path):
    table, rule = make(seeded())
    model = reloaded(fitted(table), tmp_path)
    samples = model.sample(8000, random_state=0)
    assert samples.eval(rule).all()
    assert worst_ks(samples, table) < 0.04
    gappy = with_gaps(table[:150])
    for copy in model.impute(gappy, 2, random_state=0):
        assert copy.eval(rule).all()
        assert copy.mask(gappy.isna()).equals(gappy)


def test_a_postcode_stays_in_its_region():
    code = seeded().zipf(1.3, 1000) % 40
    homes = pd.DataFrame({"region": code % 5, "postcode": code}).map("x{}".format)
    model = fitted(homes)
    for rows in (
        model.sample(2000, random_state=0),
        model.sample(200, given={"region": "x3"}, random_state=0),
        model.impute(with_gaps(homes[:200]), random_state=0),
    ):
        numbers = rows.map(lambda label: int(label[1:]))
        assert (numbers["postcode"] % 5 == numbers["region"]).all()


def test_known_values_that_break_a_rule_are_named_and_kept():
    model = fitted(stays(seeded())[0])
    with pytest.warns(UserWarning, match="given breaks a relation .* end > start"):
        assert (model.sample(3, given={"start": 500, "end": 400})["end"] == 400).all()
    with pytest.warns(UserWarning, match="no draw that keeps it"):
        fitted(shares(seeded())[0]).sample(3, given={"a": 60, "b": 60})


@pytest.fixture(scope="module")
def survey():
    rng = seeded()
    smokes, age = rng.random(2000) < 0.3, rng.normal(45, 12, 2000)
    per_day = np.where(smokes, rng.poisson(12, 2000) + 1, np.nan)
    table = pd.DataFrame({"smokes": smokes, "per_day": per_day, "age": age})
    table["income"] = rng.lognormal(size=2000)
    table["town"] = rng.choice(list("abc"), 2000)
    table.loc[rng.random(2000) < np.where(age > 55, 0.6, 0.1), ["income", "town"]] = np.nan
    return table, fitted(table)


def test_gaps_are_drawn_given_the_row(survey, tmp_path):
    model = reloaded(survey[1], tmp_path)
    assert model.sample(100, random_state=0).notna().all(axis=None)
    assert any("'per_day' stayed empty after some answers to 'smokes'" in n for n in model.notes_)
    rows = model.sample(6000, missing=True, random_state=0)
    assert rows["per_day"].notna().equals(rows["smokes"]) and rows["age"].notna().all()
    assert rows["income"].isna().equals(rows["town"].isna())
    rates = rows["income"].isna().groupby(rows["age"] > 55).mean()
    assert rates.tolist() == pytest.approx([0.1, 0.6], abs=0.05)
    assert model.sample(50, given={"income": 1.0}, missing=True)["income"].notna().all()
    with pytest.raises(ValueError, match="which cells are empty"):
        fitted(chain(50, 2, 0)).sample(5, missing=True, method="gibbs")


def test_imputations_skip_what_is_skipped(survey):
    table, model = survey
    gappy = table[:300].assign(smokes=table["smokes"].astype("boolean").mask(table["age"] < 40))
    filled = model.impute(gappy, random_state=0)
    assert (filled["per_day"].notna() == filled["smokes"]).all()
    assert filled.drop(columns="per_day").notna().all(axis=None)


def test_impute_keeps_each_type():
    x = seeded().integers(1, 90, 200)
    kinds = ["Int8", "UInt16", "Float32", "float32", "int64[pyarrow]"]
    table = pd.DataFrame(
        {k: pd.Series(seeded(i).permutation(x), dtype=k) for i, k in enumerate(kinds)}
    )
    table["text"] = pd.Series(np.array(list("abc"))[x % 3], dtype="string")
    table["flag"] = pd.Series(seeded(9).random(200) < 0.5, dtype="boolean")
    filled = fitted(gappy := with_gaps(table, 0.1)).impute(gappy, random_state=0)
    assert filled.dtypes.equals(table.dtypes) and filled.notna().all(axis=None)


def test_impute_keeps_the_types_of_polars():
    pl = pytest.importorskip("polars")
    rng, sizes = seeded(), pl.Enum(["small", "medium", "large"])
    days = [datetime.date(2020, 1, 1) + datetime.timedelta(int(i)) for i in rng.permutation(120)]
    table = pl.DataFrame(
        {"size": rng.choice(sizes.categories, 120), "n": rng.poisson(30, 120), "day": days},
        {"size": sizes, "n": pl.Int16, "day": pl.Date},
    ).select(pl.when(pl.int_range(120) % 9 > 0).then(pl.all()).name.keep())
    filled = fitted(table).impute(table, random_state=0)
    assert filled.schema == table.schema and not sum(filled.null_count().row(0))


@pytest.mark.parametrize("zone", [None, "Europe/London"])
def test_dates_and_durations_come_back_as_such(zone, tmp_path):
    table = stays(seeded())[0].map(lambda days: pd.Timestamp("2020") + pd.Timedelta(days=days))
    table = table.apply(lambda column: column.dt.tz_localize(zone))
    table["wait"] = pd.to_timedelta(seeded(1).integers(1, 500, len(table)), "min")
    model = reloaded(fitted(table), tmp_path)
    rows = model.sample(500, random_state=0)
    assert rows.dtypes.equals(table.dtypes) and (rows["end"] > rows["start"]).all()
    assert rows["start"].dt.normalize().equals(rows["start"])
    assert abs(rows["wait"].mean() - table["wait"].mean()) < pd.Timedelta(minutes=25)
    assert (model.sample(9, given={"start": "2021-06-01"})["start"].dt.day == 1).all()
    filled = model.impute(gappy := with_gaps(table[:50]), random_state=0)
    assert filled.notna().all(axis=None) and filled.mask(gappy.isna()).equals(gappy)
    with pytest.raises(ValueError, match="'start' of X must hold dates"):
        model.score_samples(table.assign(start="soon"))
    if zone is None:
        assert len(model.report(table, tmp_path / "report.html", n_subsamples=0))


def test_pooled_errors_are_those_of_bayesian_regression(tmp_path):
    """Under a flat prior, the variance between copies of the mean is known in closed form."""
    ratios = []
    for seed in range(6):
        x, y = chain(300, 2, 0.5, seed).T
        seen = seeded(seed + 9).random(300) > 1 / (1 + np.exp(-1.5 * x))
        gappy, design = np.c_[x, np.where(seen, y, np.nan)], np.c_[np.ones(300), x]
        copies = reloaded(fitted(gappy), tmp_path).impute(gappy, 100, random_state=seed)
        total = design[~seen].sum(axis=0)
        leverage = total @ np.linalg.solve(design[seen].T @ design[seen], total)
        ratios.append(np.sum(copies, axis=1)[:, 1].var() / (0.75 * (leverage + total[0])))
    assert 0.9 < np.mean(ratios) < 1.6  # one set of coefficients gives 0.3


def test_only_the_impossible_has_no_density(tmp_path):
    rng = seeded()
    x = rng.uniform(1, 2, 400)
    table = pd.DataFrame({"x": x, "y": x**2 + rng.normal(0, 1e-3, 400)})
    table["count"] = rng.choice([1, 2, 3, 5], 400)
    model = reloaded(fitted(table, bounds={"x": (0, 3)}), tmp_path)
    odd = [(2.01, 2, 2), (1.5, 4.1, 2), (np.nan, 4.5, 4), *((1.5, 2.25, k) for k in (4, 0, 8))]
    impossible = [(3.1, 2, 2), (1.5, 2.25, -1), (1.5, 2.25, 2.5)]
    rows = pd.DataFrame([(1.5, 2.25, 2), *odd, *impossible], columns=table.columns)
    usual, *unusual = model.score_samples(rows)
    assert all(usual - 40 < log < usual - 5 for log in unusual[:6])
    assert unusual[6:] == [-np.inf] * 3


@pytest.mark.parametrize("pair", [(0, 2), (1, 3)])
def test_forbidding_a_true_independence_leaves_the_samples_right(pair):
    """Rounding puts the two ends first, by their number of values."""
    values, allowed = chain(3000, 4, 0.7), ~np.eye(4, dtype=bool)
    values[:, pair] = values[:, pair].round(1)
    for other in (pair, (3 - pair[1], 3 - pair[0])):  # with both pairs, no order will do
        allowed[other] = allowed[other[::-1]] = False
        drawn = draws(model := fit(values, allowed=allowed))
        assert np.corrcoef(drawn.T) == pytest.approx(np.corrcoef(values.T), abs=0.06)
        assert bool(model.notes) == (other != pair)


def test_a_size_entered_as_zero_gives_no_ratio_of_zero():
    width = seeded(3).uniform(4, 9, 1000).round(2)
    height = (width * seeded(4).normal(0.6, 0.02, 1000)).round(2)
    table = pd.DataFrame({"width": width, "height": height, "ratio": (height / width).round(3)})
    table.loc[:4, "height"] = 0
    with pytest.warns(UserWarning, match="Fixed by other columns"):
        model = fitted(table)
    assert model.relations_["kind"].tolist().count("ratio") == 1
    filled = model.impute(table.head(50).assign(ratio=np.nan), random_state=0)
    assert filled["ratio"][:5].between(0.5, 0.7).all() and not filled["height"][:5].any()
    np.testing.assert_allclose(filled[5:], table[5:50])
