"""A fitted model's numbers as flat arrays, and the checks that they pass on the way back."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mqgm._utils.types import Floats
from mqgm.basis.table import FeatureTable
from mqgm.conditionals.interactions import Interaction
from mqgm.conditionals.model import Conditionals
from mqgm.joint.ordered import OrderedModel
from mqgm.joint.ordered.arrays import added_in_format_3
from mqgm.storage.fitted import Fitted, FittedGraph
from mqgm.variables.relations.records import Relation

Arrays = dict[str, NDArray[Any]]
_JOINT = "joint_"


def named_under(prefix: str, arrays: Arrays) -> Arrays:
    """The arrays whose names begin with ``prefix``, without it."""
    return {name.removeprefix(prefix): a for name, a in arrays.items() if name.startswith(prefix)}


def _joined(blocks: Iterable[Floats]) -> Floats:
    return np.concatenate([np.empty(0), *(block.ravel() for block in blocks)])


def interaction_arrays(interactions: Mapping[int, Interaction]) -> Arrays:
    sizes = [(k, len(one.features), len(one.pairs)) for k, one in interactions.items()]
    none, each = np.empty((0, 2), np.int64), interactions.values()
    return {
        "interaction_sizes": np.array(sizes, np.int64).reshape(-1, 3),
        "interaction_features": np.vstack([none, *(one.features for one in each)]),
        "interaction_factors": np.vstack([none, *(one.pairs for one in each)]),
        "interaction_values": _joined(one.coef for one in each),
    }


def joint_additions(arrays: Arrays) -> Arrays:
    """The arrays that the ordered model of a format 2 file lacks, if there is one."""
    joint = named_under(_JOINT, arrays)
    return {_JOINT + name: a for name, a in added_in_format_3(joint).items()} if joint else {}


def to_arrays(fitted: FittedGraph) -> Arrays:
    upper = ~np.tri(len(fitted.names), dtype=bool)
    return {
        "edge_pairs": np.argwhere(fitted.adjacency & upper),
        "p_values": np.empty(0) if fitted.p_values is None else fitted.p_values[upper],
        "lambda1": np.array(fitted.lambda1, dtype=float),
        "gap": fitted.gap,
        "converged": fitted.converged,
        "n_iter": fitted.n_iter,
        **(_model_arrays(fitted) if isinstance(fitted, Fitted) else {}),
    }


def _model_arrays(fitted: Fitted) -> Arrays:
    model, tables = fitted.conditionals, fitted.conditionals.features
    used = {pair: coef.any(axis=0) for pair, coef in model.components.items()}
    joint = {} if fitted.joint is None else fitted.joint.to_arrays()
    return {
        "levels": model.levels,
        "intercept": model.intercept,
        "table_shape": np.array([table.values.shape for table in tables]),
        "table_knots": _joined(table.knots for table in tables),
        "table_values": _joined(table.values for table in tables),
        "table_extrapolate": np.array([table.extrapolate for table in tables], dtype=bool),
        "component_pairs": np.array(list(used), dtype=np.int64).reshape(-1, 2),
        "component_levels": np.array(list(used.values()), bool).reshape(-1, len(model.levels)),
        "component_values": _joined(model.components[pair][:, used[pair]] for pair in used),
        "exog_coef": model.exog_coef,
        "exog_range": model.exog_range,
        "exog_mean": fitted.exog_mean,
        "bounds": model.bounds,
        "support_size": np.array([len(values) for values in model.support]),
        "support_values": _joined(model.support),
        "starts": fitted.starts,
        "start_exog": fitted.start_exog.reshape(len(fitted.start_exog), len(fitted.exog_names)),
        "rounded": np.array(model.rounded),
        **interaction_arrays(model.interactions),
        **{_JOINT + name: array for name, array in joint.items()},
    }


def require(holds: object, what: str) -> None:
    if not holds:
        raise ValueError(f"{what} is not valid")


def _check_layout(arrays: Arrays, layout: Mapping[str, tuple[Any, ...]]) -> None:
    """``layout`` has each array's kind of type and its shape, in which -1 is any length."""
    for name, (kind, *shape) in layout.items():
        array = arrays[name]
        expected = tuple(len(array) if size == -1 else size for size in shape)
        require(array.dtype.kind == kind and array.shape == expected, f"the layout of {name}")


def _check_pairs(arrays: Arrays, name: str, ends: tuple[int, int]) -> None:
    require(((arrays[name] >= 0) & (arrays[name] < ends)).all(), name)


def _check_model(arrays: Arrays, d: int, p: int, q: int) -> None:
    """Check shapes, types and ranges, since the compiled sampler takes them on trust."""
    r, c = len(arrays["levels"]), len(arrays["component_pairs"])
    layout = {
        "levels": ("f", r), "intercept": ("f", d, r), "bounds": ("f", d, 2),
        "table_shape": ("i", p, 2), "table_knots": ("f", -1), "table_values": ("f", -1),
        "table_extrapolate": ("b", p), "component_pairs": ("i", c, 2),
        "component_levels": ("b", c, r), "component_values": ("f", -1),
        "exog_coef": ("f", d, q, r), "exog_range": ("f", q, 2), "exog_mean": ("f", q),
        "support_size": ("i", d), "support_values": ("f", -1), "starts": ("f", -1, p),
        "interaction_sizes": ("i", -1, 3), "interaction_features": ("i", -1, 2),
        "interaction_factors": ("i", -1, 2), "interaction_values": ("f", -1),
        "start_exog": ("f", -1, q), "rounded": ("b",),
    }  # fmt: skip
    _check_layout(arrays, layout)
    for name in layout:
        if name in ("bounds", "exog_range"):
            require((arrays[name][:, 0] <= arrays[name][:, 1]).all(), name)
        else:
            require(np.isfinite(arrays[name]).all(), name)
    _check_pairs(arrays, "component_pairs", (d, p))
    require(r and (np.diff([0, *arrays["levels"], 1]) > 0).all(), "levels")
    require((arrays["table_shape"] >= [2, 0]).all(), "table_shape")
    require(len(arrays["start_exog"]) in (0, len(arrays["starts"])), "the length of start_exog")


def _split(arrays: Arrays, name: str, sizes: NDArray[Any]) -> list[NDArray[Any]]:
    require((sizes >= 0).all() and sizes.sum() == len(arrays[name]), f"the length of {name}")
    return np.split(arrays[name], np.cumsum(sizes))[:-1]


def _interactions(
    arrays: Arrays, tables: Sequence[FeatureTable], components: set[tuple[int, int]]
) -> dict[int, Interaction]:
    (responses, m, c), r = arrays["interaction_sizes"].T, len(arrays["levels"])
    features = _split(arrays, "interaction_features", m)
    factors = _split(arrays, "interaction_factors", c)
    coefs = _split(arrays, "interaction_values", (m + c + 1) * r)
    found = {}
    for k, own, pairs, coef in zip(responses.tolist(), features, factors, coefs, strict=True):
        known = [(k, j) in components and 0 <= f < tables[j].width for j, f in own.tolist()]
        require(known and all(known) and ((pairs >= 0) & (pairs < len(own))).all(), "interactions")
        found[k] = Interaction(own, pairs, coef.reshape(-1, r))
    return found


def _conditionals(arrays: Arrays) -> Conditionals:
    shapes, pairs = arrays["table_shape"], arrays["component_pairs"]
    knots = _split(arrays, "table_knots", shapes[:, 0])
    require(all((np.diff(grid) > 0).all() for grid in knots), "the order of table_knots")
    values = _split(arrays, "table_values", shapes.prod(axis=1))
    features = tuple(
        FeatureTable(knots[j], values[j].reshape(shapes[j]), bool(arrays["table_extrapolate"][j]))
        for j in range(len(shapes))
    )

    used = arrays["component_levels"]
    blocks = _split(arrays, "component_values", shapes[pairs[:, 1], 1] * used.sum(axis=1))
    components = {}
    for (response, predictor), levels, block in zip(pairs.tolist(), used, blocks, strict=True):
        coef = components[response, predictor] = np.zeros((features[predictor].width, len(levels)))
        coef[:, levels] = block.reshape(len(coef), levels.sum())
    return Conditionals(
        levels=arrays["levels"],
        features=features,
        intercept=arrays["intercept"],
        components=components,
        exog_coef=arrays["exog_coef"],
        exog_range=arrays["exog_range"],
        bounds=arrays["bounds"],
        support=tuple(_split(arrays, "support_values", arrays["support_size"])),
        rounded=bool(arrays["rounded"]),
        interactions=_interactions(arrays, features, set(components)),
    )


def _p_values(upper: Floats, d: int) -> Floats | None:
    if not len(upper):
        return None
    require(len(upper) == d * (d - 1) // 2, "the length of p_values")
    require(not ((upper < 0) | (upper > 1)).any(), "p_values")
    p_values, above = np.full((d, d), np.nan), ~np.tri(d, dtype=bool)
    p_values[above] = p_values.T[above] = upper
    return p_values


def graph_from_arrays(arrays: Arrays, d: int) -> dict[str, Any]:
    """The fields of ``FittedGraph`` that `to_arrays` wrote."""
    solved = {"gap": ("f", d), "converged": ("b", d), "n_iter": ("i", d)}
    found = {"edge_pairs": ("i", -1, 2), "p_values": ("f", -1), "lambda1": ("f",)}
    _check_layout(arrays, solved | found)
    _check_pairs(arrays, "edge_pairs", (d, d))
    adjacency, (j, k) = np.zeros((d, d), dtype=bool), arrays["edge_pairs"].T
    adjacency[j, k] = adjacency[k, j] = True
    return {name: arrays[name] for name in solved} | {
        "adjacency": adjacency,
        "lambda1": float(arrays["lambda1"]),
        "p_values": _p_values(arrays["p_values"], d),
    }


def model_from_arrays(
    arrays: Arrays, d: int, p: int, q: int, relations: tuple[Relation, ...]
) -> dict[str, Any]:
    """The further fields of ``Fitted``."""
    _check_model(arrays, d, p, q)
    joint = named_under(_JOINT, arrays)
    return {name: arrays[name] for name in ("exog_mean", "starts", "start_exog")} | {
        "conditionals": _conditionals(arrays),
        "joint": OrderedModel.from_arrays(joint, relations) if joint else None,
    }
