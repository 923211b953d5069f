"""The rivals: copulas and trees that draw whole rows, two quantile regressions and an imputer."""

import numpy as np
from scipy.special import ndtr, ndtri
from scipy.stats import rankdata

from mqgm._utils.types import Bools, Floats, Ints


def gaussian_copula(train: Floats, n_samples: int, seed: int) -> Floats:
    """Draw from the correlation of the normal scores, with empirical margins."""
    correlation = np.corrcoef(ndtri(_levels(train)), rowvar=False)
    rng = np.random.default_rng(seed)
    scores = rng.multivariate_normal(np.zeros(len(correlation)), correlation, n_samples)
    return _with_margins(ndtr(scores), train)


def vine(train: Floats, n_samples: int, seed: int) -> Floats:
    """Draw from a vine whose pairs are independent, Gaussian or nonparametric, by AIC."""
    import pyvinecopulib as pv

    families = [pv.families.indep, pv.families.gaussian, pv.families.tll]
    controls = pv.FitControlsVinecop(family_set=families, selection_criterion="aic")
    # A nonparametric pair would read tied ranks as spikes of density.
    levels = pv.to_pseudo_obs(np.asfortranarray(train), ties_method="random", seeds=[seed % 2**31])
    copula = pv.Vinecop.from_data(levels, controls)
    return _with_margins(copula.sample(n_samples, seeds=[seed % 2**31]), train)


def tree_donors(train: Floats, n_samples: int, seed: int, unordered: Bools) -> Ints:
    """For each cell of the samples, the training row that it is copied from, as synthpop does.

    That row shares a leaf, of 5 rows or more, in a tree on the earlier columns. A gap is a value
    like any other: a numeric column first draws whether it is empty (Nowok, Raab and Dibben, 2016).
    """
    from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

    rng = np.random.default_rng(seed)
    known, drawn = np.zeros((len(train), 1)), np.zeros((n_samples, 1))
    donors = np.empty((n_samples, train.shape[1]), int)

    def from_leaves(kind: type, y: Floats, rows: Ints, new: Floats) -> Ints:
        tree = kind(min_samples_leaf=5, random_state=seed).fit(known[rows], y[rows])
        leaves = tree.apply(known[rows])
        order = np.argsort(leaves, kind="stable")
        ends = (np.searchsorted(leaves[order], tree.apply(new), side) for side in ("left", "right"))
        return rows[order[rng.integers(*ends)]]

    for k, y in enumerate(train.T):
        empty, everyone = np.isnan(y), np.arange(len(y))
        codes = np.nan_to_num(y, nan=-1) if unordered[k] else empty
        donors[:, k] = from_leaves(DecisionTreeClassifier, codes, everyone, drawn)
        if not unordered[k] and (filled := ~empty[donors[:, k]]).any():
            donors[filled, k] = from_leaves(
                DecisionTreeRegressor, y, everyone[~empty], drawn[filled]
            )
        own = codes[:, None] == np.unique(codes) if unordered[k] else np.c_[np.nan_to_num(y), empty]
        known, drawn = np.hstack([known, own]), np.hstack([drawn, own[donors[:, k]]])
    return donors


def trees(train: Floats, n_samples: int, seed: int) -> Floats:
    donors = tree_donors(train, n_samples, seed, np.zeros(train.shape[1], bool))
    return np.take_along_axis(train, donors, axis=0)


def iterative_imputer(gappy: Floats, n_trees: int, seed: int) -> Floats:
    """scikit-learn's, with extra trees, for five rounds."""
    from sklearn.ensemble import ExtraTreesRegressor
    from sklearn.experimental import enable_iterative_imputer  # noqa: F401
    from sklearn.impute import IterativeImputer

    forest = ExtraTreesRegressor(n_trees, random_state=seed)
    return np.asarray(IterativeImputer(forest, max_iter=5, random_state=seed).fit_transform(gappy))


def forest(x: Floats, y: Floats, new: Floats, levels: Floats, seed: int) -> Floats:
    """Meinshausen's quantile regression forest: 100 trees, with leaves of 5 rows or more."""
    from quantile_forest import RandomForestQuantileRegressor

    model = RandomForestQuantileRegressor(
        min_samples_leaf=5, max_samples_leaf=None, random_state=seed
    )
    return np.asarray(model.fit(x, y).predict(new, quantiles=list(levels)))


def ridge(x: Floats, y: Floats, new: Floats, levels: Floats, seed: int) -> Floats:
    """Ridge regression, its penalty by leave-one-out error, plus its residuals' quantiles."""
    from sklearn.linear_model import RidgeCV
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler

    model = make_pipeline(StandardScaler(), RidgeCV(np.geomspace(1e-3, 1e4, 29))).fit(x, y)
    return np.asarray(model.predict(new)[:, None] + np.quantile(y - model.predict(x), levels))


SAMPLERS = {"gaussian_copula": gaussian_copula, "vine": vine, "trees": trees}
REGRESSIONS = {"forest": forest, "ridge": ridge}


def _levels(train: Floats) -> Floats:
    return np.asarray(rankdata(train, axis=0) / (len(train) + 1))


def _with_margins(levels: Floats, train: Floats) -> Floats:
    pairs = zip(train.T, levels.T, strict=True)
    return np.column_stack([np.quantile(column, at, method="inverted_cdf") for column, at in pairs])
