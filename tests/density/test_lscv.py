import warnings

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.special import i0e

import circtrees as ct
from circtrees.families import FourierSeries, trigonometric_moments


def double_sum(theta, kappa, g):
    n, cos = len(theta), np.cos(theta[:, None] - theta)
    reach = kappa * np.sqrt(np.maximum(2 + 2 * cos, 0))
    square = (i0e(reach) * np.exp(reach - 2 * kappa)).mean() / i0e(kappa) ** 2

    def pairs(k):
        return np.exp(k * (cos - 1))[~np.eye(n, dtype=bool)].mean() / i0e(k)

    crossed = 2 / (g * (g - 2)) * pairs(kappa / g) - (g - 1) / (g - 2) * pairs(kappa / 2)
    return (square + crossed) / (2 * np.pi)


def quietly(*arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ct.FitWarning)
        return ct.lscv_g(*arguments, **options)


@pytest.fixture
def theta():
    rng = np.random.default_rng(1)
    return np.concatenate([rng.vonmises(0, 3, 40), rng.vonmises(2.5, 8, 30)])


@pytest.mark.parametrize(("n", "count"), [(1, 1), (7, 3000), (70_000, 40)])
def test_fourier_sums_equal_their_definition(n, count):
    rng = np.random.default_rng(0)
    angles, weights = rng.uniform(-np.pi, np.pi, n), rng.uniform(0.1, 2, n)
    spectrum = np.exp(1j * np.outer(angles, np.arange(1, count + 1)))
    moments = trigonometric_moments(angles, weights, count)
    np.testing.assert_allclose(moments, weights @ spectrum / weights.sum(), atol=2e-12)
    np.testing.assert_allclose(
        FourierSeries(moments)(angles), 2 * (spectrum.conj() @ moments).real, atol=1e-9
    )


@pytest.mark.parametrize("g", [0.01, 0.5, 1, 1.9, 4, 50])
def test_the_criterion_equals_the_direct_double_sum(theta, g):
    result = quietly(theta, g=g)
    assert result.objective == pytest.approx(double_sum(theta, result.kappa, g), abs=1e-10)
    for kappa, value in result.curve.iloc[::9].items():
        assert value == pytest.approx(double_sum(theta, kappa, g), abs=1e-10)


def test_the_dragonflies_give_the_reference_bandwidth(shared):
    reference = shared.reference("fits.json")["lscv_g"]["dragonfly.csv"]
    result = ct.lscv_g(shared.table("dragonfly.csv")["orientation"])
    assert result.kappa == pytest.approx(reference["kappa"], abs=1e-5)
    assert result.objective == pytest.approx(reference["objective"], abs=1e-12)


def test_the_reference_for_fifty_angles_is_the_higher_of_two_minima(shared):
    reference = shared.reference("fits.json")["lscv_g"]["von_mises_50.csv"]
    angles = shared.table("von_mises_50.csv")["angle"].to_numpy()
    result = ct.lscv_g(angles)
    for found in (result.minima.iloc[1], ct.lscv_g(angles, lower=3)):
        assert found.kappa == pytest.approx(reference["kappa"], abs=1e-5)
        assert found.objective == pytest.approx(reference["objective"], abs=1e-12)
    assert double_sum(angles, result.kappa, 4) < reference["objective"] - 2e-4
    assert "local minimum lies at kappa 6.63262" in result.summary()


@pytest.mark.parametrize("seed", range(6))
def test_no_kappa_on_a_grid_beats_the_minimum(seed):
    angles = np.random.default_rng(seed).vonmises(0, 0.7, 25)
    best = min(double_sum(angles, kappa, 4) for kappa in np.geomspace(0.01, 60, 300))
    assert quietly(angles).objective <= best + 1e-14


@given(st.floats(-7, 7), st.integers(0, 1000))
def test_rotating_or_mirroring_the_angles_changes_nothing(turn, seed):
    angles = np.random.default_rng(seed).vonmises(0, 2, 40)
    before, after = quietly(angles), quietly(turn - angles)
    assert after.kappa == pytest.approx(before.kappa, rel=1e-8)
    assert after.objective == pytest.approx(before.objective, abs=1e-13)


def test_the_unit_does_not_matter(theta):
    degrees = ct.lscv_g(np.degrees(theta), unit="degrees")
    assert degrees.kappa == pytest.approx(ct.lscv_g(theta).kappa, rel=1e-9)


def test_a_huge_upper_bound_stays_finite_and_exact(theta):
    result = ct.lscv_g(theta, upper=1e5)
    assert result.kappa == pytest.approx(ct.lscv_g(theta).kappa, rel=1e-8)
    assert result.curve.iloc[-1] == pytest.approx(double_sum(theta, 1e5, 4), abs=1e-9)


def test_whole_weights_are_repeated_rows_and_others_are_proportions(theta):
    counts = np.arange(len(theta)) % 3
    repeated = quietly(np.repeat(theta, counts))
    assert quietly(theta, weights=counts).kappa == pytest.approx(repeated.kappa, rel=1e-9)
    shares = np.full(len(theta), 1 / len(theta))
    assert ct.lscv_g(theta, weights=shares, weight_type="sampling").kappa == pytest.approx(
        ct.lscv_g(theta).kappa
    )


def test_missing_values_are_dropped_and_counted(theta):
    with pytest.warns(ct.DataWarning, match="2 missing"):
        result = ct.lscv_g([*theta, np.nan, None])
    assert (result.n, result.kappa) == (70, ct.lscv_g(theta).kappa)


@pytest.mark.parametrize(
    ("angles", "options", "advice"),
    [
        (np.random.default_rng(0).vonmises(0, 200, 100), {}, "upper=600"),
        (np.random.default_rng(0).vonmises(0, 1, 100), {"lower": 40}, "lower=0"),
        (np.linspace(0, 6.2, 63), {}, "uniform"),
        (np.tile([10, 20, 20, 30, 30, 30, 40, 120], 20), {"unit": 360}, "rounded.*10 degrees"),
        (np.repeat(np.random.default_rng(0).vonmises(0, 1, 30), 9), {}, "tied"),
        ([1.0] * 5, {}, "all the same"),
    ],
)
def test_a_minimum_at_a_bound_says_what_to_try(angles, options, advice):
    with pytest.warns(ct.FitWarning, match=advice):
        assert ct.lscv_g(angles, **options).at_bound


@pytest.mark.parametrize(
    "options",
    [
        *({"g": g} for g in (2, 0, -1, None, "4", np.nan, True, 1e-12)),
        {"lower": -1},
        {"lower": 60},
        {"upper": 0},
        {"upper": np.inf},
        {"upper": "60"},
    ],
)
def test_a_bad_g_or_bound_is_an_error(theta, options):
    with pytest.raises(ct.InputError, match=next(iter(options))):
        ct.lscv_g(theta, **options)


@pytest.mark.parametrize("angles", [[], [1.0], [np.nan, np.nan], ["a", "b"], [1, 400]])
def test_unusable_angles_are_an_error(angles):
    with pytest.raises(ct.InputError):
        ct.lscv_g(angles)
