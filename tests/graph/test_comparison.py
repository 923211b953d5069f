"""The comparison of groups' networks, and the stability of centralities."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from mqgm import MQGM


def chain(rng, n, d=4, first=0.5):
    x = rng.normal(size=(n, d))
    for j in range(1, d):
        x[:, j] += (first if j == 1 else 0.5) * x[:, j - 1]
    return x


def two_groups(rng, n=400, d=4, first=-0.3):
    frame = pd.DataFrame(np.vstack([chain(rng, n, d), chain(rng, n, d, first)])).add_prefix("x")
    return frame, np.repeat(["a", "b"], n)


def differing(found, rate=0.01):
    return found.loc[found["q_value"] <= rate, ["source", "target", "kind"]].to_numpy().tolist()


def test_normal_data_gives_partial_correlations_and_fishers_test():
    frame, groups = two_groups(np.random.default_rng(0), first=0.25)
    found = MQGM().compare_groups(frame, groups).set_index(["source", "target"])
    expected = []
    for name in "ab":
        precision = np.linalg.inv(frame[groups == name].cov())
        partial = -precision / np.sqrt(np.outer(precision.diagonal(), precision.diagonal()))
        own = found[f"partial_{name}"].sort_index().to_numpy()
        assert own == pytest.approx(partial[np.triu_indices(4, 1)], abs=0.03)
        expected.append(np.arctanh(partial[0, 1]))
    z = (expected[0] - expected[1]) / np.sqrt(2 / 395)
    assert z > 2 and norm.isf(found["p_value"]["x0", "x1"] / 2) == pytest.approx(z, abs=0.4)


def test_a_groups_own_level_and_scale_change_nothing():
    frame, groups = two_groups(np.random.default_rng(1))
    moved = frame.copy()
    moved[groups == "b"] = 7 + 30 * np.exp(frame[groups == "b"])
    plain, other = MQGM().compare_groups(frame, groups), MQGM().compare_groups(moved, groups)
    assert differing(plain) == [["x0", "x1", "centre"]]
    pd.testing.assert_frame_equal(plain, other, atol=1e-6)


def test_items_against_the_end_of_their_scale_are_no_difference():
    frame, groups = two_groups(np.random.default_rng(2), n=3000, first=0.5)
    items = np.searchsorted([-1.5, -0.5, 0.5, 1.5], frame + (groups == "b")[:, None])
    assert MQGM().compare_groups(items, groups).attrs["p_value"] > 0.05


def test_a_changed_spread_is_found_among_three_groups():
    rng = np.random.default_rng(3)
    frame = pd.DataFrame(rng.normal(size=(900, 3)), columns=list("xyz"))
    frame["site"] = rng.choice([1, 2, 3], 900, p=[0.5, 0.3, 0.2])
    frame["y"] *= np.exp(0.8 * frame["x"] * (frame["site"] == 2))
    found = MQGM().compare_groups(frame, "site")
    assert differing(found) == [["x", "y", "spread"]]
    assert list(found.filter(like="partial")) == ["partial_1", "partial_2", "partial_3"]


def test_categories_gaps_weights_subjects_and_exogenous_columns():
    rng = np.random.default_rng(4)
    frame, groups = two_groups(rng)
    subjects, exog, code = (
        np.arange(800) // 10,
        rng.normal(size=(800, 1)),
        rng.integers(3, size=800),
    )
    frame["x3"] += 1.5 * (code == 1) * (groups == "a")
    frame += 2 * rng.normal(size=(80, 4))[subjects] + exog * np.where(groups == "a", 1, -2)[:, None]
    frame = frame.assign(kind=np.array(list("pqr"))[code], yes=rng.random(800) < 0.3, same=1.0)
    frame[["x0", "x2"]] = frame[["x0", "x2"]].mask(rng.random((800, 2)) < 0.1)
    weights = rng.uniform(0.5, 2, 800)
    found = MQGM().compare_groups(
        frame, groups, exog=exog, subjects=subjects, sample_weight=weights
    )
    assert sorted(differing(found)) == [["x0", "x1", "centre"], ["x3", "kind", "centre"]]
    assert found.loc[found["target"] == "same", "p_value"].isna().all()


def test_weights_undo_a_biased_sample():
    rng = np.random.default_rng(5)
    frame, groups = two_groups(rng, n=3000, first=0.5)
    chance = np.where((groups == "b") & (frame["x0"] * frame["x1"] < 0), 0.2, 1)
    kept = rng.random(6000) < chance
    rows = frame[kept], groups[kept]
    assert ["x0", "x1", "centre"] in differing(MQGM().compare_groups(*rows))
    assert not differing(MQGM().compare_groups(*rows, sample_weight=1 / chance[kept]))


@pytest.mark.parametrize("rows", ["own slopes", "serial"])
def test_dependent_rows_count_for_less(rows):
    p_values, subjects, groups = [], np.arange(800) // 40, np.arange(800) // 400
    for seed in range(12):
        rng = np.random.default_rng(seed)
        x = rng.normal(size=(800, 2))
        if rows == "serial":
            x = pd.DataFrame(x).ewm(alpha=0.08, adjust=False).mean().to_numpy()
            p_values.append(MQGM().compare_groups(x, groups).attrs["p_value"])
        else:
            x[:, 1] += 0.6 * rng.normal(size=20)[subjects] * x[:, 0]
            p_values.append(MQGM().compare_groups(x, groups, subjects=subjects).attrs["p_value"])
    assert np.sum(np.array(p_values) < 0.05) <= 2  # 6 are expected of independent rows


def test_a_wide_table_is_screened_and_still_lists_every_pair():
    frame, groups = two_groups(np.random.default_rng(6), n=300, d=40, first=-0.5)
    found = MQGM().compare_groups(frame, groups)
    assert differing(found) == [["x0", "x1", "centre"]]
    assert len(found) == 780 and found.notna().all(axis=None)


def test_small_groups_are_named_and_bad_groups_refused():
    frame, groups = two_groups(np.random.default_rng(7), n=100)
    labels = pd.Series(groups, dtype=object)
    labels[:5], labels[5:8] = "tiny", None
    with pytest.warns(UserWarning, match="Too small to judge.*'tiny'"):
        found = MQGM().compare_groups(frame, labels)
    assert found["partial_tiny"].isna().all()
    assert found.attrs["rows"] == {"a": 92, "b": 100, "tiny": 5}
    for by, words in ("x0", "needs two groups"), ("age", "by names"), (groups[1:], "one entry"):
        with pytest.raises(ValueError, match=words):
            MQGM().compare_groups(frame, by)


def test_a_ranking_is_firm_around_a_hub_and_not_on_a_cycle():
    rng, d = np.random.default_rng(8), 10
    cycle, hub = 0.3 * np.roll(np.eye(d), 1, axis=0), np.zeros((d, d))
    hub[0, 1:] = 0.3
    found = []
    for links in (cycle, hub):
        x = rng.multivariate_normal(np.zeros(d), np.linalg.inv(np.eye(d) - links - links.T), 600)
        table = MQGM().centrality_stability(x, drops=[0.25, 0.5], n_subsamples=5)
        found.append(table.loc[["strength", "expected_influence", "closeness"], "coefficient"])
    assert found[0].max() <= 0.25 and found[1].min() == 0.5


def test_a_penalised_fit_has_a_coefficient_too():
    x = chain(np.random.default_rng(9), 200, 3)
    with warnings.catch_warnings(action="ignore"):
        table = MQGM(3, lambda1=8.0).centrality_stability(x, drops=[0.1], n_subsamples=2)
    assert table.loc["strength", "coefficient"] == 0.1
    with pytest.raises(ValueError, match="drops"):
        MQGM().centrality_stability(x, drops=[1])
