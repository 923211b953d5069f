"""Rules that were built into a table are found, can be evaluated, and are found nowhere else."""

import json

import numpy as np
import pandas as pd
import pytest

from mqgm import MQGM, load
from mqgm.estimator.prepare import prepare
from mqgm.variables.description import describe
from mqgm.variables.relations.records import Derivation
from mqgm.variables.relations.search import relation_table


def described(frame):
    prepared = prepare(MQGM().get_params(), frame)
    table = describe(prepared.data)
    return table, relation_table(table.relations, prepared.names, prepared.labels)


def measures(seed, n=500):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.lognormal(3, 0.3, (n, 4)).round(1), columns=list("abcd"))
    return frame.assign(b=(frame.b + frame.a / 2).round(1)), rng


def answers(seed, n=600, k=7):
    rng = np.random.default_rng(seed)
    scores = 3 + 0.7 * rng.normal(size=(n, 1)) + 0.9 * rng.normal(size=(n, k))
    return pd.DataFrame(scores.round().clip(1, 5)).add_prefix("q")


FORMULAS = [
    (lambda f: 1.8 * f.a + 32, "copy", "y = 1.8 * a + 32"),
    (lambda f: (1.8 * f.a + 32).round(1), "copy", "y = 1.8 * a + 32"),
    (lambda f: f.a + f.c, "sum", "y = a + c"),
    (lambda f: (0.3 * f.a + 0.7 * f.b).round(2), "sum", "y = 0.3 * a + 0.7 * b"),
    (lambda f: ((f.a + f.b + f.d) / 3).round(1), "mean", "y = (a + b + d) / 3"),
    (lambda f: 200 - f.a - f.b, "total", "a + b + y = 200"),
    (lambda f: f.a * f.d, "product", "y = a * d"),
    (lambda f: (703 * f.b / f.c**2).round(1), "ratio", "y = 703 * b / c^2"),
    (lambda f: np.log(f.d).round(3), "logarithm", "y = log(d)"),
]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("make", "kind", "rule"), FORMULAS)
def test_a_formula_is_found_and_gives_its_column_in_new_rows(make, kind, rule, seed):
    frame, rng = measures(seed)
    frame = frame.assign(y=make)
    table, found = described(frame.mask(rng.random(frame.shape) < 0.03 * seed))
    assert found.query("kind != 'order'")[["kind", "rule"]].to_numpy().tolist() == [[kind, rule]]
    formula, new = table.relations[0], measures(seed + 10)[0].assign(y=make).to_numpy()
    step = 10.0 ** -(formula.decimals or 9)  # a tie may round either way
    np.testing.assert_allclose(formula.compute(new), new[:, 4], atol=1.01 * step)
    assert formula.holds(new).all()
    assert not formula.holds(new + np.array([0, 0, 0, 0, 1])).any()


@pytest.mark.parametrize("decimals", [1, 2, 15])
def test_scores_are_derived_from_their_items_wherever_they_stand(decimals):
    items = answers(decimals, k=12)
    means = [items, items.iloc[:, :6], items.iloc[:, 6:]]
    scores = pd.concat([part.mean(axis=1).round(decimals) for part in means], axis=1)
    table, _ = described(pd.concat([scores.add_prefix("score"), items], axis=1))
    assert sorted(table.derived) == [0, 1, 2]
    own = {k: parts[parts > 2].tolist() for k, parts in table.derived.items()}
    assert own == {0: [*range(3, 15)], 1: [*range(3, 9)], 2: [*range(9, 15)]}


@pytest.mark.parametrize("decimals", [0, 1, 2])
def test_a_body_mass_index_is_the_column_that_is_derived(decimals):
    rng = np.random.default_rng(decimals)
    height = rng.normal(1.7, 0.09, 1000).round(2)
    weight = (rng.lognormal(np.log(26), 0.17, 1000) * height**2).round(1)
    bmi = (weight / height**2).round(decimals)
    _, found = described(pd.DataFrame({"bmi": bmi, "height": height, "weight": weight}))
    assert found["rule"].tolist() == ["bmi = weight / height^2"]


def test_shares_that_were_all_rounded_have_a_total():
    shares = (100 * np.random.default_rng(0).dirichlet([2, 3, 4, 5], 300)).round(1)
    table, found = described(pd.DataFrame(shares, columns=list("abcd")))
    assert found["rule"].tolist() == ["a + b + c + d = 100"]
    assert table.relations[0].holds(shares).all()


def test_a_few_wrong_rows_do_not_hide_a_formula():
    frame, _ = measures(4, n=1000)
    frame["y"] = (frame.a / frame.c).round(3)
    frame.loc[:9, "y"] += np.geomspace(0.1, 50, 10).round(3)
    table, found = described(frame)
    assert found["rule"].tolist() == ["y = a / c, in 99.0% of the rows"]
    assert np.flatnonzero(~table.relations[0].holds(frame.to_numpy())).tolist() == [*range(10)]


@pytest.mark.parametrize("n", [12, 40, 300, 3000])
def test_ordinary_tables_and_close_chains_have_no_relation(n):
    rng = np.random.default_rng(n)
    chain = rng.normal(size=(n, 10))
    for j in range(1, 10):
        chain[:, j] = 0.999 * chain[:, j - 1] + np.sqrt(1 - 0.999**2) * chain[:, j]
    shape, items = chain.shape, answers(n, n)
    tables = [
        chain,
        chain.round(2),
        np.exp(chain),
        (50 + 20 * chain).round(1) + 5 * np.arange(10),
        items,
        items.assign(rating=(items.mean(axis=1) + rng.normal(0, 0.3, n)).round()),
        rng.poisson(np.arange(1, 11), shape),
        rng.exponential(size=shape) * (rng.random(shape) < 0.3),
        rng.standard_cauchy(shape),
        rng.random(shape) < 0.5,
    ]
    for values in tables:
        frame = pd.DataFrame(values).astype(float)
        for gaps in (0, 0.1):
            table, found = described(frame.mask(rng.random(frame.shape) < gaps))
            assert found["rule"].tolist() == []
            assert n < 300 or not len(table.inseparable)


def survey(n=400):
    rng = np.random.default_rng(1)
    town, works = rng.integers(12, size=n), rng.random(n) < 0.6
    start, car = rng.uniform(0, 100, n), rng.choice(["none", "small", "large"], n)
    return pd.DataFrame(
        {
            "country": np.array(["north", "south"])[town // 6],
            "town": pd.Categorical(town),
            "region": np.array(list("cadb"))[town // 3],
            "works": works,
            "wage": np.where(works & (rng.random(n) < 0.9), 1e3 + rng.lognormal(size=n), np.nan),
            "car": car,
            "miles": np.where(car == "none", 0, rng.uniform(1, 50, n)),
            "start": start,
            "end": start + rng.exponential(10, n),
        }
    )


def test_nested_categories_skips_and_orderings():
    table, found = described(survey())
    assert found["rule"].tolist() == [
        "each value of town has one value of region",
        "each value of region has one value of country",
        "wage is empty where works is False",
        "miles is 0 exactly where car is 'none'",
        "end > start",
    ]
    assert {k: v.tolist() for k, v in table.derived.items()} == {2: [1], 0: [1, 2]}
    values, rng = table.data.values, np.random.default_rng(0)
    for one in table.relations:
        assert one.holds(values).all()
        assert one.holds(rng.permuted(values, axis=0)).mean() < 0.9
        if isinstance(one, Derivation):
            np.testing.assert_array_equal(one.compute(values), values[:, one.column])


def test_columns_that_are_all_but_collinear_are_named():
    frame, _ = measures(0)
    table, found = described(frame.assign(y=np.arctan(frame.c / 20)))
    assert found.empty and table.inseparable.tolist() == [2, 4]


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    frame = survey(200).assign(middle=lambda f: (f.start + f.end) / 2)
    with pytest.warns(UserWarning, match=r"Fixed by other columns.*middle = \(start \+ end\) / 2"):
        model = MQGM(3).fit(frame)
    model.save(file := tmp_path_factory.mktemp("relations") / "model.npz")
    return model, file


def test_relations_are_saved(saved):
    model, file = saved
    assert set(model.relations_["kind"]) == {"mean", "nested", "skip", "order"}
    assert load(file).relations_.equals(model.relations_)
    assert load(file)._fitted.relations == model._fitted.relations


@pytest.mark.parametrize(
    ("record", "change"),
    [
        ("formula", {"column": 10}),
        ("formula", {"weights": [1.0]}),
        ("formula", {"tolerance": -1}),
        ("formula", {"form": "cubic"}),
        ("nesting", {"results": [7.0] * 12}),
        ("skip", {"answers": [5.0]}),
        ("ordering", {"parts": []}),
        ("ordering", {"type": "other"}),
    ],
)
def test_a_damaged_relation_is_refused(saved, tmp_path, record, change):
    with np.load(saved[1]) as archive:
        arrays = dict(archive)
    header = json.loads(arrays["header"].tobytes())
    next(one for one in header["relations"] if one["type"] == record).update(change)
    arrays["header"] = np.frombuffer(json.dumps(header).encode(), np.uint8)
    np.savez(tmp_path / "damaged.npz", **arrays)
    with pytest.raises(ValueError, match="damaged"):
        load(tmp_path / "damaged.npz")


def test_a_rounded_score_leaves_the_edges_of_its_items_positive():
    items = answers(0)
    with pytest.warns(UserWarning, match="Fixed by other columns: 'score'"):
        edges = MQGM([0.5]).fit(items.assign(score=items.mean(axis=1).round(2))).edges_
    among = edges.query("source != 'score' and target != 'score'")
    assert len(among) >= 10 and (among["sign"] >= 0).all()


def test_a_ratio_does_not_erase_the_edges_of_what_depends_on_it():
    frame, rng = measures(5)
    frame["y"] = (frame.c / frame.d).round(2)
    frame["pressure"] = frame.y + rng.normal(0, 0.5, len(frame))
    with pytest.warns(UserWarning, match="y = c / d"):
        assert MQGM([0.5]).fit(frame).adjacency_[-1, 2:5].any()
