import numpy as np
import pytest

from mqgm._utils.lapack import inverse_root


@pytest.mark.parametrize("size", [1, 20, 99, 100, 150])
def test_factors_agree_with_numpy(size):
    x = np.random.default_rng(size).normal(size=(size, 2 * size + 3))
    root = np.linalg.cholesky(x @ x.T)
    np.testing.assert_allclose(inverse_root(x @ x.T), np.linalg.inv(root), atol=1e-12)
