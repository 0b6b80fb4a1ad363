"""Sampling weights, and p-values that allow for a family that does not fit."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import circtrees as ct
from circtrees.families import GCPC
from circtrees.inference._rao_scott import rao_scott_pvalue

RNG = np.random.default_rng(0)
THETA, U, W = RNG.vonmises(1, 2, 150), RNG.uniform(-3, 3, 150), RNG.lognormal(size=150)
SAMPLED = {"weights": W, "weight_type": "sampling"}
CALLS = {
    "fit": lambda **o: ct.fit_distribution(THETA, "cipc", **o).confint(),
    "profile": lambda **o: ct.fit_distribution(THETA, **o).profile_interval().arcs,
    "compare": lambda **o: ct.compare_families(THETA, ["cipc", "vonmises"], **o).table,
    "location": lambda **o: ct.location_test(THETA, by=U > 0, **o).pvalue,
    "isotropy": lambda **o: ct.isotropy_test(THETA, **o).pvalue,
    "trig": lambda **o: ct.trig_regress("v ~ u", {"u": U, "v": THETA}, **o).confint(),
    "kde": lambda **o: ct.kde(THETA, **o).band(1.0, n_boot=20, random_state=0),
    "lscv_g": lambda **o: ct.lscv_g(THETA, **o).kappa,
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_the_scale_of_sampling_weights_has_no_effect(call):
    whole = np.ceil(3 * W)
    first, second = (call(weights=w, weight_type="sampling") for w in (whole, whole / 7000))
    assert_allclose(first, second, rtol=1e-5)
    with pytest.warns(ct.DataWarning, match="weight_type='sampling'"):
        call(weights=W)
    with pytest.raises(ct.InputError, match="weight_type"):
        call(weights=W, weight_type="survey")


def test_the_error_of_a_mean_direction_is_the_survey_formula():
    fit = ct.fit_distribution(THETA, **SAMPLED)
    residuals, share = THETA - fit.params["mu"], W / W.sum()
    variance = (share**2 * np.sin(residuals) ** 2 / (1 - share)).sum()
    assert fit.se["mu"] == pytest.approx(variance**0.5 / (share @ np.cos(residuals)))


def test_equal_sampling_weights_give_students_t():
    fit = ct.fit_distribution(THETA[:10], weights=np.full(10, 50), weight_type="sampling")
    half = fit.confint().loc["mu", "high"] - fit.params["mu"]
    assert half == pytest.approx(stats.t.isf(0.025, 9) * fit.se["mu"])


def test_the_weighted_interval_ends_where_the_test_starts_to_reject():
    for end in ct.fit_distribution(THETA, **SAMPLED).profile_interval(0.9).arcs[0]:
        test = ct.location_test(THETA, omega=end, family="vonmises", **SAMPLED)
        assert test.pvalue == pytest.approx(0.1)
    assert "design effect" in test.summary()


def test_rows_of_next_to_no_weight_are_no_evidence_for_a_family():
    weights = np.append(np.ones(50), np.full(100, 1e-9))
    table = ct.compare_families(THETA, weights=weights, weight_type="sampling").table
    expected = ct.compare_families(THETA[:50]).table
    assert_allclose(table[["aic", "bic"]], expected[["aic", "bic"]], rtol=1e-5)


def test_the_adjustment_matches_the_moments_of_the_quadratic_form():
    variances, effects = np.array([1, 2, 0.3, 5]), np.array([1.5, 4, 2, 1])
    contrasts = np.diff(np.eye(4), axis=0)
    claimed, true = ((contrasts * v) @ contrasts.T for v in (variances, variances * effects))
    values = np.linalg.eigvals(np.linalg.solve(claimed, true)).real
    df = values.sum() ** 2 / (values @ values)
    found = rao_scott_pvalue(20, variances, effects, np.full(4, 1e9), True)
    assert found == pytest.approx(stats.chi2.sf(20 / values.sum() * df, df), rel=1e-5)


def test_the_bootstrap_refuses_sampling_weights():
    with pytest.raises(ct.InputError, match="Leave out n_resamples"):
        ct.isotropy_test(THETA, n_boot=9, **SAMPLED)


def test_one_row_with_a_sampling_weight_has_no_standard_error():
    with pytest.warns(ct.FitWarning):
        fit = ct.fit_distribution([1.0], weights=[300], weight_type="sampling")
    assert fit.se.isna().all()


def test_a_sample_that_may_be_von_mises_gets_the_larger_p_value(tmp_path):
    test = ct.location_test(THETA[:40], omega=1.4)
    other = ct.location_test(THETA[:40], omega=1.4, family="vonmises")
    assert test.pvalue == other.pvalue > test.asymptotic_pvalue
    assert "do not rule out the von Mises" in test.summary()
    ct.save(test, tmp_path / "test.json")
    assert ct.load(tmp_path / "test.json").summary() == test.summary()


def test_a_family_that_does_not_fit_is_allowed_for():
    rng = np.random.default_rng(1)
    angles = np.append(rng.vonmises(1, 30, 1900), rng.uniform(-np.pi, np.pi, 100))
    test = ct.location_test(angles, omega=1.01, family="cipc")
    scores, se = test.fits["angles"].distribution.family.scores(angles)[:, 0], test.se["omega"]
    effect = scores @ scores * se**2
    assert effect > 1.3 and "does not fit" in test.correction
    assert test.pvalue == pytest.approx(stats.chi2.sf(test.statistic / effect, 1), rel=0.02)


def test_data_that_suit_the_default_keep_the_chi_squared_p_value(monte_carlo):
    rng = np.random.default_rng(2)
    tests = [ct.location_test(GCPC(2, 3, 0.5).sample(200, rng), omega=2) for _ in range(100)]
    monte_carlo.assert_share([test.pvalue != test.asymptotic_pvalue for test in tests], 0, 0.01)
