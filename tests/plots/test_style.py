import io

import matplotlib as mpl
import pytest
from matplotlib import font_manager
from matplotlib.figure import Figure

from mqgm.plots.style import figure_style


def test_the_style_leaves_global_settings_alone():
    before = mpl.rcParams["font.size"]
    with figure_style():
        assert mpl.rcParams["font.size"] != before
    assert mpl.rcParams["font.size"] == before


def test_letters_outside_the_main_font_fall_back(recwarn):
    if "Noto Sans CJK JP" not in font_manager.get_font_names():
        pytest.skip("no CJK font is installed")
    with figure_style():
        figure = Figure()
        figure.suptitle("気温 온도 температура")
        figure.savefig(io.BytesIO(), format="png")
    assert not [warning for warning in recwarn if "missing from" in str(warning.message)]
