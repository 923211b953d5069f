"""The Multiple Quantile Graphical Model (Ali, Kolter and Tibshirani, 2016)."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mqgm.estimator import MQGM, load
    from mqgm.solver.single import solve

__version__ = "0.2.0"
__all__ = ["MQGM", "load", "solve"]

# Imported on first use, so that `mqgm --help` does not wait for Numba and scikit-learn.
_HOMES = {"MQGM": "mqgm.estimator", "load": "mqgm.estimator", "solve": "mqgm.solver.single"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mqgm' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
