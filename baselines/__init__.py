"""The methods that the MQGM is compared with.

Every module here whose name has no leading underscore is a method, under the name of its file.
One that ranks edges along a path sets `METHOD` to its class, and appears in `METHODS`. One that
chooses a single graph by a rule of its own sets `SELECTOR`, and appears in `SELECTORS`.

Examples
--------
>>> import numpy as np
>>> from baselines import METHODS, SELECTORS
>>> X = np.random.default_rng(0).normal(size=(50, 4))
>>> METHODS["mb"]().path(X).edge_scores.shape
(4, 4)
>>> SELECTORS["partial_correlation"]().select(X).shape
(4, 4)
"""

from importlib import import_module
from pkgutil import iter_modules
from typing import Any, Protocol

from numpy.typing import ArrayLike

from baselines._method import Method, SamplingMethod
from mqgm._utils.types import Bools

__all__ = ["METHODS", "SELECTORS", "Method", "SamplingMethod", "Selector"]


class Selector(Protocol):
    """A way to choose one graph, with no penalty left for the user to set."""

    def select(self, X: ArrayLike) -> Bools:
        """Return the graph of an (n, d) table as a symmetric (d, d) matrix."""


def _classes(attribute: str) -> dict[str, Any]:
    names = (module.name for module in iter_modules(__path__) if not module.name.startswith("_"))
    modules = {name: import_module(f"{__name__}.{name}") for name in names}
    return {name: getattr(m, attribute) for name, m in modules.items() if hasattr(m, attribute)}


METHODS: dict[str, type[Method]] = _classes("METHOD")
SELECTORS: dict[str, type[Selector]] = _classes("SELECTOR")
