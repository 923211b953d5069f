# Settings, file names and resources: what the rules of all studies share.

import os
import sys
from collections import defaultdict
from functools import cache
from pathlib import Path

from snakemake.exceptions import WorkflowError
from snakemake.utils import update_config, validate

ROOT = Path(workflow.basedir)
SIZES = ("smoke", "quick", "paper")

# Snakemake hands its search path on to the scripts, which import `common` from it.
sys.path.append(str(ROOT / "workflow" / "scripts"))

# Snakemake does not quote the interpreter when it starts a script, so find it by name.
if " " in sys.executable:
    folder, sys.executable = os.path.split(sys.executable)
    os.environ["PATH"] = folder + os.pathsep + os.environ["PATH"]

# A relative path is meant from where the user stands, which --directory has left.
if os.environ.get("MQGM_DATA"):
    os.environ["MQGM_DATA"] = str(
        Path(workflow.workdir_init, os.path.expanduser(os.environ["MQGM_DATA"])).resolve()
    )


def at_size(value, size):
    """Replace each {smoke: ..., quick: ..., paper: ...} in a setting by its entry for a size."""
    if isinstance(value, dict) and set(value) >= set(SIZES):
        chosen = at_size(value[size], size)
        # If the entries are maps, a user's override has been merged in beside them.
        if overrides := {key: item for key, item in value.items() if key not in SIZES}:
            update_config(chosen, at_size(overrides, size))
        return chosen
    if isinstance(value, dict):
        return {key: at_size(item, size) for key, item in value.items()}
    if isinstance(value, list):
        return [at_size(item, size) for item in value]
    return value


SIZE = config["size"]
if SIZE not in SIZES:
    raise WorkflowError(f"size is {SIZE!r}; choose one of {', '.join(SIZES)}.")
config.update(at_size(config, SIZE))
validate(config, str(ROOT / "workflow" / "schemas" / "general.schema.yaml"))
SEED = config["seed"]
STUDIES = config["studies"]
RESULTS = f"results/{SIZE}"

# Priorities. The wind fit's time on the clock is reported, so it goes first, and the jobs beside
# its choice of penalties end soon. Long jobs follow, so that short ones fill the end of a run.
FIRST, SECOND, LONG = 3, 2, 1

# Filled in as the studies declare their outputs: study -> files, and study -> checks.
TABLES, FIGURES, CLAIMS, CHECKS = (defaultdict(list) for _ in range(4))
# What differs from run to run, so that `check` does not judge it: "study/table" -> its columns,
# or "study" or "study/table" -> WHOLE.
TIMED, WHOLE = {}, "whole"


@cache
def settings(section):
    """Return a section of the config at this run's size, checked against its schema."""
    schema = ROOT / "workflow" / "schemas" / f"{section}.schema.yaml"
    validate({section: config[section]}, str(schema))
    return config[section]


def pick(section, *keys):
    """Return only the settings that a rule uses, so that no other one reruns it."""
    return {key: section[key] for key in keys}


def result(study, name):
    return f"{RESULTS}/{study}/{name}"


def log_file(study, name):
    return f"{RESULTS}/logs/{study}/{name}.log"


def benchmark_file(study, name):
    return f"{RESULTS}/benchmarks/{study}/{name}.tsv"


def table(study, name, timed=(), **wildcards):
    """Declare a final table: CSV, Markdown and LaTeX.

    `timed` lists the columns of times and memory and of what follows from them, or is WHOLE.
    """
    if timed:
        TIMED.update(dict.fromkeys(expand(f"{study}/{name}", **wildcards), timed))
    return declare(TABLES, study, name, [".csv", ".md", ".tex"], wildcards)


def figure(study, name, **wildcards):
    """Declare a final figure: PNG and PDF."""
    return declare(FIGURES, study, name, [".png", ".pdf"], wildcards)


def declare(registry, study, name, suffixes, wildcards):
    """Add files to a study's target, and the first of them to the report."""
    files = [result(study, name + suffix) for suffix in suffixes]
    registry[study] += expand(files, **wildcards)
    caption = ROOT / "workflow" / "report" / study / f"{Path(name).name}.rst"
    labels = {"result": name, "kind": "table" if registry is TABLES else "figure"}
    return [report(files[0], caption=str(caption), category=study, labels=labels), *files[1:]]


def timed_study(study):
    """Declare that a study's verdicts follow from times, as do its tables unless they say."""
    TIMED[study] = WHOLE


def claims(study):
    """Declare a study's part of the verdict table."""
    CLAIMS[study] = [result(study, "claims.csv")]
    return CLAIMS[study][0]


def requires(study, check):
    """Leave a study out if `check()` returns a message, which says what to supply and how."""
    CHECKS[study].append(cache(check))


def obstacle(study):
    """Return why a study cannot run here, or an empty string."""
    return "\n".join(message for check in CHECKS[study] if (message := check()))


def runnable_studies():
    return [study for study in STUDIES if not obstacle(study)]


def left_out_notice(among):
    blocked = [study for study in STUDIES if study in among and obstacle(study)]
    return "".join(f"\nThe {study} study was left out. {obstacle(study)}\n" for study in blocked)


def study_outputs(study):
    if study not in TABLES and study not in FIGURES:
        raise WorkflowError(f"There is no study {study!r}; there are {', '.join(TABLES)}.")
    if obstacle(study):
        raise WorkflowError(f"The {study} study cannot run. {obstacle(study)}")
    return TABLES[study] + FIGURES[study] + CLAIMS[study]


def memory(megabytes):
    """Ask for what a script needs and what Snakemake adds, and twice that on each retry."""
    # Under Slurm, two Snakemake processes of up to 200 MB each run beside the script.
    overhead = 500
    return lambda wildcards, attempt: (megabytes + overhead) * 2 ** (attempt - 1)


def minutes(runtime):
    """Ask for this much time at first, and twice as much on each retry."""
    return lambda wildcards, attempt: runtime * 2 ** (attempt - 1)
