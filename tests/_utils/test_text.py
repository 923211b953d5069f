import html
import io
import random
import re

import pandas as pd
import pytest
from matplotlib.figure import Figure

from mqgm._utils import text
from mqgm.plots.style import figure_style

NAMES = ["$x$", r"\$\frac{", "=1+1", "_hidden", "<b>&amp;", "a|b", "température", "λ_1 [%]"]


def random_strings(alphabet):
    rng = random.Random(0)
    return ["".join(rng.choices(alphabet, k=rng.randrange(6))) for _ in range(2000)]


@pytest.mark.parametrize("cell", ["=1+1", "+a", "-a", "@SUM(A1)", " =1", "\tx", "-1+2"])
def test_a_formula_is_quoted(cell):
    assert text.escape_csv(cell) == "'" + cell


@pytest.mark.parametrize("cell", ["-0.5", "+1e-3", "a=b", "it's", "'quoted'", ""])
def test_numbers_and_plain_text_are_left_alone(cell):
    assert text.escape_csv(cell) == cell


def test_csv_escaping_can_be_undone():
    for cell in random_strings("'=-+@ \t1a."):
        assert text.unescape_csv(text.escape_csv(cell)) == cell


def test_a_frame_is_escaped_in_header_index_and_cells():
    frame = pd.DataFrame([["=a", -1.5], [None, 2.0]], columns=["@x", "@x"], index=["=i", "j"])
    written = text.escape_csv_frame(frame).to_csv(lineterminator="\n")
    assert written == ",'@x,'@x\n'=i,'=a,-1.5\nj,,2.0\n"
    assert frame.iloc[0, 0] == "=a"


def test_latex_has_no_live_special_character():
    for name in random_strings("\\{}$&#%_^~a\n"):
        bare = re.sub(r"\\text[a-z]+\{\}|\\[{}$&#%_]", "", text.escape_latex(name))
        assert set(bare) <= {"a", " "}


@pytest.mark.parametrize("name", NAMES)
def test_markdown_reads_back_as_the_name(name):
    escaped = text.escape_markdown(name)
    assert not re.search(r"(?<!\\)[|$\[]|<", escaped)
    assert html.unescape(re.sub(r"\\(.)", r"\1", escaped)) == name


@pytest.mark.parametrize("name", NAMES)
def test_a_legend_shows_the_name_as_written(name):
    svg = io.StringIO()
    with figure_style():
        figure = Figure()
        axes = figure.subplots()
        axes.plot([0, 1], label=text.escape_matplotlib(name))
        axes.legend()
        figure.savefig(svg, format="svg")
    shown = [html.unescape(each) for each in re.findall(r">([^<]*)</text>", svg.getvalue())]
    assert name in [each.lstrip("\N{ZERO WIDTH SPACE}") for each in shown]
