"""Every kind of note and warning, and the errors that Python and the command cure differently.

A kind has a text, a cure, and the command's cure if that is another. They are format strings over
a note's ``columns`` and values. A tuple is listed in quotes: up to 8 names, or as many as in
``{columns:50}``. ``{columns:shell}`` gives it as words of a command line, and ``{flag:?yes|no}``
chooses by a value's truth.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, Literal, NamedTuple, get_args

Severity = Literal["note", "advice", "warning", "error"]
Words = str | Callable[[Mapping[str, Any]], str]  # a format string, or its choice by the values


class Kind(NamedTuple):
    severity: Severity
    text: Words
    cure: Words = ""
    command: Words | None = None


note, advice, warning, error = (partial(Kind, severity) for severity in get_args(Severity))


def _use(then: str, **ways: str) -> Words:
    """A cure that offers those of the ``ways`` that a note's ``reduce`` names, and ``then``."""

    def words(values: Mapping[str, Any]) -> str:
        *others, last = (ways[name] for name in values["reduce"] if name in ways)
        return f"Use {', '.join(others) + ' or ' if others else ''}{last}.{then}"

    return words


# The roles of a file's columns, which only the command assigns.
_FILES = {
    "left out text": note(
        "Left out {columns}, which holds text{why}.",
        "{categories:?To adjust for it, give it as --categorical; to make it a variable, as "
        "--nominal or --ordinal.}",
    ),
    "telling text": warning(
        "{columns} was left out, but it explains {share:.0%} of the variables' variance. "
        "Differences between its categories can look like edges.",
        "Give --categorical {columns:shell} to adjust for it, or --nominal {columns:shell} to make "
        "it a variable.",
    ),
    "left out dates": note(
        "Left out {columns:50}: dates; --time orders the rows by such a column."
    ),
    "left out ambiguous dates": note(
        "Left out {columns:50}: dates; --time orders the rows by such a column, with --date-order "
        "dmy or mdy."
    ),
    "left out empty": note("Left out {columns:50}: no values."),
    "left out identifiers": note(
        "Left out {columns:50}: row numbers or identifiers; --columns can keep one."
    ),
    "read as": note("In {columns:50}, {remark}."),
    "time taken": note("Took {columns} as the time column, since it is in order."),
    "subject taken": note("Took {columns} as the --subject, since each has every time once."),
    "no time column": note("With no --time column, lags follow the order of the rows in the file."),
    "uneven times": note(
        "{columns} is unevenly spaced, so a lag is the row before in time, unless that is over "
        "three times as long ago as is usual."
    ),
    "gaps in time column": note(
        "{columns} has {count} gap(s), the first before row {row}; a lag that falls in a gap "
        "counts as missing."
    ),
    "rows without exog": note(
        "Left out {count} row(s) with no value of the exogenous {columns}, first row {row}."
    ),
    "rows without weight": note(
        "Left out {count} row(s) whose {columns} is 0 or missing, first row {row}."
    ),
    "log-ratios": note(
        "{columns} are log-ratios, here and in every result: the logarithm of each count, less the "
        "level of its row."
    ),
    "pseudocount": note("A count of 0 was taken as {value:g}."),
    "rare parts": warning(
        "{columns:4} are often 0, and the log-ratio of a 0 still depends on the row's total, so "
        "edges among them may be false.",
        "Add rare counts together, or --exclude them.",
    ),
    "biased lags": warning(
        "The lines of edges.csv that name a lag are biased, the more so the fewer rows a subject "
        "has, since its level is taken from those same rows.",
        "Use lagged_edges.csv.",
    ),
}

_MATCH = (
    "Pass {argument}.loc[X.index] to match rows by label, or give {argument} the index of X to "
    "match them by position."
)
# Rows that are shown to a fitted model.
_NEW_ROWS = {
    "other index": warning(
        "The index of {argument} differs from that of X, and rows were matched by position.", _MATCH
    ),
    "no subjects given": warning(
        "The model was fitted on several subjects, but these rows were given no subjects, so lags "
        "run through all of them as one series.",
        "Pass subjects, even if there is only one. {advice}",
        "Give a table of one subject at a time.",
    ),
    "no times given": warning(
        "The model has a season, but these rows have no times, so they count as rows of any time.",
        "Give them an index of times, as in the fit.",
        "Give the table its time column.",
    ),
    "read as counts": note("{columns} are read as counts, and given and written as log-ratios."),
    "one series": note("The model's lags take the rows as one series, in the order of the file."),
    "missing predictors": note(
        "Where {columns} is missing, {ordered:?the other variables' quantiles allow for not "
        "knowing it|it has its average effect on the other variables}."
    ),
    "rows not predicted": note(
        "{count} row(s) lack an exogenous value and get no quantiles, first row {row}."
    ),
    "columns drawn": note("{source} lacks {columns}, which will be drawn too."),
    "exog held": warning(
        "The forecast holds {columns} at the last known value.",
        "Use --given NAME=VALUE, or end the table with rows that hold the future values and no "
        "variables.",
    ),
    "empty subjects": note("Left out the subjects {subjects}, which have no values."),
    "charted subject": note(
        "The chart shows subject {subject!r}; --given {columns[0]}=... picks one."
    ),
}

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
    "derived": warning(
        "Fixed by other columns: {columns} ({rules}{more:?; and more}). An edge to such a column "
        "cannot be told from edges to its parts{gibbs:?, and sampling can stall}.",
        "Consider dropping it, or its parts. relations_ lists the rules.",
        "Consider giving it, or its parts, to --exclude. The report lists the rules.",
    ),
    "fixed by exog": warning(
        "Fixed, or almost fixed, by the exogenous columns: {columns}. Once those are held fixed, "
        "too little is left of such a variable for its edges to be found.",
        "Leave it out of X, or leave what fixes it out of exog.",
        "Give it to --exclude, or leave what fixes it out of --exog and --categorical.",
    ),
    "inseparable": warning(
        "Almost exactly collinear: {columns}. The other columns leave so little of each that its "
        "edges may be missed, or go to another of them.",
        "Consider keeping fewer of them.",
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
    "gaps in tests": note(
        "{count} cells are missing, in {columns}. Each pair is tested on rows where it is present."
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
        "steady trend.{lags:?| lags=1 also helps.} If the order of the rows means nothing, use "
        "row_order='none'.",
        "{lags:?Fit|Try --lags 1, or fit} the changes from row to row. If the order of the rows "
        "means nothing, give --row-order none.",
    ),
    "identifier": warning(
        "Possible identifier: {columns} seems to tell {count:,} subjects apart. "
        "{lags:?Lags then run from one subject into the next|Differences between subjects can look "
        "like edges}.",
        "Drop it from X, and pass it as subjects.",
        "Give --subject {columns:shell} for the edges within subjects, or --categorical "
        "{columns:shell} to adjust for it.",
    ),
    "repeated rows": warning(
        "Repeated rows: {count:,} of the {total:,} rows are copies of others, far more than chance "
        "would give. The tests count each copy as new evidence, so edges may be false.",
        "Unless they are separate cases, drop them, as in X.drop_duplicates().",
        "Unless they are separate cases, remove them from the file.",
    ),
    "never together": warning(
        lambda values: (
            "No row holds both {one!r} and {other!r}"
            + (
                ", and the same goes for {more:,} more pair(s) among {columns}"
                * (values["more"] > 0)
            )
            + ". Such a pair cannot be tested, its neighbours may get false edges, and what "
            "samples show of it is a guess."
        ),
        "Fit the sets of rows apart, or join the two columns if they hold the same thing.",
    ),
    "matrix as rows": warning(
        "The table looks like a {correlations:?correlation|covariance or distance} matrix, and its "
        "lines were fitted as if they were cases, so the graph means nothing.",
        "Give the rows from which the matrix was computed.",
    ),
    "long table": warning(
        "Possible long table: {columns[0]!r} seems to name what {columns[1]!r} measures in each "
        "row. A graph needs a column for each variable.",
        "Reshape it, as in X.pivot(index=..., columns={columns[0]!r}, values={columns[1]!r}).",
        "Reshape it so that each of those names has a column, as a pivot table does.",
    ),
    "season": note(
        "A season of {periods} rows was fitted to {columns}. The graph holds it fixed, and "
        "predictions and forecasts follow it.",
        "season=None turns that off.",
        "--season none turns that off.",
    ),
    "season held": note(
        "The graph holds fixed a season of {periods} rows.",
        "season=None turns that off.",
        "--season none turns that off.",
    ),
    "cycle": warning(
        "Possible season: {columns} rise and fall every {period:g} rows. Unrelated series that "
        "share a cycle look joined, and forecasts lose it.",
        "Pass season={period:g}, or season=None if the cycle is no season.",
        "Give --season {period:g}, or --season none if the cycle is no season.",
    ),
    "wandering": note(
        "No fixed level explains {columns}, so predictions and forecasts go on from the recent "
        "level and slope."
    ),
    "own levels": note(
        "Subjects differ in the level or the spread of {columns}. Predictions, imputations and "
        "forecasts use each subject's own, as far as its rows show it."
    ),
    "idle rows": note("Left out {count:,} row(s) with no time and no value of any variable."),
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
    "small groups": warning(
        "Too small to judge, and so left out of the comparison: {groups}. A group needs {least} "
        "rows{within:?, besides one for each further subject|}.",
        "Merge small groups, or gather more rows.",
    ),
    "too few groups": error(
        lambda values: (
            "A comparison needs two groups of {least} rows{within:?, besides one for each further "
            "subject|}, and the table has {count}."
            + (" Too small to judge: {groups}." if values["groups"] else "")
        ),
        "Compare by a column with a few common values, or merge small groups.",
        "Give --compare a column with a few common values, or merge small groups.",
    ),
    "serial dependence": note(
        "Neighbouring rows resemble each other, as in a time series or a sorted table. The tests "
        "allow for this serial dependence, so where it affects both ends an edge needs more "
        "evidence."
    ),
    "order costs edges": warning(
        "Neighbouring rows resemble each other{grouped:?, because they come in groups}. The tests "
        "allow for that, which kept {kept:,} edge(s) and cost {lost:,} more.",
        "{grouped:?Add the column that tells the groups apart, if there is one. }If the rows are "
        "independent cases that were only sorted, use row_order='none'.",
        "{grouped:?Give the column that tells the groups apart as --nominal, if there is one. }If "
        "the rows are independent cases that were only sorted, give --row-order none.",
    ),
    "tests lose rows": note(
        "A pair is tested on rows in which its close neighbours are present too. Missing cells "
        "left a typical test {share:.0%} of the pair's rows, so edges may be missed.",
        "Dropping the columns with the most gaps would help.",
    ),
    "fewer products": note(
        "The table is too wide to try every interaction of two columns. One was tried only if "
        "either column also has an effect by itself, so two columns that matter only together may "
        "get no edge.",
        "With fewer columns, all are tried.",
        "With fewer --columns, all are tried.",
    ),
    "quantiles from some rows": note(
        "The conditional quantiles were fitted to {count:,} rows, chosen at random."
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
    "skipped questions": note(
        "{columns} stayed empty after some answers to {by}. Samples fill such cells with what "
        "might have been answered, and imputations leave them empty.",
        "Use sample(missing=True) for samples that skip them too.",
        "Use `mqgm sample --missing-cells` for samples that skip them too.",
    ),
    "forbidden but linked": note(
        "No order of the columns keeps every forbidden pair apart, so in samples some such pairs "
        "among {columns} depend on each other as they do in the data."
    ),
    "covariates drawn": note(
        "{count:,} row(s), from row {row} on, lack an exogenous value. Their variables were drawn "
        "under that of a stored training row, and the exogenous cell stays empty."
    ),
    "in seconds": note(
        "The dates or durations of {columns} count in seconds, for a date since 1970. Quantiles "
        "are in those units, and samples come back as dates or durations."
    ),
    "breaks relation": warning(
        "In {count:,} row(s), {argument} breaks a relation that every training row kept: {rule}. "
        "Those values stay as they are, and what is drawn beside them is an extrapolation.",
        "Correct one of {columns}, or leave it to be drawn.",
    ),
    "relations not kept": warning(
        "{count:,} drawn row(s) break a relation among {columns}, since no draw that keeps it was "
        "found. The known values leave little or no room for one.",
        "Check them, or hold fewer values fixed.",
    ),
    "no model of gaps": error(
        "Only the ordered model of a fit by this release can draw which cells are empty.",
        "Fit the default estimator again, or leave out missing=True.",
        "Fit the table again with `mqgm fit`, or leave out --missing-cells.",
    ),
    "poor draws": warning(
        "The draws of {columns} are poor: after {moves} moves their chains still remember where "
        "they began (a coupling ratio of up to {rhat:.2f}). The known values nearly determine "
        "them, or are very unlikely together.",
        "Hold fewer values fixed.",
    ),
    "given out of range": warning(
        "The given value of {columns} lies outside the [{low:g}, {high:g}] that the fit saw, so "
        "the samples are an extrapolation."
    ),
    "given unseen": warning(
        "The given value of {columns} is not one of the values that the fit saw."
    ),
    "gibbs options unused": warning(
        "The ordered model draws these rows, and needs no option of the Gibbs sampler.",
        "Leave out {options}, or ask for that sampler with method='gibbs'.",
        "Leave out --burn-in and --thin.",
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

_ANSWERS = {
    "edges": "the tests of the edges",
    "joint": "the joint distribution, which draws samples and fills missing cells",
}
_SETTINGS = {
    "unconverged": warning(
        "The fit of {columns} did not converge in {iterations} iterations: its gap is up to "
        "{gap:.2g}, and tol is {tol:g}.",
        "Raise max_iter or tol.",
        "Raise --max-iter.",
    ),
    "setting misses": warning(
        lambda values: (
            "The setting {setting} holds for the quantiles, but not for "
            + ", nor for ".join(words for name, words in _ANSWERS.items() if values[name])
            + "."
        ),
        "{edges:?With a number or 'cv' for lambda1, the edges follow the quantiles. }"
        "{gibbs:?Samples with method='gibbs' follow the quantiles.}",
        "{edges:?With --penalty cv or a number, the edges follow the quantiles.}",
    ),
    "penalty misses samples": note(
        "The penalty chose the graph and the quantiles' predictors. The joint distribution, which "
        "draws samples and fills missing cells, may also use pairs that are no edges."
    ),
    "idle setting": warning(
        "The setting {setting} has no effect with {other}={value!r}.", "Leave it out."
    ),
    "idle error rate": warning(
        "The error rate has no effect on a graph whose penalty is given or cross-validated.",
        "Leave out error_rate, or use lambda1='auto'.",
        "Leave out --error-rate, or use --penalty auto.",
    ),
    "bounds on labels": warning(
        "The bounds of {columns} have no effect, since its labels are not numbers.",
        "Leave them out.",
    ),
    "setting not saved": note(
        "The setting {setting} was not saved ({reason}); a refit uses its default."
    ),
}

_ADVICE = {
    "approximate": advice(
        "The solver did not converge for {columns}, so their {tested:?|edges and }quantiles are "
        "approximate.",
        "Raise max_iter.",
        "Raise --max-iter.",
    ),
    "nothing varies": advice("The graph is empty, since an edge needs two columns that vary."),
    "no evidence": advice(
        "The graph is empty. That is a lack of evidence, not proof of independence."
    ),
    "nearest edge": advice(
        "The nearest to an edge is {columns[0]!r} with {columns[1]!r}, at p = {p:.2g} among "
        "{pairs:,} pair(s)."
    ),
    "near miss": advice(
        "To accept weaker evidence,",
        "raise error_rate from {rate:g}.",
        "raise --error-rate from {rate:g}.",
    ),
    "chance alone": advice(
        "Chance alone often gives as much,",
        "so a higher error_rate would be no help.",
        "so a higher --error-rate would be no help.",
    ),
    "no edge predicts": advice("No edge improved the prediction of held-out rows."),
    "first penalty": advice(
        "Under a fixed penalty, no edge enters above {first:.3g}. Those that enter next are not "
        "tested, and may be chance.",
        "Try lambda1={lower:.3g} or less to see them.",
        "Try --penalty {lower:.3g} or less to see them.",
    ),
    "more rows": advice(
        "With {count} rows only strong dependence can be found.",
        "More rows help most; so do fewer columns.",
        "More rows help most; so do fewer --columns.",
    ),
    "try lags": advice("Effects may take time to appear.", "Try lags=1.", "Try --lags 1."),
}

_IN_BLOCKS = "{blocks:? The workflow's `network` target finds the graph in blocks that need less.}"
_ERRORS = {
    "index out of order": error("{argument} has the index of X in another order.", _MATCH),
    "no place for season": error(
        "A season needs {paper:?grouping='edge'|rows whose order means something}.",
        "Leave out season{paper:?, and pass its indicators as exog| or row_order}.",
        "Leave out --season or --row-order.",
    ),
    "no subsamples": error("stability needs refits, and", "n_subsamples is 0", "--subsamples is 0"),
    "too wide to refit": error(
        "stability needs many refits, which are slow with more than {most:,} variables.",
        "Pass n_subsamples=20 to make them.",
        "Give --subsamples 20 to make them.",
    ),
    "too large": error(
        "{rows:,} rows by {width:,} columns would need about {need} of memory, and this process "
        "may use {limit}.",
        _use(
            rows="fewer rows",
            columns="fewer columns",
            exog="fewer exogenous columns",
            levels="fewer levels",
            n_basis="a smaller n_basis",
            grouping="grouping='level' with a number for lambda1",
            then="{alone:? If the graph is all that you need, a fit with learn='graph' has room.}"
            + _IN_BLOCKS,
        ),
        _use(
            rows="fewer rows",
            columns="fewer --columns or --lags",
            exog="fewer --exog or --categorical columns",
            levels="fewer --levels",
            then="{alone:? If the graph is all that you need, `mqgm fit --learn graph` has room.}"
            + _IN_BLOCKS,
        ),
    ),
    "too few rows": error(
        "{count} of the {total} rows can be fitted, and a graph needs at least 2. Such a row has a "
        "weight above zero{lags:? and earlier rows of its subject for all its lags}.",
        "{lags:?Lower lags, or give|Give} more rows.",
        "{lags:?Lower --lags, or give|Give} more rows.",
    ),
    "lags without order": error(
        "Lags need rows whose order means something.",
        "Use row_order='auto', or lags=0.",
        "Leave out --row-order none, or --lags.",
    ),
    "graph alone": error(
        "{what} needs the quantiles or the joint distribution, and this model is of the graph "
        "alone.",
        "Fit it with learn='all' in place of learn='graph'.",
        "Fit the table again without --learn graph.",
    ),
    "no joint model": error(
        "{what} needs the ordered joint model, which neither the paper's formulation "
        "(grouping='level') nor a model file of format 1 has.",
        "Fit again with grouping='edge'.",
        "Fit the table again with `mqgm fit`.",
    ),
    "beyond gibbs": error(
        "Gibbs sampling serves no model with {lags:?lags|unordered categories}.",
        "{ordered:?Use method='ordered'|Fit again with grouping='edge'}.",
        "Fit the table again with `mqgm fit`.",
    ),
    "chains diverge": error(
        "The Gibbs chains diverge: {columns} grew without limit, so these conditionals have no "
        "joint distribution.",
        "Set bounds, raise lambda1, or use a basis that levels off outside the data, such as "
        "'rbf'.",
        "Fit the table again with `mqgm fit`.",
    ),
    "one row per subject": error(
        "Each row that can be fitted is a subject of its own, so nothing varies within subjects.",
        "Leave out subjects, or give each of them more rows.",
        "Leave out --subject, or give each of them more rows.",
    ),
}

# A model file's sentence that comes with no record, as in the files of earlier releases.
_STORED = {"stored note": note("{text}"), "stored warning": warning("{text}")}

KINDS = (
    _FILES
    | _NEW_ROWS
    | _COLUMNS
    | _ROWS
    | _GRAPH
    | _JOINT
    | _SETTINGS
    | _ADVICE
    | _ERRORS
    | _STORED
)
