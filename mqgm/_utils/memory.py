"""How much memory this process may have."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

import psutil


def memory_limit() -> int:
    """Bytes: the least that the machine, any control group or ``ulimit -v`` allows."""
    return min([int(psutil.virtual_memory().total), *cgroup_limits(), *_address_space_left()])


def cgroup_limits(root: Path = Path("/")) -> Iterator[int]:
    """The limits of this process's control groups, and of those above them.

    Slurm limits the job, and runs the process in a step or a task some levels below it.
    """
    for folder in _cgroup_folders(root):
        for name in ("memory.max", "memory.limit_in_bytes"):  # versions 2 and 1
            if (text := _read(folder / name).strip()).isdecimal():  # "max" is no limit
                yield int(text)
        # Version 1 also reports the limits of groups that a container cannot see.
        status = _read(folder / "memory.stat")
        yield from map(int, re.findall(r"^hierarchical_memory_limit (\d+)$", status, re.MULTILINE))


def _cgroup_folders(root: Path) -> Iterator[Path]:
    """The folders of each group that holds this process, up to where they are mounted."""
    groups = {}
    for controllers, group in re.findall(r"\d+:(.*?):(.*)", _read(root / "proc/self/cgroup")):
        if not controllers or "memory" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(group)
    mounts = _read(root / "proc/self/mountinfo")
    for top, point, kind, options in re.findall(
        r" (/\S*) /(\S*) .* - (cgroup2?) \S+ (\S+)", mounts
    ):
        if kind in groups and (kind == "cgroup2" or "memory" in options.split(",")):
            # A container's mount starts at its own group, so that part of the path is left out.
            group = groups[kind]
            steps = group.relative_to(top).parts if group.is_relative_to(top) else ()
            yield from (root.joinpath(point, *steps[:depth]) for depth in range(len(steps) + 1))


def _address_space_left() -> Iterator[int]:
    """Libraries and threads' stacks count against ``ulimit -v``, though few pages are touched."""
    if sys.platform != "win32":
        import resource

        limit = resource.getrlimit(resource.RLIMIT_AS)[0]
        if limit != resource.RLIM_INFINITY:
            yield max(limit - psutil.Process().memory_info().vms, 0)


def _read(file: Path) -> str:
    try:
        return file.read_text(encoding="utf-8", errors="surrogateescape")
    except OSError:
        return ""
