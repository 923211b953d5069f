"""A model file with any part changed, and its checksums mended, works or is refused in a line."""

import json

import numpy as np
import pandas as pd
import pytest

from mqgm import MQGM, load

ODD = [None, -1, 0, 3, 10**12, 0.5, "x", [], [[]], ["x", "x"], {}, {"float": "nan"}, True]


def damaged_json(node, rng):
    if isinstance(node, dict | list) and node and rng.random() < 0.75:
        key = (
            list(node)[rng.integers(len(node))]
            if isinstance(node, dict)
            else rng.integers(len(node))
        )
        if rng.random() < 0.15:
            del node[key]
        else:
            node[key] = damaged_json(node[key], rng)
        return node
    return ODD[rng.integers(len(ODD))]


def damaged_array(array, rng):
    way, changed = rng.integers(7), np.array(array, ndmin=1)
    if way < 3 and array.size:
        odd = [np.nan, np.inf, 1e300, -1, 0, 7] if array.dtype.kind == "f" else [-1, 0, 1, 7, 10**9]
        changed.flat[rng.integers(array.size)] = np.array(rng.choice(odd)).astype(array.dtype)
        return changed.reshape(array.shape)
    return [changed[1:], changed[::-1], changed[None], changed.astype(str)][way % 4]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("lags", [0, 1])
def test_random_damage_gives_a_result_or_one_clear_line(tmp_path, lags):
    rng, file = np.random.default_rng(lags), tmp_path / "model.npz"
    x, noise, exog = rng.normal(size=(3, 120))
    kind = pd.Categorical(np.digitize(x + noise, [-1, 1]), ordered=not lags)
    X = pd.DataFrame({"x": x, "y": x + noise, "kind": kind})
    MQGM(3, lags=lags).fit(X, exog=exog).save(file)
    with np.load(file) as archive:
        whole = dict(archive)
    rows, options = X[:4].mask(np.eye(4, 3, dtype=bool)), {"exog": [[0.0]]}
    uses = [
        lambda model: model.predict_quantiles(rows, **options),
        lambda model: model.score_samples(X[:2], **options),
        lambda model: model.sample(2, **options),
        lambda model: model.centrality(),
        lambda model: model.save(tmp_path / "again"),
        lambda model: model.forecast(X[:2], 2, 2, **options),
        lambda model: model.sample(2, n_chains=1, burn_in=1, thin=1, **options),
    ]
    refused = 0
    for trial in range(75):
        arrays = dict(whole)
        if trial % 3:
            name = rng.choice([name for name in whole if name != "header"])
            arrays[name] = damaged_array(whole[name], rng)
        else:
            header = damaged_json(json.loads(whole["header"].tobytes()), rng)
            arrays["header"] = np.frombuffer(json.dumps(header).encode(), np.uint8)
        np.savez(file, **arrays)
        try:
            model = load(file)
        except ValueError as error:
            assert str(error).startswith(str(file)) and "\n" not in str(error)
            refused += 1
            continue
        for use in uses:
            try:
                use(model)
            except ValueError as error:
                assert str(error).endswith(".") and "\n" not in str(error)
    assert 30 < refused < 75
