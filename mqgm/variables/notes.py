"""What a fit notices about a table."""

from collections.abc import Mapping, Sequence

import numpy as np

from mqgm.notes import Note
from mqgm.tables.timeline import Timeline
from mqgm.variables.checks.codes import missing_codes
from mqgm.variables.checks.coverage import never_together, repeated_rows
from mqgm.variables.checks.exogenous import fixed_by_exog
from mqgm.variables.checks.identifiers import repeated_identifiers
from mqgm.variables.checks.layout import long_table, square_matrix
from mqgm.variables.checks.totals import shared_total
from mqgm.variables.checks.trends import trends
from mqgm.variables.description import Description
from mqgm.variables.labels import Labels
from mqgm.variables.relations.records import Derivation
from mqgm.variables.subjects import centred

_FEW_ROWS = 30
_RULES_SHOWN = 4


def suspicions(
    table: Description, labels: Mapping[int, Labels], exog_names: Sequence[str]
) -> list[Note]:
    """What `mqgm.variables.checks` finds."""
    data = table.data
    numeric = [j for j in range(data.d) if j not in labels]
    values, names = data.values[:, numeric], [data.names[j] for j in numeric]
    found = missing_codes(values, names)
    if found:  # they would pass for counts or hide a trend
        values = np.where(np.isin(values, [code.values["code"] for code in found]), np.nan, values)
    if numeric:
        found += [*shared_total(values, names, data.exog), *trends(table, values, names)]
    if not data.subjects.any():
        some = numeric + [j for j in labels if data.n_categories[j]]
        found += repeated_identifiers(
            data.values[:, some], [data.names[j] for j in some], data.lags
        )
    return [
        *square_matrix(values),
        *long_table(values, names, {data.names[j]: data.values[:, j] for j in labels}),
        *found,
        *missing_codes(data.exog, exog_names),
        *fixed_by_exog(data.values[:, : data.d], data.names, data.exog),
        *repeated_rows(table),
        *never_together(data.values[:, : data.d], data.names[: data.d]),
    ]


def oddities(table: Description, labels: Mapping[int, Labels], gibbs: bool) -> list[Note]:
    """Notes on variables that change how the graph should be read."""
    d = table.data.d
    names, constant = np.array(table.data.names[:d], object), table.constant[:d]
    notes = []
    if constant.any():
        notes.append(Note("constant", names[constant]))
    derivations = [one for one in table.relations if isinstance(one, Derivation)]
    copies = [one for one in derivations if one.column not in table.derived]
    for original in sorted({one.parts[0] for one in copies}):
        same = names[[one.column for one in copies if one.parts[0] == original]]
        notes.append(Note("duplicate", same, original=names[original], gibbs=gibbs))
    if computed := [one for one in derivations if one.column in table.derived]:
        rules = "; ".join(one.words(table.data.names, labels) for one in computed[:_RULES_SHOWN])
        own, more = names[[one.column for one in computed]], len(computed) > _RULES_SHOWN
        notes.append(Note("derived", own, rules=rules, more=more, gibbs=gibbs))
    if len(table.inseparable):
        notes.append(Note("inseparable", names[table.inseparable]))
    return notes


def _fixed_within_subjects(table: Description) -> list[str]:
    data = table.data
    within = centred(data.values[:, : data.d].T, 1.0, table.starts)
    fixed = ~np.nan_to_num(within).any(axis=1) & ~table.constant[: data.d]
    return [data.names[j] for j in np.flatnonzero(fixed)]


def on_rows(table: Description, line: Timeline, n_weightless: int) -> list[Note]:
    """Notes on the order, the subjects and the weights of the rows."""
    data = table.data
    n, n_subjects, notes = len(data.values), data.subjects.max() + 1, []
    if not line.is_in_order():
        notes.append(Note("sorted by time"))
    if data.lags:
        notes.append(Note("first rows", lags=data.lags, subjects=line.subjects.any()))
    if gaps := len(line.after_gaps()):
        notes.append(Note("gaps in time", count=gaps))
    if n_subjects > 1:
        notes.append(Note("subjects", count=n_subjects))
        if fixed := _fixed_within_subjects(table):
            notes.append(Note("fixed within subjects", fixed))
    if n_weightless:
        notes.append(Note("weightless rows", count=n_weightless))
    if np.ptp(data.weights) > 0:
        notes.append(Note("unequal weights", count=n, effective=n / np.mean(data.weights**2)))
    if n < _FEW_ROWS:
        notes.append(Note("few rows", count=n))
    return notes


def on_labels(names: tuple[str, ...], labels: Mapping[int, Labels]) -> list[Note]:
    """Notes on how categories were read."""
    scales: dict[tuple[str, ...], list[str]] = {}
    for j, own in labels.items():
        if own.ordered and not own.categorical:
            scales.setdefault(own.values, []).append(names[j])
    notes = [
        Note("scale", columns, scale=" < ".join(map(repr, scale)))
        for scale, columns in scales.items()
    ]
    if unordered := [names[j] for j, own in labels.items() if own.n_categories]:
        notes.append(Note("unordered", unordered))
    return notes


def assumptions(table: Description, labels: Mapping[int, Labels], gibbs: bool) -> list[Note]:
    """Notes on what the fit assumed of the numbers. With ``gibbs``, it has no ordered model."""
    data, columns = table.data, table.columns[: table.data.d]
    names, missing = np.array(data.names[: data.d], object), np.isnan(data.values[:, : data.d])
    numeric = ~np.isin(np.arange(data.d), list(labels))
    discrete = np.array([len(column.support) > 1 for column in columns])
    piled = ((table.bounds != data.bounds).any(axis=1) & ~table.constant)[: data.d] & ~discrete
    notes = []
    if missing.any():
        where = names[missing.any(axis=0)]
        notes.append(Note("missing cells", where, count=missing.sum(), gibbs=gibbs))
    if (discrete & numeric).any():
        notes.append(Note("discrete", names[discrete & numeric], gibbs=gibbs))
    if (piled & numeric).any():
        notes.append(Note("pile at bound", names[piled & numeric]))
    return notes


def on_rare_values(table: Description, r: int, gibbs: bool) -> list[Note]:
    """For a graph that is read off the quantiles at ``r`` levels."""
    data = table.data
    values = data.values[:, : data.d]
    most = np.max([(values == end).mean(axis=0) for end in table.bounds[: data.d].T], axis=0)
    rare = np.flatnonzero((1 - most < 5 / (r + 1)) & (most > 0.5) & ~table.constant[: data.d])
    return [Note("rare values", [data.names[j] for j in rare], gibbs=gibbs)] if len(rare) else []
