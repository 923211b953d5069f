"""The manual's examples run, its links lead somewhere, and its site builds."""

import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from mqgm.basis import FAMILIES
from mqgm.cli.parser import build_parser

ROOT = Path(__file__).resolve().parents[1]
PAGES = {
    str(page.relative_to(ROOT)): page.read_text(encoding="utf-8")
    for page in [*ROOT.glob("README.md"), *sorted(ROOT.glob("docs/**/*.md"))]
}
TUTORIALS = [page for page in PAGES if page.startswith("docs/tutorials/")]
run = runpy.run_path(str(ROOT / "docs/redraw.py"))["run"]


def links(page):
    prose = re.sub(r"^```.*?^```", "", PAGES[page], flags=re.MULTILINE | re.DOTALL)
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", prose)
    return [((ROOT / page).parent / target).resolve() for target in targets]


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "page", [page for page, text in PAGES.items() if "```python" in text and page not in TUTORIALS]
)
def test_examples_run(page):
    run(ROOT / page)


@pytest.mark.filterwarnings("ignore:The setting basis")
def test_the_example_of_a_basis_fails_with_a_useless_one(monkeypatch):
    monkeypatch.setitem(FAMILIES, "quadratic", None)  # so that the example's entry is undone
    [example] = re.findall(r"```python\n(.*?)```", PAGES["docs/architecture.md"], re.DOTALL)
    with pytest.raises(AssertionError):
        exec(example.replace("[z, z**2]", "[z, z**3]"), {})


def follow(tutorial):
    """Run a tutorial, and return its variables. It must draw just the figures that it shows."""
    page = f"docs/tutorials/{tutorial}.md"
    _, variables = run(ROOT / page)
    shown = {link.name for link in links(page) if link.suffix == ".png"}
    assert {figure.name for figure in Path().glob("*.png")} == shown
    return variables


def test_questionnaire_shows_what_its_text_says():
    found = follow("questionnaire")
    edges = found["edges"].set_index(["source", "target"])
    drawn = edges[edges["strength"] >= 0.13]
    assert sum(a[0] == b[0] for a, b in drawn.index) > len(drawn) / 2
    assert drawn.loc[[("E2", "E4"), ("A5", "E4")], "sign"].tolist() == [-1, 1]
    assert edges.loc[("O2", "O4"), ["kind", "sign"]].tolist() == ["spread", 0]
    assert (edges["kind"] == "centre").mean() > 0.5
    assert len(found["false_edges"]) <= 1
    assert found["differences"].attrs["p_value"] > 0.05
    assert drawn["found"].mean() > 0.95
    assert edges.loc[edges["strength"] < 0.07, "found"].mean() < 0.6


def test_synthetic_rows_shows_what_its_text_says():
    found = follow("synthetic-rows")
    scores = found["scores"]
    assert scores["MQGM"]["auc"] < scores["Normal"]["auc"] - 0.2
    assert scores["MQGM"]["distance_ratio"] > 0.9
    assert found["west"]["depth"].median() > 400 > 200 > found["east"]["depth"].median()
    assert found["coverage"] == pytest.approx(0.9, abs=0.05)
    assert found["error"] < found["linear_error"] / 2


def test_stock_returns_shows_what_its_text_says():
    found = follow("stock-returns")
    model, coverage, loss = found["model"], found["coverage"], found["loss"]
    assert model.edges_["sign"].tolist() == [1] * 6
    lagged = model.lagged_edges_.set_index(["source", "target"])
    assert lagged.loc[("SMI", "SMI"), ["kind", "sign"]].tolist() == ["spread", -1]
    worst, best = found["tails"].loc[:0.1].mean(), found["tails"].loc[0.9:].mean()
    assert worst["Normal"] < worst["MQGM"] < worst["Data"]
    assert (best - best["Data"]).abs().max() < 0.04
    assert coverage["Fixed"] < coverage["MQGM"] < 0.9
    assert loss["MQGM"] < loss["Fixed"]


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_to_files(page):
    assert [link for link in links(page) if not link.exists()] == []


def test_command_lines_parse():
    command = r"^ *mqgm ((?:fit|predict|sample|forecast) [^#\n]*)"
    lines = re.findall(command, "\n".join(PAGES.values()).replace("\\\n", " "), re.MULTILINE)
    assert len(lines) > 4
    for line in lines:
        build_parser().parse_args(shlex.split(line))


def test_site_builds_whole_and_needs_no_network(tmp_path):
    """A dead link, a bad formula or docstring, and a page left out of the index are warnings."""
    command = [sys.executable, "-m", "sphinx", "--quiet", "-c", "docs", ".", tmp_path]
    built = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr

    site = {page: page.read_text(encoding="utf-8") for page in tmp_path.rglob("*.html")}
    for page, html in site.items():
        for source in re.findall(r'<(?:script|img|link)\b[^>]*\b(?:src|href)="([^"?#]+)', html):
            assert (page.parent / source).exists(), f"{page.name} loads {source}"
    assert "<math" in site[tmp_path / "docs/method.html"]

    described = set(re.findall(r'<dt class="sig[^>]* id="([\w.]+)"', "".join(site.values())))
    assert set(runpy.run_path(str(ROOT / "tests/test_docstrings.py"))["PUBLIC"]) - described == {
        "baselines"  # a module, whose docstring heads its page
    }
    assert not built.stderr, built.stderr
