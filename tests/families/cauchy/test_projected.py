"""What is particular to the projected Cauchy and projected normal families."""

import math

import mpmath
import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from circtrees.angles import wrap
from circtrees.families import CIPC, CPC, GCPC, ProjectedNormal
from circtrees.families._quadrature import half_turn

ANGLES = np.linspace(-3.1, 3.1, 17)
any_gcpc = st.builds(
    lambda omega, gamma, lam: GCPC(omega, 10**gamma, 10**lam),
    st.floats(-10, 10),
    st.floats(-6, 4),
    st.floats(-3, 3),
)


def test_the_gcpc_matches_the_reference(shared):
    for row in shared.reference("gcpc.json")["rows"]:
        family, theta = GCPC(row["omega"], row["gamma"], row["lam"]), row["theta"]
        found = family.logpdf(theta), family.cdf(theta), family.entropy(), family.kl_to_cipc()
        expected = [row[key] for key in ("logpdf", "cdf", "entropy", "kl_to_cipc")]
        assert_allclose(found, expected, rtol=0, atol=1e-10)
        assert_allclose(family.rho, row["rho"], rtol=1e-10)


@given(any_gcpc)
def test_any_gcpc_integrates_to_one_and_has_its_entropy_and_rho(family):
    sums = np.zeros(3)
    for phi, weights in half_turn(np.zeros(()), [np.array(math.pi / 2)], 96):
        logpdf = family.logpdf(family.omega + phi)
        sums += 2 * np.array([np.ones_like(phi), -logpdf, np.cos(phi)]) @ (weights * np.exp(logpdf))
    assert_allclose(sums, [1, family.entropy(), family.rho], atol=1e-7)


@given(any_gcpc)
def test_any_gcpc_has_quantiles_that_invert_its_cdf(family):
    q = np.linspace(0, 1, 41)
    assert_allclose(family.cdf(family.ppf(q)), q, atol=1e-9)


@given(any_gcpc)
def test_any_gcpc_is_the_direction_of_a_cauchy_vector(family):
    rng = np.random.default_rng(0)
    x, y = rng.standard_normal((2, 1000)) / np.abs(rng.standard_normal(1000))
    direct = wrap(family.omega + np.arctan2(np.sqrt(family.lam) * y, family.gamma + x))
    # Each p-value is uniform, so 80 of them all pass but for 1 time in 1,000.
    for sample in (direct, family.sample(1000, rng)):
        assert stats.kstest(sample, family.cdf).pvalue > 1e-3 / 80


@pytest.mark.parametrize(("gamma", "lam"), [(1e4, 1e-3), (1e4, 1e3), (1e8, 1e14), (1e-6, 1e3)])
def test_the_log_density_keeps_its_digits_where_the_printed_formula_cancels(gamma, lam):
    for phi in (0, 1e-7, 1, 1.6, 3):
        with mpmath.workdps(60):
            x, g = mpmath.cos(phi), mpmath.mpf(gamma)
            b = x**2 + (1 - x**2) / lam
            inverse = b * mpmath.sqrt(g**2 + 1) - g * x * mpmath.sqrt(b)
            expected = float(-mpmath.log(2 * mpmath.pi * mpmath.sqrt(lam) * inverse))
        assert GCPC(0, gamma, lam).logpdf(phi) == pytest.approx(expected, abs=1e-12)


@given(any_gcpc)
def test_a_cpc_whose_scatter_keeps_mu_is_the_gcpc(family):
    along = np.array([np.cos(family.omega), np.sin(family.omega)])
    cov = family.lam * np.eye(2) + (1 - family.lam) * np.outer(along, along)
    assert_allclose(CPC(family.gamma * along, cov).logpdf(ANGLES), family.logpdf(ANGLES), atol=1e-8)


def test_the_cpc_is_the_printed_formula_at_any_scale():
    mu, cov = np.array([-1.0, 2]), np.array([[2, 1.2], [1.2, 1]])
    y, precision = np.array([np.cos(ANGLES), np.sin(ANGLES)]), np.linalg.inv(cov)
    a, b = mu @ precision @ y, (y * (precision @ y)).sum(axis=0)
    inverse = b * math.sqrt(mu @ precision @ mu + 1) - a * np.sqrt(b)
    expected = 1 / (2 * math.pi * math.sqrt(np.linalg.det(cov)) * inverse)
    assert_allclose(CPC(mu, cov).pdf(ANGLES), expected)
    assert_allclose(CPC(7 * mu, 49 * cov).pdf(ANGLES), expected)


def test_the_cipc_is_the_wrapped_cauchy():
    family = CIPC(0, 3)
    assert_allclose(family.pdf(ANGLES), stats.wrapcauchy(family.delta).pdf(ANGLES % (2 * math.pi)))
    assert_allclose(GCPC(0, 3, 1).pdf(ANGLES), family.pdf(ANGLES))
    assert GCPC(0, 3, 1).kl_to_cipc() == pytest.approx(0, abs=1e-14)


def test_the_map_to_the_wrapped_cauchy_keeps_probabilities_and_can_be_undone():
    family = GCPC(2, 3, 5)
    psi = family.to_wrapped_cauchy(ANGLES)
    assert_allclose(CIPC(0, 3).cdf(psi), family.pit(ANGLES))
    assert_allclose(family.from_wrapped_cauchy(psi), ANGLES, atol=1e-14)


@pytest.mark.parametrize("gamma", [0.01, 0.5, 1, 3])
@pytest.mark.parametrize("lam", [0.05, 0.6, 1, 1.9, 2.9, 12, 40])
def test_the_modes_are_the_peaks_of_the_density(gamma, lam):
    family, grid = GCPC(1, gamma, lam), np.linspace(-math.pi, math.pi, 20000, endpoint=False)
    density = family.pdf(grid)
    peaks = grid[(density > np.roll(density, 1)) & (density > np.roll(density, -1))]
    assert_allclose(np.sort(family.modes()), peaks, atol=1e-3)
    assert family.pdf(family.modes()[0]) >= density.max()


def test_an_array_of_gcpcs_pads_its_modes():
    assert_allclose(GCPC(0, 0.5, [1, 0.1]).modes(), [[0, np.nan], [0, math.pi]])


@pytest.mark.parametrize("gamma", [0.5, 29, 31, 1e4])
def test_the_projected_normal_keeps_its_digits_behind_the_centre(gamma):
    for theta in (0, 1, 2, math.pi):
        with mpmath.workdps(60):
            d, s = gamma * mpmath.cos(theta), gamma * mpmath.sin(theta)
            expected = float(mpmath.log(mpmath.npdf(s) * (mpmath.npdf(d) + d * mpmath.ncdf(d))))
        assert ProjectedNormal([gamma, 0]).logpdf(theta) == pytest.approx(expected, rel=1e-12)
