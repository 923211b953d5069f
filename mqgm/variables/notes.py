"""What the user of the library is told about a table, in sentences."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mqgm.variables.checks import Finding, find_all, repeated_identifiers
from mqgm.variables.columns import Columns, collinear
from mqgm.variables.dataset import Dataset
from mqgm.variables.inputs import listing
from mqgm.variables.labels import Labels
from mqgm.variables.rows import Timeline

OPENINGS = {
    "missing code": "Possible missing-value code",
    "shared total": "Possible shared total",
    "trend": "Possible trend",
    "identifier": "Possible identifier",
}
_FEW_ROWS = 30


def _sentence(finding: Finding, lags: int) -> str:
    names = listing(finding.columns)
    if finding.kind == "missing code":
        code = f"{finding.values[0]:.12g}"
        text = (
            f"{code} stands apart from the other values of {names}, and was fitted as a number. "
            f"If it marks a gap, replace it by NaN, as in X.replace({code}, np.nan)."
        )
    elif finding.kind == "shared total":
        text = (
            f"the counts {names} rise and fall together with their total, which runs from "
            f"{finding.values[0]:,.0f} to {finding.values[1]:,.0f}. That alone joins them all. If "
            "they are parts of a whole, pass the logarithm of the total as exog, or fit their "
            "log-ratios, as `mqgm fit --log-ratio` does."
        )
    elif finding.kind == "trend":
        text = (
            f"{names} drift over the rows, or wander as random walks do, and unrelated series of "
            "that kind can look joined. Fit the changes from row to row, as in X.diff(), or pass "
            f"the time as exog to take out a steady trend.{'' if lags else ' lags=1 also helps.'} "
            "If the order of the rows means nothing, shuffle them."
        )
    else:
        text = (
            f"{names} seems to tell {finding.values[0]:,.0f} subjects apart, and was fitted as a "
            "variable. Differences between subjects can look like edges: drop it from X, and pass "
            "it as subjects."
        )
    return f"{OPENINGS[finding.kind]}: {text}"


def suspicions(data: Dataset, labels: Mapping[int, Labels]) -> list[str]:
    """Sentences on what `mqgm.variables.checks` finds."""
    numeric = [j for j in range(data.d) if j not in labels]
    values, names = data.values[:, numeric], [data.names[j] for j in numeric]
    subjects = data.subjects if data.subjects.any() else None
    categories = data.values[:, list(labels)]
    found = find_all(values, names, data.exog, subjects, categories) if numeric else []
    if subjects is None and (unordered := [j for j in labels if data.n_categories[j]]):
        found += repeated_identifiers(data.values[:, unordered], [data.names[j] for j in unordered])
    return [_sentence(finding, data.lags) for finding in found]


def oddities(data: Dataset, columns: Columns, gibbs: bool) -> list[str]:
    """Sentences on variables that change how the graph should be read."""
    names, everyone = np.array(data.names[: data.d], object), np.arange(data.d)
    notes = []
    if columns.constant.any():
        notes.append(f"Constant, and so without edges: {listing(names[columns.constant])}.")
    copies = np.flatnonzero(columns.original != everyone)
    for original in np.unique(columns.original[copies]):
        same = listing(names[copies[columns.original[copies] == original]])
        notes.append(
            f"{same} duplicates {names[original]!r} up to units, so it is joined to that column "
            f"alone{', and holding it fixed moves nothing else' if gibbs else ''}. Consider "
            "dropping it."
        )
    independent = everyone[~columns.constant & (columns.original == everyone)]
    if len(tied := collinear(data.values, independent)):
        notes.append(
            f"Exactly collinear: {listing(names[tied])}. Each is fixed by the rest, which can hide "
            f"its other edges{' and stall sampling' if gibbs else ''}. Consider dropping one."
        )
    return notes


def _fixed_within_subjects(data: Dataset) -> list[str]:
    values = pd.DataFrame(data.values[:, : data.d])
    fixed = (values.groupby(data.subjects).nunique().max() < 2) & (values.nunique() > 1)
    return [data.names[j] for j in np.flatnonzero(fixed)]


def on_rows(data: Dataset, line: Timeline, n_weightless: int) -> list[str]:
    """Sentences on the order, the subjects and the weights of the rows."""
    n, n_subjects, notes = len(data.values), data.subjects.max() + 1, []
    if not line.is_in_order():
        notes.append("The rows were put in the order of the times in their index.")
    if data.lags:
        whose = " of each subject" if line.subjects.any() else ""
        notes.append(f"The first {data.lags} row(s){whose} serve only as lags.")
    if gaps := line.count_gaps():
        notes.append(f"The index has {gaps} gap(s) in time; a lag that falls in one is missing.")
    if n_subjects > 1:
        notes.append(f"The rows come from {n_subjects:,} subjects.")
        if fixed := _fixed_within_subjects(data):
            notes.append(
                "Edges are within subjects, so none can be found for a variable that differs only "
                f"between them: {listing(fixed)}."
            )
    if n_weightless:
        notes.append(f"{n_weightless:,} row(s) have a weight of 0, and were not fitted.")
    if np.ptp(data.weights) > 0:
        notes.append(
            f"The weights are unequal, so the {n:,} rows hold about as much evidence as "
            f"{n / np.mean(data.weights**2):,.0f} of equal weight."
        )
    if n < _FEW_ROWS:
        notes.append(f"With only {n} rows, none but very strong edges can be found.")
    return notes


def on_labels(names: tuple[str, ...], labels: Mapping[int, Labels]) -> list[str]:
    """Sentences on how categories were read."""
    scales: dict[tuple[str, ...], list[str]] = {}
    for j, own in labels.items():
        if own.ordered and not own.categorical:
            scales.setdefault(own.values, []).append(names[j])
    notes = [
        f"Read as the ordered scale {' < '.join(map(repr, scale))}: {listing(columns)}."
        for scale, columns in scales.items()
    ]
    if unordered := [names[j] for j, own in labels.items() if own.n_categories]:
        notes.append(
            f"Treated as unordered categories, which have no quantiles: {listing(unordered)}. If "
            "they have an order, pass them as an ordered Categorical."
        )
    return notes


def assumptions(
    data: Dataset, columns: Columns, labels: Mapping[int, Labels], gibbs: bool
) -> list[str]:
    """Sentences on what the fit assumed of the numbers. With ``gibbs``, it has no ordered model."""
    names, missing = np.array(data.names[: data.d], object), np.isnan(data.values[:, : data.d])
    numeric = ~np.isin(np.arange(data.d), list(labels))
    discrete = np.array([len(values) > 1 for values in columns.support])
    piled = (columns.bounds != data.bounds[: data.d]).any(axis=1) & ~discrete & ~columns.constant
    notes = []
    if missing.any():
        treatment = (
            "Each variable is fitted on the rows where it is present; a missing predictor has its "
            "average effect."
            if gibbs
            else "Each variable's quantiles are fitted on the rows where it is present."
        )
        where = listing(names[missing.any(axis=0)])
        notes.append(f"{missing.sum()} cells are missing, in {where}. {treatment}")
    if (discrete & numeric).any():
        notes.append(
            "Treated as discrete, so samples keep to the values seen"
            f"{'' if gibbs else ', or to whole numbers if those are many'}: "
            f"{listing(names[discrete & numeric])}."
        )
    if (piled & numeric).any():
        notes.append(
            "Many values sit at an end of the range, taken as a bound: "
            f"{listing(names[piled & numeric])}."
        )
    return notes


def on_rare_values(data: Dataset, columns: Columns, r: int, gibbs: bool) -> list[str]:
    """For a graph that is read off the quantiles at ``r`` levels."""
    values = data.values[:, : data.d]
    most = np.max([(values == end).mean(axis=0) for end in columns.bounds.T], axis=0)
    rare = np.flatnonzero((1 - most < 5 / (r + 1)) & (most > 0.5) & ~columns.constant)
    if not len(rare):
        return []
    return [
        f"Nearly always at one value: {listing(data.names[j] for j in rare)}. Few of the levels "
        f"reach the other values, so edges may be missed{' and samples may stick' if gibbs else ''}"
        "; use more levels."
    ]
