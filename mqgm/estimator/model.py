"""The estimator. It checks input and assembles the parts; they do the work."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from mqgm._utils.checks import check_count, check_number, check_seed
from mqgm._utils.threads import threads
from mqgm._utils.types import Floats
from mqgm.estimator import drawing, predicting, stages
from mqgm.estimator.new_rows import check_rows, require_joint
from mqgm.estimator.prepare import folds, prepare
from mqgm.estimator.summary import inspect, summarise
from mqgm.graph.graph_path import GraphPath
from mqgm.storage import model_file
from mqgm.storage.fitted import Fitted
from mqgm.variables.inputs import listing, position

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from networkx import Graph


class MQGM(BaseEstimator):
    """The Multiple Quantile Graphical Model.

    Each variable's quantiles are sums of functions of the other variables. By default, the graph
    holds the pairs that pass a test of dependence given the rest, and whole rows are drawn from an
    ordered product of conditionals. ``grouping="level"`` gives the paper's formulation.

    Parameters
    ----------
    levels : int or sequence of float
        A count r, for l / (r + 1), or increasing levels in (0, 1).
    lags : int
        How many earlier rows of every variable also predict each row.
    basis : "multiscale", "rbf", "linear", "spline" or "rkhs"
    n_basis : int, optional
        Functions per variable: 10 by default for "rbf". For "spline" and "rkhs" it is the rank;
        by default they are exact up to 120 distinct values.
    bandwidth : float
        For "rbf" and "rkhs": the width, in units of the spacing between centres.
    smoothness : float
        For "spline" and "rkhs": the weight of their roughness penalty.
    grouping : "edge" or "level"
        Whether a group spans all levels and both directions of an edge, or, as in the paper,
        one level of one direction.
    lambda1 : "auto", "cv" or float
        With "auto", each pair is tested. Otherwise the graph is what a group penalty leaves: one
        chosen by held-out pinball loss, or given. It does not depend on the data's units.
    lambda2 : float
        The ridge penalty, on standardised responses.
    error_rate : float
        For "auto": the false discovery rate, and so the chance of any edge at all when the columns
        are independent.
    cv : int, splitter or iterable of splits
        For "cv"; as in scikit-learn. A number of folds keeps each subject's rows together.
    refit : "auto" or bool
        Whether the quantiles are fitted again once the graph is chosen. "auto" does so unless
        ``lambda1`` is a number.
    noncrossing : "observed", "strong" or "none"
        Where the fit holds quantiles in order: at the observed rows, at every input, or nowhere.
    shapes : list of dict, optional
        Each has "response", "predictor", "shape" ("increasing", "decreasing", "convex" or
        "concave") and, optionally, "levels".
    required, forbidden : list of pairs of columns, optional
    exog_ridge : "auto" or float
        The ridge on standardised exogenous columns. "auto" is 0 for up to n / 4 columns, and
        their number beyond that.
    bounds : (low, high), or dict of them by column, optional
        Quantiles and samples stay within these. None leaves a side open.
    tol : float
        A fit stops when each variable's ``gap_`` is this small.
    max_iter : int
    n_threads : int, optional
        By default, as many as BLAS may use.
    verbose : bool
        Show progress, on a terminal only.
    random_state : int, Generator or None
        Seeds all that is random in a fit.

    Attributes
    ----------
    adjacency_ : (d, d) bool array, symmetric
    edges_ : DataFrame, the strongest edge first
        source, target, strength, kind, response, sign, p_value, q_value, strength_low and
        strength_high.
    lagged_edges_ : DataFrame like ``edges_``, with ``lag``; the source is earlier than the target
    p_values_ : (d, d) array; NaN where no test was made
    levels_ : (r,) array
    names_, exog_names_ : the d variables, and the exogenous columns
    categories_ : dict of each variable that has labels to those labels, in the order of its codes
    sampler_ : "ordered" or "gibbs", which ``sample`` uses unless told otherwise
    lambda1_ : the penalty used
    converged_ : whether every variable's gap is at most ``tol``
    gap_, n_iter_ : (d,) arrays
    notes_ : what was found or assumed about the table, in sentences
    warnings_ : those of the notes that ``fit`` also warned about
    metadata_ : dict of plain data, kept by ``save``; empty after ``fit``

    Examples
    --------
    >>> from mqgm.datasets import ring
    >>> table, _ = ring(400, 4, random_state=1)
    >>> model = MQGM().fit(table)
    >>> model.edges_[["source", "target", "kind"]].to_numpy().tolist()
    [['y1', 'y2', 'spread']]
    >>> model.predict_quantiles(table).shape
    (400, 4, 20)
    """

    # With scikit-learn's metadata routing on, a search passes these to both methods unasked.
    __metadata_request__fit: ClassVar = {"exog": True, "sample_weight": True, "subjects": True}
    __metadata_request__score: ClassVar = {"exog": True, "sample_weight": True, "subjects": True}

    def __init__(
        self,
        levels: int | Sequence[float] | Floats = 20,
        *,
        lags: int = 0,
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
        self.lags = lags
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
            Variables that are conditioned on, but not modelled.
        sample_weight : (n,) array, optional
            The inverse of each row's chance of being in the sample, up to a factor.
        subjects : (n,) labels, optional
            Whose row each is. Edges are then within subjects, and lags never cross between them.
        groups : (n,) labels, optional
            For a ``cv`` splitter that needs them; by default, the subjects.
        """
        prepared = prepare(self.get_params(False), X, exog, sample_weight, subjects)
        spec, rng = prepared.spec, check_seed(self.random_state)
        with threads(spec.n_threads) as workers:
            inspected = inspect(prepared)
            for note in inspected[1]:
                warnings.warn(note, stacklevel=2)
            cv, groups = folds(prepared, self.cv, groups)
            learned = stages.learn(spec, prepared.data, cv, groups, rng, workers)
            self._adopt(summarise(prepared, learned, inspected))
        self._warn_if_unconverged(self.names_, self.gap_)
        return self

    def predict_quantiles(self, X: Any, *, exog: Any = None, subjects: Any = None) -> Floats:
        """Each variable's quantiles given the rest of its row: (n, d, r), never crossing.

        They widen where predictors are missing, and are NaN for unordered categories. Ordered
        labels that are not rising numbers count as 0, 1, and so on.
        """
        fitted = self._fitted_model()
        return predicting.quantiles(fitted, check_rows(fitted, X, exog, subjects))

    def predict_proba(
        self, X: Any, variable: Any = None, *, exog: Any = None, subjects: Any = None
    ) -> Any:
        """The chance of each category of a discrete ``variable``, given the rest of its row.

        A table gives a DataFrame with a column for each category, and an array gives an array.
        With no ``variable``, the columns of all discrete variables stand side by side.
        """
        return predicting.probabilities(self._fitted_model(), X, variable, exog, subjects)

    def score(
        self,
        X: Any,
        y: None = None,
        *,
        exog: Any = None,
        sample_weight: Any = None,
        subjects: Any = None,
    ) -> float:
        """Minus the mean pinball loss over rows, levels and the variables that have quantiles."""
        return -predicting.mean_pinball_loss(self._fitted_model(), X, exog, sample_weight, subjects)

    def score_samples(self, X: Any, *, exog: Any = None, subjects: Any = None) -> Floats:
        """The joint log density of each row, given its exog and its lags: (n,)."""
        fitted = self._fitted_model()
        joint, rows = require_joint(fitted, "score_samples"), check_rows(fitted, X, exog, subjects)
        return joint.log_density(rows.values, rows.exog)

    def sample(
        self,
        n_samples: int = 1,
        *,
        exog: Any = None,
        given: Mapping[Any, Any] | None = None,
        random_state: Any = None,
        method: str = "auto",
        n_chains: int | None = None,
        burn_in: int | None = None,
        thin: int | None = None,
        interpolate: bool | None = None,
    ) -> Any:
        """Draw whole rows; warn by name if the draws are poor.

        Parameters
        ----------
        n_samples : int
        exog : one row, or one for each sample
        given : dict, optional
            Variables held fixed, each at one value or at one for each sample. A lagged copy is
            named as in "price (lag 1)".
        random_state : int or Generator, optional
        method : "auto", "ordered" or "gibbs"
            "auto" is ``sampler_``, or Gibbs sampling if one of its options, below, is given.
        n_chains : int, optional
        burn_in, thin : int, optional
            Passes over the variables before the first sample (100), and between samples (5).
        interpolate : bool, optional
            Whether to draw between and beyond the fitted levels (the default), or only on them.

        Returns
        -------
        (n_samples, d) array, or a DataFrame if the model was fitted on a table. The DataFrame's
        ``attrs["rhat"]`` has each variable's split R-hat.
        """
        options = {
            "n_chains": n_chains,
            "burn_in": burn_in,
            "thin": thin,
            "interpolate": interpolate,
        }
        fitted, n_threads = self._fitted_model(), self.n_threads or 1
        return drawing.sample(
            fitted, n_samples, exog, given, random_state, method, options, n_threads
        )

    def impute(
        self,
        X: Any,
        n_draws: int = 1,
        *,
        exog: Any = None,
        subjects: Any = None,
        random_state: Any = None,
    ) -> Any:
        """A copy of ``X`` with each missing cell drawn given the rest of its row.

        With ``n_draws`` above 1, the result is a list of such copies.
        """
        tables = drawing.impute(self._fitted_model(), X, n_draws, exog, subjects, random_state)
        return tables[0] if n_draws == 1 else tables

    def forecast(
        self,
        history: Any,
        steps: int,
        n_samples: int = 1000,
        exog: Any = None,
        *,
        random_state: Any = None,
    ) -> np.ndarray:
        """Draw joint paths of the rows that follow ``history``.

        Parameters
        ----------
        history : (at least lags, d) array or table
            One series, whose latest row is last, unless its index holds times.
        steps, n_samples : int
        exog : one row, or one for each step
        random_state : int or Generator, optional

        Returns
        -------
        (n_samples, steps, d) array: of floats, or of objects if some labels are not numbers.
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
        """The graphs along a path of ``lambda1``, without refitting. It needs no ``fit``.

        By default the path runs from ``lambda_max`` to where noise alone would give two
        edges per variable.
        """
        if lambdas is not None:
            each = np.ravel(lambdas)
            lambdas = np.array([check_number("Each of lambdas", v, zero=False) for v in each])
            if not len(lambdas):
                raise ValueError("lambdas is empty; give at least one penalty, or None.")
        prepared = prepare(self.get_params(False), X, exog, sample_weight, subjects)
        with threads(prepared.spec.n_threads) as workers:
            path, gaps = stages.trace_path(prepared.spec, prepared.data, lambdas, workers)
        self._warn_if_unconverged(prepared.names, gaps)
        return replace(path, names=prepared.names)

    def lambda_max(
        self, X: Any, *, exog: Any = None, sample_weight: Any = None, subjects: Any = None
    ) -> float:
        """The least ``lambda1`` that gives an empty graph."""
        prepared = prepare(self.get_params(False), X, exog, sample_weight, subjects)
        with threads(prepared.spec.n_threads) as workers:
            return stages.largest_penalty(prepared.spec, prepared.data, workers)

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
        """The share of random halves of the rows on which each edge is chosen: (d, d).

        With ``block_length``, runs of that many consecutive rows stay together, as a time series
        needs. With ``subjects``, each half is half of the subjects.
        """
        n_subsamples = check_count("n_subsamples", n_subsamples)
        length = 1 if block_length is None else check_count("block_length", block_length)
        prepared = prepare(self.get_params(False), X, exog, sample_weight, subjects)
        spec, rng = prepared.spec, check_seed(self.random_state)
        cv, groups = folds(prepared, self.cv, groups)
        with threads(spec.n_threads) as workers:
            shares, gaps = stages.stability_shares(
                spec, prepared.data, cv, groups, n_subsamples, length, rng, workers
            )
        self._warn_if_unconverged(prepared.names, gaps)
        return pd.DataFrame(shares, index=list(prepared.names), columns=list(prepared.names))

    def centrality(self) -> pd.DataFrame:
        """Each variable's degree, strength, expected influence, closeness and betweenness."""
        from mqgm.graph.centrality import centrality  # networkx is slow to import

        return centrality(self._fitted_model().names, self.edges_)

    def plot_network(
        self, ax: "Axes | None" = None, *, groups: Mapping[str, Sequence[str]] | None = None
    ) -> "Axes":
        """Draw the graph, with lagged edges as arrows. ``groups`` maps titles to variables."""
        from mqgm.plots.network import plot_network  # as is Matplotlib

        names = self._fitted_model().names
        return plot_network(names, self.edges_, self.lagged_edges_, groups=groups, ax=ax)

    def plot_edge(
        self, response: Any, predictor: Any, ax: "Axes | None" = None, *, lag: int = 0
    ) -> "Axes":
        """Draw the fitted quantile curves of one variable against another, ``lag`` rows earlier."""
        from mqgm.plots.curves import plot_edge

        fitted = self._fitted_model()
        if check_count("lag", lag, least=0) > fitted.lags:
            raise ValueError(f"lag is {lag}, but the model was fitted with lags={fitted.lags}.")
        column = position(predictor, fitted.names, "predictor") + lag * len(fitted.names)
        return plot_edge(fitted, position(response, fitted.names, "response"), column, ax)

    def to_networkx(self) -> "Graph":
        """The graph, with the columns of ``edges_`` on its edges."""
        from mqgm.graph.export import to_networkx

        return to_networkx(self._fitted_model().names, self.edges_)

    def save(self, file: str | os.PathLike[str]) -> None:
        """Write the fitted model to one file, which ``mqgm.load`` reads."""
        fitted = self._fitted_model()
        model_file.write_model(file, self.get_params(False) | {"metadata": self.metadata_}, fitted)

    def _adopt(self, fitted: Fitted) -> Self:
        self._fitted = fitted
        self.names_, self.n_features_in_ = fitted.names, len(fitted.names)
        if fitted.named:
            self.feature_names_in_ = np.array(fitted.names, object)
        elif hasattr(self, "feature_names_in_"):
            del self.feature_names_in_
        self.levels_, self.lambda1_ = fitted.conditionals.levels, fitted.lambda1
        self.adjacency_, self.edges_ = fitted.adjacency, fitted.edges
        self.converged_ = bool(fitted.converged.all())
        self.gap_, self.n_iter_, self.notes_ = fitted.gap, fitted.n_iter, fitted.notes
        self.warnings_, self.lagged_edges_ = fitted.warnings, fitted.lagged_edges
        untested = fitted.p_values is None
        self.p_values_ = np.full(fitted.adjacency.shape, np.nan) if untested else fitted.p_values
        self.exog_names_ = fitted.exog_names
        self.categories_ = {fitted.names[k]: list(own.values) for k, own in fitted.labels.items()}
        self.sampler_ = "gibbs" if fitted.joint is None else "ordered"
        self.metadata_: dict[str, Any] = {}
        return self

    def _fitted_model(self) -> Fitted:
        check_is_fitted(self)
        return self._fitted

    def _warn_if_unconverged(self, names: Sequence[str], gaps: Floats) -> None:
        if late := [name for name, gap in zip(names, gaps, strict=True) if gap > self.tol]:
            warnings.warn(
                f"The fit of {listing(late)} did not converge in {self.max_iter} iterations: its "
                f"gap is up to {np.nanmax(gaps):.2g}, and tol is {self.tol:g}. "
                "Raise max_iter or tol.",
                ConvergenceWarning,
                stacklevel=3,
            )


def load(file: str | os.PathLike[str]) -> MQGM:
    """Read a model that ``MQGM.save`` wrote, in this release or an earlier one."""
    params, fitted = model_file.read_model(file)
    known = MQGM().get_params()
    model = MQGM(**{name: value for name, value in params.items() if name in known})._adopt(fitted)
    model.metadata_ = params.get("metadata", {})
    return model
