"""The real rules, at size=smoke."""

import json
import re
import shutil
import subprocess
import time

import pandas as pd
import psutil
import pytest
import workflow_runs as runs
from matplotlib.image import imread
from workflow_runs import HAS_DATA, RESULTS, ROOT, copy_run, rewritten, snakemake, write_times

from common.tables import read_table

NEED_DATA = ["flu", "wind"]
NEED_NONE = ["ring", "recovery", "theory", "series", "speed", "real", "tables"]


@pytest.mark.parametrize("study", NEED_NONE + NEED_DATA)
def test_a_study_writes_marked_tables_and_figures(study, smoke_results, request):
    if study in NEED_DATA:
        request.getfixturevalue("real_data")
    tables, figures = (list((smoke_results / study).rglob(glob)) for glob in ("*.md", "*.png"))
    assert tables
    assert figures
    for table in tables:
        assert set(pd.read_csv(table.with_suffix(".csv"))["reduced_size"]) <= {"smoke"}
        assert "Reduced run" in table.read_text()
        assert "Reduced run" in table.with_suffix(".tex").read_text()
    for figure in figures:
        assert imread(figure)[..., :3].std() > 0.03, f"{figure.name} is blank"
        assert figure.with_suffix(".pdf").read_bytes().startswith(b"%PDF")


def test_the_verdict_keeps_every_claim(smoke_results):
    verdict = read_table(smoke_results / "summary" / "verdict.csv")
    claims = pd.concat(map(read_table, smoke_results.glob("*/claims.csv")))
    assert sorted(zip(verdict["claim"], verdict["holds"], strict=True)) == sorted(
        zip(claims["claim"], claims["holds"], strict=True)
    )
    assert {"ring", "recovery", *(NEED_DATA if HAS_DATA else [])} <= set(verdict["study"])
    assert verdict["rule"].notna().all()
    assert verdict.loc[~verdict["holds"], "reason"].notna().all()


def test_the_provenance_names_what_ran(smoke_results):
    text = (smoke_results / "summary" / "provenance.json").read_text()
    record = json.loads(text)
    assert record["config"]["size"] == "smoke"
    assert record["packages"]["pandas"] == pd.__version__
    assert record["times"]["job_seconds"] > 0
    assert [file["pinned"] for file in record["data"].values()] == [True] * (9 if HAS_DATA else 0)
    assert (record["code"]["commit"] is not None) == (ROOT / ".git").exists()
    assert str(ROOT) not in text


def test_publish_copies_results_and_refits_nothing(smoke_results, tmp_path):
    results = copy_run(smoke_results, tmp_path)
    stale = results / "published" / "ring" / "stale.csv"
    stale.parent.mkdir(parents=True)
    stale.touch()
    before = write_times(results, "*.csv")
    snakemake(tmp_path, "publish")
    published = set(write_times(results / "published"))
    assert {"summary/verdict.md", "summary/provenance.json", "ring/samples.png"} <= published
    for file in published - {"summary/commits.csv"}:
        assert (results / "published" / file).read_bytes() == (results / file).read_bytes()
    commits = read_table(results / "published" / "summary" / "commits.csv")
    assert {"summary/verdict.csv", "ring/samples.png"} <= set(commits["result"])
    changed = rewritten(before, write_times(results, "*.csv"))
    assert all(file.startswith("published/") for file in changed)
    assert not (tmp_path / "results" / "published").exists(), "only size=paper may go there"


def test_the_report_has_a_caption_for_every_result(smoke_results, tmp_path):
    results = copy_run(smoke_results, tmp_path)
    snakemake(tmp_path, "--report", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    for file in [*results.rglob("*.png"), *results.rglob("*.md")]:
        study = file.relative_to(results).parts[0]
        caption = (ROOT / "workflow" / "report" / study / f"{file.stem}.rst").read_text()
        assert max(re.findall(r"[A-Za-z ]+", caption), key=len).strip() in page
    assert not re.search(r"<(script|link)[^>]* (src|href)=.https?:", page)


def test_figures_are_redrawn_and_nothing_is_fitted(smoke_results, tmp_path):
    results = copy_run(smoke_results, tmp_path)
    before = write_times(results)
    # The new seed puts every fit out of date.
    snakemake(tmp_path, "figures", config=["seed=7"])
    figures = {file for file in before if file.endswith((".png", ".pdf"))}
    changed = rewritten(before, write_times(results))
    assert {file for file in changed if not file.startswith(("logs/", "records/"))} == figures


def test_a_changed_method_reruns_only_its_own_fits(smoke_results, tmp_path):
    copy_run(smoke_results, tmp_path)
    changed = tmp_path / "changed.yaml"
    changed.write_text("methods: {mqgm_paper: {settings: {n_basis: 6}}}")
    plan = snakemake(tmp_path, "--configfile", changed, "--dry-run")
    assert set(re.findall(r"wildcards:.*\bmethod=(\w+)", plan)) == {"mqgm_paper"}
    planned = set(re.findall(r"^(?:local)?rule (\w+):", plan, re.MULTILINE))
    assert {"ring_tables", "ring_figures", "recovery_tables", "verdict"} <= planned
    assert not [rule for rule in planned if rule.startswith(("theory", "flu", "wind", "speed"))]


def test_without_data_the_rest_finishes_and_says_what_is_missing(smoke_results, tmp_path):
    results = copy_run(smoke_results, tmp_path)
    for file in (tmp_path / "data").rglob("*.csv"):
        file.unlink()
    ending = snakemake(tmp_path, data=False).rpartition("rule all:")[2]
    assert re.findall(r"The (\w+) study was left out", ending) == NEED_DATA
    assert "MQGM_DATA" in ending
    assert not set(read_table(results / "summary" / "verdict.csv")["study"]) & set(NEED_DATA)
    assert "not judged: flu, wind" in (results / "summary" / "verdict.md").read_text()
    assert "not measured" in (results / "speed" / "targets.md").read_text()


def test_a_killed_run_resumes_and_redoes_only_what_was_unfinished(smoke_results, tmp_path):
    results = tmp_path / RESULTS
    first, second = (RESULTS / "ring" / "graphs" / f"{name}.csv" for name in ("mb", "mqgm_paper"))
    command = runs.command(tmp_path, first, second, "--cores=1", "--prioritize", first)
    with psutil.Popen(command, env=runs.environment(), stderr=subprocess.DEVNULL) as process:
        # A script opens its log once its imports are done, just before it starts to fit.
        while not (results / "logs" / "ring" / "fit_mqgm_paper.log").exists():
            assert process.poll() is None
            time.sleep(0.01)
        for each in [process, *process.children(recursive=True)]:
            each.kill()
    assert (tmp_path / first).exists()
    assert not (tmp_path / second).exists()
    finished = write_times(results / "ring", "mb.*")

    snakemake(tmp_path, "--unlock")
    snakemake(tmp_path, "ring", "--rerun-incomplete")
    assert write_times(results / "ring", "mb.*") == finished
    runs.assert_same_tables(results, smoke_results, "ring")


@pytest.mark.parametrize(
    ("target", "setting", "message"),
    [
        ("flu", "seed=1", "MQGM_DATA"),
        ("figures", "seed=1", "no finished study"),
        ("publish", "size=paper", "flu study cannot run"),
        ("release", "release={commit: abcdef0}", "history of the checkout"),
        ("ring", "size=huge", "smoke, quick, paper"),
        ("ring", "sise=paper", "sise"),
    ],
)
def test_a_run_that_cannot_work_says_why(target, setting, message, tmp_path):
    output = snakemake(tmp_path, target, "--dry-run", config=[setting], data=False, succeeds=False)
    assert message in output.split("Base directory")[-1]


def test_the_reproduction_judges_every_claim_and_runs_none_of_our_own_studies(tmp_path):
    plan = snakemake(tmp_path, "reproduction", "--dry-run", config=["size=paper"])
    planned = set(re.findall(r"^(?:local)?rule (\w+):", plan, re.MULTILINE))
    assert {"verdict", "ring_figures", "recovery_figures", "theory_figures"} <= planned
    assert ({"flu_figures", "wind_figures", "speed_race"} <= planned) == HAS_DATA
    ours = (
        "selection|groups|ablation|sensitivity|series|real|^tables|forecast|ahead|scenario|hourly"
    )
    assert not [rule for rule in planned if re.search(f"{ours}|^speed_(?!race)", rule)]


def test_check_judges_all_but_the_times_and_memory_of_a_run(smoke_results, tmp_path):
    for name in ("paper", "published"):
        shutil.copytree(smoke_results, tmp_path / "results" / name)
    for file in (tmp_path / "results" / "paper").rglob("*.csv"):
        if file.with_suffix(".md").exists():
            table = pd.read_csv(file, dtype=str, keep_default_na=False)
            table[[column for column in table if not runs.is_repeatable(column)]] = 12345
            table.to_csv(file, index=False)
    assert "median_seconds: " in snakemake(tmp_path, "check")


def test_at_paper_size_every_job_has_a_log_and_resources(tmp_path):
    plan = snakemake(tmp_path, "--dry-run", config=["size=paper"])
    jobs = re.findall(r"^(?:local)?rule (?!all:)\w+:\n(?:    .*\n)+", plan, re.MULTILINE)
    assert len(jobs) > 50
    for job in jobs:
        assert all(word in job for word in ("log: ", "mem_mb=", "runtime=")), job
