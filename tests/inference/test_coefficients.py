import numpy as np
import pytest
from numpy.testing import assert_allclose

from circtrees import InputError
from circtrees.inference import _coefficients as coefficients


def test_a_badly_scaled_information_is_inverted_exactly():
    scale = np.outer([1e-9, 1e9], [1e-9, 1e9])
    found = coefficients.invert_information(np.array([[2.0, 1], [1, 2]]) * scale)
    assert_allclose(found, np.array([[2, -1], [-1, 2]]) / 3 / scale)


@pytest.mark.parametrize("block", [[[1, 1], [1, 1]], [[1, 2], [2, 1]], [[0, 0], [0, -1]]])
def test_only_undetermined_coefficients_lose_their_errors(block):
    information = np.diag([0.0, 0, 4])
    information[:2, :2] = block
    covariance = coefficients.invert_information(information)
    assert_allclose(coefficients.standard_errors(covariance), [np.nan, np.nan, 0.5])


def test_the_sandwich_of_a_mean_is_its_usual_variance_and_clusters_undo_copies():
    x = np.random.default_rng(0).normal(size=40)
    scores = (x - x.mean())[:, None]
    assert_allclose(coefficients.sandwich(np.eye(1) / 40, scores, np.ones(40)), x.var() / 40)
    copies = np.tile(scores, (3, 1)), np.ones(120)
    clustered = coefficients.sandwich(np.eye(1) / 120, *copies, np.arange(120) % 40)
    assert_allclose(clustered, x.var(ddof=1) / 40)
    with pytest.raises(InputError, match="one cluster"):
        coefficients.sandwich(np.eye(1), *copies, np.zeros(120, dtype=int))


def test_the_table_tests_against_zero_and_prints_tiny_p_values():
    estimates, se = np.array([1.959964, 50, 1]), np.array([1, 1, np.nan])
    table = coefficients.coefficient_table("abc", estimates, se)
    assert table.p["a"] == pytest.approx(0.05)
    assert coefficients.wald_intervals("abc", estimates, se).low["a"] == pytest.approx(0, abs=1e-6)
    ends = [line.split()[-1] for line in coefficients.format_table(table).splitlines()]
    assert ends == ["p", "0.05", "2.2e-545", "-"]
