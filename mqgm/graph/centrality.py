"""How central each variable is in the graph."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.sparse.linalg import spsolve_triangular

from mqgm._utils.types import Floats, Ints

_BLOCK_ENTRIES = 2**19  # sources times nodes and arcs, for the paths that are held at once


def size_column(*tables: pd.DataFrame | None) -> str:
    """The partial effect, or strength for a fit that has none: a penalised or an old one."""
    known = (one["partial"].notna().any() for one in tables if one is not None and "partial" in one)
    return "partial" if any(known) else "strength"


def centrality(names: Sequence[str], edges: pd.DataFrame, by: str = "strength") -> pd.DataFrame:
    """A row for each variable, linked or not, indexed by its name.

    With ``by="partial"``, the partial effect takes the place of an edge's strength, if it has one.

    Returns
    -------
    DataFrame
        ``degree``, the number of edges; ``strength``, the sum of their strengths;
        ``expected_influence``, the sum of sign times strength over edges of the centre;
        ``closeness``, the mean over the other variables of 1 / distance; and ``betweenness``, the
        share of shortest paths between others that pass through. An edge's length is 1 / strength.
    """
    d, index = len(names), pd.Index(names, name="variable")
    ends = np.concatenate([index.get_indexer(edges[end]) for end in ("source", "target")])
    ends = ends.astype(np.int32)  # SciPy's graph routines and solvers take no wider index
    others = np.roll(ends, len(edges))
    sizes = np.tile(edges[size_column(edges) if by == "partial" else by].fillna(0.0), 2)
    signs = np.tile(edges["sign"].where(edges["kind"] == "centre", 0), 2)
    arcs = sizes > 0
    lengths = sparse.csr_array((1 / sizes[arcs], (ends[arcs], others[arcs])), (d, d), float)
    nearness, passing = _path_sums(lengths)
    measures = {
        "degree": np.bincount(ends, minlength=d),
        "strength": np.bincount(ends, sizes, d),
        "expected_influence": np.bincount(ends, signs * sizes, d),
        "closeness": nearness / max(d - 1, 1),
        "betweenness": passing / max((d - 1) * (d - 2), 1),
    }
    return pd.DataFrame(measures, index, dtype=float).astype({"degree": int})


def _path_sums(lengths: sparse.csr_array) -> tuple[Floats, Floats]:
    """Each node's sum of 1 / distance, and its shares of the shortest paths between others."""
    d, labels = lengths.shape[0], connected_components(lengths)[1]
    nearness, passing = np.zeros(d), np.zeros(d)
    order, step = np.argsort(labels, kind="stable"), max(_BLOCK_ENTRIES // (d + lengths.nnz), 1)
    for block in np.split(order, range(step, d, step)):
        reached = np.flatnonzero(np.isin(labels, labels[block]))
        part, sources = lengths[reached][:, reached], np.searchsorted(reached, block)
        distances = dijkstra(part, indices=sources)
        nearness[block] = (1 / np.where(distances > 0, distances, np.inf)).sum(axis=1)
        passing[reached] += _dependencies(part.tocoo(), sources, distances).sum(axis=0)
    return nearness, passing


def _dependencies(arcs: sparse.coo_array, sources: Ints, distances: Floats) -> Floats:
    """(sources, nodes): the shares of a source's shortest paths that pass through a node.

    This is Brandes' (2001) recursion. Let A[v, u] be 1 if the arc from u to v is on a shortest path
    from the source s. Then the counts of paths are n = e_s + A n, and the shares are n A' c, where
    c = 1 / n + A' c. With the nodes in order of distance, both systems are triangular.
    """
    size, order = distances.size, np.argsort(distances, axis=1)
    place = np.empty(order.shape, np.int32)
    np.put_along_axis(place, order, np.arange(size).reshape(order.shape), axis=1)
    start, end = distances[:, arcs.row], distances[:, arcs.col]
    own, arc = np.nonzero((start + arcs.data == end) & (start < end))
    pairs = place[own, arcs.col[arc]], place[own, arcs.row[arc]]
    onward = sparse.csc_array((np.ones(len(arc)), pairs), (size, size))
    system, is_source = sparse.eye_array(size, format="csc") - onward, np.zeros(size)
    is_source[place[np.arange(len(sources)), sources]] = 1
    counts = spsolve_triangular(system, is_source, unit_diagonal=True)
    inverse = 1 / np.where(counts > 0, counts, np.inf)
    carried = spsolve_triangular(system.T, inverse, lower=False, unit_diagonal=True)
    return np.asarray((counts * (onward.T @ carried) * (1 - is_source))[place])
