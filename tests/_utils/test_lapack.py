import numpy as np
import pytest

from mqgm._utils.lapack import inverse_root, solve_definite


@pytest.mark.parametrize("size", [1, 20, 99, 100, 150])
def test_factors_agree_with_numpy(size):
    x = np.random.default_rng(size).normal(size=(size, 2 * size + 3))
    matrix, targets = x @ x.T, x.T[:3]
    root, overwritten = np.linalg.cholesky(matrix), matrix.copy()
    np.testing.assert_allclose(inverse_root(matrix.copy()), np.linalg.inv(root), atol=1e-12)
    np.testing.assert_allclose(solve_definite(overwritten, targets) @ matrix, targets, atol=1e-10)
    np.testing.assert_allclose(overwritten.diagonal(), root.diagonal())
