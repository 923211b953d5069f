"""Compare the run at the paper's size with what is published, and fail if a table differs."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from common.job import Job
from common.records import stale_among
from publish import differences

# A claim's columns that depend on what was measured. Its rule does not.
_OUTCOME = ["ours", "holds", "reason", "outcome"]


@dataclass
class Comparison:
    """One table or picture. Only ``changes`` fail the check."""

    name: str
    is_judged: bool = False
    changes: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)


def declaration(name: str, timed: Mapping[str, Any]) -> Any:
    """Return a table's timed columns, or "whole". Its own declaration precedes its study's."""
    return timed.get(name.removesuffix(".csv")) or timed.get(name.partition("/")[0], [])


def judged_cells(name: str, table: pd.DataFrame, timed: Mapping[str, Any]) -> pd.DataFrame:
    """Mark the cells that the rules have not declared to follow from times or memory."""
    judged = pd.DataFrame(True, table.index, table.columns)
    declared = declaration(name, timed)
    judged.loc[:, table.columns.isin(table.columns if declared == "whole" else declared)] = False
    if name == "summary/verdict.csv" and "study" in table:
        judged.loc[table["study"].isin(list(timed)), table.columns.isin(_OUTCOME)] = False
    return judged


def has_claims(study: Path) -> bool:
    return (file := study / "claims.csv").exists() and not differences.read_cells(file).empty


def compare_table(name: str, params: Any) -> Comparison:
    files = Path(params.run, name), Path(params.published, name)
    ours, published = map(differences.read_cells, files)
    result = Comparison(name)
    # A summary has rows only for the studies that could run.
    if name.startswith("summary/") and "study" in ours and "study" in published:
        others = published.loc[~published["study"].isin(ours["study"]), "study"].unique()
        absent = [study for study in others if not has_claims(Path(params.run, study))]
        published = published[~published["study"].isin(absent)]
        result.remarks += [f"left out of this run: {', '.join(absent)}"] if absent else []
    judged = judged_cells(name, published, params.timed)
    result.is_judged = declaration(name, params.timed) != "whole"
    shape = list(differences.shape_changes(ours, published))
    (result.changes if result.is_judged else result.remarks).extend(shape)
    result.changes += differences.cell_changes(ours, published, judged, params.tolerance)
    result.remarks += differences.cell_changes(ours, published, ~judged, params.tolerance)
    # Equal cells must be shown alike. Otherwise, rounding may fall either way.
    if result.is_judged and not result.remarks and ours.equals(published):
        for suffix in (".md", ".tex"):
            mine, theirs = (file.with_suffix(suffix) for file in files)
            if mine.exists() and theirs.exists():
                result.changes += differences.text_changes(mine, theirs)
    return result


def compare(name: str, params: Any) -> Comparison:
    try:
        if name.endswith(".csv"):
            return compare_table(name, params)
        changes = differences.picture_changes(Path(params.run, name), Path(params.published, name))
        return Comparison(name, remarks=list(changes))
    except (ValueError, OSError, SyntaxError) as error:  # Pillow raises the last for a damaged PNG
        return Comparison(name, True, [f"one of the two files cannot be read: {error}"])


def section(title: str, lines: Mapping[str, Sequence[str]]) -> Iterator[str]:
    if any(lines.values()):
        yield f"\n{title}"
        for name, details in lines.items():
            yield from [f"  {name}", *(f"    {detail}" for detail in details)] if details else []


def by_study(names: Sequence[str]) -> dict[str, list[str]]:
    studies: dict[str, list[str]] = {}
    for name in names:
        study, _, rest = name.partition("/")
        studies.setdefault(study, []).append(rest)
    return {study: [", ".join(files)] for study, files in studies.items()}


def report(params: Any) -> tuple[list[str], bool]:
    """Return the lines of the report, and whether the check passes."""
    names = [name for name in params.files if name.endswith((".csv", ".png"))]
    made, published = (
        [name for name in names if Path(folder, name).is_file()]
        for folder in (params.run, params.published)
    )
    if not published:
        return [
            f"Nothing to compare with: {params.published} holds no published tables, and an "
            "installed package carries none. Take results/published from the repository at this "
            'version, and name it: --config "check={published: FOLDER}".'
        ], False
    results = [compare(name, params) for name in made if name in published]
    lines = [f"Comparing {params.run} with {params.published}."]
    lines += section(
        "Times, memory and pictures that differ, which are not judged:",
        {each.name: each.remarks for each in results},
    )
    lines += section("Not run:", by_study([name for name in published if name not in made]))
    lines += section("Not published:", by_study([name for name in made if name not in published]))
    lines += section("Tables that differ:", {each.name: each.changes for each in results})
    if stale := list(stale_among(f"{params.run}/{each.name}" for each in results)):
        lines.append(
            f"\n{len(stale)} results, such as {min(stale)}, were not made by today's code and "
            "packages. Run their studies again to check those."
        )
    if not (n_judged := sum(each.is_judged for each in results)):
        return [
            f"Nothing to judge: {params.run} holds no table that is published, times apart. Run a "
            "study first, such as `theory` or `reproduction`, with --config size=paper.",
        ], False
    n_differ = sum(bool(each.changes) for each in results)
    within = "{absolute:g} + {relative:g} of the published value".format(**params.tolerance)
    outcome = (
        f"{n_differ} of {n_judged} tables differ" if n_differ else f"All {n_judged} tables agree"
    )
    return [*lines, f"\n{outcome}. The tolerance is {within}."], not n_differ


def main(job: Job) -> None:
    lines, passes = report(job.params)
    text = "\n".join(lines) + "\n"
    Path(job.log[0]).write_text(text, encoding="utf-8")
    print(f"\n{text}", flush=True)
    sys.exit(not passes)


if __name__ == "__main__":
    # Not through `common.job.run`, which would keep the report from the terminal.
    main(globals()["snakemake"])
