# What spans the studies: the verdict, the provenance, redrawing, publishing and checking.

# Only the paper's size may replace what is published; the others get a preview.
PUBLISHED = "results/published" if SIZE == "paper" else f"{RESULTS}/published"


def results_of_studies(wildcards):
    return [file for study in runnable_studies() for file in study_outputs(study)]


def everything(wildcards):
    return (
        results_of_studies(wildcards) + TABLES["summary"] + [result("summary", "provenance.json")]
    )


def publishable(wildcards):
    # Asking for every study stops a partial run from replacing a complete one.
    studies = STUDIES if SIZE == "paper" else runnable_studies()
    files = [file for study in [*studies, "summary"] for file in study_outputs(study)]
    # These are in no study, and are published if they ran.
    files += filter(os.path.exists, [*rules.huge.output, *TABLES["network_benchmark"]])
    small = [file for file in files if not file.endswith((".pdf", "/claims.csv"))]
    return small + [result("summary", "provenance.json")]


def checked_files(wildcards):
    """Name what `publish` takes from a run, from the folder of its size."""
    studies = [study for study in {**TABLES, **FIGURES} if study != "release"]
    files = [file for study in studies for file in TABLES[study] + FIGURES[study]]
    return [Path(file).relative_to(RESULTS).as_posix() for file in [*files, *rules.huge.output]]


def published_folder(wildcards):
    if folder := settings("check")["published"]:
        return str(Path(workflow.workdir_init, os.path.expanduser(folder)))
    # With --directory, or from another folder, what is published is still in the checkout.
    here = "results/published"
    return here if os.path.isdir(here) or not (ROOT / here).is_dir() else str(ROOT / here)


def figures_of_finished_studies(wildcards):
    finished = [study for study in STUDIES if all(map(os.path.exists, TABLES[study]))]
    if figures := [file for study in finished for file in FIGURES[study]]:
        return figures
    raise WorkflowError(f"{RESULTS} holds no finished study to draw. Run the studies first.")


rule verdict:
    input:
        claims=lambda wildcards: [file for study in runnable_studies() for file in CLAIMS[study]],
    output:
        verdict=table("summary", "verdict"),
    log:
        log_file("summary", "verdict"),
    localrule: True
    threads: 1
    resources:
        mem_mb=memory(300),
        runtime=minutes(1),
    params:
        untested=lambda wildcards: [
            study for study in CLAIMS if CLAIMS[study] and study not in runnable_studies()
        ],
    script:
        "../scripts/publish/verdict.py"


rule provenance:
    input:
        results_of_studies,
    output:
        record=result("summary", "provenance.json"),
        times=table("summary", "times", timed=WHOLE),
    log:
        log_file("summary", "provenance"),
    localrule: True
    threads: 1
    resources:
        mem_mb=memory(300),
        runtime=minutes(1),
    params:
        config=config,
        studies=lambda wildcards: runnable_studies(),
        benchmarks=f"{RESULTS}/benchmarks",
    script:
        "../scripts/publish/provenance.py"


# With no output, this always runs: the published files of a clone must not pass for up to date.
rule publish:
    input:
        publishable,
    log:
        log_file("summary", "publish"),
    localrule: True
    threads: 1
    resources:
        mem_mb=memory(300),
        runtime=minutes(1),
    params:
        source=RESULTS,
        target=PUBLISHED,
    script:
        "../scripts/publish/copy_results.py"


# With no input this starts no other job, and with no output it always runs. It reads the run at
# the paper's size, whatever `size` is.
rule check:
    log:
        "results/paper/logs/summary/check.log",
    localrule: True
    threads: 1
    resources:
        mem_mb=memory(500),
        runtime=minutes(2),
    params:
        run="results/paper",
        published=published_folder,
        files=checked_files,
        timed=lambda wildcards: TIMED,
        tolerance=settings("check")["tolerance"],
    script:
        "../scripts/publish/check.py"


# Figures as inputs would refit whatever is out of date, so this starts a run of its own,
# in which only the rules that draw exist.
rule figures:
    log:
        log_file("summary", "figures"),
    localrule: True
    threads: workflow.cores or 1
    resources:
        mem_mb=memory(1000),
        runtime=minutes(5),
    params:
        figures=figures_of_finished_studies,
        drawing_rules=[
            each.name for each in workflow.rules if any(f.endswith(".png") for f in each.output)
        ],
        snakefile=str(ROOT / "Snakefile"),
        overrides=workflow.config_settings.overwrite_config,
    script:
        "../scripts/publish/redraw.py"
