"""Measure each pair in each group, with the same terms held fixed in all of them."""

import functools
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from mqgm._utils.series import divided, inner, squared_norms
from mqgm._utils.threads import Workers
from mqgm._utils.types import Floats, Ints
from mqgm.graph.comparison.differences import Cells, Differences, correlations, differences
from mqgm.graph.comparison.screening import screen_differences
from mqgm.graph.testing.conditioning import Batch, batches
from mqgm.graph.testing.neighbours import Neighbours, find_neighbours
from mqgm.graph.testing.pairs import clear
from mqgm.graph.testing.search import Search
from mqgm.graph.testing.standardised import Standardised, standardise
from mqgm.graph.testing.tuning import Tuning
from mqgm.variables.dataset import Dataset
from mqgm.variables.description import describe
from mqgm.variables.serial import bartlett
from mqgm.variables.subjects import centred, first_rows

LEAST_ROWS = 20  # in a group, besides one for the mean of each further subject
_MOST_UNSCREENED = 300  # pairs


def free_rows(data: Dataset, groups: Ints, n_groups: int) -> Ints:
    """Each group's rows, less one for each subject beyond its first."""
    present = np.unique(np.column_stack([groups, data.subjects]), axis=0)[:, 0]
    rows, subjects = (np.bincount(own, minlength=n_groups) for own in (groups, present))
    return rows - np.maximum(subjects - 1, 0)


def compare_networks(data: Dataset, groups: Ints, workers: Workers) -> tuple[Ints, Differences]:
    """The (m, 2) pairs of variables, and how they differ between groups 0, 1, ... of the rows."""
    order = np.lexsort((data.subjects, groups))
    data, groups, tuning = data.take(order), groups[order], Tuning()
    members: list[Ints] = np.split(np.arange(len(groups)), first_rows(groups)[1:])
    starts = [first_rows(data.subjects[rows]) for rows in members]
    search = _search(data, members, starts, workers)
    features, d = search.features, data.d
    units = features.trends[features.owner[features.trends] < d]
    pairs = np.argwhere(np.triu(data.allowed[:, :d] | data.allowed[:, :d].T, 1))
    tested = np.flatnonzero((features.counts[pairs] > 0).all(axis=1))
    result = Differences.untested(len(pairs), len(members))
    if not len(tested):
        return pairs, result

    found = find_neighbours(search, units, tuning.gap_bias, workers)
    if len(tested) > _MOST_UNSCREENED:
        rough, wanted = screen_differences(features, found, members, pairs[tested])
        result.fill(tested, rough)
        tested = tested[wanted | np.isin(pairs[tested], list(search.parts)).any(axis=1)]
    if len(tested):
        parts = [_of_group(search, *own) for own in zip(members, starts, strict=True)]
        result.fill(tested, _test(parts, found, pairs[tested], tuning, workers))
    return pairs, result


def _test(
    parts: list[Search], found: Neighbours, pairs: Ints, tuning: Tuning, workers: Workers
) -> Differences:
    # The smallest group sets how much is held fixed, or the groups would answer other questions.
    worths = [search.features.worth for search in parts]
    partial = np.empty((len(pairs), len(parts)))
    centre: list[Cells] = []
    shape: list[Cells] = []
    for number, (search, worth) in enumerate(zip(parts, worths, strict=True)):
        room = replace(tuning, conditioning_share=tuning.conditioning_share * min(worths) / worth)
        work = list(batches(search, found, pairs, room))
        measure = functools.partial(
            _measure, search.features, _ties(search.features), search.serial
        )
        effects, *families = zip(*workers.map(measure, work), strict=True)
        partial[np.concatenate([batch.places for batch in work]), number] = np.concatenate(effects)
        for family, cells in zip((centre, shape), families, strict=True):
            each = zip(cells, work, strict=True)
            family.append(Cells.joined([replace(c, pair=b.places[c.pair]) for c, b in each]))
    return differences(partial, centre, shape)


def _search(data: Dataset, members: list[Ints], starts: list[Ints], workers: Workers) -> Search:
    """Among the features of all groups, each in its own normal scores."""
    values = data.values.copy()
    exog = np.hstack([data.exog, data.exog[:, :0] if data.season is None else data.season])
    graded = [
        column
        for column, n_categories in zip(values.T, data.n_categories, strict=True)
        if not n_categories and len(np.unique(column[~np.isnan(column)])) > 2
    ]
    for rows, first in zip(members, starts, strict=True):
        for column in graded:
            x = column[rows] if len(first) == 1 else centred(column[rows], 1.0, first)
            column[rows] = _normal_scores(x, data.weights[rows])
        exog[rows] = centred(exog[rows].T, data.weights[rows], first).T
    raw, bounds = describe(data, workers), np.tile([-np.inf, np.inf], (len(data.bounds), 1))
    scored = replace(data, values=values, exog=exog, bounds=bounds, subjects=0 * data.subjects)
    table, (d, p) = describe(scored, workers), data.allowed.shape
    features = standardise(table, np.tile(raw.original[:d] == np.arange(d), data.lags + 1), workers)
    given = features.counts > 0
    given[:p] &= ~np.isin(np.arange(p) % d, list(raw.derived))  # they would hide their parts
    serial = table.persistence is not None
    return Search(features, given, raw.derived, serial, Tuning().false_neighbours)


def _normal_scores(x: Floats, weights: Floats) -> Floats:
    """Of weighted mid-ranks, at unit variance. NaN stays."""
    seen, scores = ~np.isnan(x), x.copy()
    if seen.any():
        place, shares = (
            np.unique(x[seen], return_inverse=True)[1],
            weights[seen] / weights[seen].sum(),
        )
        mass = np.bincount(place, shares)
        z = ndtri(np.clip(np.cumsum(mass) - mass / 2, 1e-9, 1 - 1e-9))
        z -= mass @ z
        scores[seen] = divided(z, np.sqrt(mass @ z**2)[None])[place]
    return scores


def _of_group(search: Search, rows: Ints, starts: Ints) -> Search:
    features = search.features
    observed, weights = features.observed[:, rows], features.weights[rows]
    series = np.where(observed[features.owner], features.series[:, rows], np.nan)
    series = centred(series.astype(float), weights, starts[:1])
    own = replace(
        features,
        series=np.nan_to_num(series).astype(np.float32),
        observed=observed,
        weights=weights / weights.mean(),
        starts=starts,
    )
    return replace(search, features=own)


class _Ties(NamedTuple):
    """What ties do to each trend, (P,). A group's level decides where they fall."""

    fidelity: Floats  # its correlation with the normal variable that it could have been cut from
    skew: Floats  # the size of its skewness, which is 0 for normal scores with no ties


def _ties(features: Standardised) -> _Ties:
    ties = _Ties(np.ones(len(features.owner)), np.zeros(len(features.owner)))
    for i in features.trends:
        seen = features.observed[features.owner[i]]
        x, place = np.unique(features.series[i, seen], return_inverse=True)
        if len(x) > 1:
            mass = np.bincount(place, features.weights[seen]) / features.weights[seen].sum()
            cuts = ndtri(np.clip(np.append(0, np.cumsum(mass)), 0, 1))
            steps = np.diff(np.exp(-(cuts**2) / 2)) / np.sqrt(2 * np.pi)
            ties.fidelity[i] = np.sqrt(np.sum(steps**2 / mass))
            ties.skew[i] = abs(mass @ x**3) / (mass @ x**2) ** 1.5
    return ties


def _measure(
    features: Standardised, ties: _Ties, serial: bool, batch: Batch
) -> tuple[Floats, Cells, Cells]:
    """One group's partial effects (B,), and its correlations of centres and of shapes."""
    rows = batch.rows(len(features.weights))
    # With no rows' worth, no group gets the further terms that only a large one could bear.
    fixed, ends = clear(features, replace(batch, worth=0 * batch.worth), rows, 0, serial)
    ordered = [not end.as_response.unordered for end in ends]
    counts = [1 if ordered[k] else ends[k].basis.shape[1] for k in (0, 1)]
    first, second = (ends[k].basis[:, : counts[k]] for k in (0, 1))
    trends = inner(first, second)
    partial = trends[:, 0, 0] if all(ordered) else np.linalg.norm(trends, 2, axis=(1, 2))

    def cells(k: int, scores: slice, terms: slice) -> Cells:
        response, predictor = ends[k].as_response, ends[1 - k].as_predictor
        factor: Floats = np.ones(1)
        if serial:
            factor = bartlett(response.spectra[:, scores], predictor.spectra[:, terms], rows)
        return correlations(response.series[:, scores], predictor.series[:, terms], fixed, factor)

    # Ties weaken a correlation by the product of both ends' fidelities.
    own = [features.first[ends[k].columns, None] + np.arange(counts[k]) for k in (0, 1)]
    weaker = (ties.fidelity[own[0]][:, :, None] * ties.fidelity[own[1]][:, None]).ravel()
    centre = cells(0, slice(counts[0]), slice(counts[1]))
    centre = replace(centre, z=centre.z / weaker, precision=centre.precision * weaker**2)

    # An ordered end's second score is its spread, and its second term its bend.
    curved = [slice(counts[k], counts[k] + ordered[k]) for k in (0, 1)]
    shape = Cells.joined(
        [cells(k, curved[k], slice(curved[1 - k].stop)) for k in (0, 1)]
        + [cells(k, slice(counts[k]), curved[1 - k]) for k in (0, 1)]
    )
    # Against the end of a scale, a plain shift bends and narrows by up to this much.
    doubt = partial * np.maximum(*(ties.skew[own[k][:, 0]] * ordered[k] for k in (0, 1)))
    shape = replace(
        shape, precision=shape.precision / (1 + shape.precision * doubt[shape.pair] ** 2)
    )
    varies = squared_norms(first).any(axis=1) & squared_norms(second).any(axis=1)
    return np.where(varies, partial, np.nan), centre, shape
