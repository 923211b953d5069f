"""Summaries of the wind graph: a (d, d) matrix of strengths, which is 0 where there is no edge."""

import numpy as np
import pandas as pd

from mqgm import MQGM
from mqgm._utils.types import Floats
from mqgm.datasets.wind import FARMS

_K = len(FARMS)


def strength_matrix(model: MQGM) -> Floats:
    place, edges = pd.Index(model.names_).get_indexer, model.edges_
    upper = np.zeros(model.adjacency_.shape)
    upper[place(edges["source"]), place(edges["target"])] = edges["strength"]
    return upper + upper.T


def block_means(strengths: Floats) -> Floats:
    """For each two farms, the mean over their pairs of variables; (7, 7)."""
    hours = len(strengths) // _K
    sums = strengths.reshape(_K, hours, _K, hours).sum(axis=(1, 3))
    return sums / (hours**2 - hours * np.eye(_K))


def means_by_lag(strengths: Floats, first: int, second: int) -> Floats:
    """The mean over the pairs that are 0, 1, 2, ... hours apart, at two farms."""
    hours = len(strengths) // _K
    block = strengths.reshape(_K, hours, _K, hours)[FARMS.index(first), :, FARMS.index(second)]
    apart = np.abs(np.subtract.outer(np.arange(hours), np.arange(hours))).ravel()
    return np.bincount(apart, block.ravel()) / np.bincount(apart)


def density(strengths: Floats) -> float:
    return np.count_nonzero(strengths) / (strengths.size - len(strengths))
