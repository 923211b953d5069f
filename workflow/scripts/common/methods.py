"""Build a method from its line in the ``methods`` section of the config."""

from collections.abc import Mapping
from typing import Any


def build_method(entry: Mapping[str, Any]) -> Any:
    """Return the MQGM or the baseline of ``entry["kind"]``, made with ``entry["settings"]``."""
    kind, settings = entry["kind"], entry.get("settings", {})
    # Imported here, so that a job loads the kernels of its own method alone.
    if kind == "mqgm":
        from mqgm import MQGM

        return MQGM(**settings)

    from baselines import METHODS

    if kind not in METHODS:
        raise ValueError(f"unknown kind of method {kind!r}; choose from mqgm, {', '.join(METHODS)}")
    return METHODS[kind](**settings)
