import mpmath
import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose

from circtrees import InputError, special

KAPPAS = [1e-8, 0.3, 2, 29.9, 30.1, 900, 1e5, 1e8]


def ratio(kappa, order=1):
    return mpmath.besseli(order, kappa) / mpmath.besseli(0, kappa)


@pytest.mark.parametrize("kappa", KAPPAS)
def test_the_bessel_ratio_and_its_slope_match_mpmath(kappa):
    with mpmath.workdps(50):
        a = ratio(kappa)
        expected = [float(value) for value in (a, 1 - a, 1 - a / kappa - a * a)]
    found = [f(kappa) for f in (special.a1, special.one_minus_a1, special.a1_prime)]
    assert_allclose(found, expected, rtol=1e-11)


def test_one_minus_a1_matches_the_reference(shared):
    for row in shared.reference("von_mises.json")["rows"]:
        assert_allclose(special.one_minus_a1(row["kappa"]), row["one_minus_a1"], rtol=1e-10)


@pytest.mark.parametrize("copies", [1, 400], ids=["direct", "by recurrence"])
def test_higher_ratios_match_mpmath(copies):
    kappas = [0.0, 0.5, 40.0, 900.0]
    expected = [[float(ratio(kappa, order)) for order in range(1, 9)] for kappa in kappas]
    assert_allclose(special.bessel_ratios(np.tile(kappas, copies), 8)[:4], expected, rtol=1e-12)


def test_ratios_stay_right_where_scipy_gives_up():
    assert_allclose(special.bessel_ratios(1e10, 3)[-1], float(ratio(1e10, 3)), rtol=1e-14)


@pytest.mark.parametrize("kappa", KAPPAS[:-1])
def test_the_last_harmonic_needed_is_below_rounding_error(kappa):
    assert special.bessel_ratios(kappa, int(special.harmonics_needed(kappa)))[-1] < 1e-15


@given(st.floats(-4, 9.5), st.sampled_from(["newton_fourier", "bracket"]))
def test_the_exact_solvers_invert_the_variance(exponent, solver):
    kappa = 10**exponent
    found = special.kappa_from_variance(special.one_minus_a1(kappa), solver)
    assert_allclose(found, kappa, rtol=1e-11)


def test_the_approximate_solvers_are_the_published_formulas():
    r = np.array([0.3, 0.7, 0.9])
    best_fisher = [0.6 + 0.027 + 5 * 0.3**5 / 6, -0.4 + 0.973 + 0.43 / 0.3, 1 / 0.189]
    assert_allclose(special.kappa_from_variance(1 - r, "best_fisher"), best_fisher)
    assert_allclose(special.kappa_from_variance(1 - r, "banerjee"), r * (2 - r**2) / (1 - r**2))


@pytest.mark.parametrize("solver", special.KAPPA_SOLVERS)
def test_every_solver_ends_at_zero_and_at_the_cap(solver):
    assert special.kappa_from_variance([1, 0], solver).tolist() == [0, special.KAPPA_MAX]


def test_an_unknown_solver_lists_the_known_ones():
    with pytest.raises(InputError, match="banerjee"):
        special.kappa_from_variance(0.5, "newton")
