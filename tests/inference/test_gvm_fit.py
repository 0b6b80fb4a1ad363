"""Fits of the generalised von Mises, and the summary's word on the shape of a von Mises."""

import json
import math

import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose

import circtrees as ct
from circtrees.angles import wrap
from circtrees.families import GeneralisedVonMises

TIDE = GeneralisedVonMises([1, 0.8], [0.6, 2])
ANGLES = TIDE.sample(400, random_state=0)


def test_the_density_equals_that_of_exact_quadrature():
    mpmath = pytest.importorskip("mpmath")
    mu, kappa = [0.3, -1, 2], [40, 25, 3]

    def shape(t):
        return mpmath.exp(sum(kappa[k] * mpmath.cos((k + 1) * (t - mu[k])) for k in range(3)))

    total = mpmath.quad(shape, np.linspace(-math.pi, math.pi, 40))
    expected = [float(mpmath.log(shape(t) / total)) for t in (-2, 0.1, 3)]
    assert_allclose(GeneralisedVonMises(mu, kappa).logpdf([-2, 0.1, 3]), expected, atol=1e-12)


@pytest.mark.parametrize("kappa", [0.01, 3, 5000])
def test_one_harmonic_is_the_von_mises(kappa):
    one, plain = GeneralisedVonMises([2], [kappa]), ct.families.VonMises(2, kappa)
    at = plain.ppf([0.01, 0.4, 0.9])
    for method in ("logpdf", "cdf", "crps", "scores", "hessian"):
        assert_allclose(getattr(one, method)(at), getattr(plain, method)(at), 1e-9, 1e-9)
    angles = plain.sample(50, random_state=0)
    fit, expected = ct.fit_distribution(angles, "gvm", harmonics=1), ct.fit_distribution(angles)
    assert fit.table.equals(expected.table)
    assert (fit.loglik, fit.profile_interval().arcs) == (
        expected.loglik,
        expected.profile_interval().arcs,
    )


@pytest.mark.parametrize("harmonics", [2, 3, 6])
def test_a_fit_has_the_moments_of_its_sample(harmonics):
    weights = np.arange(400) % 3
    fit = ct.fit_distribution(ANGLES, "gvm", harmonics=harmonics, weights=weights)
    for k in range(1, harmonics + 1):
        expected = np.average(np.exp(1j * k * ANGLES), weights=weights)
        assert fit.distribution.moment(k) == pytest.approx(expected, abs=1e-9)
    assert fit.loglik == pytest.approx(weights @ fit.distribution.logpdf(ANGLES))
    assert (fit.df, fit.harmonics) == (2 * harmonics, harmonics)


@given(st.floats(-180, 180), st.integers(2, 4))
def test_a_fit_rotates_with_the_data(turn, harmonics):
    before, after = (
        ct.fit_distribution((np.degrees(ANGLES) + t) % 360, "gvm", harmonics=harmonics, unit=360)
        for t in (0, turn)
    )
    moved = (after.params - before.params).to_numpy()
    assert_allclose(wrap(np.radians(moved[::2] - turn)), 0, atol=1e-7)
    assert_allclose(moved[1::2], 0, atol=1e-7)
    assert_allclose(after.se, before.se, rtol=1e-6)


def test_the_intervals_cover(monte_carlo):
    truth, rng = np.degrees([1, 0, 0.8, 0]) + np.array([0, 0.6, 0, 2]), np.random.default_rng(0)
    fits = (
        ct.fit_distribution(np.degrees(TIDE.sample(1000, rng)), "gvm", unit=360) for _ in range(300)
    )
    low, high = np.array([fit.confint().to_numpy() for fit in fits]).T
    for covered in (low <= truth[:, None]) & (truth[:, None] <= high):
        monte_carlo.assert_share(covered, 0.94, 0.96)


@pytest.mark.filterwarnings("ignore::circtrees.errors.FitWarning")
@pytest.mark.parametrize("harmonics", [2, 4, 7])
@pytest.mark.parametrize("n", [8, 1000])
def test_compass_points_and_a_narrow_peak_stay_finite(harmonics, n):
    rng = np.random.default_rng(0)
    compass = np.round(np.degrees(rng.vonmises(1, 3, n)) / 22.5) * 22.5
    for angles in (compass, rng.normal(70, 1, n), np.full(n, 70.0)):
        fit = ct.fit_distribution(angles, "gvm", harmonics=harmonics, unit="degrees")
        assert np.isfinite([*fit.params, fit.loglik, *fit.distribution.interval()]).all()
        assert fit.distribution.cdf(360) == pytest.approx(1)
        if len(set(angles)) > harmonics:
            assert fit.loglik >= ct.fit_distribution(angles, unit="degrees").loglik - 1e-6


def test_a_sample_with_no_maximum_says_so():
    with pytest.warns(ct.FitWarning, match="no maximum"):
        fit = ct.fit_distribution([10, 100.5] * 5, "gvm", unit="degrees")
    assert fit.se.isna().all()


@pytest.mark.parametrize(("kappa", "best"), [([2], 1), ([0, 2], 2), ([0, 0, 0, 1], 4)])
def test_auto_finds_the_number_of_harmonics(kappa, best):
    angles = GeneralisedVonMises(np.ones(len(kappa)), kappa).sample(1000, random_state=0)
    assert ct.fit_distribution(angles, "gvm", harmonics="auto").harmonics == best


def test_it_is_compared_with_the_other_families(cli, tmp_path):
    assert ct.compare_families(ANGLES, ["cipc", "gvm"]).best.family == "gvm"
    assert ct.compare_families(ANGLES, harmonics=3)["gvm"].df == 6
    np.savetxt(tmp_path / "a.csv", ANGLES, header="y", comments="")
    flags = ["--unit", "radians", "--family", "gvm", "--harmonics", 3, "--json"]
    assert json.loads(cli("fit", tmp_path / "a.csv", "y", *flags).out)["df"] == 6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"harmonics": 2}, "Pass family='gvm'"),
        ({"family": "gvm", "harmonics": 8}, "16 steps.*no more than 7"),
        ({"family": "gvm", "harmonics": 13}, "at most 12"),
        ({"family": "gvm", "harmonics": 1.5}, "whole number"),
        ({"family": "gvm", "harmonics": "many"}, "or 'auto'"),
        ({"family": "gvm", "start": [0, 1, 0, 1]}, "only one maximum"),
    ],
)
def test_bad_harmonics_are_refused(options, message):
    with pytest.raises(ct.InputError, match=message):
        ct.fit_distribution(np.arange(160) % 16 * 22.5, unit="degrees", **options)


def test_the_summary_gives_the_gain_of_the_shape_that_it_advises():
    angles, new = TIDE.sample((2, 20_000), random_state=1)
    plain = ct.fit_distribution(angles)
    gain = np.mean(TIDE.logpdf(new) - plain.distribution.logpdf(new))
    said = " ".join(str(plain).split())
    assert "family='gvm', harmonics=2" in said
    assert float(said.split("gain about ")[1].split()[0]) == pytest.approx(gain, abs=0.03)


def test_a_misfit_that_is_significant_but_slight_goes_unremarked():
    angles = GeneralisedVonMises([0, 0], [1, 0.25]).sample(50_000, random_state=0)
    plain, wider = ct.fit_distribution(angles), ct.fit_distribution(angles, "gvm")
    assert wider.loglik - plain.loglik > 100
    assert "Shape" not in str(plain)


@pytest.mark.parametrize("step", [1e-9, 10, 22.5, 45])
@pytest.mark.filterwarnings("ignore:.*is taken as degrees")
def test_von_mises_samples_seldom_draw_the_remark_however_they_are_rounded(step, monte_carlo):
    rng, said = np.random.default_rng(0), []
    for n, kappa in [(10, 1), (30, 4), (100, 20), (1000, 8), (1000, 60), (300, 300)] * 25:
        angles = np.round(np.degrees(rng.vonmises(rng.uniform(-3, 3), kappa, n)) / step) * step
        if len(set(angles % 360)) > 1:
            said.append("Shape" in str(ct.fit_distribution(angles, unit="degrees")))
    monte_carlo.assert_share(said, 0, 0.003)
