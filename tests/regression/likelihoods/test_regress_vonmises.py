import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from scipy import optimize, stats

import circtrees as ct
from circtrees.angles import wrap

AS_R = {"method": "irls", "kappa_solver": "best_fisher", "vcov": "fisher_lee", "ll_tol": 0}
ERRORS = stats.norm.isf(1e-3 / 6)  # Three estimates pass this many errors 1 time in 1,000.


@pytest.fixture(scope="module")
def table():
    return ct.simulate_regression(400, random_state=1)


@pytest.mark.filterwarnings("ignore:The projected normal fits")
@pytest.mark.parametrize("start", [None, 0])
@pytest.mark.parametrize(
    ("name", "unit"), [("periwinkles", "degrees"), ("location_concentration", "radians")]
)
def test_irls_reproduces_lm_circular(shared, name, unit, start):
    r = shared.reference(f"irls_{name}.json")
    fit = ct.regress(r["formula"], shared.table(f"{name}.csv"), unit=unit, start=start, **AS_R)
    params = {"mu0": r["mu"], **r["beta"], "kappa": r["kappa"]}
    errors = {"mu0": r["se_mu"], **r["se_beta"], "kappa": r["se_kappa"]}
    assert fit.params.to_dict() == pytest.approx(params, rel=1e-6)
    assert fit.se.to_dict() == pytest.approx(errors, rel=1e-6)
    assert fit.loglik == pytest.approx(r["loglik"], abs=1e-6)
    assert fit.stop_reason == "coefficients"


def test_default_errors_allow_for_mu0_and_the_joint_step_does_not_crawl(shared):
    data = shared.table("periwinkles.csv")
    options = {"method": "irls", "kappa_solver": "best_fisher", "start": 0, "ll_tol": 0}
    fit = ct.regress("direction ~ distance", data, unit="degrees", **options)
    assert fit.se["distance"] == pytest.approx(0.00318, abs=5e-6)
    assert fit.n_iter < 30


def test_location_and_concentration_match_the_vignette(shared):
    r = shared.reference("fits.json")["location_concentration.csv"]
    fit = ct.regress("y ~ x1 + x2 | x3", shared.table("location_concentration.csv"))
    assert fit.loglik == pytest.approx(r["loglik"], abs=1e-6)
    np.testing.assert_allclose(fit.params, [r["mu0"], *r["beta"], *r["gamma"]], atol=1e-5)
    np.testing.assert_allclose(fit.se.iloc[1:], r["se_beta"] + r["se_gamma"], atol=1e-6)


def test_irls_with_the_exact_solver_is_the_mle(table):
    irls = ct.regress("y ~ x1 + x2", table, method="irls", start=0, ll_tol=0)
    mle = ct.regress("y ~ x1 + x2", table)
    np.testing.assert_allclose(irls.table, mle.table, rtol=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_no_point_of_a_fine_grid_beats_the_highest_maximum(seed):
    rng = np.random.default_rng(seed)
    x = (rng.normal(size=60) + seed % 3) * 10.0 ** (seed - 5)
    y = rng.vonmises(3.1 + 2 * np.arctan(x / x.std() * (-3) ** (seed % 4)), 0.5 * 2**seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ct.FitWarning)
        fit = ct.regress("y ~ x", {"x": x, "y": y})
    slopes = np.append(
        np.sinh(np.linspace(-6, 6, 4001)) / x.std(), fit.maxima.sort_values("loglik")["x"].iloc[-1]
    )
    lengths = np.abs(np.exp(1j * (y - 2 * np.arctan(slopes[:, None] * x))).mean(axis=1))
    assert lengths[-1] >= lengths.max() - 1e-9


@settings(max_examples=15)
@given(turn=st.floats(-3.14, 3.14), size=st.integers(-8, 8))
def test_rotating_the_response_and_rescaling_a_column_change_nothing_else(table, turn, size):
    fit = ct.regress("y ~ x1 + x2 | x3", table)
    moved = table.assign(y=wrap(table.y + turn), x1=table.x1 * 10.0**size)
    other = ct.regress("y ~ x1 + x2 | x3", moved)
    assert other.loglik == pytest.approx(fit.loglik, abs=1e-6)
    assert other.se["x1"] * 10.0**size == pytest.approx(fit.se["x1"], rel=1e-5)
    np.testing.assert_allclose(wrap(other.predict(moved) - fit.predict(table) - turn), 0, atol=1e-6)


def test_a_rare_level_far_round_the_circle_is_found_in_a_large_table():
    rng = np.random.default_rng(0)
    x, rare = rng.normal(size=30_000), np.arange(30_000) % 3000 == 7
    y = rng.vonmises(2 * np.arctan(0.3 * x - 6 * rare), 50)
    fit = ct.regress("y ~ x + rare", {"x": x, "rare": rare, "y": y})
    assert fit.params["rare"] == pytest.approx(-6, abs=ERRORS * fit.se["rare"])
    assert fit.se["rare"] < 2


def test_a_constant_column_goes_inside_the_link():
    rng = np.random.default_rng(0)
    x = rng.normal(size=2000)
    y = rng.vonmises(2 * np.arctan(5 * x + 1), 100)
    for method in ("irls", "mle"):
        fit = ct.regress("y ~ x + one", {"x": x, "one": 1, "y": y}, method=method)
        assert ((fit.params.iloc[:3] - [0, 5, 1]).abs() < ERRORS * fit.se.iloc[:3]).all()
        assert fit.se.iloc[:3].max() < 0.06


def test_without_an_intercept_mu0_is_zero(table):
    data = table.assign(y=wrap(table.y - 2 * np.arctan(3)))
    fit = ct.regress("y ~ x1 + x2 - 1", data)

    def loss(p):
        return -stats.vonmises.logpdf(data.y, p[2], 2 * np.arctan(data[["x1", "x2"]] @ p[:2])).sum()

    best = optimize.minimize(loss, [5, 2, 15])
    np.testing.assert_allclose(fit.params, best.x, rtol=1e-4)


@pytest.mark.parametrize("method", ["irls", "mle"])
def test_seven_bearings_against_a_predictor_far_from_zero_end_well(method):
    data = {"x": np.linspace(200, 260, 7), "y": [10, 35, 20, 60, 55, 90, 80]}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ct.FitWarning)
        fit = ct.regress("y ~ x", data, unit="degrees", method=method)
    assert fit.converged
    assert np.isfinite(fit.params).all()
    assert fit.loglik > ct.regress("y ~ 1", data, unit="degrees").loglik


@pytest.mark.parametrize("method", ["irls", "mle"])
@pytest.mark.parametrize("seed", range(4))
def test_uniform_angles_warn_that_the_location_is_not_identified(method, seed):
    rng = np.random.default_rng(seed)
    data = {"x": rng.normal(size=200), "y": rng.uniform(-np.pi, np.pi, 200)}
    with pytest.warns(ct.FitWarning, match="location is not identified"):
        fit = ct.regress("y ~ x", data, method=method)
    assert fit.converged
    assert "not identified" in fit.summary()


def test_a_slope_that_only_chases_an_outlier_is_flagged_and_start_zero_avoids_it():
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=200), rng.vonmises(0, 10, 200)
    x[0], y[0] = 1e-4, 2.5
    with pytest.warns(ct.FitWarning, match=r"ridge.*'x'.*start=0"):
        spike = ct.regress("y ~ x", {"x": x, "y": y})
    plain = ct.regress("y ~ x", {"x": x, "y": y}, start=0)
    assert abs(plain.params["x"]) < 0.05 < 100 < abs(spike.params["x"])
    assert spike.loglik > plain.loglik


def test_a_steep_slope_that_the_data_hold_gives_no_warning():
    rng = np.random.default_rng(0)
    x = rng.normal(size=2000)
    fit = ct.regress("y ~ x", {"x": x, "y": rng.vonmises(2 * np.arctan(60 * x), 20)})
    assert fit.params["x"] == pytest.approx(60, abs=ERRORS * fit.se["x"])
    assert fit.se["x"] < 6


@pytest.mark.parametrize("method", ["irls", "mle"])
def test_coefficients_that_never_settle_stop_on_the_likelihood(table, method, capsys):
    fit = ct.regress("y ~ x1 + x2", table, method=method, start=0, tol=0, verbose=True)
    assert (fit.converged, fit.stop_reason) == (True, "log-likelihood")
    trace = [float(line.split()[3][:-1]) for line in capsys.readouterr().out.splitlines()]
    assert len(trace) == fit.n_iter
    assert trace == sorted(trace)
    assert trace[-1] == pytest.approx(fit.loglik)


@pytest.mark.parametrize("method", ["irls", "mle"])
def test_running_out_of_steps_is_reported(table, method):
    with pytest.warns(ct.FitWarning, match="did not converge in 2 steps"):
        fit = ct.regress("y ~ x1 + x2", table, method=method, max_iter=2)
    assert (fit.converged, fit.stop_reason, fit.n_iter) == (False, "max_iter", 2)


@pytest.mark.parametrize("formula", ["y ~ x1", "y ~ x1 | x3"])
@pytest.mark.parametrize("slope", [0, 2])
def test_an_exact_fit_caps_kappa_and_says_so(table, formula, slope):
    exact = table.assign(y=1 + 2 * np.arctan(slope * table.x1))
    with pytest.warns(ct.FitWarning, match="capped"):
        fit = ct.regress(formula, exact)
    assert fit.params["x1"] == pytest.approx(slope, abs=1e-6)
    assert np.isfinite(fit.loglik)


def test_a_full_set_of_dummies_beside_mu0_is_named(table):
    data = table.assign(a=table.x1 > 0, b=table.x1 <= 0)
    with pytest.warns(ct.FitWarning, match="not identified"):
        fit = ct.regress("y ~ a + b", data)
    assert fit.se.isna().to_dict() == {"mu0": True, "a": True, "b": True, "kappa": False}


def test_intervals_cover_with_an_uncentred_predictor():
    rng = np.random.default_rng(0)
    covered = []
    for _ in range(300):
        x = rng.uniform(50, 150, 500)
        data = {"x": x, "y": rng.vonmises(1 + 2 * np.arctan(0.004 * x), 20)}
        arc = ct.regress("y ~ x", data, start=0).confint()
        covered.append((arc.low < [1, 0.004, 20]) & (arc.high > [1, 0.004, 20]))
    assert pd.DataFrame(covered).sum().between(*stats.binom.interval(1 - 1e-3 / 3, 300, 0.95)).all()


@pytest.mark.filterwarnings("ignore::circtrees.FitWarning")
@pytest.mark.parametrize("formula", ["y ~ x + C(g)", "y ~ x + C(g) | x"])
@pytest.mark.parametrize("seed", range(4))
def test_no_level_of_a_wide_factor_is_left_stranded_on_the_ridge(formula, seed):
    rng = np.random.default_rng(seed)
    x, g, effects = rng.normal(size=600), np.arange(600) % 30, np.append(0, rng.normal(0, 2, 29))
    data = {"x": x, "g": g, "y": rng.vonmises(1 + 2 * np.arctan(0.5 * x + effects[g]), 4)}
    from_truth = ct.regress(formula, data, start=[0.5, *effects[1:]])
    assert ct.regress(formula, data).loglik >= from_truth.loglik - 1e-3
