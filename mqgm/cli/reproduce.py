"""Run the paper's workflow from any folder, with or without a checkout."""

import os
from pathlib import Path


def run(arguments: list[str]) -> int:
    """Run Snakemake on the workflow that came with this package, and return its exit status.

    Results go under the current folder. All cores are used unless ``arguments`` names a
    number or a profile.
    """
    from snakemake import cli
    from snakemake.exceptions import print_exception
    from snakemake.utils import available_cpu_count

    root = _workflow_root()
    arguments = [_shipped_profile(argument, root) for argument in arguments]
    if profile := os.environ.get("SNAKEMAKE_PROFILE"):
        os.environ["SNAKEMAKE_PROFILE"] = _shipped_profile(profile, root)
    try:
        # Only Snakemake's parser knows every way to name a profile, and what the profile sets.
        parser, options = cli.parse_args(["--snakefile", str(root / "Snakefile"), *arguments])
        if options.cores is None and not options.profile:
            options.cores = available_cpu_count()
        return 0 if cli.args_to_api(options, parser) else 1
    except SystemExit as stop:
        return stop.code if isinstance(stop.code, int) else int(stop.code is not None)
    except Exception as error:
        print_exception(error)
        return 1


def _workflow_root() -> Path:
    """Return the wheel's copy of the workflow or, in a checkout, the checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "_workflow" if (package / "_workflow").is_dir() else package.parent


def _shipped_profile(argument: str, root: Path) -> str:
    """Let ``workflow/profiles/slurm`` mean the same outside a checkout as in one."""
    option, equals, value = argument.partition("=")
    if option.startswith("--") and equals:
        return f"{option}={_shipped_profile(value, root)}"
    path = Path(argument)
    if path.parts[:2] == ("workflow", "profiles") and not path.exists():
        return str(root / path)
    return argument
