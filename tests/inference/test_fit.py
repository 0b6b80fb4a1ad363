import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import minimize

import circtrees as ct
from circtrees import special
from circtrees.angles import wrap
from circtrees.families import GCPC, VonMises
from circtrees.families._registry import FAMILIES
from circtrees.inference._compare import compare_families

SAMPLE = GCPC(2, 1.5, 2).sample(150, random_state=0)
every_family = pytest.mark.parametrize("family", FAMILIES)
cauchy_families = pytest.mark.parametrize("family", ["gcpc", "cipc", "cpc"])


@pytest.fixture(scope="module")
def wind(shared):
    return np.radians(shared.table("galicia_wind_200.csv").dropna().direction)


def assert_is(fit, expected):
    assert fit.loglik == pytest.approx(expected["loglik"], abs=1e-3)
    found = {**fit.params, "omega": fit.params["omega"] % (2 * math.pi)}
    assert found == pytest.approx({name: expected[name] for name in found}, abs=1e-4)


def test_the_wind_fit_is_the_global_maximum_and_lists_the_published_one(wind, shared):
    known = shared.reference("fits.json")["galicia_wind_200.csv"]
    fit = ct.fit_distribution(wind, family="gcpc")
    assert_is(fit, known["gcpc_global"])
    assert_allclose(fit.maxima.loglik, [-336.682, -337.7395], atol=1e-3)
    assert "Other maxima" in fit.summary()
    assert_is(ct.fit_distribution(wind, family="cipc"), known["cipc"])


def test_the_published_start_gives_the_published_fit(wind, shared):
    known = shared.reference("fits.json")["galicia_wind_200.csv"]["gcpc_local_as_published"]
    for start in ((5.587, 0.05, 4.21), {"lam": 4.21, "omega": 5.587, "gamma": 0.05}):
        assert_is(ct.fit_distribution(wind, family="gcpc", start=start), known)


@pytest.mark.filterwarnings("ignore:Every angle")
@pytest.mark.parametrize("family", ["gcpc", "cpc"])
def test_no_random_start_beats_the_default_fit(family):
    rng, kind = np.random.default_rng(0), FAMILIES[family]
    for _ in range(40):
        n, gamma, lam = np.exp(rng.uniform(np.log([30, 0.1, 0.1]), np.log([900, 20, 10])))
        theta = GCPC(1, gamma, lam).sample(int(n), rng)
        starts = np.column_stack([rng.uniform(-3, 3, 15), rng.lognormal(0, 1.5, (15, 3))])
        size, weights = len(kind.coefficient_names), np.ones(len(theta))
        best = max(kind._estimate(theta, weights, start=s[:size]).loglik for s in starts)
        assert ct.fit_distribution(theta, family).loglik > best - 1e-4


@every_family
def test_the_fit_is_a_maximum_with_the_errors_that_its_curvature_gives(family):
    fit = ct.fit_distribution(SAMPLE, family)

    def loss(point):
        return -FAMILIES[family]._from_coefficients(point).logpdf(SAMPLE).sum()

    at, steps = fit.params.to_numpy(), 1e-4 * np.eye(len(fit.params))
    assert fit.converged and fit.loglik == pytest.approx(-loss(at))
    assert -minimize(loss, at + 0.05, method="Nelder-Mead").fun < fit.loglik + 1e-9
    curvature = [
        [loss(at + a + b) - loss(at + a - b) - loss(at - a + b) + loss(at - a - b) for a in steps]
        for b in steps
    ]
    assert_allclose(fit.se, np.sqrt(np.diag(np.linalg.inv(np.array(curvature) / 4e-8))), rtol=1e-3)


@every_family
def test_weights_count_as_repeated_rows(family):
    weights = np.arange(len(SAMPLE)) % 7
    weighted = ct.fit_distribution(SAMPLE, family, weights=weights)
    repeated = ct.fit_distribution(np.repeat(SAMPLE, weights), family)
    for name in ("params", "se", "loglik", "bic"):
        assert_allclose(getattr(weighted, name), getattr(repeated, name), rtol=1e-7)


@settings(max_examples=20)
@given(st.sampled_from(list(FAMILIES)), st.floats(0, 360))
def test_turning_the_angles_and_changing_their_unit_moves_only_the_location(family, turn):
    plain = ct.fit_distribution(SAMPLE, family)
    turned = ct.fit_distribution((np.degrees(SAMPLE[::-1]) + turn) % 360, family, unit="degrees")
    assert 0 <= turned.params.iloc[0] < 360
    assert abs(wrap(np.radians(turned.params.iloc[0] - turn) - plain.params.iloc[0])) < 1e-7
    assert turned.se.iloc[0] == pytest.approx(np.degrees(plain.se.iloc[0]))
    shape = plain.params.index[1:].drop("mu2", errors="ignore")
    assert_allclose(turned.params[shape], plain.params[shape], 1e-6)
    assert turned.loglik == pytest.approx(plain.loglik)


@pytest.mark.parametrize(("gamma", "lam"), [(1e-6, 1e-3), (0.5, 1e3), (300, 1e-3), (300, 1e3)])
def test_a_large_sample_recovers_extreme_parameters(gamma, lam, monte_carlo):
    truth = GCPC(3.14, gamma, lam)
    theta = truth.sample(20_000, random_state=0)
    fit = ct.fit_distribution(theta, "gcpc")
    assert 0 < 2 * (fit.loglik - truth.logpdf(theta).sum()) < stats.chi2.isf(monte_carlo.RISK, 3)


def test_the_von_mises_fit_is_scipys_with_the_textbook_errors():
    fit, (kappa, mu, _) = ct.fit_distribution(SAMPLE), stats.vonmises.fit(SAMPLE, fscale=1)
    a = special.a1(kappa)
    assert_allclose(fit.params[["mu", "kappa"]], [mu, kappa])
    assert_allclose(fit.se, (150 * np.array([kappa * a, 1 - a / kappa - a * a])) ** -0.5)


@pytest.mark.parametrize("solver", special.KAPPA_SOLVERS)
def test_the_named_solver_is_used(solver):
    expected = special.kappa_from_variance(1 - abs(np.exp(1j * SAMPLE).mean()), solver)
    found = ct.fit_distribution(SAMPLE, kappa_solver=solver).params["kappa"]
    assert found == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("family", ["vonmises", "projected_normal"])
def test_a_concentration_of_1e8_survives(family, monte_carlo):
    fit = ct.fit_distribution(VonMises(math.pi, 1e8).sample(4000, 0), family)
    kappa = fit.params.iloc[1] ** (1 if family == "vonmises" else 2)
    monte_carlo.assert_near(kappa / 1e8, 1, math.sqrt(2 / 4000))


@pytest.mark.parametrize("angles", [[40], [40] * 9])
def test_identical_angles_cap_kappa_and_say_so(angles):
    with pytest.warns(ct.FitWarning, match="capped"):
        fit = ct.fit_distribution(angles, unit="degrees")
    assert_allclose(fit.params, [40, special.KAPPA_MAX])
    assert np.isfinite([*fit.se, fit.loglik]).all()


@every_family
@pytest.mark.filterwarnings("ignore::circtrees.FitWarning")
def test_evenly_spread_angles_give_the_uniform_and_no_nan(family):
    fit = ct.fit_distribution(np.arange(0, 360, 10), family, unit="degrees")
    assert fit.loglik == pytest.approx(-36 * math.log(2 * math.pi))
    assert not fit.params.isna().any() and not fit.se.iloc[0] <= 360
    assert family == "gvm" or fit.profile_interval().arcs == [(0, 360)]


@pytest.mark.parametrize("family", ["gcpc", "cpc"])
@pytest.mark.parametrize("kappa", [30, 1e6])
def test_angles_in_a_half_circle_reach_the_limit_of_the_ridge(family, kappa):
    theta = VonMises(3, kappa).sample(60, random_state=0)
    with pytest.warns(ct.FitWarning, match="rises for ever"):
        fit = ct.fit_distribution(theta, family)
    # In the limit the doubled angles are wrapped Cauchy.
    limit = ct.fit_distribution(wrap(2 * theta), "cipc").loglik + 60 * math.log(2)
    assert fit.converged and math.isnan(fit.se["gamma"])
    assert_allclose([fit.loglik, fit.distribution.logpdf(theta).sum()], limit, atol=1e-5)


@cauchy_families
def test_a_majority_of_identical_angles_is_refused(family):
    with pytest.raises(ct.InputError, match=r"60% of the angles are identical.*unbounded"):
        ct.fit_distribution([0, 360, 0, 0, 0, 0, 20, 90, 200, 300], family, unit="degrees")
    with pytest.raises(ct.InputError, match="identical"):
        ct.fit_distribution(SAMPLE, family, weights=[200] + [1] * 149)


@cauchy_families
def test_angles_that_differ_by_rounding_error_are_identical(family):
    with pytest.raises(ct.InputError, match="identical"):
        ct.fit_distribution(1 + 1e-11 * SAMPLE, family)


def test_opposite_angles_count_as_ties_where_they_unbound_the_likelihood():
    angles = [10, 10, 10, 190, 190, 190, 20, 90, 200, 300]
    with pytest.raises(ct.InputError, match="exactly opposite"):
        ct.fit_distribution(angles, "gcpc", unit="degrees")
    assert ct.fit_distribution(angles, "cipc", unit="degrees").converged


@pytest.mark.parametrize(
    ("angles", "options", "message"),
    [
        ([], {}, "nothing to fit"),
        ([np.nan], {}, "1 missing"),
        ([1, np.nan], {"missing": "raise"}, "missing in 1 row"),
        ([1, np.inf], {}, "infinite"),
        ([10, 200], {}, "unit='degrees'"),
        ([1, 2], {"weights": [1, -1]}, "negative"),
        ([1, 2], {"family": "gpcc"}, "Did you mean 'gcpc'"),
        ([1, 2, 3], {"family": "gcpc"}, "Too few rows"),
        ([1], {"family": "cipc"}, "Too few rows"),
        ([1, 1], {"family": "projected_normal"}, "two different angles"),
        (SAMPLE, {"kappa_solver": "guess"}, "kappa_solver must be one of"),
        (SAMPLE, {"family": "cipc", "kappa_solver": "banerjee"}, "for the von Mises, not the CIPC"),
        (SAMPLE, {"family": "gcpc", "start": (1, 2)}, "start must give"),
        (SAMPLE, {"family": "gcpc", "start": (1, 2, -1)}, "lam must be"),
        (SAMPLE, {"family": "gcpc", "start": (90, 2, 1)}, "more than a full turn"),
    ],
)
def test_bad_input_is_refused_with_its_cause(angles, options, message):
    with pytest.raises(ct.InputError, match=message):
        ct.fit_distribution(angles, **options)


def test_a_fit_counts_missing_rows_and_predicts_one_row_for_each():
    fit = ct.fit_distribution(pd.Series([*SAMPLE, np.nan], name="heading"), "cpc")
    new = pd.DataFrame({"x": range(3)})
    assert fit.n == 150 and "1 missing heading" in fit.summary()
    assert_allclose(fit.predict(new), [fit.params["omega"]] * 3)
    assert_allclose(fit.predict_distribution(new).pdf(1), [fit.distribution.pdf(1)] * 3)
    assert np.linalg.det(fit.distribution.family.cov) == pytest.approx(1)


def test_wald_intervals_stop_where_a_parameter_does(wind):
    fit = ct.fit_distribution(wind, "gcpc")
    table = fit.confint(0.95)
    assert table.low["gamma"] == 0
    assert_allclose(table.high, fit.params + 1.959964 * fit.se, rtol=1e-6)


def test_families_are_ranked_by_aic_and_nest(wind):
    comparison = compare_families(wind)
    table = comparison.table
    assert comparison.best.family == "gcpc" and table.aic.is_monotonic_increasing
    assert_allclose(table.aic, 2 * table.df - 2 * table.loglik)
    assert comparison["cpc"].loglik > comparison["gcpc"].loglik > comparison["cipc"].loglik
    wider = compare_families(wind, harmonics=2)
    assert set(wider.table.index) - set(table.index) == {"gvm"}
    assert wider["gvm"].loglik > wider["vonmises"].loglik


def test_a_family_that_cannot_be_fitted_is_named_with_its_reason():
    comparison = compare_families([0, 0, 0, 0, 1, 2])
    assert set(comparison.skipped) == {"gcpc", "cipc", "cpc"}
    assert "Not fitted, gcpc: 67%" in comparison.summary()
    with pytest.raises(ct.InputError, match="identical"):
        compare_families([0, 0, 0, 0, 1, 2], ["gcpc", "cipc"])


def test_the_covariance_is_in_the_users_unit():
    degrees = np.degrees(ct.families.VonMises(1, 4).sample(200, random_state=0))
    fit = ct.fit_distribution(degrees, unit="degrees")
    kappa, length = fit.params["kappa"], abs(np.exp(1j * np.radians(degrees)).mean())
    expected = np.degrees(1) ** 2 / (200 * kappa * length)
    assert fit.covariance().loc["mu", "mu"] == pytest.approx(expected)
