"""The rivals: two copulas that draw whole rows, and two regressions that give quantiles."""

import numpy as np
from scipy.special import ndtr, ndtri
from scipy.stats import rankdata

from mqgm._utils.types import Floats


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


SAMPLERS = {"gaussian_copula": gaussian_copula, "vine": vine}
REGRESSIONS = {"forest": forest, "ridge": ridge}


def _levels(train: Floats) -> Floats:
    return np.asarray(rankdata(train, axis=0) / (len(train) + 1))


def _with_margins(levels: Floats, train: Floats) -> Floats:
    pairs = zip(train.T, levels.T, strict=True)
    return np.column_stack([np.quantile(column, at, method="inverted_cdf") for column, at in pairs])
