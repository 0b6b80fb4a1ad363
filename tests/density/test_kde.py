import dataclasses
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from scipy import integrate, optimize, special, stats

import circtrees as ct

GRID = np.linspace(-np.pi, np.pi, 181)


@pytest.fixture
def theta():
    rng = np.random.default_rng(2)
    return np.concatenate([rng.vonmises(3, 10, 120), rng.vonmises(0.5, 10, 80)])


def direct_log(points, theta, kappa, weights=1):
    share = np.broadcast_to(weights, theta.shape) / np.sum(np.broadcast_to(weights, theta.shape))
    logs = stats.vonmises.logpdf(np.subtract.outer(points, theta), kappa)
    return special.logsumexp(logs, b=share, axis=-1)


@pytest.mark.parametrize("kappa", [1e-3, 3, 60, 1e4])
def test_the_density_is_the_sum_of_kernels_even_far_from_the_data(theta, kappa):
    weights = np.random.default_rng(0).uniform(0.1, 3, len(theta))
    density = ct.kde(theta, bandwidth=kappa, weights=weights, weight_type="sampling")
    expected = direct_log(GRID, theta, kappa, weights)
    np.testing.assert_allclose(density.logpdf(GRID), expected, rtol=1e-11, atol=1e-10)


def test_a_density_is_per_radian_in_every_unit(theta):
    hours = ct.kde(theta * 12 / np.pi, unit="hours")
    np.testing.assert_allclose(hours.pdf(GRID * 12 / np.pi), ct.kde(theta).pdf(GRID), rtol=1e-7)
    assert hours.cdf([0, 24]) == pytest.approx([0, 1])
    assert np.isnan(hours.pdf([np.nan, 1])).tolist() == [True, False]


def test_the_cdf_is_the_integral_of_the_density(theta):
    density = ct.kde(theta)
    for end in (-3, 0.2, 3.1):
        assert density.cdf(end) == pytest.approx(integrate.quad(density.pdf, -np.pi, end)[0])
    assert density.cdf(density.distribution.ppf([0.1, 0.9])) == pytest.approx([0.1, 0.9])


def test_samples_follow_the_cdf(theta, monte_carlo):
    density = ct.kde(theta, weights=np.linspace(0.1, 2, len(theta)), weight_type="sampling")
    draws = density.sample(5000, random_state=0)
    monte_carlo.assert_follows(draws, density.cdf)
    np.testing.assert_array_equal(draws, density.sample(5000, random_state=0))


def test_modes_are_the_maxima_highest_first(theta):
    def peak(near):
        return optimize.minimize_scalar(lambda t: -direct_log(t, theta, 8), (near, near + 0.1)).x

    assert ct.kde(theta, bandwidth=8).modes() == pytest.approx([peak(3), peak(0.5)], abs=1e-6)


def test_rounding_error_makes_no_modes():
    assert ct.kde([180], bandwidth=5000, unit="degrees").modes() == pytest.approx([180])
    assert not len(ct.kde([1, 2], bandwidth=0).modes())
    assert "flat" in ct.kde(np.arange(0, 360, 5), bandwidth=3, unit="degrees").summary()


@pytest.mark.parametrize("method", ["lscv_g", "likelihood", "rule_of_thumb"])
@pytest.mark.parametrize("step", [45, 22.5, 10])
def test_angles_in_steps_give_no_comb(step, method):
    degrees = np.degrees(np.random.default_rng(0).vonmises(1, 1.5, 100_000))
    recorded = np.round(np.round(degrees / step) * step) + 3
    density = ct.kde(recorded, bandwidth=method, unit="degrees")
    assert density.step == pytest.approx(step)
    assert (density.pdf(density.modes()) > 0.05).sum() == 1


def test_a_coarse_instrument_among_fine_ones_gives_no_comb():
    degrees = np.degrees(np.random.default_rng(0).vonmises(1, 1.5, 30_000))
    degrees[:10_000] = np.round(degrees[:10_000], -1)
    for recorded in (degrees, np.round(degrees)):
        density = ct.kde(recorded, bandwidth="likelihood", unit="degrees")
        assert density.step == pytest.approx(10)
        assert (density.pdf(density.modes()) > 0.05).sum() == 1


def test_days_are_steps_though_they_do_not_divide_the_year(monte_carlo):
    days = np.round(np.random.default_rng(0).normal(0, 4, 5000)) % 365 + 1
    density = ct.kde(days, unit=365.25)
    assert density.step == pytest.approx(1)
    # The kernel widens the estimate, by about a step added in quadrature.
    widening = math.hypot(4, 1) - 4
    monte_carlo.assert_near(density.distribution.spread, 4, 4 / math.sqrt(2 * 5000), bias=widening)


@pytest.mark.parametrize("rest", [np.full(300, np.pi), np.random.default_rng(0).uniform(1, 6, 40)])
def test_a_pile_on_one_angle_stays_a_peak_and_is_named(rest):
    with pytest.warns(ct.DataWarning, match="very same angle"):
        density = ct.kde(np.append(np.zeros(500), rest))
    assert density.pdf(0) > 1


def test_bursts_of_close_angles_do_not_each_get_a_peak():
    rng = np.random.default_rng(0)
    bursts = np.repeat(rng.vonmises(0, 1, 60), 8) + rng.normal(0, 1e-3, 480)
    with pytest.warns(ct.FitWarning, match="bursts"):
        assert ct.kde(bursts).kappa == 60


def test_sharp_peaks_are_not_taken_for_rounding():
    rng = np.random.default_rng(0)
    streets = rng.vonmises(np.pi / 4 * rng.integers(8, size=4000), 400)
    assert ct.kde(streets).step is None
    rounded = ct.kde(np.round(np.degrees(streets)), unit="degrees")
    assert rounded.step == pytest.approx(1)
    assert rounded.kappa > 1000


def test_the_default_is_lscv_g_and_widens_for_close_angles(theta):
    chosen = ct.lscv_g(theta)
    assert ct.kde(theta).kappa == pytest.approx(chosen.kappa, rel=1e-9)
    assert ct.kde(theta, bandwidth=chosen).kappa == chosen.kappa
    close = np.random.default_rng(0).vonmises(0, 1000, 300)
    assert ct.kde(close).kappa == pytest.approx(ct.lscv_g(close, upper=1e5).kappa, rel=1e-7)


def test_likelihood_cross_validation_matches_brute_force():
    angles = np.append(np.random.default_rng(0).vonmises(0, 60, 150), 2.5)

    def loss(kappa):
        return -np.mean([direct_log(t, np.delete(angles, i), kappa) for i, t in enumerate(angles)])

    search = ct.kde(angles, bandwidth="likelihood").bandwidth
    assert search.objective == pytest.approx(loss(search.kappa), abs=1e-9)
    assert search.objective < min(loss(search.kappa * 1.01), loss(search.kappa / 1.01))


def test_the_rule_of_thumb_is_taylors(theta):
    k = stats.vonmises.fit(theta, fscale=1)[0]
    rule = 3 * 200 * k**2 * special.iv(2, 2 * k) / (4 * np.sqrt(np.pi) * special.i0(k) ** 2)
    assert ct.kde(theta, bandwidth="rule_of_thumb").kappa == pytest.approx(rule**0.4)


@given(st.integers(0, 500), st.floats(-3, 3), st.sampled_from([np.pi / 36, 1e-12]))
def test_weights_are_repeated_rows_and_rotation_carries_over(seed, turn, step):
    rng = np.random.default_rng(seed)
    angles, counts = (rng.vonmises(0, 2, 60) / step).round() * step, rng.integers(0, 4, 60)
    weighted = ct.kde(angles, weights=counts).pdf(GRID)
    repeated = ct.kde(np.repeat(angles, counts) + turn).pdf(GRID + turn)
    np.testing.assert_allclose(weighted, repeated, rtol=1e-6)


def test_copying_every_row_does_not_sharpen_the_default(theta):
    assert ct.kde(np.tile(theta, 5)).kappa == pytest.approx(ct.kde(theta).kappa)


@pytest.mark.parametrize(("n", "fractions"), [(400, False), (400, True), (10_000, False)])
def test_the_band_is_that_of_a_mean_of_sharper_kernels(n, fractions, monte_carlo):
    rng = np.random.default_rng(0)
    angles, weights = rng.vonmises(0, 20, n), rng.uniform(1, 2, n) if fractions else np.ones(n)
    density = ct.kde(angles, bandwidth=50, weights=weights, weight_type="sampling")
    low, high = density.band(0.0, level=0.9, n_boot=600, random_state=0)
    share, grid = weights / weights.sum(), np.linspace(-np.pi, np.pi, 1000, endpoint=False)

    def twiced(at):
        smoothed = stats.vonmises.pdf(at[:, None] - grid, 200) @ stats.vonmises.pdf(grid, 200)
        return 2 * stats.vonmises.pdf(at, 200) - smoothed * (grid[1] - grid[0])

    def plain(at):
        return stats.vonmises.pdf(at, 50)

    # At a peak the plain kernel sets the lower end. Each end is z of its own errors away.
    for end, kernel in ((low, plain), (high, twiced)):
        values = kernel(angles)
        gap, rate = end - share @ values, 2 * np.pi * np.mean(kernel(grid) ** 2) * (share @ share)
        variance = share**2 @ (values - share @ values) ** 2
        monte_carlo.assert_near((gap**2 / 1.645**2 - rate * gap) / variance, 1, (2 / 600) ** 0.5)


@pytest.mark.parametrize("step", [1e-9, 10, 45])
def test_the_band_holds_the_estimate_and_shows_no_comb(step):
    angles = np.degrees(np.random.default_rng(0).vonmises(0, 1, 200_000))
    density, grid = ct.kde(step * np.round(angles / step), unit="degrees"), np.arange(360.0)
    low, high = density.band(grid, n_boot=20, random_state=0)
    assert ((low <= density.pdf(grid)) & (density.pdf(grid) <= high)).all()
    assert (high - low).max() < 0.15 * density.pdf(0)


def test_it_predicts_itself_for_every_row(theta, monte_carlo):
    density = ct.kde(theta)
    each = density.predict_distribution(pd.DataFrame({"x": range(3)}))
    assert (len(each), len(each[1:]), each.sample(2, 0).shape) == (3, 2, (2, 3))
    assert each.probability(*each.interval(0.8)) == pytest.approx([0.8] * 3)
    draws, others = density.sample((2, 100_000), random_state=0)
    arc = np.abs(np.angle(np.exp(1j * np.array([draws - 1, draws - others]))))
    monte_carlo.assert_mean(arc[0] - arc[1] / 2, each.crps(1.0))


@pytest.mark.parametrize("bandwidth", ["silverman", -1, np.nan, None, 1e12, [3]])
def test_a_bad_bandwidth_is_an_error(theta, bandwidth):
    with pytest.raises(ct.InputError, match="bandwidth"):
        ct.kde(theta, bandwidth=bandwidth)


@pytest.mark.parametrize("angles", [[1.0], [1.0] * 9])
def test_one_angle_cannot_choose_a_bandwidth(angles):
    with pytest.raises(ct.InputError, match="as a number"):
        ct.kde(angles)


def test_inconsistent_fields_are_refused(theta):
    density = ct.kde(theta)
    for change in ({"weights": np.ones(3)}, {"theta": theta}, {"kappa": -1.0}):
        with pytest.raises(ct.InputError):
            dataclasses.replace(density._mixture, **change)
