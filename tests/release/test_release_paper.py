"""The paper's formulation gives the numbers that release 0.1.0 gave."""

import pytest
import release_cases as cases
from release_cases import assert_same, recorded

# Another processor may stop at another iterate, and a gap of 1e-8 allows about its square root.
TOLERANCE = 1e-3


@pytest.mark.parametrize("name", cases.FITS)
def test_a_fit_gives_the_same_quantiles_graph_and_samples(name):
    assert_same(cases.fit_results(name), recorded("fits")[name], TOLERANCE)


def test_the_path_and_the_stability_are_the_same():
    assert_same(cases.path_results(), recorded("paths")["plain"], TOLERANCE)


@pytest.mark.parametrize("name", cases.SOLVES)
def test_solve_gives_the_same_optimum(name):
    found, expected = cases.solve_results(name), recorded("solves")[name]
    assert_same(found, expected, TOLERANCE)
    assert found["objective"] == pytest.approx(expected["objective"], rel=1e-7)


@pytest.mark.parametrize("name", recorded("simulators"))
def test_a_simulator_gives_the_same_table(name):
    assert_same(cases.simulator_results(name), recorded("simulators")[name], 1e-7)
