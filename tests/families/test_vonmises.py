import math

import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from circtrees import special
from circtrees.families import VonMises
from circtrees.families._fourier import Fourier


def test_density_and_cdf_match_the_reference(shared):
    for row in shared.reference("von_mises.json")["rows"]:
        family = VonMises(row["mu"], row["kappa"])
        assert family.logpdf(row["theta"]) == pytest.approx(row["logpdf"], rel=1e-10, abs=1e-10)
        assert family.cdf(row["theta"]) == pytest.approx(row["cdf"], abs=1e-10)


@given(st.floats(-10, 10), st.sampled_from([0, 1e-8, 2, 900, 1e8, 1e10]))
def test_the_cdf_rises_within_zero_and_one(mu, kappa):
    cdf = VonMises(mu, kappa).cdf(np.linspace(-math.pi, math.pi, 101))
    assert cdf.min() >= 0 and cdf.max() <= 1 and np.diff(cdf).min() > -1e-15


@pytest.mark.parametrize("kappa", [0, 900, 1e8])
def test_extreme_concentrations_give_finite_numbers(kappa):
    family, theta = VonMises(3.1, kappa), np.array([-3.1, 0, 3.1])
    for method in ("logpdf", "cdf", "crps", "pit", "scores", "hessian"):
        assert np.isfinite(getattr(family, method)(theta)).all()
    assert np.isfinite([*family.interval(), family.ppf(0.3), family.moment(2)]).all()


def test_a_huge_concentration_is_the_normal_distribution(monte_carlo):
    family, sd, z = VonMises(1, 1e8), 1e-4, np.array([0, 0.5, 3])
    crps = z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - 1 / math.sqrt(math.pi)
    assert_allclose(family.crps(1 + sd * z), sd * crps, rtol=1e-7)
    assert_allclose((np.array(family.interval()) - 1) / sd, stats.norm.interval(0.95), rtol=1e-7)
    monte_carlo.assert_follows(family.sample(2000, 0), stats.norm(1, sd).cdf)


def test_the_fourier_series_of_a_von_mises_is_that_von_mises():
    exact, theta = VonMises(2.5, 4), np.linspace(-3, 3, 13)
    moments = special.bessel_ratios(4, 40) * np.exp(2.5j * np.arange(1, 41))
    series = Fourier(moments.real, moments.imag)
    for method in ("pdf", "cdf", "crps", "pit"):
        assert_allclose(getattr(series, method)(theta), getattr(exact, method)(theta), atol=1e-12)
    assert_allclose(series.interval(0.8), exact.interval(0.8), atol=1e-6)
