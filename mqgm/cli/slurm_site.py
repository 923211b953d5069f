"""What the Slurm profile has to find out about a site.

Snakemake's executor asks ``sacct`` about its jobs. Where Slurm keeps no accounts it gets no
answer, says nothing, and asks for ever.
"""

import atexit
import os
import re
import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path

from mqgm.cli.console import say

# The executor looks at its jobs at least this often.
_LONGEST_PAUSE_SECONDS = 180


@cache
def adapt_to_site() -> dict[str, str | int]:
    """Return the profile's settings for this site, and warn of what they cannot mend."""
    if not shutil.which("sbatch"):
        say("warning: there is no sbatch here, so no job can be submitted; use a login node")
        return {}
    if _answer("sacct", "--allocations", "--noheader", "--jobs=1") is not None:
        return {}
    say("note: sacct gives no answer here, so the jobs are followed with squeue")
    if not shutil.which("sacct"):
        _stand_in_for_sacct()
    age = re.search(r"^MinJobAge\s*=\s*(\d+)", _answer("scontrol", "show", "config") or "", re.M)
    if age and int(age[1]) <= _LONGEST_PAUSE_SECONDS:
        say(
            f"warning: with Slurm's MinJobAge of {age[1]} seconds, Snakemake can miss the end of a "
            "job and wait for ever; use workflow/profiles/generic, with sbatch as its command"
        )
    # The executor goes back to sacct unless MinJobAge is three times its first pause.
    return {"slurm-status-command": "squeue", "slurm-init-seconds-before-status-checks": 10}


def _answer(*command: str) -> str | None:
    """What a command prints, or None if it is absent, fails or hangs."""
    try:
        return subprocess.check_output(command, stderr=subprocess.DEVNULL, text=True, timeout=20)
    except (OSError, subprocess.SubprocessError):
        return None


def _stand_in_for_sacct() -> None:
    """The executor guesses an account with sacct. It survives a failure, but not an absence."""
    folder = tempfile.mkdtemp(prefix="mqgm-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    Path(folder, "sacct").symlink_to(shutil.which("false") or "/bin/false")
    os.environ["PATH"] += os.pathsep + folder
