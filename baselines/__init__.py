"""The methods that the MQGM is compared with.

Every module here whose name has no leading underscore is a method: it sets `METHOD` to its
class, and appears in `METHODS` under the name of its file.

Examples
--------
>>> import numpy as np
>>> from baselines import METHODS
>>> X = np.random.default_rng(0).normal(size=(50, 4))
>>> METHODS["mb"]().path(X).edge_scores.shape
(4, 4)
"""

from importlib import import_module
from pkgutil import iter_modules

from baselines._method import Method, SamplingMethod

__all__ = ["METHODS", "Method", "SamplingMethod"]

METHODS: dict[str, type[Method]] = {
    module.name: import_module(f"{__name__}.{module.name}").METHOD
    for module in iter_modules(__path__)
    if not module.name.startswith("_")
}
