"""The report's checks against independent answers, and its page in a browser."""

import html
import json
import os
import re
import shutil
import subprocess
from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.covariance import graphical_lasso

from mqgm import MQGM
from mqgm.cli import main
from mqgm.report import network
from mqgm.report.calibration import calibrate
from mqgm.report.checks import run_checks
from mqgm.report.gaussian import fit_gaussian
from mqgm.tables import read_table
from mqgm.tables.roles import Roles, make_training_set

MARKUP = "</title><img src=x onerror=document.title='hit'>"
LEVELS = np.array([0.05, 0.5, 0.95])
PROBE = """<script>
const column = (i) => [...document.querySelectorAll("#edge-table tbody tr:not([hidden])")]
  .map((row) => row.cells[i].textContent);
addEventListener("load", () => {
  const seen = { title: document.title, strengths: column(2), names };
  seen.images = [...document.images].map((image) => image.naturalWidth);
  seen.overflow = document.documentElement.scrollWidth > innerWidth;
  const heading = document.querySelectorAll("#edge-table th button")[2];
  heading.click();
  heading.click();
  seen.sorted = column(2);
  nodes[names.indexOf("ring x")].dispatchEvent(new MouseEvent("click", { bubbles: true }));
  seen.filtered = column(1);
  seen.lit = document.querySelectorAll(".node:not(.faded)").length;
  document.body.textContent = "SEEN" + JSON.stringify(seen);
});
</script>"""


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """A ring, which has no correlation, and a linear chain."""
    folder, rng = tmp_path_factory.mktemp("report"), np.random.default_rng(0)
    angle, radius = rng.uniform(0, 2 * np.pi, 240), rng.normal(1, 0.1, 240)
    frame = pd.DataFrame(rng.normal(size=(240, 3)).cumsum(axis=1), columns=[MARKUP, "$a$", "温度"])
    frame["ring x"], frame["ring y"] = radius * np.cos(angle), radius * np.sin(angle)
    frame.assign(remark="fine").to_csv(folder / "t.csv", index=False)
    assert main(["fit", str(folder / "t.csv"), "--out", str(folder), "--subsamples", "3"]) == 0
    return folder / "report.html"


def test_the_page_stands_alone_and_says_what_was_dropped(report):
    page = report.read_text(encoding="utf-8")
    addresses = re.findall(r'\b(?:src|href)="([^"]*)"', page)
    assert addresses and all(address.startswith(("data:", "#")) for address in addresses)
    assert "Left out 'remark'" in html.unescape(page) and "Not done" not in page


def test_the_graphical_lasso_misses_the_ring_alone(report):
    edges = pd.read_csv(report.with_name("edges.csv"))
    missed = edges.loc[~edges["graphical_lasso"], ["source", "target"]]
    assert missed.to_numpy().tolist() == [["ring x", "ring y"]] and len(edges) >= 3
    assert f"misses 1 of the {len(edges)}" in report.read_text(encoding="utf-8")


def test_the_page_works_in_a_browser(report, tmp_path):
    browser = shutil.which("chromium") or shutil.which("google-chrome")
    if browser is None:
        pytest.skip("Chromium is not installed")
    probed = tmp_path / "probed.html"
    probed.write_text(report.read_text(encoding="utf-8") + PROBE, encoding="utf-8")
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --window-size=1200,900 --dump-dom"
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags += " --no-sandbox"
    command = [browser, *flags.split(), f"--user-data-dir={tmp_path / 'profile'}", probed.as_uri()]
    dom = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=180).stdout
    seen = json.loads(html.unescape(re.search(r"SEEN(\{.*\})", dom)[1]))
    assert seen["title"] == "Dependence in t.csv" and MARKUP in seen["names"]
    assert len(seen["images"]) == 4 and min(seen["images"]) > 0 and not seen["overflow"]
    assert seen["sorted"] == sorted(seen["strengths"], key=float) != seen["strengths"]
    assert (seen["filtered"], seen["lit"]) == (["ring y"], 2)


@pytest.mark.parametrize(
    "graph",
    [nx.path_graph(5), nx.star_graph(40), nx.gnm_random_graph(300, 330, seed=0)],
    ids=["chain", "hub", "300 variables"],
)
def test_no_label_covers_another_or_leaves_the_page(graph):
    edges = nx.to_pandas_edgelist(nx.relabel_nodes(graph, "variable {}".format))
    picture = network.lay_out(edges.assign(strength=0.5))
    assert len(picture.links) == len(edges) and picture.width <= network.WIDTH
    for a, b in combinations(picture.nodes, 2):
        assert abs(a.y - b.y) > 24 or abs(a.x - b.x) > 3.5 * len(a.label + b.label)
    assert all(0 < n.x < picture.width and 0 < n.y < picture.height for n in picture.nodes)


def test_calibration_of_exact_quantiles():
    rng = np.random.default_rng(0)
    centre = rng.normal(size=(20_000, 1))
    frame = pd.DataFrame(centre * np.sqrt(3) + rng.normal(size=centre.shape))
    quantiles = (centre * np.sqrt(3) + stats.norm.ppf(LEVELS))[:, None]
    found = calibrate(frame, frame, quantiles, LEVELS)
    np.testing.assert_allclose(found.below, LEVELS, atol=0.01)
    assert found.coverage == pytest.approx(0.9, abs=0.01)
    # The loss of normal quantiles is proportional to the spread, which falls from 2 to 1.
    assert found.variables["gain"][0] == pytest.approx(0.5, abs=0.02)
    assert calibrate(frame, frame, quantiles + 1, LEVELS).below[1] > 0.8


def test_splitting_into_components_gives_the_graphical_lasso():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(np.hstack([rng.normal(size=(150, 4)).cumsum(axis=1) for _ in range(3)]))
    found = fit_gaussian(frame * 10.0 ** rng.integers(-9, 9, 12), None, 0.05)
    _, precision = graphical_lasso(frame.corr().to_numpy(), found.penalty)
    np.testing.assert_array_equal(found.adjacency, (precision != 0) & ~np.eye(12, dtype=bool))


def test_the_graphical_lasso_finishes_on_strongly_correlated_columns():
    rng = np.random.default_rng(0)
    factors = rng.normal(size=(2000, 3)) @ rng.normal(size=(3, 100))
    found = fit_gaussian(pd.DataFrame(factors + 0.5 * rng.normal(size=(2000, 100))), None, 0.05)
    assert found.converged and found.shrinkage == 0 and found.adjacency.any(axis=0).mean() > 0.9


def test_the_graphical_lasso_is_adjusted_for_exogenous_columns():
    rng = np.random.default_rng(0)
    exog = pd.DataFrame(rng.normal(size=(200, 1)))
    frame = pd.DataFrame(rng.normal(size=(200, 2)) + 2 * exog.to_numpy())
    assert fit_gaussian(frame, None, 0.05).adjacency.any()
    assert not fit_gaussian(frame, exog, 0.05).adjacency.any()


def test_checks_in_time_see_a_late_change_and_resample_blocks(tmp_path, monkeypatch):
    rng = np.random.default_rng(0)
    x = rng.normal(size=200)
    frame = pd.DataFrame({"t": range(200), "x": x, "y": x + 0.3 * rng.normal(size=200)})
    frame.loc[150:, "y"] += 10
    frame.sample(frac=1, random_state=0).to_csv(tmp_path / "t.csv", index=False)
    training = make_training_set(read_table(tmp_path / "t.csv"), Roles(time="t"))
    calls, stability = [], MQGM.stability
    monkeypatch.setattr(MQGM, "stability", lambda *a, **k: calls.append(k) or stability(*a, **k))
    checks = run_checks(MQGM(LEVELS).fit(training.data.values), training, 2, lambda stage: None)
    assert checks.calibration.variables.set_index("variable")["coverage"]["y"] == 0
    assert calls[0]["block_length"] > 1
