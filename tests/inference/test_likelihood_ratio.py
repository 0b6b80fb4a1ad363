"""The location and isotropy tests, and the interval that inverts the first."""

import math

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import minimize

import circtrees as ct
from circtrees.families import CIPC, GCPC, VonMises
from circtrees.families._registry import FAMILIES

A = GCPC(2, 2, 1).sample(60, random_state=1)
B = GCPC(2.3, 1, 3).sample(90, random_state=2)
every_family = pytest.mark.parametrize("family", [name for name in FAMILIES if name != "gvm"])


def loglik_by_scipy(family, samples, omega=None):
    """The maximum with one location for all, or with the location `omega`."""
    kind = FAMILIES[family]
    size = len(kind.coefficient_names) - 1

    def loss(point):
        total = 0
        for sample, own in zip(samples, point[1:].reshape(-1, size), strict=True):
            rest = np.where(np.arange(size) < 2, np.exp(own), own)
            at = np.append(point[0] if omega is None else omega, rest)
            total -= kind._from_coefficients(at).logpdf(sample).sum()
        return total

    return -minimize(loss, np.append(2.0, np.zeros(size * len(samples)))).fun


@every_family
def test_the_statistics_are_those_of_a_general_optimiser(family):
    free = [loglik_by_scipy(family, [sample]) for sample in (A, B)]
    one, two = ct.location_test(A, omega=1.8, family=family), ct.location_test(A, B, family=family)
    expected = (
        free[0] - loglik_by_scipy(family, [A], 1.8),
        sum(free) - loglik_by_scipy(family, [A, B]),
    )
    assert_allclose([one.statistic, two.statistic], 2 * np.array(expected), atol=1e-5)
    assert two.df == 1 and two.asymptotic_pvalue == pytest.approx(stats.chi2.sf(two.statistic, 1))


@every_family
def test_the_opposite_direction_is_rejected(family):
    assert ct.location_test(A, omega=2 - math.pi, family=family).pvalue < 1e-6


@pytest.mark.parametrize("family", ["gcpc", "cipc", "vonmises"])
def test_the_common_location_is_the_best_on_a_fine_grid(family):
    rng = np.random.default_rng(0)
    for gammas in ((0.2, 0.2), (0.3, 5), (40, 60)):
        samples = [GCPC(rng.uniform(-3, 3), gamma, 0.3).sample(40, rng) for gamma in gammas]
        least = min(
            ct.location_test(*samples, omega=at, family=family).statistic
            for at in np.linspace(-math.pi, math.pi, 90)
        )
        assert ct.location_test(*samples, family=family).statistic <= least + 1e-6


@every_family
def test_a_tight_sample_has_a_usable_fit_at_a_distant_location(family):
    tight = VonMises(1, 1e8).sample(30, random_state=0)
    test = ct.location_test(tight, omega=3.5, family=family, n_boot=3, random_state=0)
    assert test._null_fits[0].logpdf(tight).sum() == pytest.approx(test.null_loglik)


def test_groups_weights_and_units_give_the_same_test():
    plain = ct.location_test(A, B, np.tile(A, 2) + 0.1)
    weighted = ct.location_test(A, B, A + 0.1, weights=[None, None, np.full(60, 2)])
    hours = np.concatenate([A, B, A + 0.1, A + 0.1, [0]]) * 12 / math.pi
    grouped = ct.location_test(hours, by=["a"] * 60 + ["b"] * 90 + ["c"] * 120 + [None], unit=24)
    assert plain.df == 2 and list(grouped.fits) == ["a", "b", "c"]
    assert_allclose([weighted.statistic, grouped.statistic], plain.statistic, atol=1e-7)
    assert grouped.rows.omitted == {"missing group": 1}


def test_a_given_location_costs_each_sample_a_degree_of_freedom():
    both = ct.location_test(A, B, omega=2)
    apart = sum(ct.location_test(sample, omega=2).statistic for sample in (A, B))
    assert both.df == 2 and both.statistic == pytest.approx(apart)


def test_the_test_holds_its_size(monte_carlo):
    rng = np.random.default_rng(0)
    tests = [ct.location_test(GCPC(2, 3, 2).sample(200, rng), omega=2.0) for _ in range(400)]
    monte_carlo.assert_follows([test.asymptotic_pvalue for test in tests], "uniform")


@pytest.mark.parametrize(
    "test",
    [
        lambda **options: ct.location_test(A, omega=1.9, **options),
        lambda **options: ct.location_test(A, B, family="cipc", **options),
        lambda **options: ct.isotropy_test(A, **options),
    ],
)
def test_the_bootstrap_repeats_with_its_seed_and_is_near_the_chi_squared(test, monte_carlo):
    result = test(n_boot=299, random_state=0)
    least, greatest = monte_carlo.share_bounds(299, result.asymptotic_pvalue)
    assert least <= (300 * result.pvalue - 1) / 299 <= greatest
    assert "299 bootstrap samples" in result.summary()
    assert test(n_boot=20, random_state=3).pvalue == test(n_boot=20, random_state=3).pvalue


def test_the_wind_is_not_isotropic(shared):
    wind = shared.table("galicia_wind_200.csv").dropna().direction
    test = ct.isotropy_test(wind, unit="degrees")
    assert test.statistic == pytest.approx(2 * (363.9297 - 336.682), abs=2e-3)
    assert test.pvalue < 1e-12


def test_a_p_value_below_the_smallest_float_still_prints():
    test = ct.location_test(A, omega=0, family="vonmises", weights=np.full(60, 1000))
    exponent = math.floor((math.log(2) + stats.norm.logsf(test.statistic**0.5)) / math.log(10))
    assert test.pvalue == 0 and f"e{exponent}" in test.summary()


@pytest.mark.parametrize(
    ("samples", "options", "message"),
    [
        ((), {}, "Pass samples"),
        ((A, 2.0), {}, "mu=2.0"),
        ((A,), {}, "only one sample"),
        ((A,), {"omega": 90}, "more than a full turn"),
        ((A, B), {"weights": np.ones(60)}, "list of 2"),
        ((A, B), {"by": np.ones(60)}, "splits one sample"),
        ((A, pd.Series([1, 2], name="late")), {}, "In 'late': Too few rows"),
        (
            (A,),
            {"omega": 2, "n_boot": 9, "weights": np.full(60, 0.5), "weight_type": "frequency"},
            "whole numbers",
        ),
        ((A,), {"omega": 2, "n_boot": -1}, "n_resamples"),
    ],
)
def test_bad_input_is_refused_with_its_cause(samples, options, message):
    with pytest.raises(ct.InputError, match=message):
        ct.location_test(*samples, **options)


def test_a_sample_of_identical_angles_puts_the_test_in_doubt():
    with pytest.warns(ct.FitWarning, match="Do not trust"):
        ct.location_test(A, [1, 1, 1], family="vonmises")


@every_family
def test_the_interval_ends_where_the_test_starts_to_reject(family):
    angles = np.degrees(A - 2) % 360
    interval = ct.fit_distribution(angles, family, unit="degrees").profile_interval(0.99)
    ((start, end),) = interval.arcs
    assert start > end and 0 in interval and 180 not in interval
    assert interval.width == pytest.approx(end + 360 - start)
    for edge in (start, end):
        test = ct.location_test(angles, omega=edge, family=family, unit="degrees")
        assert test.asymptotic_pvalue == pytest.approx(0.01)


def test_the_wind_interval_has_an_arc_in_each_quadrant_and_the_papers_has_one(shared):
    wind = shared.table("galicia_wind_200.csv").dropna().direction
    fit = ct.fit_distribution(wind, "gcpc", unit="degrees")
    interval, grid = fit.profile_interval(), np.arange(0, 360, 3)
    kept = [ct.location_test(wind, omega=at, unit="degrees").pvalue >= 0.05 for at in grid]
    assert len(interval.arcs) == 4 and interval.contains(grid).tolist() == kept
    ((_, end),) = fit.profile_interval(method="fixed").arcs
    at_end = GCPC(np.radians(end), *fit.params[1:]).logpdf(np.radians(wind)).sum()
    assert 2 * (fit.loglik - at_end) == pytest.approx(stats.chi2.ppf(0.95, 1))


def test_narrow_arcs_of_a_large_sample_are_not_missed():
    fit = ct.fit_distribution(GCPC(1, 0, 0.001).sample(5000, random_state=0), "gcpc")
    assert len(fit.profile_interval(0.9999).arcs) == 4


@pytest.mark.parametrize("truth", [VonMises(1, 1e8), CIPC(1, 1e4)])
def test_a_very_narrow_interval_is_the_wald_one(truth):
    fit = ct.fit_distribution(truth.sample(2000, random_state=0), truth.name)
    assert fit.profile_interval().width == pytest.approx(2 * 1.96 * fit.se.iloc[0], rel=0.01)


def test_a_family_with_no_profile_says_so():
    with pytest.raises(ct.InputError, match="generalised von Mises has no profile"):
        ct.location_test(A, omega=2, family="gvm")
