"""Labels go in and come back, and every kind of table is matched by name."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import sklearn
from scipy import stats
from sklearn.model_selection import GridSearchCV, KFold

from mqgm import MQGM, load
from mqgm.datasets import chain

SCALE = ["never", "sometimes", "often", "always"]
TOWNS = {"Oz": 0.0, "Ur": 2.0, "Ys": -2.0}


@pytest.fixture(scope="module")
def table():
    rng, n = np.random.default_rng(31), 900
    town = rng.choice(list(TOWNS), n)
    x, y = pd.Series(town).map(TOWNS).to_numpy() + rng.normal(size=(2, n))
    stars = np.digitize(y + rng.normal(size=n), [-1, 1])
    return pd.DataFrame(
        {
            "town": town,
            "x": x,
            "y": y,
            "answer": np.array(SCALE)[np.digitize(x + rng.normal(size=n), [-1.5, 0, 1.5])],
            "stars": pd.Categorical.from_codes(stars, [10, 20, 50], ordered=True),
            "flag": rng.random(n) < 0.3,
            "band": pd.cut(rng.random(n), [0, 0.5, 1]),
        }
    )


@pytest.fixture(scope="module")
def model(table):
    return MQGM([0.1, 0.5, 0.9], error_rate=0.01).fit(table)


def test_unordered_categories_are_no_quantity(model):
    pairs = set(zip(model.edges_.source, model.edges_.target, strict=True))
    assert pairs == {("town", "x"), ("town", "y"), ("x", "answer"), ("y", "stars")}
    assert model.categories_["answer"] == SCALE
    assert "'never' < 'sometimes'" in " ".join(model.notes_)
    assert model.centrality().degree.tolist() == [2, 2, 2, 1, 1, 0, 0]
    assert model.p_values_[0, 1] < 1e-6 < model.p_values_[1, 2]


def test_samples_come_back_as_labels(model, table):
    draws = model.sample(2000, given={"town": "Ur", "flag": True}, random_state=0)
    assert draws.dtypes.equals(table.dtypes)
    assert (set(draws.town), set(draws.flag), set(draws.answer) <= set(SCALE)) == ({"Ur"}, {1}, 1)
    assert draws.x.mean() == pytest.approx(2, abs=0.2)
    assert list(draws.attrs["rhat"]) == list(table)
    with pytest.raises(ValueError, match="'Rome', which is not among its categories 'Oz'"):
        model.sample(given={"town": "Rome"})


def test_chances_of_categories_follow_bayes_rule(model, table):
    rows = table[100:300]
    exact = stats.norm.pdf(rows[["x", "y"]].to_numpy()[..., None], list(TOWNS.values())).prod(1)
    chances = model.predict_proba(rows, "town")
    assert (list(chances), list(chances.index)) == (list(TOWNS), list(rows.index))
    assert np.abs(chances - exact / exact.sum(1, keepdims=True)).mean(axis=None) < 0.04
    np.testing.assert_allclose(model.predict_proba(rows)["town"], chances)
    with pytest.raises(ValueError, match="'x' has no categories"):
        model.predict_proba(rows, "x")


def test_quantiles_are_in_the_labels_numbers_or_absent(model, table):
    quantiles = model.predict_quantiles(table)
    assert np.isnan(quantiles[:, 0]).all()
    assert (quantiles[:, 4].min(), quantiles[:, 4].max()) == (10, 50)
    assert (quantiles[:, 3].min(), quantiles[:, 3].max()) == (0, 3)


@pytest.mark.parametrize("make", [lambda X: X, pl.from_pandas, pa.table])
def test_impute_fills_only_the_gaps_of_a_table_like_its_input(model, table, make):
    whole = table[:300].astype({"band": str, "stars": int}).iloc[:, ::-1].assign(other="kept")
    holed = whole.copy()
    holed.loc[::2, "town"], holed.loc[1::2, "y"] = None, np.nan
    first, second = model.impute(make(holed), 2, random_state=0)
    assert type(first) is type(make(holed))
    first, second = (t if isinstance(t, pd.DataFrame) else t.to_pandas() for t in (first, second))
    pd.testing.assert_frame_equal(first.mask(holed.isna()), holed)
    assert (first.town == whole.town)[::2].mean() > 0.7
    assert first.notna().all(axis=None)
    assert (first.y != second.y)[1::2].mean() > 0.9


def test_a_stored_model_keeps_its_labels_and_its_joint(model, table, tmp_path):
    model.save(tmp_path / "model")
    loaded = load(tmp_path / "model")
    assert (loaded.categories_, loaded.notes_) == (model.categories_, model.notes_)
    pd.testing.assert_frame_equal(*(m.sample(20, random_state=0) for m in (model, loaded)))
    pd.testing.assert_frame_equal(loaded.edges_, model.edges_)
    np.testing.assert_array_equal(loaded.p_values_, model.p_values_)
    np.testing.assert_array_equal(*(m.score_samples(table[:20]) for m in (model, loaded)))


def test_a_new_label_is_an_error_except_in_a_score(model, table):
    rows = table[:50].replace({"town": {"Oz": "Rome"}})
    with pytest.raises(ValueError, match="'town' of X holds 'Rome'"):
        model.predict_quantiles(rows)
    with pytest.warns(UserWarning, match="count as missing"):
        assert model.score(rows) == model.score(rows.replace("Rome", np.nan))


def test_unordered_codes_in_exog_get_a_warning(table):
    region = pd.Series(pd.Categorical(np.arange(len(table)) % 3), name="region")
    with pytest.warns(UserWarning, match="'region' in exog.*get_dummies"):
        MQGM(3, lambda1=1e4).fit(table[["x", "y"]], exog=region)


def test_the_sampler_is_chosen_by_the_model_and_the_method(model):
    X = chain(200, 3, random_state=32)[0]
    default, paper = MQGM(5).fit(X), MQGM(5, grouping="level", lambda1=5.0).fit(X)
    assert (default.sampler_, paper.sampler_) == ("ordered", "gibbs")

    def draws(model, **options):
        return model.sample(5, random_state=0, **options)

    assert draws(default).equals(draws(default, method="ordered"))
    for method in ("auto", "ordered"):
        with pytest.warns(UserWarning, match="Leave out 'thin'"):
            assert draws(default, thin=5, method=method).equals(draws(default))
    assert not draws(default).equals(draws(default, method="gibbs"))
    assert draws(paper).equals(draws(paper, burn_in=100))
    for call, message in [
        (lambda: draws(paper, method="ordered"), "needs the ordered joint model"),
        (lambda: paper.impute(X), "impute needs the ordered joint model"),
        (lambda: paper.score_samples(X), "grouping='edge'"),
        (lambda: draws(model, method="gibbs"), "no model with unordered categories"),
        (lambda: default.sample(10**12), "Draw at most"),
        (lambda: default.forecast(X, 2), r"MQGM\(lags=1\)"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


@pytest.mark.parametrize("routing", [False, True])
def test_a_search_scores_each_fold_with_its_own_exog_and_subjects(routing):
    Z = chain(300, 4, strength=0.7, random_state=33)[0]
    X, given = Z.iloc[:, :3], {"exog": Z.iloc[:, 3:], "subjects": np.arange(300) // 30}
    if routing:
        given["sample_weight"] = np.linspace(1, 3, 300)
    model = MQGM(3, lags=1, lambda1=10.0)
    search = GridSearchCV(model, {"tol": [1e-3]}, cv=KFold(2), refit=False, return_train_score=True)
    with sklearn.config_context(enable_metadata_routing=routing):
        found = search.fit(X, **given).cv_results_

    halves = {"train": slice(150, None), "test": slice(150)}
    folds = {
        part: {name: all_[rows] for name, all_ in given.items()} for part, rows in halves.items()
    }
    model.fit(X[halves["train"]], **folds["train"])
    for part, rows in halves.items():
        expected = model.score(X[rows], **folds[part])
        assert found[f"split0_{part}_score"][0] == pytest.approx(expected)
    with pytest.raises(ValueError, match=r"fitted with exog.*pass it"):
        model.score(X)


DEPTHS = np.random.default_rng(35).integers(1, 10, 200)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda X: X.abs().mask(X > 1.5, -200), r"-200 stands apart.*X\.replace\(-200"),
        (lambda X: X.cumsum(), r"random walks.*X\.diff\(\)"),
        (lambda X: X.assign(subject_id=np.arange(200) % 20), "20 subjects.*pass it as subjects"),
        (lambda X: np.exp(5 + X / 2).mul(DEPTHS, axis=0).round(), "log-ratios"),
    ],
)
def test_a_suspicious_table_gets_a_warning_with_the_cure(spoil, message):
    X = pd.DataFrame(np.random.default_rng(34).normal(size=(200, 5)))
    with pytest.warns(UserWarning, match=message) as caught:
        model = MQGM(3, lambda1=1e4).fit(spoil(X))
    assert model.warnings_ == tuple(str(warning.message) for warning in caught) == model.notes_[:1]


def test_new_rows_need_not_hold_the_category_to_be_predicted(table):
    rows = table[["town", "x", "y"]][:200]
    model = MQGM(3).fit(rows)
    without = model.predict_proba(rows[["x", "y"]], "town")
    pd.testing.assert_frame_equal(without, model.predict_proba(rows, "town"))
    with pytest.raises(ValueError, match="lacks 'y'"):
        model.predict_proba(rows[["x"]], "town")


def test_bounds_on_categories_that_are_numbers_are_not_ignored(table):
    rows = table[["x"]][:90].assign(dose=pd.Categorical([10, 20, 50] * 30, ordered=True))
    assert MQGM(3, bounds={"dose": (10, 50)}).fit(rows).sample(50)["dose"].max() == 50
    with pytest.raises(ValueError, match="'dose' holds 50, outside its bounds"):
        MQGM(3, bounds={"dose": (10, 30)}).fit(rows)
