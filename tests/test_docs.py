"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import matplotlib
import pytest

from mqgm.cli.parser import build_parser

ROOT = Path(__file__).resolve().parents[1]
PAGES = {
    str(page.relative_to(ROOT)): page.read_text(encoding="utf-8")
    for page in [*ROOT.glob("README.md"), *sorted(ROOT.glob("docs/*.md"))]
}
EXAMPLE = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", [page for page, text in PAGES.items() if EXAMPLE.search(text)])
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    namespace = {"__name__": "__main__"}
    for example in EXAMPLE.finditer(PAGES[page]):
        # Padded, so that a traceback gives the line in the page.
        padding = "\n" * PAGES[page].count("\n", 0, example.start(1))
        exec(compile(padding + example[1], str(ROOT / page), "exec"), namespace)


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_to_files(page):
    links = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", EXAMPLE.sub("", PAGES[page]))
    assert [link for link in links if not ((ROOT / page).parent / link).exists()] == []


def test_command_lines_parse():
    lines = re.findall(r"^ *mqgm ((?:fit|predict|sample) [^#\n]*)", "\n".join(PAGES.values()), re.M)
    assert len(lines) > 4
    for line in lines:
        build_parser().parse_args(shlex.split(line))
