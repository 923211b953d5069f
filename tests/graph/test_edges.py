"""Strength and kind of edges whose effect is known."""

from dataclasses import replace

import numpy as np
import pytest
from known_models import IDENTITY, build, even_levels, gaussian
from scipy.special import ndtr, ndtri

from mqgm import MQGM
from mqgm.graph.edges import describe_edges, describe_lagged_edges

LEVELS = even_levels(19)
Z = ndtri(LEVELS)
PAIR = np.array([[1, 0.6], [0.6, 1]])


def describe(model, values):
    return describe_edges(model.conditionals, values, model.adjacency, model.names)


def normal_rows(n=2000, d=2):
    return np.random.default_rng(0).normal(size=(n, d))


@pytest.mark.parametrize(
    ("effect", "kind"),
    [
        (np.ones(19), "centre"),
        (-1 - 0.2 * Z, "centre"),
        (Z, "spread"),
        (-np.sign(Z), "spread"),
        (1.0 * (LEVELS < 0.2), "lower tail"),
        (np.maximum(Z - 0.5, 0), "upper tail"),
    ],
)
@pytest.mark.parametrize("response", [0, 1])
def test_kind_of_an_edge_with_one_direction(effect, kind, response):
    model = build(LEVELS, [Z, Z], {(response, 1 - response): effect[None]})
    (edge,) = describe(model, normal_rows()).itertuples()
    assert (edge.source, edge.target, edge.response) == ("v0", "v1", f"v{response}")
    assert edge.kind == kind


@pytest.mark.parametrize(("level", "kind"), [(0.5, "centre"), (0.1, "lower tail")])
def test_kind_with_one_level(level, kind):
    model = build([level], [[0], [0]], {(0, 1): np.ones((1, 1))})
    assert describe(model, normal_rows()).kind.tolist() == [kind]


def test_strength_of_a_gaussian_pair_is_its_correlation_despite_outliers_and_gaps():
    values = normal_rows() @ np.linalg.cholesky(PAIR).T
    values[0, 0], values[1, 1], values[2:200, 0] = 1e12, -1e12, np.nan
    assert describe(gaussian(PAIR), values).strength[0] == pytest.approx(0.6, abs=0.03)


def test_strength_has_no_units():
    values, units = normal_rows(), np.array([1e-9, 1e9])
    plain = build(LEVELS, [Z, Z], {(0, 1): Z[None]})
    features = tuple(replace(IDENTITY, knots=IDENTITY.knots * unit) for unit in units)
    scaled = build(LEVELS, [Z, Z], {(0, 1): Z[None] * units[0]}, features=features)
    expected = describe(plain, values).strength[0]
    assert describe(scaled, values * units).strength[0] == pytest.approx(expected)


def test_rare_events_keep_their_strength():
    values = np.zeros((1000, 2))
    values[:10] = 1
    values[0, 0] = 1e9
    model = build(LEVELS, [Z, Z], {(0, 1): np.ones((1, 19))})
    assert describe(model, values).strength[0] == pytest.approx(1)


def test_edges_are_sorted_and_one_without_components_comes_last():
    model = build(LEVELS, [Z] * 3, {(2, 0): 0.1 * Z[None], (1, 2): Z[None]})
    edges = describe(replace(model, adjacency=~np.eye(3, dtype=bool)), normal_rows(d=3))
    assert (edges.source + edges.target).tolist() == ["v1v2", "v0v2", "v0v1"]
    assert (edges.strength[2], edges.kind[2]) == (0, "none")


def test_an_empty_graph_has_the_same_columns():
    empty, full = (describe(gaussian(c), normal_rows()) for c in (np.eye(2), PAIR))
    assert empty.empty
    assert empty.dtypes.to_dict() == full.dtypes.to_dict()


@pytest.mark.parametrize(
    ("response", "kind"),
    [
        (lambda x, noise: x + noise, "centre"),
        (lambda x, noise: x**2 + noise / 2, "centre"),
        (lambda x, noise: (0.2 + 2 * ndtr(x)) * noise, "spread"),
        (lambda x, noise: noise + 4 * ndtr(x) * np.minimum(noise, 0), "lower tail"),
        (lambda x, noise: noise + 4 * ndtr(x) * np.maximum(noise, 0), "upper tail"),
    ],
)
def test_a_fit_names_the_kind_that_made_the_data(response, kind):
    x, noise = np.random.default_rng(10).normal(size=(2, 800))
    model = MQGM(required=[(0, 1)], tol=0.01).fit(np.column_stack([x, response(x, noise)]))
    assert model.edges_.kind.tolist() == [kind]


@pytest.mark.parametrize("effect", [np.ones(19), Z, 1.0 * (LEVELS < 0.2), np.maximum(Z - 0.5, 0)])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_sign_says_whether_quantiles_rise_or_widen(effect, sign):
    model = build(LEVELS, [Z, Z], {(0, 1): sign * effect[None]})
    edges = describe(model, normal_rows())
    assert edges.sign.tolist() == [sign]
    assert edges.p_value.isna().all()


def test_a_lagged_component_is_an_edge_from_its_variable():
    model = build(LEVELS, [Z, Z], features=(IDENTITY,) * 6)
    lagged = replace(model.conditionals, components={(0, 5): np.full((1, 19), -0.5)})
    edges = describe_lagged_edges(lagged, normal_rows(d=6), ["a", "b", *"cdef"])
    assert edges.iloc[:, :3].to_numpy().tolist() == [["b", "a", 2]]
    assert edges.sign[0] * edges.strength[0] == pytest.approx(-0.5, abs=0.03)
