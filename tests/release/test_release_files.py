"""Model files of format 1 give what they gave in release 0.1.0, which wrote them."""

import pytest
import release_cases as cases
from release_cases import FIXTURES, assert_same, recorded

from mqgm import load

TOLERANCE = 1e-6  # nothing is fitted, so only rounding differs


@pytest.mark.parametrize("name", cases.MODELS)
@pytest.mark.parametrize("saved_again", [False, True])
def test_a_file_gives_the_same_quantiles_and_samples(name, saved_again, tmp_path):
    model = load(FIXTURES / name)
    if saved_again:
        model.save(tmp_path / name)
        model = load(tmp_path / name)
    found = cases.model_results(model, recorded("model_inputs")[name])
    assert_same(found, recorded("models")[name], TOLERANCE)


@pytest.mark.parametrize("name", cases.COMMANDS)
def test_a_command_gives_the_same_table(name):
    assert_same(cases.command_results(name), recorded("commands")[name], TOLERANCE)
