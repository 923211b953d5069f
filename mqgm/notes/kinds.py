"""Every kind of note and warning, and the errors that Python and the command cure differently.

A kind has a text, a cure, and the command's cure if that is another. They are format strings over
a note's ``columns`` and values. A tuple is listed in quotes, ``{columns:shell}`` gives it as words
of a command line, and ``{flag:?yes|no}`` chooses by a value's truth.
"""

from functools import partial
from typing import Literal, NamedTuple

Severity = Literal["note", "warning", "error"]


class Kind(NamedTuple):
    severity: Severity
    text: str
    cure: str = ""
    command: str | None = None


note, warning, error = partial(Kind, "note"), partial(Kind, "warning"), partial(Kind, "error")

_COLUMNS = {
    "missing code": warning(
        "Possible missing-value code: {code:.12g} stands apart from the other values of "
        "{columns}, and was fitted as a number.",
        "If it marks a gap, replace it by NaN, as in X.replace({code:.12g}, np.nan).",
        "If it marks a gap, give --missing={code:.12g}",
    ),
    "shared total": warning(
        "Possible shared total: the counts {columns} rise and fall together with their total, "
        "which runs from {least:,.0f} to {most:,.0f}. That alone joins them all.",
        "If they are parts of a whole, pass the logarithm of the total as exog, or fit their "
        "log-ratios, as `mqgm fit --log-ratio` does.",
        "If they are parts of a whole, give --log-ratio{others:? and their names}.",
    ),
    "constant": warning("Constant, and so without edges: {columns}."),
    "duplicate": warning(
        "{columns} duplicates {original!r} up to units, so it is joined to that column "
        "alone{gibbs:?, and holding it fixed moves nothing else}.",
        "Consider dropping it.",
    ),
    "collinear": warning(
        "Exactly collinear: {columns}. Each is fixed by the rest, which can hide its other "
        "edges{gibbs:? and stall sampling}.",
        "Consider dropping one.",
    ),
    "coded exog": warning(
        "The unordered categories of {columns} in exog were read as quantities.",
        "Pass an indicator for each, as pd.get_dummies makes them.",
    ),
    "scale": note("Read as the ordered scale {scale}: {columns}."),
    "unordered": note(
        "Treated as unordered categories, which have no quantiles: {columns}.",
        "If they have an order, pass them as an ordered Categorical.",
        "If they have an order, give them as --ordinal.",
    ),
    "missing cells": note(
        "{count} cells are missing, in {columns}. Each variable{gibbs:? is|'s quantiles are} "
        "fitted on the rows where it is present{gibbs:?; a missing predictor has its average "
        "effect}."
    ),
    "discrete": note(
        "Treated as discrete, so samples keep to the values seen{gibbs:?|, or to whole numbers if "
        "those are many}: {columns}."
    ),
    "pile at bound": note("Many values sit at an end of the range, taken as a bound: {columns}."),
    "rare values": note(
        "Nearly always at one value: {columns}. Few of the levels reach the other values, so edges "
        "may be missed{gibbs:? and samples may stick}.",
        "Use more levels.",
        "Use more --levels.",
    ),
}

_ROWS = {
    "trend": warning(
        "Possible trend: {columns} drift over the rows, or wander as random walks do, and "
        "unrelated series of that kind can look joined.",
        "Fit the changes from row to row, as in X.diff(), or pass the time as exog to take out a "
        "steady trend.{lags:?| lags=1 also helps.} If the order of the rows means nothing, shuffle "
        "them.",
        "{lags:?Fit|Try --lags 1, or fit} the changes from row to row.",
    ),
    "identifier": warning(
        "Possible identifier: {columns} seems to tell {count:,} subjects apart. "
        "{lags:?Lags then run from one subject into the next|Differences between subjects can look "
        "like edges}.",
        "Drop it from X, and pass it as subjects.",
        "Give --subject {columns:shell} for the edges within subjects, or --categorical "
        "{columns:shell} to adjust for it.",
    ),
    "sorted by time": note("The rows were put in the order of the times in their index."),
    "first rows": note("The first {lags} row(s){subjects:? of each subject} serve only as lags."),
    "gaps in time": note(
        "The index has {count} gap(s) in time; a lag that falls in one is missing."
    ),
    "subjects": note("The rows come from {count:,} subjects."),
    "fixed within subjects": note(
        "Edges are within subjects, so none can be found for a variable that differs only between "
        "them: {columns}."
    ),
    "weightless rows": note("{count:,} row(s) have a weight of 0, and were not fitted."),
    "unequal weights": note(
        "The weights are unequal, so the {count:,} rows hold about as much evidence as "
        "{effective:,.0f} of equal weight."
    ),
    "few rows": note("With only {count} rows, none but very strong edges can be found."),
}

_GRAPH = {
    "serial dependence": note(
        "Neighbouring rows resemble each other, as in a time series or a sorted table. The tests "
        "allow for this serial dependence, so where it affects both ends an edge needs more "
        "evidence."
    ),
    "tests lose rows": note(
        "A pair is tested on rows in which its close neighbours are present too. Missing cells "
        "left a typical test {share:.0%} of the pair's rows, so edges may be missed.",
        "Dropping the columns with the most gaps would help.",
    ),
    "short subjects": note(
        "No lagged edge can be found: no subject has {least} rows besides its first lags, and with "
        "fewer an effect of the past cannot be told from the subject's level."
    ),
    "unordered pairs untested": note(
        "A penalty cannot join two unordered variables, since neither has quantiles.",
        "The automatic choice of the graph tests those pairs too.",
    ),
    "empty graph": note(
        "The graph is empty: {tested:?no pair passed its test at this error rate|no dependence "
        "stood out at this penalty}.",
        "Try more rows, fewer columns{tested:? or a larger error_rate; p_values_|, a larger error "
        "rate or a penalty chosen by cross-validation; path()} ranks the nearest misses.",
        "Try more rows, fewer --columns or {tested:?a larger --error-rate|a smaller --penalty}.",
    ),
}

_JOINT = {
    "joint on some rows": note(
        "In the joint distribution, the columns' dependence was fitted to {count:,} rows, chosen "
        "at random."
    ),
    "cells drawn": note(
        "The missing cells of {columns} were drawn from the joint distribution, given the rest of "
        "their rows. That is right if whether a cell is missing depends only on values that were "
        "observed."
    ),
    "poor draws": warning(
        "The draws of {columns} are poor: after {moves} moves their chains still remember where "
        "they began (R-hat up to {rhat:.2f}). The known values nearly determine them, or are very "
        "unlikely together.",
        "Hold fewer values fixed.",
    ),
    "given out of range": warning(
        "The given value of {columns} lies outside the [{low:g}, {high:g}] that the fit saw, so "
        "the samples are an extrapolation."
    ),
    "given unseen": warning(
        "The given value of {columns} is not one of the values that the fit saw."
    ),
    "chains disagree": warning(
        "The Gibbs chains disagree: split R-hat is above {limit}, and up to {rhat:.2f}, for "
        "{columns}.",
        "Raise thin and burn_in, or use more chains.",
        "Raise --thin and --burn-in.",
    ),
    "margins differ": warning(
        "The Gibbs samples of {columns} are far from the data: their distribution functions differ "
        "by up to {distance:.2f}.",
        "Samples of the default estimator with method='ordered' keep the margins.",
        "A model from this release's `mqgm fit` keeps the margins.",
    ),
}

_SETTINGS = {
    "unconverged": warning(
        "The fit of {columns} did not converge in {iterations} iterations: its gap is up to "
        "{gap:.2g}, and tol is {tol:g}.",
        "Raise max_iter or tol.",
        "Raise --max-iter.",
    ),
    "setting not saved": note(
        "The setting {setting} was not saved ({reason}); a refit uses its default."
    ),
}

_ERRORS = {
    "one row per subject": error(
        "Each row that can be fitted is a subject of its own, so nothing varies within subjects.",
        "Leave out subjects, or give each of them more rows.",
        "Leave out --subject, or give each of them more rows.",
    ),
}

# A model file's sentence that comes with no record, as in the files of earlier releases.
_STORED = {"stored note": note("{text}"), "stored warning": warning("{text}")}

KINDS = _COLUMNS | _ROWS | _GRAPH | _JOINT | _SETTINGS | _ERRORS | _STORED
