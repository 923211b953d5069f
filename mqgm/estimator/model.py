"""The estimator. It checks input and assembles the parts; they do the work."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from mqgm._utils.checks import check_count, check_number, check_seed
from mqgm._utils.threads import Workers, threads
from mqgm._utils.types import Floats
from mqgm.conditionals.cross_validation import cross_validated_penalty
from mqgm.conditionals.empty_graph import EmptyGraph
from mqgm.conditionals.fitting import fit_model
from mqgm.conditionals.permutation import permutation_penalty
from mqgm.conditionals.setup import Setup
from mqgm.conditionals.spec import check_spec
from mqgm.estimator.memory import check_memory
from mqgm.estimator.summary import summarise
from mqgm.graph.graph_path import GraphPath
from mqgm.graph.path import fit_path
from mqgm.graph.stability import selection_shares
from mqgm.joint import gibbs
from mqgm.metrics import pinball_loss
from mqgm.storage import model_file
from mqgm.storage.fitted import Fitted
from mqgm.variables.columns import check_columns, oddities
from mqgm.variables.inputs import Matrix, check_exog, check_table, listing, position

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from networkx import Graph


class MQGM(BaseEstimator):
    """The Multiple Quantile Graphical Model.

    Each variable's quantiles are sums of functions of the other variables. A group penalty sets
    most of those functions to zero, and the rest are the edges of the graph.

    Parameters
    ----------
    levels : int or sequence of float
        A count r, for l / (r + 1), or increasing levels in (0, 1).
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
        The group penalty: by permutation at ``error_rate``, by held-out pinball loss, or given.
        It does not depend on the data's units.
    lambda2 : float
        The ridge penalty, on standardised responses.
    error_rate : float
        For "auto": the chance of any edge at all when the columns are independent.
    cv : int, splitter or iterable of splits
        For "cv"; as in scikit-learn.
    refit : "auto" or bool
        Whether to relieve strong edges of their penalty, and then refit on the chosen graph.
        "auto" does so unless ``lambda1`` is a number.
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
        A fit stops when its duality gap proves the objective this close to the optimum.
    max_iter : int
    n_threads : int, optional
        By default, as many as BLAS may use.
    verbose : bool
        Show progress, on a terminal only.
    random_state : int, Generator or None
        Seeds permutations and subsamples.

    Attributes
    ----------
    adjacency_ : (d, d) bool array, symmetric
    edges_ : DataFrame of source, target, strength, kind and response, the strongest first
    levels_ : (r,) array
    names_ : the d variables
    lambda1_ : the penalty used
    converged_ : whether every variable's gap is at most ``tol``
    gap_, n_iter_ : (d,) arrays
    notes_ : what was found or assumed about the table, in sentences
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

    def __init__(
        self,
        levels: int | Sequence[float] | Floats = 20,
        *,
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

    def fit(self, X: Any, y: None = None, *, exog: Any = None, groups: Any = None) -> Self:
        """Learn the graph and the conditional quantiles.

        Parameters
        ----------
        X : (n, d) array or DataFrame
            NaN marks a missing cell.
        y : ignored
        exog : (n, q) array or DataFrame, optional
            Variables that are conditioned on, but not modelled.
        groups : (n,) labels, optional
            For a ``cv`` splitter that needs them.
        """
        setup, table, exogenous = self._prepare(X, exog)
        for note in oddities(table, setup.columns):
            warnings.warn(note, stacklevel=2)
        with threads(setup.spec.n_threads) as workers:
            lambda1 = self._choose_lambda1(setup, exogenous, groups, workers)
            outcome = fit_model(setup, lambda1, workers)
        self._adopt(summarise(setup, table, exogenous, lambda1, outcome))
        self._warn_if_unconverged(self.names_, self.gap_)
        return self

    def predict_quantiles(self, X: Any, *, exog: Any = None) -> Floats:
        """Each variable's quantiles given the rest of its row: (n, d, r), never crossing."""
        return self._fitted_model().conditionals.quantiles(*self._new_rows(X, exog))

    def score(self, X: Any, y: None = None, *, exog: Any = None) -> float:
        """Minus the mean pinball loss over rows, variables and levels."""
        values, exogenous = self._new_rows(X, exog)
        quantiles = self._fitted.conditionals.quantiles(values, exogenous)
        return -pinball_loss(values, quantiles, self.levels_)

    def sample(
        self,
        n_samples: int = 1,
        *,
        exog: Any = None,
        given: Mapping[Any, Any] | None = None,
        random_state: Any = None,
        n_chains: int | None = None,
        burn_in: int = 100,
        thin: int = 5,
        interpolate: bool = True,
    ) -> Any:
        """Draw joint samples by Gibbs sampling; warn by name if the chains disagree.

        Parameters
        ----------
        n_samples : int
        exog : one row, or one for each sample
        given : dict, optional
            Variables held fixed, each at one value or at one for each sample.
        random_state : int or Generator, optional
        n_chains : int, optional
        burn_in, thin : int
            Passes over the variables before the first sample, and between samples.
        interpolate : bool
            Whether to draw between and beyond the fitted levels, or only on them.

        Returns
        -------
        (n_samples, d) array, or a DataFrame if the model was fitted on one. The DataFrame's
        ``attrs["rhat"]`` has each variable's split R-hat.
        """
        fitted = self._fitted_model()
        n_samples = check_count("n_samples", n_samples, least=0)
        fixed = {} if given is None else dict(given)
        draws = gibbs.draw(
            fitted,
            n_samples,
            exog=check_exog(exog, n_samples, fitted.exog_names).values,
            given={position(name, fitted.names, "given"): value for name, value in fixed.items()},
            random_state=random_state,
            n_chains=n_chains,
            burn_in=burn_in,
            thin=thin,
            interpolate=interpolate,
            n_threads=self.n_threads or 1,
        )
        if not fitted.named:
            return draws.values
        frame = pd.DataFrame(draws.values, columns=list(fitted.names))
        frame.attrs["rhat"] = dict(zip(fitted.names, draws.rhat.tolist(), strict=True))
        return frame

    def path(self, X: Any, *, exog: Any = None, lambdas: Any = None) -> GraphPath:
        """The graphs along a path of ``lambda1``, without refitting. It needs no ``fit``.

        By default the path runs from ``lambda_max`` to where noise alone would give two
        edges per variable.
        """
        if lambdas is not None:
            each = np.ravel(lambdas)
            lambdas = np.array([check_number("Each of lambdas", v, zero=False) for v in each])
            if not len(lambdas):
                raise ValueError("lambdas is empty; give at least one penalty, or None.")
        setup, table, _ = self._prepare(X, exog)
        with threads(setup.spec.n_threads) as workers:
            path, gaps = fit_path(setup, lambdas, workers)
        self._warn_if_unconverged(table.names, gaps)
        return replace(path, names=table.names)

    def lambda_max(self, X: Any, *, exog: Any = None) -> float:
        """The least ``lambda1`` that gives an empty graph."""
        setup, _, _ = self._prepare(X, exog)
        with threads(setup.spec.n_threads) as workers:
            return EmptyGraph(setup, workers).lambda_max

    def stability(
        self,
        X: Any,
        *,
        exog: Any = None,
        n_subsamples: int = 20,
        block_length: int | None = None,
        groups: Any = None,
    ) -> pd.DataFrame:
        """The share of random halves of the rows on which each edge is chosen: (d, d).

        With ``block_length``, runs of that many consecutive rows stay together, as a time series
        needs. The penalty is the whole table's, scaled to half the rows.
        """
        n_subsamples = check_count("n_subsamples", n_subsamples)
        length = 1 if block_length is None else check_count("block_length", block_length)
        setup, table, exogenous = self._prepare(X, exog)
        with threads(setup.spec.n_threads) as workers:
            lambda1 = self._choose_lambda1(setup, exogenous, groups, workers)
            rng = check_seed(self.random_state)
            shares, gaps = selection_shares(
                setup, exogenous.values, lambda1, n_subsamples, length, rng, workers
            )
        self._warn_if_unconverged(table.names, gaps)
        return pd.DataFrame(shares, index=list(table.names), columns=list(table.names))

    def plot_edge(self, response: Any, predictor: Any, ax: "Axes | None" = None) -> "Axes":
        """Draw the fitted quantile curves of one variable against another."""
        from mqgm.plots.curves import plot_edge  # Matplotlib is slow to import

        fitted = self._fitted_model()
        ends = (
            position(response, fitted.names, "response"),
            position(predictor, fitted.names, "predictor"),
        )
        return plot_edge(fitted, *ends, ax)

    def to_networkx(self) -> "Graph":
        """The graph, with the columns of ``edges_`` on its edges."""
        from mqgm.graph.export import to_networkx  # as is networkx

        return to_networkx(self._fitted_model().names, self.edges_)

    def save(self, file: str | os.PathLike[str]) -> None:
        """Write the fitted model to one file, which ``mqgm.load`` reads."""
        fitted = self._fitted_model()
        model_file.write_model(file, self.get_params(False) | {"metadata": self.metadata_}, fitted)

    def _prepare(self, X: Any, exog: Any) -> tuple[Setup, Matrix, Matrix]:
        table = check_table(X)
        spec = check_spec(self.get_params(False), table.names)
        exogenous = check_exog(exog, len(table.values))
        check_memory(spec, len(table.values), len(table.names), len(exogenous.names))
        check_columns(table, spec.bounds)
        with threads(1):  # so that the design does not depend on the number of threads
            return Setup(spec, table.values, exogenous.values), table, exogenous

    def _choose_lambda1(self, setup: Setup, exog: Matrix, groups: Any, workers: Workers) -> float:
        if setup.spec.lambda1 == "auto":
            return permutation_penalty(setup, check_seed(self.random_state), workers)
        if setup.spec.lambda1 == "cv":
            return cross_validated_penalty(setup, exog.values, self.cv, groups, workers)
        return float(setup.spec.lambda1)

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
        self.metadata_: dict[str, Any] = {}
        return self

    def _fitted_model(self) -> Fitted:
        check_is_fitted(self)
        return self._fitted

    def _new_rows(self, X: Any, exog: Any) -> tuple[Floats, Floats]:
        fitted = self._fitted_model()
        values = check_table(X, wanted=fitted.names if fitted.named else None).values
        n, d = values.shape
        if d != len(fitted.names):
            raise ValueError(
                f"X has {d} features, but MQGM is expecting {len(fitted.names)} features as input."
            )
        exogenous = check_exog(exog, n, fitted.exog_names).values
        return values, np.broadcast_to(exogenous, (n, exogenous.shape[1]))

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
