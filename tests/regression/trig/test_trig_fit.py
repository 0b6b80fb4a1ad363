import dataclasses

import numpy as np
import pytest
from scipy import stats

import circtrees as ct
from circtrees.regression.trig import _influence


def least_squares(table, **options):
    return ct.trig_regress("v ~ u", table, method="ls", **options)


def test_leaving_a_row_out_matches_a_refit(simulate):
    table = simulate(0, 25, outliers="vertical", share=0.05)

    def log_volume(rows):
        x = np.column_stack([np.ones(len(rows)), np.cos(rows.u), np.sin(rows.u)])
        y = np.column_stack([np.cos(rows.v), np.sin(rows.v)])
        rest = y - x @ np.linalg.lstsq(x, y)[0]
        sigma = rest.T @ rest / (len(rows) - 3)
        np.testing.assert_allclose(least_squares(rows).error_cov, sigma)
        return np.linalg.slogdet(np.kron(sigma, np.linalg.inv(x.T @ x)))[1]

    found = least_squares(table).diagnostics()
    for i in (0, 7, 24):
        others = table.drop(i)
        assert found.covratio[i] == pytest.approx(np.exp(log_volume(others) - log_volume(table)))
        assert found.mce_without[i] == pytest.approx(1 - least_squares(others).mean_cosine)
    assert found.covratio.idxmin() == found.mce_without.idxmin() == found.influence.idxmax() == 0


def test_the_shortcut_for_many_rows_is_close_to_the_exact_errors(simulate, monkeypatch):
    fit = least_squares(simulate(0, 2000, outliers="vertical", share=0.1))
    exact = fit.diagnostics().mce_without
    monkeypatch.setattr(_influence, "_EXACT_ROWS", 0)
    assert np.abs(fit.diagnostics().mce_without - exact).max() < 0.02 * exact.std()


@pytest.mark.parametrize("joint", [True, False])
@pytest.mark.parametrize("method", ["ls", "huber", "biweight"])
def test_influence_is_the_derivative_in_a_rows_share(simulate, method, joint):
    table = simulate(0, 60, outliers="vertical", share=0.05)
    fit = ct.trig_regress("v ~ u", table, method=method, joint=joint, tol=1e-14)
    x = np.array([np.ones(60), np.cos(table.u), np.sin(table.u)])
    y = np.array([np.cos(table.v), np.sin(table.v)])
    weights = 1 + 60e-7 * (np.arange(60) == 20)
    beta = before = fit.params.to_numpy().reshape(2, 3)

    def lengths(beta):
        return np.tile(np.hypot(*(y - beta @ x)), (2, 1)) if joint else np.abs(y - beta @ x)

    scale = np.median(lengths(before), axis=1, keepdims=True) / 0.6745
    for _ in range(200):
        t = lengths(beta) / scale
        huber, biweight = np.minimum(1.345 / t, 1), np.maximum(1 - (t / 4.685) ** 2, 0) ** 2
        both = weights * {"ls": t**0, "huber": huber, "biweight": biweight}[method]
        beta = np.array(
            [np.linalg.solve(x * w @ x.T, x * w @ v) for w, v in zip(both, y, strict=True)]
        )
    np.testing.assert_allclose((beta - before).ravel() / 1e-7, fit.influence().loc[20], atol=1e-4)


@pytest.mark.parametrize(
    ("method", "trials"), [("ls", 200), ("huber", 150), ("mm", 80), ("lts", 40)]
)
def test_standard_errors_match_the_spread_over_samples(simulate, method, trials, monte_carlo):
    tables = (simulate(seed, 200, kappa_u=0.5) for seed in range(trials))
    fits = [ct.trig_regress("v ~ u", table, method=method, n_boot=40) for table in tables]
    errors = np.log([fit.se for fit in fits[:8]])
    spread = np.log(np.std([fit.params for fit in fits], axis=0, ddof=1))
    se = np.sqrt(errors.var(axis=0, ddof=1).mean() / 8 + 1 / (2 * trials - 2))
    monte_carlo.assert_near(errors.mean(axis=0), spread, se)


@pytest.mark.parametrize("method", ["ls", "lts"])
def test_copies_in_a_cluster_add_no_precision(simulate, method, monte_carlo):
    table = simulate(0, 150, kappa_u=0)
    copies = table.loc[table.index.repeat(9)]
    once = ct.trig_regress("v ~ u", table, method=method, n_boot=80)
    clustered = ct.trig_regress("v ~ u", copies, method=method, n_boot=80, cluster=copies.index)
    # The log of an error from 80 resamples has a variance of 1 / 160.
    monte_carlo.assert_near(np.log(clustered.se / once.se).mean(), 0, (2 / 160) ** 0.5)
    assert "in 150 clusters" in clustered.summary()


def test_a_bootstrap_of_fewer_rows_is_scaled_to_all(simulate, monkeypatch, monte_carlo):
    table = simulate(0, 2400, kappa_u=0)
    full = ct.trig_regress("v ~ u", table, method="lts", n_boot=60).se
    monkeypatch.setattr(_influence, "_BOOTSTRAP_ROWS", 600)
    thin = ct.trig_regress("v ~ u", table, method="lts", n_boot=60).se
    monte_carlo.assert_near(np.log(thin / full).mean(), 0, (2 / 120) ** 0.5)


def test_a_row_that_must_be_fitted_exactly_leaves_the_errors_unknown(simulate):
    assert least_squares(simulate(0, 21).assign(u=[0, 2] * 10 + [4])).se.isna().all()


def test_the_band_covers_the_true_direction(simulate, monte_carlo):
    new = {"u": [2.0, 3.0, -2.5]}
    bands = [least_squares(simulate(seed)).predict_band(new, level=0.8) for seed in range(400)]
    inside = [(np.add(new["u"], 2) - b.low) % (2 * np.pi) < 2 * 1.2816 * b.se for b in bands]
    for at_one_point in np.transpose(inside):
        monte_carlo.assert_share(at_one_point, 0.8)


def test_planted_outliers_are_flagged_and_given_no_weight(simulate, monte_carlo):
    fit = ct.trig_regress("v ~ u", simulate(1, outliers="vertical"))
    table = fit.diagnostics()
    assert fit.outliers.tolist() == table.index[table.outlier].tolist() == list(range(30))
    assert table.weight[:30].max() == 0 < table.weight[30:].min()
    monte_carlo.assert_near(np.trace(fit.error_cov), 0.03, 0.03 * (2 / 70) ** 0.5)
    assert "30 outliers" in fit.summary()


def test_clean_samples_seldom_have_an_outlier(simulate, monte_carlo):
    alarms = [len(ct.trig_regress("v ~ u", simulate(seed)).outliers) > 0 for seed in range(60)]
    monte_carlo.assert_share(alarms, 0, 0.05)


def test_predicted_distributions_follow_a_changing_concentration():
    rng = np.random.default_rng(0)
    u = rng.uniform(-np.pi, np.pi, 5000)
    v = rng.vonmises(1, np.exp(1 + 1.2 * np.cos(u)))
    fit = least_squares({"u": u, "v": v}, order=2)
    ends = {"u": [0, np.pi]}
    truth = ct.families.VonMises(1, np.exp([2.2, -0.2]))
    np.testing.assert_allclose(fit.predict_concentration(ends), abs(truth.moment()), atol=0.05)
    np.testing.assert_allclose(
        abs(fit.predict_distribution(ends).moment()), abs(truth.moment()), atol=0.2
    )
    assert stats.kstest(fit.residuals("quantile"), "norm").statistic < 0.03


def test_results_are_copies(simulate):
    fit = least_squares(simulate())
    before = fit.to_dict()
    for values in (fit.params, fit.covariance(), fit.objective, fit.diagnostics()):
        values.iloc[0] = values.iloc[-1]
    assert fit.to_dict() == before


def test_inconsistent_fields_are_refused(simulate):
    state = least_squares(simulate())._state
    for change in (
        {"coefficients": np.zeros((2, 5))},
        {"dependence": dataclasses.replace(state.dependence, weights=-state.weights)},
        {"dependence": dataclasses.replace(state.dependence, cluster=np.arange(3))},
        {"n_boot": 10**9},
    ):
        with pytest.raises(ct.InputError):
            dataclasses.replace(state, **change)
