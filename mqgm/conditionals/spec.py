"""The estimator's parameters, checked, with columns turned from names into numbers."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mqgm._utils.checks import check_choice, check_count, check_levels, check_number
from mqgm._utils.types import Floats
from mqgm.basis import FAMILIES
from mqgm.basis.family import BasisSettings
from mqgm.conditionals.constraints import SHAPES, Shape
from mqgm.variables.inputs import position

Pairs = frozenset[tuple[int, int]]  # the smaller index first


@dataclass(frozen=True)
class Spec:
    graph_alone: bool
    levels: Floats
    basis: str
    basis_settings: BasisSettings
    paper: bool  # the paper's formulation, in which no group spans both directions of an edge
    per_level: bool
    lambda1: float | str
    lambda2: float
    error_rate: float
    refit: bool
    noncrossing: str
    shapes: tuple[Shape, ...]
    required: Pairs
    forbidden: Pairs
    exog_ridge: float | None  # None: by the rule in ``exogenous``
    bounds: Floats  # (d, 2)
    tol: float
    max_iter: int
    n_threads: int | None
    verbose: bool

    @property
    def smooth(self) -> bool:
        """Whether the loss is smoothed. Other bases and all constraints need the exact one."""
        plain = not self.shapes and self.noncrossing != "strong"
        return self.basis == "multiscale" and not self.paper and plain

    @property
    def tested(self) -> bool:
        """Whether the graph comes from a test of each pair, and not from a penalty."""
        return self.lambda1 == "auto" and self.refit


def _pairs(pairs: Iterable[Any] | None, names: Sequence[str], argument: str) -> Pairs:
    found = set()
    for pair in () if pairs is None else pairs:
        if isinstance(pair, str) or np.shape(pair) != (2,):
            raise ValueError(f"{argument} must be a list of pairs of columns; got {pair!r} in it.")
        j, k = sorted(position(name, names, argument) for name in pair)
        if j == k:
            raise ValueError(f"{argument} pairs {names[j]!r} with itself.")
        found.add((j, k))
    return frozenset(found)


def _shape(entry: Any, names: Sequence[str], levels: Floats) -> Shape:
    keys = {"response", "predictor", "shape"}
    if not isinstance(entry, Mapping) or set(entry) - {"levels"} != keys:
        raise ValueError(
            "shapes must be a list of dicts with the keys 'response', 'predictor', 'shape' and, "
            f"optionally, 'levels'; got {entry!r} in it."
        )
    response, predictor = (
        position(entry[key], names, "shapes") for key in ("response", "predictor")
    )
    if response == predictor:
        raise ValueError(f"shapes pairs {names[response]!r} with itself.")
    wanted = levels if entry.get("levels") is None else np.atleast_1d(entry["levels"])
    matches = np.isclose(wanted[:, None], levels, atol=1e-3, rtol=0)
    if not matches.any(axis=1).all():
        raise ValueError(
            f"shapes asks for the levels {wanted.tolist()}, but the model fits "
            f"{levels.round(3).tolist()}. Choose among those, or set levels."
        )
    kind = check_choice("A shape", entry["shape"], SHAPES)
    return Shape(response, predictor, kind, np.asarray(matches.any(axis=0)))


def _bounds(bounds: Any, names: Sequence[str]) -> Floats:
    limits = np.tile([-np.inf, np.inf], (len(names), 1))
    if bounds is None:
        return limits
    given = bounds if isinstance(bounds, Mapping) else dict.fromkeys(names, bounds)
    for name, pair in given.items():
        k = position(name, names, "bounds")
        try:
            low, high = pair
            limits[k] = -np.inf if low is None else low, np.inf if high is None else high
        except (TypeError, ValueError):
            limits[k] = np.nan
        if not limits[k, 0] <= limits[k, 1]:
            raise ValueError(
                f"The bounds of {names[k]!r} must be (low, high), with None for an open side; "
                f"got {pair!r}."
            )
    return limits


def will_refit(refit: bool | str, lambda1: float | str) -> bool:
    """Under "auto", only a penalty that is chosen from the data is followed by a refit."""
    return isinstance(lambda1, str) if refit == "auto" else bool(refit)


def check_spec(params: Mapping[str, Any], names: Sequence[str]) -> Spec:
    """``params`` is ``MQGM.get_params()``."""

    def positive(name: str, below: float = np.inf) -> float:
        return check_number(name, params[name], zero=False, below=below)

    def optional_count(name: str) -> int | None:
        return None if params[name] is None else check_count(name, params[name])

    def word_or_number(name: str, words: Sequence[str]) -> float | str:
        if isinstance(params[name], str):
            return check_choice(f"{name}, unless a number,", params[name], words)
        return check_number(name, params[name])

    levels = check_levels(params["levels"])
    lambda1 = word_or_number("lambda1", ("auto", "cv"))
    exog_ridge = word_or_number("exog_ridge", ("auto",))
    if params["refit"] not in ("auto", True, False):
        raise ValueError(f"refit must be 'auto', True or False; got {params['refit']!r}.")
    required = _pairs(params["required"], names, "required")
    forbidden = _pairs(params["forbidden"], names, "forbidden")
    for j, k in sorted(required & forbidden):
        raise ValueError(f"The edge {names[j]!r} - {names[k]!r} is both required and forbidden.")
    noncrossing = check_choice("noncrossing", params["noncrossing"], ("observed", "strong", "none"))
    shapes = params["shapes"] or ()
    if shapes and noncrossing == "strong":
        raise ValueError("shapes cannot be combined with noncrossing='strong'; use 'observed'.")
    paper = check_choice("grouping", params["grouping"], ("edge", "level")) == "level"
    return Spec(
        graph_alone=check_choice("learn", params["learn"], ("all", "graph")) == "graph",
        levels=levels,
        basis=check_choice("basis", params["basis"], FAMILIES),
        basis_settings=BasisSettings(
            optional_count("n_basis"), positive("bandwidth"), positive("smoothness")
        ),
        paper=paper,
        per_level=paper and noncrossing != "strong",  # that constraint ties the levels
        lambda1=lambda1,
        lambda2=check_number("lambda2", params["lambda2"]),
        error_rate=positive("error_rate", below=1),
        refit=will_refit(params["refit"], lambda1),
        noncrossing=noncrossing,
        shapes=tuple(_shape(entry, names, levels) for entry in shapes),
        required=required,
        forbidden=forbidden,
        exog_ridge=None if isinstance(exog_ridge, str) else exog_ridge,
        bounds=_bounds(params["bounds"], names),
        tol=positive("tol"),
        max_iter=check_count("max_iter", params["max_iter"]),
        n_threads=optional_count("n_threads"),
        verbose=bool(params["verbose"]),
    )
