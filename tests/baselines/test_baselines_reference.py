"""The baselines give what their authors' R packages give."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from baselines import METHODS
from baselines.nonparanormal import skeptic_correlation

FOLDER = Path(__file__).parent / "reference"
TABLE = pd.read_csv(FOLDER / "table.csv")
R = json.loads((FOLDER / "baselines.json").read_text())
FITS = {**R, "nonparanormal": R["nonparanormal"]["path"]}


@pytest.mark.parametrize("name", FITS)
def test_edges(name):
    path = METHODS[name]().path(TABLE, [fit["lambda"] for fit in FITS[name]])
    assert path.converged.all()
    for graph, fit in zip(path.adjacency, FITS[name], strict=True):
        assert np.argwhere(np.triu(graph)).tolist() == sorted(fit["edges"])


@pytest.mark.parametrize("fit", R["mb"])
def test_mb_coefficients(fit):
    model = METHODS["mb"]().fit(TABLE, fit["lambda"])
    np.testing.assert_allclose(model.coef, fit["coef"], atol=1e-4)


@pytest.mark.parametrize("fit", R["glasso"])
def test_glasso_precision(fit):
    model = METHODS["glasso"]().fit(TABLE, fit["lambda"])
    np.testing.assert_allclose(model.precision, fit["precision"], atol=1e-4)


@pytest.mark.parametrize("fit", R["spacejam"])
def test_spacejam_residuals(fit):
    model = METHODS["spacejam"](tol=1e-6).fit(TABLE, fit["lambda"])
    # R standardises with the divisor n − 1.
    rss = model.noise_scale**2 * (len(TABLE) - 1) ** 2 / len(TABLE)
    np.testing.assert_allclose(rss, fit["rss"], rtol=1e-4)


def test_skeptic_correlation():
    correlation = skeptic_correlation(TABLE.to_numpy())
    np.testing.assert_allclose(correlation, R["nonparanormal"]["correlation"], atol=1e-5)
