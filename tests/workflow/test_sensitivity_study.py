import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import squareform

from common.tables import read_table
from recovery.cells import PAPER_AUC
from sensitivity.readings import READING, count_passes, entry_for, judge, on_grid
from sensitivity.tables import nearest_reading

BASELINES = list(PAPER_AUC.columns.drop("mqgm_paper"))


def test_a_method_gets_only_the_settings_that_it_has():
    def settings(kind, **own):
        return entry_for({"kind": kind, "settings": own}, width=2, ridge=10)["settings"]

    assert settings("mb") == {}
    assert settings("mqgm") == {"lambda2": 10}
    assert settings("mqgm", basis="rbf", bandwidth=1) == {
        "basis": "rbf",
        "bandwidth": 2,
        "lambda2": 10,
    }


@pytest.mark.parametrize(
    ("scores", "seen"),
    [([6, 1, 5, 3, 4, 2], [2, 0, 1, 0, 1, 0]), ([6, 4, 4, 4, 1, 1], [2, 0, 0, 0, 0, 0])],
)
def test_a_grid_sees_only_its_graphs_and_never_splits_a_tie(scores, seen):
    ranking = squareform(np.array(scores, dtype=float))
    assert squareform(on_grid(ranking, [0.25, 0.75])).tolist() == seen  # 1 and 3 edges
    assert on_grid(ranking, None) is ranking


def test_one_reading_must_pass_every_check_on_both_distributions():
    paper = PAPER_AUC.xs(50, level="n")
    auc = pd.concat({(0.015, width, 0, "full"): paper for width in (1, 2, 3, 4)}, names=READING)
    auc.loc[(0.015, 1, 0, "full", "normal"), "mqgm_paper"] = 0.92
    auc.loc[(0.015, 2, 0, "full", "student_t"), "spacejam"] = 0.93
    auc.loc[(0.015, 3, 0, "full", "normal"), "tiger"] = 0.8
    auc.loc[(0.015, 4, 0, "full", "ring_pairs")] = 0.5
    counts = count_passes(judge(auc, 50, BASELINES))[["normal", "student_t", "both"]]
    assert counts.to_numpy().tolist() == [[3, 4, 3], [4, 3, 3], [3, 4, 3], [2, 3, 1]]
    assert "width 4" in nearest_reading(auc, 50)


def test_the_width_moves_the_papers_formulation_and_no_baseline(smoke_results):
    readings = read_table(smoke_results / "sensitivity" / "readings.csv")
    values = readings.groupby(["simulator", "density", "grid"])[["mqgm_paper", "mb"]].nunique()
    assert values["mb"].max() == 1 < values["mqgm_paper"].max()
