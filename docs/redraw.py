"""Run the tutorials, and bring their figures and printed results up to date.

python docs/redraw.py
"""

import contextlib
import io
import re
import tempfile
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
from PIL import Image

from mqgm.plots.style import figure_style

DOCS = Path(__file__).resolve().parent
# A block of Python, and the block of text straight after it that shows what it prints.
EXAMPLE = re.compile(
    r"^```python\n(?P<code>.*?)^```\n(?:\n```text\n(?P<shown>.*?)^```\n)?", re.MULTILINE | re.DOTALL
)


def run(page: Path) -> tuple[str, dict[str, Any]]:
    """Run a page's code here. Return the page with fresh results, and the code's variables."""
    text = page.read_text(encoding="utf-8")
    variables: dict[str, Any] = {"__name__": "__main__"}

    def refreshed(example: re.Match[str]) -> str:
        # Padded, so that a traceback gives the line in the page.
        padding = "\n" * text.count("\n", 0, example.start("code"))
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(compile(padding + example["code"], str(page), "exec"), variables)
        if example["shown"] is None:
            return example[0]
        lines = "".join(f"{line.rstrip()}\n" for line in printed.getvalue().splitlines())
        return f"{text[example.start() : example.start('shown')]}{lines}```\n"

    plt.switch_backend("agg")
    try:
        return EXAMPLE.sub(refreshed, text), variables
    finally:
        plt.close("all")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), figure_style():
        for page in sorted(DOCS.glob("tutorials/*.md")):
            page.write_text(run(page)[0], encoding="utf-8")
        for figure in Path().glob("*.png"):
            with Image.open(figure) as image:  # a palette makes the file a third of the size
                small = image.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
            small.save(DOCS / "figures" / figure.name, optimize=True)


if __name__ == "__main__":
    main()
