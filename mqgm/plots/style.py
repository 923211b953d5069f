"""The colour-blind-safe style that every figure shares."""

from contextlib import AbstractContextManager
from typing import Any

# Okabe and Ito's palette.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
VERMILION = "#D55E00"
SKY = "#56B4E9"
PURPLE = "#CC79A7"
YELLOW = "#F0E442"
BLACK = "#000000"
GREY = "#8C8C8C"
INK = "#1C2126"
PALETTE = (BLUE, ORANGE, GREEN, VERMILION, SKY, PURPLE, BLACK, YELLOW)

SEQUENTIAL = "Blues"

# DejaVu Sans ships with Matplotlib. A letter that it lacks comes from the first of the
# others that is installed and has it.
_FONTS = (
    "DejaVu Sans",
    "Noto Sans CJK JP",
    "Noto Sans CJK SC",
    "Noto Sans Devanagari",
    "Noto Sans Bengali",
    "Noto Sans Tamil",
    "Noto Sans Thai",
    "WenQuanYi Zen Hei",
    "Droid Sans Fallback",
    "Arial Unicode MS",
    "Hiragino Sans",
    "Microsoft YaHei",
    "Malgun Gothic",
    "Nirmala UI",
)


def figure_style() -> AbstractContextManager[None]:
    """Return a context in which to draw and save a figure; global settings are left alone.

    Pass a user's text through `mqgm._utils.text.escape_matplotlib` first.
    """
    # Imported late: the report uses the colours, and draws without Matplotlib.
    import matplotlib as mpl
    from cycler import cycler
    from matplotlib import font_manager

    installed = set(font_manager.get_font_names())
    settings: dict[Any, Any] = {
        "font.family": [font for font in _FONTS if font in installed],
        "font.size": 9,
        "axes.titlesize": 10,
        "axes.prop_cycle": cycler(color=PALETTE),
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.axisbelow": True,
        "grid.color": "#E5E5E5",
        "image.cmap": SEQUENTIAL,
        "image.interpolation": "nearest",
        "legend.frameon": False,
        "lines.linewidth": 1.4,
        "lines.markersize": 4,
        "figure.figsize": (6.5, 4.0),
        "figure.constrained_layout.use": True,
        "savefig.dpi": 150,
        "text.usetex": False,
        # Text can be selected and searched in the saved file. Type 42 would mislabel CJK fonts.
        "pdf.fonttype": 3,
        "svg.fonttype": "none",
        "svg.hashsalt": "mqgm",
    }
    return mpl.rc_context(settings)
