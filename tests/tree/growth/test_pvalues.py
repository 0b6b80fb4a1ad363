import math

import mpmath
import pytest
from hypothesis import given, strategies as st

from circtrees.tree.growth._pvalues import (
    adjust,
    log_chi_square_tail,
    log_sup_lm_tail,
    sup_lm_tables,
)


def test_sup_lm_p_values_match_the_reference(shared):
    for row in shared.reference("sup_lm.json")["rows"]:
        ours = log_sup_lm_tail(sup_lm_tables(6), float(row["statistic"]), row["k"], row["trim"])
        assert ours == pytest.approx(row["log_p"], abs=1e-3), row


@pytest.mark.parametrize(
    ("statistic", "k", "trim"),
    [
        (0.5, 1, 0.3),
        (7.0, 2, 0.49),
        (9.0, 2, 0.4999),
        (14.0, 3, 1e-4),
        (650.0, 2, 0.1),
        (700.0, 2, 0.49),
        (700.0, 2, 0.485),
        (900.0, 4, 0.45),
        (5000.0, 2, 0.1),
    ],
)
def test_sup_lm_p_values_match_laplace_inversion_off_the_table(statistic, k, trim):
    with mpmath.workdps(30):
        b, z = mpmath.mpf(k) / 2, mpmath.mpf(statistic) / 2
        front = z**b * mpmath.exp(-z) / mpmath.gamma(b + 1)
        crossing = mpmath.invertlaplace(
            lambda s: mpmath.hyp1f1(s + 1, b + 1, z) / mpmath.hyp1f1(s, b, z) / s,
            2 * math.log((1 - trim) / trim),
            method="stehfest",
            degree=24,
        )
        exact = mpmath.log(mpmath.gammainc(b, z, regularized=True) + front * crossing)
    ours = log_sup_lm_tail(sup_lm_tables(6), statistic, k, trim)
    assert ours == pytest.approx(float(exact), abs=1e-3)


@given(st.floats(1e-3, 1e5), st.integers(1, 400))
def test_chi_square_tails_match_mpmath_far_below_the_smallest_float(statistic, df):
    exact = mpmath.log(mpmath.gammainc(df / 2, statistic / 2, regularized=True))
    ours = log_chi_square_tail(statistic, float(df))
    assert ours == pytest.approx(float(exact), rel=1e-10, abs=1e-12)


@given(st.floats(-2000, 0), st.integers(1, 500))
def test_adjustment_is_one_minus_the_power_of_one_minus_p(log_p, tests):
    with mpmath.workdps(1000):
        exact = mpmath.log(1 - (1 - mpmath.exp(log_p)) ** tests)
    assert adjust(log_p, tests) == pytest.approx(float(exact), rel=1e-9, abs=1e-12)
