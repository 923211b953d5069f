"""The report's page, as text and in a browser."""

import html
import json
import os
import re
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from mqgm.cli import main
from mqgm.report.svg import Axis

MARKUP = "</title><img src=x onerror=document.title='hit'>"
PROBE = """<script>
const column = (i) => [...document.querySelectorAll("#edge-table tbody tr:not([hidden])")]
  .map((row) => row.cells[i].textContent);
const set = (control, value) => {
  control.value = value;
  control.dispatchEvent(new Event("input"));
};
window.Blob = class { constructor([text]) { this.text = text; } };
addEventListener("load", () => {
  const seen = { title: document.title, strengths: column(2), names };
  seen.overflow = document.documentElement.scrollWidth > innerWidth;
  const heading = document.querySelectorAll("#edge-table th button")[2];
  heading.click();
  heading.click();
  seen.sorted = column(2);
  nodes[names.indexOf("ring x")].dispatchEvent(new MouseEvent("click", { bubbles: true }));
  seen.found = column(1);
  seen.lit = document.querySelectorAll(".node[opacity='1']").length;
  set(search, "");
  set(leastStrength, 0.55);
  seen.strong = column(2).length;
  seen.file = asFile(document.getElementById("graph")).text;
  set(leastStrength, 0);
  links.forEach((link, i) => (link.dataset.q = i ? 0.0009 : 0.0011));
  set(mostQ, "0.001");
  seen.unsure = links.filter((link) => getComputedStyle(link).display === "none").length;
  document.body.textContent = "SEEN" + JSON.stringify(seen);
});
</script>"""


def write_report(frame, folder, *options):
    frame.to_csv(folder / "t.csv", index=False)
    arguments = ["fit", str(folder / "t.csv"), "--out", str(folder), "--subsamples", "2"]
    # A low rate, since these tests name every edge on the page.
    assert main([*arguments, "--error-rate", "0.002", *options]) == 0
    return folder / "report.html"


def section(page, name):
    return re.search(rf'<section id="{name}">.*?</section>', page, re.DOTALL)[0]


def pairs_in(page, table):
    body = re.search(rf'<table id="{table}".*?</table>', page, re.DOTALL)[0]
    cells = re.findall(r'<tr[^>]*><td class="name">(.*?)</td><td class="name">(.*?)</td>', body)
    return [tuple(map(html.unescape, pair)) for pair in cells]


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """A ring, which has no correlation, and a linear chain."""
    folder, rng = tmp_path_factory.mktemp("report"), np.random.default_rng(0)
    angle, radius = rng.uniform(0, 2 * np.pi, 240), rng.normal(1, 0.1, 240)
    steps = rng.normal(size=(240, 3)) * [1, 0.5, 0.5]
    frame = pd.DataFrame(steps.cumsum(axis=1), columns=[MARKUP, "$a$", "温度"])
    frame["ring x"], frame["ring y"] = radius * np.cos(angle), radius * np.sin(angle)
    return write_report(frame.assign(remark=[f"r{i}" for i in range(240)]), folder)


def test_the_page_stands_alone_and_says_what_was_dropped(report):
    page = report.read_text(encoding="utf-8")
    addresses = re.findall(r'\b(?:src|href)="([^"]*)"', page)
    assert addresses and all(address.startswith("#") for address in addresses)
    assert "Left out 'remark'" in html.unescape(page) and "Not done" not in page
    assert MARKUP not in page and "The classifier&#39;s AUC" in page


def test_each_side_has_an_edge_that_the_other_lacks(report):
    edges = pd.read_csv(report.with_name("edges.csv"))
    missed = edges.loc[~edges["graphical_lasso"], ["source", "target"]]
    assert missed.to_numpy().tolist() == [["ring x", "ring y"]] and len(edges) == 3
    page = report.read_text(encoding="utf-8")
    assert pairs_in(page, "missed-table") == [("ring x", "ring y")]
    assert pairs_in(page, "extra-table") == [(MARKUP, "温度")]  # the two ends of the chain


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
    assert not seen["overflow"]
    assert seen["sorted"] == sorted(seen["strengths"], key=float) != seen["strengths"]
    assert (seen["found"], seen["lit"], seen["unsure"]) == (["ring y"], 2, 1)
    strong = (pd.read_csv(report.with_name("edges.csv"))["partial"] >= 0.55).sum()
    saved = ElementTree.fromstring(seen["file"])
    assert saved.tag == "{http://www.w3.org/2000/svg}svg"
    assert 0 < len(saved.findall("*[@class='link']")) == seen["strong"] == strong < 3


def test_a_weighted_panel_with_lags_categories_groups_and_a_warning(tmp_path):
    rng = np.random.default_rng(0)
    kind, x = rng.integers(3, size=360), rng.normal(size=360)
    frame = pd.DataFrame({"who": np.arange(360) // 30, "w": rng.uniform(1, 2, 360), "x": x})
    frame["y"] = np.array([0, 3, -3])[kind] - np.roll(x, 1) + rng.normal(size=360)
    frame["kind"] = np.array(["<b>tea", "rice", "salt"])[kind]
    frame["item"] = np.where(np.arange(360) % 40 == 7, -999, rng.integers(1, 6, 360))
    options = "--subject who --weights w --lags 1 --nominal kind --group Mine=y"
    page = write_report(frame, tmp_path, *options.split()).read_text(encoding="utf-8")
    assert page.index("--missing=-999") < page.index('class="lead"') and "Not done" not in page
    assert pairs_in(page, "edge-table") == [("y", "kind")]
    assert pairs_in(page, "lagged-table") == [("x", "y")]
    network = section(page, "network")
    assert "x → y at lag 1: centre, negative" in network and "● Mine" in network
    assert "&lt;b&gt;tea" in section(page, "curves") and "<b>tea" not in page
    for figure in re.findall(r"<svg.*?</svg>", page, re.DOTALL):
        assert "nan" not in " ".join(
            value
            for element in ElementTree.fromstring(figure).iter()
            for name, value in element.items()
            if name != "data-q"
        )


@pytest.mark.parametrize("centre", [0, 1e-9, -3.3, 1.7e9])
@pytest.mark.parametrize("width", [0, 1e-3, 7, 1e12])
def test_ticks_are_few_distinct_and_true(centre, width):
    axis = Axis.over("x", [centre, centre + width])
    assert 2 <= len(set(axis.ticks.values())) == len(axis.ticks) <= 7
    written = [float(name.replace("−", "-")) for name in axis.ticks.values()]
    np.testing.assert_allclose(axis.share(written), axis.share(list(axis.ticks)), atol=0.01)
