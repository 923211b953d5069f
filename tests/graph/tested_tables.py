"""Shorthand for the tests of the pair tests."""

import numpy as np
from plain_data import plain_dataset

from mqgm._utils.threads import Workers
from mqgm.graph.testing import find_graph
from mqgm.variables.description import describe


def table_of(values, exog=None, d=None, **fields):
    return plain_dataset(np.asarray(values, float), exog, d, **fields)


def graph_of(values, error_rate=0.05, **fields):
    return find_graph(describe(table_of(values, **fields)), error_rate, Workers())


def errors(found, truth):
    """The share of found edges that are false, and of true edges that are found."""
    return (found & ~truth).sum() / max(found.sum(), 1), (found & truth).sum() / truth.sum()
