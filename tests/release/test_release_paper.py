"""The paper's formulation gives the numbers that the releases gave."""

import pytest
import release_cases as cases
from release_cases import assert_same, pinned

# Another processor may stop at another iterate, and a gap of 1e-8 allows about its square root.
TOLERANCE = 1e-3


@pinned("fits")
def test_a_fit_gives_the_same_quantiles_graph_and_samples(name, expected):
    assert_same(cases.fit_results(name), expected, TOLERANCE)


@pinned("paths")
def test_the_path_and_the_stability_are_the_same(name, expected):
    assert_same(cases.path_results(), expected, TOLERANCE)


@pinned("solves")
def test_solve_gives_the_same_optimum(name, expected):
    found = cases.solve_results(name)
    assert_same(found, expected, TOLERANCE)
    assert found["objective"] == pytest.approx(expected["objective"], rel=1e-7)


@pinned("simulators")
def test_a_simulator_gives_the_same_table(name, expected):
    assert_same(cases.simulator_results(name), expected, 1e-7)
