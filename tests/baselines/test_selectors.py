"""The baselines that choose one graph, against statsmodels and scikit-learn."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats
from sklearn.covariance import graphical_lasso
from statsmodels.stats.multitest import fdrcorrection

from baselines import SELECTORS
from mqgm.datasets import independent, normal

X = normal(150, 6, density=0.4, random_state=2)[0].to_numpy()
PAIRS = np.triu_indices(6, 1)


def test_partial_correlations_have_the_p_values_of_regressions_on_normal_scores():
    z = stats.norm.ppf(stats.rankdata(X, axis=0) / 151)
    fits = [sm.OLS(z[:, j], sm.add_constant(np.delete(z, j, 1))).fit() for j in range(6)]
    expected = np.array([fits[j].pvalues[k] for j, k in zip(*PAIRS, strict=True)])
    rule = SELECTORS["partial_correlation"]()
    np.testing.assert_allclose(rule.p_values(np.exp(X))[PAIRS], expected, rtol=1e-6)
    np.testing.assert_array_equal(rule.select(X)[PAIRS], fdrcorrection(expected)[0])


def test_partial_correlations_need_more_rows_than_columns():
    with pytest.raises(ValueError, match="more rows than columns"):
        SELECTORS["partial_correlation"]().select(X[:6])


@pytest.mark.parametrize("gamma", [0.0, 0.5])
def test_ebic_picks_the_graph_that_it_picks_among_scikit_learns_fits(gamma):
    correlation, criteria = np.corrcoef(X.T), {}
    for alpha in np.abs(correlation[PAIRS]).max() * np.geomspace(1, 0.01, 20):
        precision = graphical_lasso(correlation, alpha, tol=1e-6, enet_tol=1e-9)[1]
        edges = np.abs(precision[PAIRS]) > 1e-9
        likelihood = stats.multivariate_normal(cov=np.linalg.inv(precision)).logpdf(stats.zscore(X))
        price = np.log(150) + 4 * gamma * np.log(6)
        criteria[-2 * likelihood.sum() + price * edges.sum()] = edges
    chosen = SELECTORS["ebic_glasso"](n_lambdas=20, gamma=gamma).select(X)
    np.testing.assert_array_equal(chosen[PAIRS], criteria[min(criteria)])
    assert 0 < chosen[PAIRS].sum() < 15


@pytest.mark.parametrize("name", SELECTORS)
def test_independent_columns_get_no_edge(name):
    assert not SELECTORS[name]().select(independent(200, 5, random_state=0)[0]).any()
