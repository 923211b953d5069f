"""Model files give what they gave in the release that wrote them."""

import numpy as np
import ordered_cases as ordered
import pytest
import release_cases as cases
from ordered_cases import assert_within_noise
from release_cases import FIXTURES, FORMAT_2, RELEASES, assert_same, pinned, recorded

from mqgm import load

TOLERANCE = 1e-6  # nothing is fitted, so only rounding differs
SINGLE_TOLERANCE = 1e-4  # the ordered model works in single precision


def saved_again(file, folder):
    load(file).save(folder / file.name)
    return folder / file.name


@pytest.mark.parametrize(
    ("release", "name"), [(one, name) for one in RELEASES for name in recorded(one, "models")]
)
def test_a_file_gives_the_same_quantiles_and_gibbs_samples(release, name, tmp_path):
    file = FIXTURES / release / name
    for model in load(file), load(saved_again(file, tmp_path)):
        found = cases.model_results(model, recorded(release, "model_inputs")[name])
        assert_same(found, recorded(release, "models")[name], TOLERANCE)


@pinned("commands")
def test_a_command_gives_the_same_table(name, expected):
    assert_same(cases.command_results(name), expected, TOLERANCE)


@pinned("ordered")
def test_a_file_gives_the_same_quantiles_densities_and_probabilities(name, expected, tmp_path):
    for file in FORMAT_2 / name, saved_again(FORMAT_2 / name, tmp_path):
        assert_same(ordered.exact_results(name, load(file)), expected, SINGLE_TOLERANCE)


@pinned("ordered_estimates")
def test_a_file_draws_from_the_same_distribution(name, expected):
    assert_within_noise(ordered.estimates(name, load(FORMAT_2 / name), seed=0), expected)


@pinned("folders")
def test_a_folder_gives_the_same_predictions(name, expected):
    assert_same(ordered.command_results(name), expected, SINGLE_TOLERANCE)


@pinned("folder_estimates")
def test_a_folder_draws_from_the_same_distribution(name, expected):
    assert_within_noise(ordered.command_estimates(name, seed=0), expected)


def test_the_files_use_every_stored_mechanism():
    files = [np.load(FORMAT_2 / name) for name in ordered.MODELS]

    def stored(key):
        return np.concatenate([file[f"joint_{key}"].ravel() for file in files])

    for key in ["neighbours_anchors", "step_lean_coef", "step_scale_terms", "loadings", "asked"]:
        assert stored(key).size, key
    borrows = stored("neighbours_outcomes_shapes") > 0
    assert set(stored("neighbours_relative")[borrows]) == {False, True}
    assert stored("margin_warp_shapes").max() > 2
    assert stored("step_shape_shapes")[1::2].max() > 1  # a mixture of normals
    assert stored("step_location_terms")[1::2].any()  # a product
    assert stored("margin_atoms").size
    assert stored("margin_step").any()
    assert np.isfinite(stored("margin_shift")).any()
