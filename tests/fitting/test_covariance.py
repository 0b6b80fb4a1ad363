import numpy as np
import pytest
from numpy.testing import assert_allclose

from circtrees.fitting import invert_information
from circtrees.report import standard_errors


def test_a_badly_scaled_information_is_inverted_exactly():
    scale = np.outer([1e-9, 1e9], [1e-9, 1e9])
    found = invert_information(np.array([[2.0, 1], [1, 2]]) * scale)
    assert_allclose(found, np.array([[2, -1], [-1, 2]]) / 3 / scale)


@pytest.mark.parametrize("block", [[[1, 1], [1, 1]], [[1, 2], [2, 1]], [[0, 0], [0, -1]]])
def test_only_undetermined_coefficients_lose_their_errors(block):
    information = np.diag([0.0, 0, 4])
    information[:2, :2] = block
    covariance = invert_information(information)
    assert_allclose(standard_errors(covariance), [np.nan, np.nan, 0.5])
