"""Run the paper's workflow from any folder, with or without a checkout."""

from pathlib import Path


def run(arguments: list[str]) -> int:
    """Run Snakemake on the workflow that came with this package, and return its exit status.

    Results go under the current folder. All cores are used unless ``arguments`` names a
    number or a profile.
    """
    from snakemake.cli import main

    root = _workflow_root()
    arguments = [_shipped_profile(argument, root) for argument in arguments]
    has_profile = any(argument.partition("=")[0] == "--profile" for argument in arguments)
    # Of an option given twice, Snakemake takes the last.
    defaults = [] if has_profile else ["--cores", "all"]
    try:
        main([*defaults, "--snakefile", str(root / "Snakefile"), *arguments])
    except SystemExit as stop:
        return stop.code if isinstance(stop.code, int) else int(stop.code is not None)
    return 0


def _workflow_root() -> Path:
    """Return the wheel's copy of the workflow or, in a checkout, the checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "_workflow" if (package / "_workflow").is_dir() else package.parent


def _shipped_profile(argument: str, root: Path) -> str:
    """Let ``workflow/profiles/slurm`` mean the same outside a checkout as in one."""
    if argument.startswith("workflow/profiles/") and not Path(argument).exists():
        return str(root / argument)
    return argument
