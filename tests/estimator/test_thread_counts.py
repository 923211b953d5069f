"""A fit is the same, bit for bit, on any number of threads."""

import threading

import numpy as np
import pandas as pd
import pytest

from mqgm import MQGM
from mqgm._utils.threads import Workers
from mqgm.datasets import chain

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def mixed_with_gaps(n):
    rng, x = np.random.default_rng(3), np.asarray(chain(n, 8, random_state=3)[0])
    table = pd.DataFrame(
        {
            "normal": x[:, 0],
            "skewed": np.exp(x[:, 1]),
            "count": rng.poisson(np.exp(x[:, 2] / 2)).astype(float),
            "answer": x[:, 3] > 0,
            "kind": np.array(["b", "c", "a"])[np.digitize(x[:, 4], [-0.5, 0.5])],
            "pile": x[:, 5].clip(0),
            "product": x[:, 0] * x[:, 5] + x[:, 6],
            "spread": x[:, 7] * np.exp(x[:, 0] / 2),
        }
    )
    for name in ("skewed", "count", "kind"):
        table[name] = table[name].mask(rng.random(n) < 0.05)
    return table


@pytest.fixture
def tasks(monkeypatch):
    """For each task that any thread could take, the thread that did."""
    takers, submit = [], Workers._submit

    def watched(self, work):
        return submit(self, lambda: (takers.append(threading.get_ident()), work())[1])

    monkeypatch.setattr(Workers, "_submit", watched)
    return takers


def assert_same(one, other, rows):
    pd.testing.assert_frame_equal(one.edges_, other.edges_, check_exact=True)
    np.testing.assert_array_equal(one.predict_quantiles(rows), other.predict_quantiles(rows))
    np.testing.assert_array_equal(one.gap_, other.gap_)
    assert one.notes_ == other.notes_


def test_the_default_fit_and_its_samples(tasks):
    table = mixed_with_gaps(4100)
    one = MQGM(5, n_threads=1).fit(table)
    assert not tasks and len(one.edges_) >= 7
    for n_threads in (2, 3):
        tasks.clear()
        other = MQGM(5, n_threads=n_threads).fit(table)
        assert len(tasks) > 20 and 1 < len(set(tasks)) <= n_threads
        assert_same(one, other, table[:200])
        np.testing.assert_array_equal(one.p_values_, other.p_values_)
        drawn = (model.sample(200, random_state=0) for model in (one, other))
        pd.testing.assert_frame_equal(*drawn, check_exact=True)


@pytest.mark.parametrize(
    ("shape", "settings"),
    [
        ((1500, 20), {"lambda1": 150.0, "basis": "rbf", "n_basis": 5, "grouping": "level"}),
        ((1500, 20), {"lambda1": 150.0, "basis": "rbf", "n_basis": 5, "refit": False}),
        ((40, 30), {"lambda1": 0.01, "basis": "rbf", "refit": False, "levels": 3, "max_iter": 200}),
        ((1000, 12), {"lambda1": 120.0, "refit": False}),
    ],
    ids=["paper", "exact", "dense", "smoothed"],
)
def test_a_penalised_fit(shape, settings, tasks):
    X = chain(*shape, random_state=27)[0]
    one, *others = (MQGM(n_threads=n, **settings).fit(X) for n in (1, 2, 3))
    assert len(tasks) >= 4 and len(one.edges_)
    for other in others:
        assert_same(one, other, X[:200])
