"""Get a pinned data file, from the folder ``MQGM_DATA`` or from the network."""

import os
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import pooch
import requests

from mqgm._utils.atomic import atomic_path


class DataUnavailableError(RuntimeError):
    """A data file could not be had. The message says why, and how to supply it."""


@dataclass(frozen=True)
class Copy:
    """An address, and the checksum of the file there."""

    url: str
    sha256: str


# A file's path under MQGM_DATA, and its copies in the order in which they are tried.
Files = Mapping[str, Sequence[Copy]]


def fetch(
    name: str,
    copies: Sequence[Copy],
    target: str | os.PathLike[str],
    *,
    timeout: float = 30.0,
    retries: int = 2,
) -> str:
    """Write a verified copy of the file to ``target``, and return where it came from.

    ``MQGM_DATA/name`` is used if it exists. Otherwise, unless ``MQGM_OFFLINE`` is set, each address
    is tried ``1 + retries`` times, and may be silent for ``timeout`` seconds at a time.

    Raises
    ------
    DataUnavailableError
        If no copy with the right checksum could be had. ``target`` is then left as it was.
    """
    if local := _local_file(name):
        _copy_verified(local, copies, Path(target))
        return str(local)
    if _offline():
        raise DataUnavailableError(_advice({name: copies}, "MQGM_OFFLINE forbids downloads"))
    failures = ["every download failed:"]
    for copy in copies:
        try:
            _download(copy, Path(target), timeout, retries)
        except requests.RequestException as error:
            failures.append(f"{copy.url}: {error}")
        except ValueError:  # how pooch reports a checksum that differs
            failures.append(f"{copy.url}: wrong checksum (cut short, changed, or an error page)")
        else:
            return copy.url
    raise DataUnavailableError(_advice({name: copies}, "\n    ".join(failures)))


def why_unavailable(files: Files, *, timeout: float = 5.0) -> str | None:
    """Say why ``fetch`` would fail and what to do, or return None. Nothing is downloaded."""
    needed = {name: copies for name, copies in files.items() if not _local_file(name)}
    if not needed:
        return None
    if _offline():
        return _advice(needed, "MQGM_OFFLINE forbids downloads")
    # A study's files share their hosts, so the first speaks for all.
    if any(_answers(copy.url, timeout) for copy in next(iter(needed.values()))):
        return None
    return _advice(needed, "no download address answers")


def _offline() -> bool:
    return os.environ.get("MQGM_OFFLINE", "").lower() not in {"", "0", "false", "no"}


def _local_file(name: str) -> Path | None:
    folder = os.environ.get("MQGM_DATA")
    if folder and (file := Path(folder, name).expanduser()).is_file():
        return file
    return None


def _copy_verified(local: Path, copies: Sequence[Copy], target: Path) -> None:
    found = pooch.file_hash(str(local))
    if found not in {copy.sha256 for copy in copies}:
        raise DataUnavailableError(
            f"{local} is not the pinned file: its SHA-256 is {found}, not {copies[0].sha256}. "
            f"Replace it with {copies[0].url}"
        )
    with atomic_path(target) as scratch:
        shutil.copyfile(local, scratch)


def _download(copy: Copy, target: Path, timeout: float, retries: int) -> None:
    with atomic_path(target) as scratch:
        pooch.create(
            path=scratch.parent,
            base_url="",
            registry={scratch.name: f"sha256:{copy.sha256}"},
            urls={scratch.name: copy.url},
            retry_if_failed=retries,
        ).fetch(scratch.name, downloader=pooch.HTTPDownloader(timeout=timeout, chunk_size=2**16))


def _answers(url: str, timeout: float) -> bool:
    try:
        return requests.head(url, timeout=timeout, allow_redirects=True).ok
    except requests.RequestException:
        return False


def _advice(files: Files, reason: str) -> str:
    folder = os.environ.get("MQGM_DATA")
    local = f"not in MQGM_DATA ({Path(folder).resolve()})" if folder else "MQGM_DATA is not set"
    lines = [f"Data is missing: {local}, and {reason}"]
    lines.append("To supply it, set MQGM_DATA to a folder that holds:")
    lines += [f"    {name}  from {copies[0].url}" for name, copies in files.items()]
    return "\n".join(lines)
