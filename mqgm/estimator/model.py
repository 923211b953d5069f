"""The estimator. It checks input and assembles the parts; they do the work."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from mqgm._utils.checks import check_choice, check_count, check_number, check_seed
from mqgm._utils.threads import threads
from mqgm._utils.types import Floats
from mqgm.estimator import drawing, predicting
from mqgm.estimator.comparing import compare_groups
from mqgm.estimator.new_rows import check_rows, require_joint
from mqgm.estimator.prepare import folds, prepare
from mqgm.estimator.reporting import training_set
from mqgm.estimator.routes import choose_route
from mqgm.estimator.summary import inspect, summarise, summarise_graph, with_adjusted
from mqgm.estimator.whole import needs_whole_fit, require_whole
from mqgm.graph.centrality import centrality
from mqgm.graph.graph_path import GraphPath
from mqgm.notes import Note
from mqgm.storage import model_file
from mqgm.storage.fitted import Fitted, FittedGraph
from mqgm.tables.training import TrainingSet
from mqgm.variables.description import describe
from mqgm.variables.inputs import position
from mqgm.variables.relations.search import relation_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from networkx import Graph


class MQGM(BaseEstimator):
    """The Multiple Quantile Graphical Model.

    Each variable's quantiles are sums of functions of the other variables. By default, the graph
    holds the pairs that pass a test of dependence given the rest, and whole rows are drawn from an
    ordered product of conditional distributions. ``basis="rbf"`` with ``grouping="level"`` and a
    number for ``lambda1`` gives the paper's formulation.

    In the shapes below, n counts rows, d variables, r levels and q exogenous columns.

    Parameters
    ----------
    levels : int or sequence of float
        The quantile levels: a count r, which gives 1/(r + 1), ..., r/(r + 1), or increasing
        numbers in (0, 1).
    learn : {"all", "graph"}
        With "graph", `fit` finds the same edges and stops there, which suits wide tables. The model
        then lacks ``levels_``, ``sampler_``, `plot_edge`, and all that predicts, scores or draws.
    lags : int
        How many earlier rows of every variable also predict each row.
    row_order : {"auto", "none"}
        With "auto", neighbouring rows that resemble each other count as less evidence. "none" says
        that the order of the rows means nothing, so they are taken as independent.
    season : "auto", None, float or sequence of float
        The periods, in rows, of cycles that predictions follow and the graph treats as ``exog``.
        "auto" looks for those of the day, the week and the year, if the index holds times.
    basis : {"multiscale", "rbf", "linear", "spline", "rkhs"}
        The family of functions through which one variable acts on another.
    n_basis : int, optional
        Functions per variable: 10 by default for "rbf". For "spline" and "rkhs" it is the rank;
        by default they are exact up to 120 distinct values.
    bandwidth : float
        For "rbf" and "rkhs": the width, in units of the spacing between centres.
    smoothness : float
        For "spline" and "rkhs": the weight of their roughness penalty.
    grouping : {"edge", "level"}
        Whether a penalised group of coefficients spans all levels and both directions of an edge,
        or, as in the paper, one level of one direction.
    lambda1 : "auto", "cv" or float
        With "auto", each pair is tested. Otherwise the graph is what a group penalty leaves: one
        chosen by held-out pinball loss, or given. It does not depend on the data's units.
    lambda2 : float
        The ridge penalty, on standardised responses.
    error_rate : float
        For "auto": the false discovery rate that the tests aim at, and so the chance of any edge at
        all when the columns are independent. It is checked by simulation and not proved, and sharp
        interactions or very few rows can exceed it.
    cv : int, splitter or iterable of splits
        For "cv"; as in scikit-learn. A number of folds keeps each subject's rows together.
    refit : "auto" or bool
        Whether the quantiles are fitted again once the graph is chosen. "auto" does so unless
        ``lambda1`` is a number. With False no pair is tested, and ``lambda1="auto"`` is a penalty
        found by permutation.
    noncrossing : {"observed", "strong", "none"}
        Where the fit holds quantiles in order: at the observed rows, at every input, or nowhere.
    shapes : list of dict, optional
        Each has "response", "predictor", "shape" ("increasing", "decreasing", "convex" or
        "concave") and, optionally, "levels". They constrain the quantiles alone, and `fit` warns
        of that.
    required, forbidden : list of pairs of columns, optional
        Edges that the graph must have, and must not have.
    exog_ridge : "auto" or float
        The ridge on standardised exogenous columns. "auto" chooses it for prediction in the
        default fit. In a penalised fit it is 0 for up to n / 4 columns, and their number beyond.
    bounds : (low, high), or dict of them by column, optional
        Quantiles and samples stay within these. None leaves a side open.
    tol : float
        A fit stops when each variable's ``gap_`` is this small.
    max_iter : int
        A fit that needs more iterations stops, and warns with the names of the variables.
    n_threads : int, optional
        By default, as many as BLAS may use. No result depends on their number.
    verbose : bool
        Show progress, on a terminal only.
    random_state : int, Generator or None
        Seeds all that is random in a fit.

    Attributes
    ----------
    adjacency_ : (d, d) bool array
        The graph, as a symmetric matrix.
    edges_ : DataFrame
        A row for each edge, the strongest first, with the columns source, target, strength, kind,
        response, sign, p_value, q_value, strength_low, strength_high, partial, partial_low,
        partial_high and moderator. ``partial`` runs from 0 to 1, and for normal data it is the size
        of the partial correlation. ``moderator`` names a column with which the edge's slope
        changes, or is None. A penalised fit has neither.
    lagged_edges_ : DataFrame
        The edges whose source is earlier than their target, with the further column lag.
    p_values_ : (d, d) array
        The p-value of every pair, or NaN where no test was made.
    relations_ : DataFrame
        The rules that the rows keep, such as sums, ratios and skipped questions. Each has its kind,
        its columns, of which the first is the one that it fixes or limits, and its rule in words.
    levels_ : (r,) array
        The quantile levels.
    names_ : tuple of str
        The d variables.
    exog_names_ : tuple of str
        The q exogenous columns.
    categories_ : dict
        For each variable that has labels, those labels in the order of its codes.
    sampler_ : {"ordered", "gibbs"}
        What `sample` uses unless told otherwise.
    lambda1_ : float
        The penalty used. If pairs were tested, about the least one that would keep out noise.
    converged_ : bool
        Whether every variable's gap is at most ``tol``.
    gap_ : (d,) array
        How far each variable's fit is from its optimum, by its solver's measure.
    n_iter_ : (d,) array
        The iterations that each variable took.
    notes_ : tuple of str
        What was found or assumed about the table, in sentences.
    warnings_ : tuple of str
        Those of the notes that `fit` also warned about.
    metadata_ : dict
        Plain data of your own, which `save` keeps. It is empty after `fit`.

    Examples
    --------
    >>> from mqgm.datasets import ring
    >>> table, _ = ring(400, 3, random_state=1)
    >>> model = MQGM().fit(table)
    >>> model.edges_[["source", "target", "kind"]].to_numpy().tolist()
    [['y1', 'y2', 'spread']]
    """

    # With scikit-learn's metadata routing on, a search passes these to both methods unasked.
    __metadata_request__fit: ClassVar = {"exog": True, "sample_weight": True, "subjects": True}
    __metadata_request__score: ClassVar = {"exog": True, "sample_weight": True, "subjects": True}

    def __init__(
        self,
        levels: int | Sequence[float] | Floats = 20,
        *,
        learn: str = "all",
        lags: int = 0,
        row_order: str = "auto",
        season: str | float | Sequence[float] | None = "auto",
        basis: str = "multiscale",
        n_basis: int | None = None,
        bandwidth: float = 1.0,
        smoothness: float = 1.0,
        grouping: str = "edge",
        lambda1: float | str = "auto",
        lambda2: float = 0.0,
        error_rate: float = 0.05,
        cv: Any = 5,
        refit: bool | str = "auto",
        noncrossing: str = "observed",
        shapes: Sequence[Mapping[str, Any]] | None = None,
        required: Sequence[Sequence[Any]] | None = None,
        forbidden: Sequence[Sequence[Any]] | None = None,
        exog_ridge: float | str = "auto",
        bounds: Any = None,
        tol: float = 1e-3,
        max_iter: int = 10_000,
        n_threads: int | None = None,
        verbose: bool = False,
        random_state: Any = 0,
    ) -> None:
        self.levels = levels
        self.learn = learn
        self.lags = lags
        self.row_order = row_order
        self.season = season
        self.basis = basis
        self.n_basis = n_basis
        self.bandwidth = bandwidth
        self.smoothness = smoothness
        self.grouping = grouping
        self.lambda1 = lambda1
        self.lambda2 = lambda2
        self.error_rate = error_rate
        self.cv = cv
        self.refit = refit
        self.noncrossing = noncrossing
        self.shapes = shapes
        self.required = required
        self.forbidden = forbidden
        self.exog_ridge = exog_ridge
        self.bounds = bounds
        self.tol = tol
        self.max_iter = max_iter
        self.n_threads = n_threads
        self.verbose = verbose
        self.random_state = random_state

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def fit(
        self,
        X: Any,
        y: None = None,
        *,
        exog: Any = None,
        sample_weight: Any = None,
        subjects: Any = None,
        groups: Any = None,
    ) -> Self:
        """Learn the graph, the conditional quantiles and the joint distribution.

        Parameters
        ----------
        X : (n, d) array, or a pandas, polars or Arrow table
            NaN marks a missing cell. Categoricals, text and booleans are categories.
        y : ignored
        exog : (n, q) array or table, optional
            Variables that are adjusted for, but not modelled. The tests hold their trends fixed
            while those number at most half the rows, and otherwise only what they select, as they
            do for curves. A graph from a penalty adjusts for them linearly, under ``exog_ridge``.
        sample_weight : (n,) array, optional
            The inverse of each row's chance of being in the sample, up to a factor.
        subjects : (n,) labels, optional
            Whose row each is. Edges are then within subjects, and lags never cross between them.
        groups : (n,) labels, optional
            For a ``cv`` splitter that needs them; by default, the subjects.

        Returns
        -------
        MQGM
            This model, fitted.

        Examples
        --------
        >>> from mqgm.datasets import ring
        >>> table, _ = ring(400, 3, random_state=1)
        >>> MQGM().fit(table[["y1", "y2"]], exog=table[["y3"]]).adjacency_.tolist()
        [[False, True], [True, False]]
        """
        prepared = prepare(self.get_params(False), X, exog, sample_weight, subjects)
        spec, rng = prepared.spec, check_seed(self.random_state)
        with threads(spec.n_threads) as workers:
            table = describe(prepared.data, workers)
            inspected = inspect(prepared, table)
            _warn_of(inspected)
            cv, groups = folds(prepared, self.cv, groups)
            route = choose_route(spec, workers)
            if spec.graph_alone:
                learned = route.learn_graph(table, cv, groups, rng)
                self._adopt(summarise_graph(prepared, table, learned, inspected))
            else:
                learned = route.learn(table, cv, groups, rng)
                fitted = summarise(prepared, table, learned, inspected)
                self._adopt(with_adjusted(fitted, prepared, table, route, learned, rng))
        _warn_of(note for note in self.notes_ if note not in inspected)
        self._warn_if_unconverged(self.names_, self.gap_)
        return self

    @needs_whole_fit
    def predict_quantiles(self, X: Any, *, exog: Any = None, subjects: Any = None) -> Floats:
        """Each variable's quantiles given the rest of its row.

        They never cross, they widen where predictors are missing, and they are NaN for unordered
        categories. Ordered labels that are not rising numbers count as 0, 1, and so on.

        Parameters
        ----------
        X : (n, d) array or table
        exog : (n, q) array or table, optional
            Needed if the model was fitted with it.
        subjects : (n,) labels, optional
            Whose row each is. Each subject then has its own level, and lags stay within it.

        Returns
        -------
        (n, d, r) array
            The last axis follows ``levels_``.

        Examples
        --------
        >>> from mqgm.datasets import ring
        >>> table, _ = ring(400, 3, random_state=1)
        >>> model = MQGM().fit(table)
        >>> model.predict_quantiles(table).shape
        (400, 3, 20)
        """
        fitted = self._fitted_model()
        return predicting.quantiles(fitted, check_rows(fitted, X, exog, subjects))

    @needs_whole_fit
    def predict_proba(
        self, X: Any, variable: Any = None, *, exog: Any = None, subjects: Any = None
    ) -> Any:
        """The chance of each category of a discrete variable, given the rest of its row.

        Parameters
        ----------
        X, exog, subjects
            As in `predict_quantiles`.
        variable : name or position, optional
            By default, the columns of all discrete variables stand side by side. A table need not
            hold the variable that is named here, unless the model has lags.

        Returns
        -------
        (n, categories) array, or a DataFrame if ``X`` is a table

        Examples
        --------
        >>> from mqgm.datasets import ring
        >>> table, _ = ring(400, 3, random_state=1)
        >>> table["side"] = np.where(table["y1"] + table["y3"] > 0, "east", "west")
        >>> table = table[["y1", "side"]]
        >>> MQGM().fit(table).predict_proba(table, "side").columns.tolist()
        ['east', 'west']
        """
        return predicting.probabilities(self._fitted_model(), X, variable, exog, subjects)

    @needs_whole_fit
    def score(
        self,
        X: Any,
        y: None = None,
        *,
        exog: Any = None,
        sample_weight: Any = None,
        subjects: Any = None,
    ) -> float:
        """Minus the mean pinball loss over rows, levels and the variables that have quantiles.

        Parameters
        ----------
        X, exog, sample_weight, subjects
            As in `fit`.
        y : ignored

        Returns
        -------
        float
            Higher is better.

        Examples
        --------
        >>> from mqgm.datasets import ring
        >>> table, _ = ring(400, 3, random_state=1)
        >>> model = MQGM().fit(table[:300])
        >>> model.score(table[300:]) > model.score(table[300:] * 2)
        True
        """
        return -predicting.mean_pinball_loss(self._fitted_model(), X, exog, sample_weight, subjects)

    @needs_whole_fit
    def score_samples(self, X: Any, *, exog: Any = None, subjects: Any = None) -> Floats:
        """The joint log density of each row, given its exogenous columns and its lags.

        Missing cells are integrated out, and a discrete variable contributes a probability.

        Parameters
        ----------
        X, exog, subjects
            As in `predict_quantiles`.

        Returns
        -------
        (n,) array

        Examples
        --------
        >>> from mqgm.datasets import ring
        >>> table, _ = ring(400, 3, random_state=1)
        >>> model = MQGM().fit(table)
        >>> rows = pd.DataFrame({"y1": [0.7, 0.0], "y2": [0.7, 0.0], "y3": 0.0})
        >>> on_ring, in_hole = model.score_samples(rows)
        >>> bool(on_ring > in_hole)
        True
        """
        fitted = self._fitted_model()
        joint, rows = require_joint(fitted, "score_samples"), check_rows(fitted, X, exog, subjects)
        return joint.log_density(rows.values, rows.exog, guarded=True)

    @needs_whole_fit
    def sample(
        self,
        n_samples: int = 1,
        *,
        exog: Any = None,
        given: Mapping[Any, Any] | None = None,
        random_state: Any = None,
        missing: bool = False,
        method: str = "auto",
        n_chains: int | None = None,
        burn_in: int | None = None,
        thin: int | None = None,
        interpolate: bool | None = None,
    ) -> Any:
        """Draw whole rows. A warning names any variable whose draws are poor.

        Parameters
        ----------
        n_samples : int
        exog : (1, q) or (n_samples, q) array or table, optional
            One row for all samples, or one for each.
        given : dict, optional
            Variables held fixed, each at one value or at one for each sample. A lagged copy is
            named as in "price (lag 1)".
        random_state : int or Generator, optional
        missing : bool
            Whether also to draw which cells are empty, given the rest of the row.
        method : {"auto", "ordered", "gibbs"}
            "auto" is ``sampler_``. Only Gibbs sampling uses the four options below.
        n_chains : int, optional
            The number of Gibbs chains: by default one for every 100 samples, from 4 to 64.
        burn_in, thin : int, optional
            Passes over the variables before the first sample (100), and between samples (5).
        interpolate : bool, optional
            Whether to draw between and beyond the fitted levels (the default), or only on them.

        Returns
        -------
        (n_samples, d) array, or a DataFrame if the model was fitted on a table
            The DataFrame's ``attrs["rhat"]`` is near 1 for each variable whose draws are sound. It
            is split R-hat for Gibbs sampling, and a ratio of coupled chains for the ordered model.

        Examples
        --------
        >>> from mqgm.datasets import ring
        >>> table, _ = ring(400, 3, random_state=1)
        >>> model = MQGM().fit(table)
        >>> rows = model.sample(500, given={"y1": 0.0}, random_state=0)
        >>> round(rows["y2"].abs().median())  # the top or the bottom of the ring
        1
        """
        options = {
            "n_chains": n_chains,
            "burn_in": burn_in,
            "thin": thin,
            "interpolate": interpolate,
        }
        fitted, n_threads = self._fitted_model(), self.n_threads or 1
        return drawing.sample(
            fitted, n_samples, exog, given, random_state, missing, method, options, n_threads
        )

    @needs_whole_fit
    def impute(
        self,
        X: Any,
        n_draws: int = 1,
        *,
        exog: Any = None,
        subjects: Any = None,
        random_state: Any = None,
    ) -> Any:
        """Copy ``X``, and draw each missing cell given its row, its subject and its series.

        Each copy has coefficients of its own, so that Rubin's rules apply. A question that another
        answer skips stays empty.

        Parameters
        ----------
        X, exog, subjects
            As in `predict_quantiles`.
        n_draws : int
            The number of completed copies.
        random_state : int or Generator, optional

        Returns
        -------
        (n, d) array or table of the same type as ``X``
            With ``n_draws`` above 1, a list of them.

        Examples
        --------
        >>> from mqgm.datasets import ring
        >>> table, _ = ring(400, 3, random_state=1)
        >>> model = MQGM().fit(table)
        >>> copies = model.impute(table.head(3).assign(y2=np.nan), 5, random_state=0)
        >>> len(copies), int(copies[0].isna().sum().sum())
        (5, 0)
        """
        tables = drawing.impute(self._fitted_model(), X, n_draws, exog, subjects, random_state)
        return tables[0] if n_draws == 1 else tables

    @needs_whole_fit
    def forecast(
        self,
        history: Any,
        steps: int,
        n_samples: int = 1000,
        exog: Any = None,
        *,
        random_state: Any = None,
    ) -> np.ndarray:
        """Draw joint paths of the rows that follow ``history``, from a model with lags.

        Parameters
        ----------
        history : (at least lags, d) array or table
            One series, whose latest row is last, unless its index holds times. Give all of it: its
            trend and its subject's level are read from these rows.
        steps : int
            The length of each path.
        n_samples : int
            The number of paths.
        exog : (1, q) or (steps, q) array or table, optional
            The future exogenous values: one row for all steps, or one for each.
        random_state : int or Generator, optional

        Returns
        -------
        (n_samples, steps, d) array
            It holds floats, or objects if some labels are not numbers.

        Examples
        --------
        >>> from mqgm.datasets import vector_autoregression
        >>> series, _ = vector_autoregression(200, 2, random_state=0)
        >>> MQGM(lags=1).fit(series).forecast(series, 5, 100, random_state=0).shape
        (100, 5, 2)
        """
        return drawing.forecast(self._fitted_model(), history, steps, n_samples, exog, random_state)

    def path(
        self,
        X: Any,
        *,
        exog: Any = None,
        lambdas: Any = None,
        sample_weight: Any = None,
        subjects: Any = None,
    ) -> GraphPath:
        """The graphs along a path of ``lambda1``. It needs no `fit`, and leaves the model as it is.

        Parameters
        ----------
        X, exog, sample_weight, subjects
            As in `fit`.
        lambdas : (L,) positive numbers, optional
            By default the path runs from `lambda_max` to where noise alone would give two edges
            per variable.

        Returns
        -------
        GraphPath

        Examples
        --------
        >>> from mqgm.datasets import ring
        >>> table, _ = ring(400, 3, random_state=1)
        >>> scores = MQGM().path(table).edge_scores
        >>> bool(scores[0, 1] == scores.max())  # the true edge enters first
        True
        """
        if lambdas is not None:
            each = np.ravel(lambdas)
            lambdas = np.array([check_number("Each of lambdas", v, zero=False) for v in each])
            if not len(lambdas):
                raise ValueError("lambdas is empty; give at least one penalty, or None.")
        prepared = prepare(self._params_of_whole_fit(), X, exog, sample_weight, subjects)
        with threads(prepared.spec.n_threads) as workers:
            path, gaps = choose_route(prepared.spec, workers).path(prepared.data, lambdas)
        self._warn_if_unconverged(prepared.names, gaps)
        return replace(path, names=prepared.names)

    def lambda_max(
        self, X: Any, *, exog: Any = None, sample_weight: Any = None, subjects: Any = None
    ) -> float:
        """The least ``lambda1`` that gives an empty graph. It needs no `fit`.

        Parameters
        ----------
        X, exog, sample_weight, subjects
            As in `fit`.

        Returns
        -------
        float

        Examples
        --------
        >>> from mqgm.datasets import ring
        >>> table, _ = ring(400, 3, random_state=1)
        >>> largest = MQGM().lambda_max(table)
        >>> len(MQGM(lambda1=1.05 * largest).fit(table).edges_)
        0
        """
        prepared = prepare(self._params_of_whole_fit(), X, exog, sample_weight, subjects)
        with threads(prepared.spec.n_threads) as workers:
            return choose_route(prepared.spec, workers).lambda_max(prepared.data)

    def stability(
        self,
        X: Any,
        *,
        exog: Any = None,
        n_subsamples: int = 20,
        block_length: int | None = None,
        groups: Any = None,
        sample_weight: Any = None,
        subjects: Any = None,
    ) -> pd.DataFrame:
        """The share of random halves of the rows on which each edge is chosen. It needs no `fit`.

        An edge so weak that it takes all the rows to find it has a low share.

        Parameters
        ----------
        X, exog, groups, sample_weight, subjects
            As in `fit`. With ``subjects``, each half is half of the subjects.
        n_subsamples : int
            The number of halves.
        block_length : int, optional
            Runs of this many consecutive rows stay together, as a time series needs.

        Returns
        -------
        (d, d) DataFrame

        Examples
        --------
        >>> from mqgm.datasets import ring
        >>> table, _ = ring(400, 3, random_state=1)
        >>> float(MQGM().stability(table, n_subsamples=4).loc["y1", "y2"])
        1.0
        """
        n_subsamples = check_count("n_subsamples", n_subsamples)
        length = 1 if block_length is None else check_count("block_length", block_length)
        prepared = prepare(self.get_params(False), X, exog, sample_weight, subjects)
        spec, rng = prepared.spec, check_seed(self.random_state)
        cv, groups = folds(prepared, self.cv, groups)
        with threads(spec.n_threads) as workers:
            shares, gaps = choose_route(spec, workers).stability(
                prepared.data, cv, groups, n_subsamples, length, rng
            )
        self._warn_if_unconverged(prepared.names, gaps)
        return pd.DataFrame(
            shares, index=list(prepared.names), columns=list(prepared.names), copy=False
        )

    def centrality(self, by: str = "strength") -> pd.DataFrame:
        """Measure how central each variable is in the graph.

        Parameters
        ----------
        by : {"strength", "partial"}
            The column of ``edges_`` that serves as an edge's strength. The report uses "partial".
            A fit that has no partial effects uses "strength" either way.

        Returns
        -------
        (d, 5) DataFrame
            ``degree`` is the number of edges, and ``strength`` the sum of their strengths.
            ``expected_influence`` is the sum of sign times strength over the edges of kind
            "centre". ``closeness`` is the mean of 1 / distance to the other variables, and
            ``betweenness`` the share of shortest paths between others that pass through. An edge's
            length is 1 / strength.

        Examples
        --------
        >>> from mqgm.datasets import ring
        >>> table, _ = ring(400, 3, random_state=1)
        >>> model = MQGM().fit(table)
        >>> model.centrality()["degree"].to_dict()
        {'y1': 1, 'y2': 1, 'y3': 0}
        """
        by = check_choice("by", by, ("strength", "partial"))
        return centrality(self._fitted_graph().names, self.edges_, by)

    def centrality_stability(
        self,
        X: Any,
        *,
        by: str = "partial",
        exog: Any = None,
        drops: Sequence[float] = (0.1, 0.25, 0.4, 0.5, 0.6, 0.75),
        n_subsamples: int = 20,
        block_length: int | None = None,
        groups: Any = None,
        sample_weight: Any = None,
        subjects: Any = None,
    ) -> pd.DataFrame:
        """How well each centrality survives as rows are dropped. It needs no `fit`.

        Parameters
        ----------
        X, exog, block_length, groups, sample_weight, subjects
            As in `stability`. With ``subjects``, whole subjects are dropped.
        by : {"partial", "strength"}
            As in `centrality`.
        drops : sequence of float
            The shares of the rows to drop.
        n_subsamples : int
            The number of graphs for each share.

        Returns
        -------
        DataFrame
            A row for each measure. ``coefficient`` is bootnet's correlation-stability coefficient:
            the largest drop up to which 95% of the graphs give centralities that correlate by 0.7
            or more with those of all rows. Do not read a ranking unless it reaches 0.5. The columns
            ``drop_0.1`` and so on hold the mean correlations.

        Examples
        --------
        >>> from mqgm.datasets import ring
        >>> table, _ = ring(400, 3, random_state=1)
        >>> found = MQGM().centrality_stability(table, drops=[0.25, 0.5], n_subsamples=3)
        >>> float(found.loc["strength", "coefficient"])
        0.5
        """
        by = check_choice("by", by, ("strength", "partial"))
        shares = sorted({check_number("Each of drops", x, zero=False) for x in np.ravel(drops)})
        if not shares or shares[-1] >= 1:
            raise ValueError("drops must list shares between 0 and 1, such as [0.25, 0.5].")
        length = 1 if block_length is None else check_count("block_length", block_length)
        subsamples = shares, check_count("n_subsamples", n_subsamples), length
        prepared = prepare(self.get_params(False), X, exog, sample_weight, subjects)
        spec, rng = prepared.spec, check_seed(self.random_state)
        cv, groups = folds(prepared, self.cv, groups)
        with threads(spec.n_threads) as workers:
            route = choose_route(spec, workers)
            table, gaps = route.centrality_stability(prepared.data, cv, groups, by, subsamples, rng)
        self._warn_if_unconverged(prepared.names, gaps)
        return table

    def compare_groups(
        self, X: Any, by: Any, *, exog: Any = None, sample_weight: Any = None, subjects: Any = None
    ) -> pd.DataFrame:
        """Test whether each pair's edge differs between groups of rows. It needs no `fit`.

        A group's own level or scale in a column is no difference. A warning names any group that
        is too small to judge, and rows with no label are left out.

        Parameters
        ----------
        X, exog, sample_weight, subjects
            As in `fit`.
        by : name or (n,) labels
            The column of ``X`` that holds the groups, or each row's group.

        Returns
        -------
        DataFrame
            A row for each pair, the clearest difference first: source, target, each group's signed
            partial effect as ``partial_<group>``, the kind of difference ("centre", or "spread"
            for a spread or a bend), p_value and q_value. ``attrs["p_value"]`` tests that all the
            networks are the same, and ``attrs["rows"]`` counts each group's rows.

        Examples
        --------
        >>> from mqgm.datasets import ring
        >>> table, _ = ring(400, 3, random_state=1)
        >>> table["site"] = ["a", "b"] * 200
        >>> table["y3"] += table["y1"].where(table["site"] == "b", 0)
        >>> found = MQGM().compare_groups(table, "site")
        >>> found.loc[0, ["source", "target", "kind"]].tolist(), found.attrs["p_value"] < 0.01
        (['y1', 'y3', 'centre'], True)
        """
        return compare_groups(self._params_of_whole_fit(), X, by, exog, sample_weight, subjects)

    def plot_network(
        self,
        ax: "Axes | None" = None,
        *,
        groups: Mapping[str, Sequence[str]] | None = None,
        min_strength: float = 0.0,
    ) -> "Axes":
        """Draw the graph, with lagged edges as arrows and widths by the partial effect.

        Parameters
        ----------
        ax : Axes, optional
            By default, those of a new pyplot figure of the right size.
        groups : dict, optional
            It maps a title to a list of variables, whose nodes then share a tint and a symbol.
        min_strength : float
            Edges of a lower ``strength`` are left out of the drawing, and its key says so.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> from mqgm.datasets import ring
        >>> table, _ = ring(400, 3, random_state=1)
        >>> model = MQGM().fit(table)
        >>> ax = model.plot_network(groups={"ring": ["y1", "y2"], "noise": ["y3"]})
        >>> ax.figure.savefig("network.png")
        """
        from mqgm.plots.network import plot_network  # Matplotlib is slow to import

        names, least = self._fitted_graph().names, check_number("min_strength", min_strength)
        return plot_network(
            names, self.edges_, self.lagged_edges_, groups=groups, min_strength=least, ax=ax
        )

    @needs_whole_fit
    def plot_edge(
        self, response: Any, predictor: Any, ax: "Axes | None" = None, *, lag: int = 0
    ) -> "Axes":
        """Draw the fitted quantile curves of one variable against another.

        Every other variable has its average effect. The points are some training rows, moved to
        where they would be under the same conditions. An edge that has a moderator is drawn at a
        low and a high value of it, or by category. If the fit for prediction clearly misses part of
        a tested edge's shift, the curves get that part back.

        Parameters
        ----------
        response, predictor : name or position
        ax : Axes, optional
            By default, those of a new pyplot figure.
        lag : int
            How many rows earlier than the response the predictor is.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> from mqgm.datasets import ring
        >>> table, _ = ring(400, 3, random_state=1)
        >>> model = MQGM().fit(table)
        >>> model.plot_edge("y2", "y1").figure.savefig("edge.png")
        """
        from mqgm.plots.curves import plot_edge

        fitted = self._fitted_model()
        if check_count("lag", lag, least=0) > fitted.lags:
            raise ValueError(f"lag is {lag}, but the model was fitted with lags={fitted.lags}.")
        column = position(predictor, fitted.names, "predictor") + lag * len(fitted.names)
        return plot_edge(fitted, position(response, fitted.names, "response"), column, ax)

    def report(
        self,
        X: Any,
        file: str | os.PathLike[str],
        *,
        exog: Any = None,
        sample_weight: Any = None,
        subjects: Any = None,
        groups: Mapping[str, Sequence[str]] | None = None,
        n_subsamples: int | None = None,
        comparison: pd.DataFrame | None = None,
    ) -> pd.DataFrame:
        """Write one HTML page that shows the graph and checks the fit, by refits on parts of ``X``.

        The page plots some rows, so share it as you would the data.

        Parameters
        ----------
        X, exog, sample_weight, subjects
            What `fit` was given.
        file : path
        groups : dict, optional
            As in `plot_network`.
        n_subsamples : int, optional
            As in `stability`; 0 leaves that check out, and the check of the centralities. By
            default it is 20, but 0 for the graph alone of more than 1,000 variables.
        comparison : DataFrame, optional
            The result of `compare_groups`, whose networks the page then draws too.

        Returns
        -------
        DataFrame
            ``edges_``, with the further columns stability, correlation and graphical_lasso, where
            those could be found.

        Examples
        --------
        >>> from mqgm.datasets import ring
        >>> table, _ = ring(400, 3, random_state=1)
        >>> edges = MQGM().fit(table).report(table, "report.html", n_subsamples=2)
        >>> edges[["source", "target", "graphical_lasso"]].to_numpy().tolist()
        [['y1', 'y2', False]]
        """
        from mqgm.report.page import write_report

        fitted = self._fitted_graph()
        if n_subsamples is not None:
            n_subsamples = check_count("n_subsamples", n_subsamples, 0)
        if Path(file).is_dir():
            raise ValueError(f"{file} is a folder; give the name of a file, such as report.html.")
        if not isinstance(X, TrainingSet):  # as the command has it, with its notes on the file
            X = training_set(fitted, X, exog, sample_weight, subjects, groups)
        if comparison is not None:
            if "rows" not in getattr(comparison, "attrs", ()):
                raise ValueError("comparison must be the table that compare_groups returned.")
            X = replace(X, comparison=comparison)
        return write_report(file, self, X, n_subsamples)

    def to_networkx(self) -> "Graph":
        """The graph, with the columns of ``edges_`` as the attributes of its edges.

        Returns
        -------
        networkx.Graph

        Examples
        --------
        >>> from mqgm.datasets import ring
        >>> table, _ = ring(400, 3, random_state=1)
        >>> model = MQGM().fit(table)
        >>> model.to_networkx().edges["y1", "y2"]["kind"]
        'spread'
        """
        from mqgm.graph.export import to_networkx

        return to_networkx(self._fitted_graph().names, self.edges_)

    def save(self, file: str | os.PathLike[str]) -> None:
        """Write the fitted model to one file, which `load` reads.

        The file of a whole fit holds values of some training rows, so it is not anonymous.

        Parameters
        ----------
        file : path

        Examples
        --------
        >>> from mqgm.datasets import ring
        >>> table, _ = ring(400, 3, random_state=1)
        >>> model = MQGM().fit(table)
        >>> model.save("ring.npz")
        """
        fitted = self._fitted_graph()
        model_file.write_model(file, self.get_params(False) | {"metadata": self.metadata_}, fitted)

    @property
    def levels_(self) -> Floats:
        return self._fitted_model("levels_").conditionals.levels

    @property
    def sampler_(self) -> str:
        return "gibbs" if self._fitted_model("sampler_").joint is None else "ordered"

    def _adopt(self, fitted: FittedGraph) -> Self:
        self._fitted = fitted
        self.names_, self.n_features_in_ = fitted.names, len(fitted.names)
        if fitted.named:
            self.feature_names_in_ = np.array(fitted.names, object)
        elif hasattr(self, "feature_names_in_"):
            del self.feature_names_in_
        self.adjacency_, self.edges_, self.lambda1_ = fitted.adjacency, fitted.edges, fitted.lambda1
        self.converged_ = bool(fitted.converged.all())
        self.gap_, self.n_iter_, self.notes_ = fitted.gap, fitted.n_iter, fitted.notes
        self.warnings_, self.lagged_edges_ = fitted.warnings, fitted.lagged_edges
        untested = fitted.p_values is None
        self.p_values_ = np.full(fitted.adjacency.shape, np.nan) if untested else fitted.p_values
        self.exog_names_ = fitted.exog_names
        self.relations_ = relation_table(fitted.relations, fitted.names, fitted.labels)
        self.categories_ = {fitted.names[k]: list(own.values) for k, own in fitted.labels.items()}
        self.metadata_: dict[str, Any] = {}
        return self

    def _params_of_whole_fit(self) -> dict[str, Any]:
        """For the methods that need the memory of a whole fit, whatever ``learn`` is."""
        return dict(self.get_params(False), learn="all")

    def _fitted_graph(self) -> FittedGraph:
        check_is_fitted(self)
        return self._fitted

    def _fitted_model(self, what: str = "This method") -> Fitted:
        return require_whole(self._fitted_graph(), what)

    def _warn_if_unconverged(self, names: Sequence[str], gaps: Floats) -> None:
        if late := [name for name, gap in zip(names, gaps, strict=True) if gap > self.tol]:
            warnings.warn(
                Note(
                    "unconverged", late, iterations=self.max_iter, gap=np.nanmax(gaps), tol=self.tol
                ),
                ConvergenceWarning,
                stacklevel=3,
            )


def _warn_of(notes: Iterable[Note]) -> None:
    for note in notes:
        if note.severity == "warning":
            warnings.warn(note, stacklevel=3)


def load(file: str | os.PathLike[str]) -> MQGM:
    """Read a model that `MQGM.save` wrote, in this release or an earlier one.

    Parameters
    ----------
    file : path

    Returns
    -------
    MQGM

    Examples
    --------
    >>> from mqgm.datasets import ring
    >>> table, _ = ring(400, 3, random_state=1)
    >>> MQGM().fit(table).save("ring.npz")
    >>> load("ring.npz").names_
    ('y1', 'y2', 'y3')
    """
    params, fitted = model_file.read_model(file)
    known = MQGM().get_params()
    model = MQGM(**{name: value for name, value in params.items() if name in known})._adopt(fitted)
    model.metadata_ = params.get("metadata", {})
    return model
