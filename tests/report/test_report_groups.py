"""``mqgm fit --compare``, and the firmness of the report's centralities."""

import re

import numpy as np
import pandas as pd

from mqgm import MQGM
from mqgm.cli import main


def test_the_command_compares_groups_as_python_does(tmp_path):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(305, 4)).round(3), columns=list("wxyz"))
    frame["site"] = ["<b>north"] * 150 + ["south"] * 150 + ["east"] * 5
    frame["x"] += np.where(frame["site"] == "south", 3 - frame["w"], frame["w"])
    frame["z"] += frame["y"]
    frame.to_csv(tmp_path / "t.csv", index=False)
    options = ["--compare", "site", "--subsamples", "2", "--out", str(tmp_path)]
    assert not main(["fit", str(tmp_path / "t.csv"), *options])

    found = pd.read_csv(tmp_path / "comparison.csv")
    large = frame[frame["site"] != "east"]
    own = MQGM().compare_groups(large, "site")
    assert found.loc[found["q_value"] < 0.05, ["source", "target"]].to_numpy().tolist() == [
        ["w", "x"]
    ]
    np.testing.assert_allclose(found["partial_south"], own["partial_south"], atol=0.01)

    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    section = re.search('<section id="groups">.*?</section>', page, re.DOTALL)[0]
    assert "<b>north" not in page and "Too small to judge: <bdi>east" in section
    north, south, differences = re.findall("<svg.*?</svg>", section, re.DOTALL)
    assert "w — x: centre, positive" in north and "w — x: centre, negative" in south
    assert "y — z" in north and "y — z" not in differences and "w — x" in differences
    assert re.findall("<rect[^>]*>", north) == re.findall("<rect[^>]*>", south)
    assert "Do not read the ranking by" in page  # nothing lies between any two variables
