"""Set up .venv in this checkout, unless it is up to date, and run a command from it.

    python3 bootstrap.py snakemake --cores all
    python3 bootstrap.py pytest -n 2

Only the standard library is needed. With no command, it only sets up.
"""

import hashlib
import os
import platform
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
BIN = VENV / "bin"
SUPPORTED = (
    "The pinned packages install with Python 3.11 to 3.13 on Linux (x86-64 or ARM, glibc 2.28 or "
    "later) and on macOS 13 or later. Python 3.14 needs a C compiler and rules out Intel Macs."
)


def set_up() -> None:
    """Install the pinned packages, and the checkout itself in editable mode."""
    # The folder counts too, because a virtual environment does not survive a move.
    inputs = [(ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt")]
    state = hashlib.sha256(b"".join([*inputs, bytes(ROOT)])).hexdigest()
    stamp = VENV / "mqgm-setup"
    if stamp.exists() and (BIN / "python").exists() and stamp.read_text() == state:
        return
    if problem := obstacle():
        sys.exit(f"{problem} {SUPPORTED}")
    print(f"Setting up {VENV}; this takes a few minutes, once.", file=sys.stderr)
    if is_broken() or not (BIN / "pip").exists():
        step(
            [sys.executable, "-m", "venv", *(["--clear"] if is_broken() else []), str(VENV)],
            "Python could not make .venv. On Debian and Ubuntu, install python3-venv.",
        )
    pip = [str(BIN / "python"), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    # A missing wheel then stops pip at once, and not after a long build that fails.
    wheels = ["--only-binary", ":all:", "--no-binary", ",".join(built_from_source())]
    step(
        [*pip, *wheels, "--constraint", "constraints.txt", "--editable", ".[test]"],
        "pip could not install the packages, for the reason above. Run this again to resume.\n"
        f"{SUPPORTED} Elsewhere, try `pip install .` in an environment of your own.",
    )
    stamp.write_text(state)


def built_from_source() -> "list[str]":
    """Name the small dependencies of Snakemake that have no wheel. Only immutables is in C."""
    return ["connection_pool", *(["immutables"] if sys.version_info >= (3, 14) else [])]


def obstacle() -> str:
    """Say why the set-up is sure to fail here, or return an empty string."""
    if os.name != "posix":
        return "On Windows, run this inside WSL."
    if "immutables" not in built_from_source():
        return ""
    version = "Python {}.{}".format(*sys.version_info)
    if sys.platform == "darwin" and platform.machine() == "x86_64":
        return f"Numba has no wheel for {version} on an Intel Mac."
    compiler = (os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc").split()[0]
    if not (shutil.which(compiler) and Path(sysconfig.get_path("include"), "Python.h").exists()):
        return f"On {version} one package is compiled: install {compiler} and Python's headers."
    return ""


def is_broken() -> bool:
    """Say whether .venv has been moved, or has lost the Python that it was made with."""
    pip = BIN / "pip"
    return pip.exists() and not (bytes(VENV) in pip.read_bytes() and (BIN / "python").exists())


def step(command: "list[str]", advice: str) -> None:
    if subprocess.call(command, cwd=ROOT, stdout=sys.stderr):
        sys.exit(advice)


def main() -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"mqgm needs Python 3.11 or later; this is {sys.version.split()[0]}.")
    command = sys.argv[1:]
    if command[:1] in (["-h"], ["--help"]):
        print(__doc__)
        return
    set_up()
    if command:
        os.environ["PATH"] = f"{BIN}{os.pathsep}{os.environ.get('PATH', os.defpath)}"
        program = shutil.which(command[0]) or sys.exit(f"There is no command {command[0]!r}.")
        os.execv(program, [program, *command[1:]])


if __name__ == "__main__":
    main()
