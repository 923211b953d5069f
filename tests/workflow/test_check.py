"""`check` fails on what changed, and on nothing else."""

import shutil
from types import SimpleNamespace

import numpy as np
import pytest
from matplotlib.image import imsave
from workflow_runs import ROOT, snakemake, write_times

from publish.check import report

FILES = {
    "ring/scores.csv": "method,n,auc,seconds\nmb,50,0.912345,1.5\ntiger,50,-inf,2.5\nrho,50,,3\n",
    "ring/scores.md": "| mb | 0.912 |\n",
    "speed/solvers.csv": "solver,iterations\nSCS,600\n",
    "summary/verdict.csv": "study,rule,ours\nring,most,20 of 20\nspeed,100 times,79 times\n",
    "ring/claims.csv": "rule,ours\nmost,20 of 20\n",
}
SCORES, SHOWN, SOLVERS, VERDICT, _ = FILES


@pytest.fixture
def params(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for side in ("paper", "published"):
        for name, text in FILES.items():
            (file := tmp_path / "results" / side / name).parent.mkdir(parents=True, exist_ok=True)
            file.write_text(text)
        imsave(file.with_name("samples.png"), np.eye(10))
    return SimpleNamespace(
        run="results/paper",
        published="results/published",
        files=[SCORES, SHOWN, SOLVERS, VERDICT, "ring/samples.png"],
        timed={"ring/scores": ["seconds"], "speed": "whole"},
        tolerance={"relative": 1e-6, "absolute": 1e-9},
    )


@pytest.mark.parametrize(
    ("name", "old", "new", "passes", "said"),
    [
        (SCORES, "", "", True, "All 2 tables agree"),
        (SCORES, "0.912345", "0.9123455", True, "All 2 tables agree"),
        (SCORES, "0.912345", "0.912355", False, "line 2 (mb, 50) is 0.912355, published 0.912345"),
        (SCORES, "0.912345", "0.812345", False, "off by 0.1 or 11%"),
        (SCORES, "0.912345", "", False, "is '', published '0.912345'"),
        (SCORES, "0.912345", "nan", False, "is 'nan'"),
        (SCORES, "-inf", "0.5", False, "published '-inf'"),
        (SCORES, "50,,", "50,0,", False, "is '0', published ''"),
        (SCORES, "tiger", "lion", False, "is 'lion', published 'tiger'"),
        (SCORES, "tiger,50,-inf,2.5\n", "", False, "missing rows: tiger, 50"),
        (SCORES, ",3\n", ",3\nglasso,50,1,1\n", False, "new rows: glasso, 50"),
        (SCORES, "auc", "area", False, "missing columns: auc"),
        (SCORES, FILES[SCORES], "", False, "cannot be read"),
        (SCORES, "1.5", "3", True, "is 3, published 1.5"),
        (SHOWN, "0.912", "0.913", False, "scores.md: line 1"),
        (SOLVERS, "600", "700", True, "is 700, published 600"),
        (SOLVERS, "SCS,600\n", "", True, "0 rows, published 1"),
        (VERDICT, "79 times", "101 times", True, "is '101 times'"),
        (VERDICT, "100 times", "10 times", False, "rule: 1 of 2 cells"),
        (VERDICT, "20 of 20", "19 of 20", False, "is '19 of 20'"),
        (VERDICT, "speed,100 times,79 times\n", "", True, "left out of this run: speed"),
        (VERDICT, "ring,most,20 of 20\n", "", False, "missing rows: ring"),
    ],
)
def test_a_change_is_named_and_judged_by_its_kind(params, tmp_path, name, old, new, passes, said):
    (tmp_path / params.run / name).write_text(FILES[name].replace(old, new))
    lines, passed = report(params)
    assert said in "\n".join(lines)
    assert passed == passes


def test_a_table_of_a_timed_study_may_have_columns_that_are_judged(params, tmp_path):
    (tmp_path / params.run / SOLVERS).write_text(FILES[SOLVERS].replace("600", "700"))
    params.timed["speed/solvers"] = ["seconds"]
    assert not report(params)[1]


def test_a_changed_picture_is_shown_and_not_judged(params):
    imsave(f"{params.run}/ring/samples.png", np.eye(10)[::-1])
    lines, passed = report(params)
    assert passed
    assert "    20% of the pixels" in lines


@pytest.mark.parametrize(
    ("absent", "cure"),
    [
        (["paper"], "size=paper"),
        (["paper/ring", "paper/summary"], "size=paper"),  # only times are left
        (["published"], "published: FOLDER"),
    ],
)
def test_with_nothing_to_compare_it_fails_with_a_cure(params, absent, cure):
    for folder in absent:
        shutil.rmtree(f"results/{folder}")
    lines, passed = report(params)
    assert not passed
    assert cure in lines[-1]


def test_the_target_finds_the_checkouts_tables_runs_each_time_and_fits_nothing(tmp_path):
    study = tmp_path / "results" / "paper" / "theory"
    shutil.copytree(ROOT / "results" / "published" / "theory", study)
    before = write_times(study)
    assert "All 1 tables agree" in snakemake(tmp_path, "check")
    assert write_times(study) == before
    table = study / "recovery.csv"
    table.write_text(table.read_text().replace("pairs", "twins"))
    assert "is 'twins', published 'pairs'" in snakemake(tmp_path, "check", succeeds=False)
