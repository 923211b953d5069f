"""Every public name is explained, with an example that gives what it shows."""

import doctest
import inspect
import sys

import matplotlib.pyplot as plt
import pytest

import baselines
import mqgm
from mqgm import datasets, metrics, tables

PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (mqgm, datasets, metrics, tables)
    for name in module.__all__
    if callable(getattr(module, name))
} | {
    f"mqgm.MQGM.{name}": method
    for name, method in vars(mqgm.MQGM).items()
    if inspect.isroutine(method) and not name.startswith("_")
    if not name.endswith("_request")  # scikit-learn adds these
}
PUBLIC["baselines"] = baselines


@pytest.mark.parametrize("name", PUBLIC)
def test_example_gives_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    thing = PUBLIC[name]
    # An example may take for granted its own name, MQGM, NumPy and pandas, and nothing else.
    known = {thing.__name__, "MQGM", "np", "pd"}
    home = vars(sys.modules[getattr(thing, "__module__", name)])
    names = {key: home[key] for key in known & home.keys()}
    test = doctest.DocTestParser().get_doctest(thing.__doc__, names, name, None, None)
    result = doctest.DocTestRunner(verbose=False).run(test)
    plt.close("all")
    assert result.attempted, "the docstring has no example"
    assert not result.failed


def test_every_parameter_and_fitted_attribute_is_explained():
    model = mqgm.MQGM().fit(datasets.ring(100, 2, random_state=0)[0])
    fitted = {name for name in dir(model) if name.endswith("_") and not name.startswith("_")}
    of_scikit_learn = {"n_features_in_", "feature_names_in_"}
    headings = [line.split(" : ")[0] for line in inspect.getdoc(model).splitlines()]
    explained = {name for heading in headings for name in heading.split(", ")}
    assert (fitted - of_scikit_learn | set(model.get_params())) - explained == set()
