import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from scipy.optimize import linprog

import circtrees as ct

METHODS = ["ls", "huber", "biweight", "lts", "lms", "mm"]


def arc(a, b):
    return np.abs(np.angle(np.exp(1j * (np.asarray(a) - np.asarray(b)))))


def design(u):
    return np.column_stack([np.ones(len(u)), np.cos(u), np.sin(u)])


def errors(fit, table):
    """The residuals of cos v and sin v, from the coefficients alone."""
    observed = np.array([np.cos(table.v), np.sin(table.v)])
    return observed - fit.params.to_numpy().reshape(2, 3) @ design(table.u).T


@pytest.fixture
def zebrafish(shared):
    table = shared.table("zebrafish.csv").rename(columns={"stimulus": "u", "res_angle": "v"})
    return table, shared.reference("robust_zebrafish.json")


@pytest.mark.parametrize("method", ["ls", "huber", "biweight"])
def test_separate_fits_give_the_coefficients_of_mass(zebrafish, method):
    table, reference = zebrafish
    expected = reference[method]["cos"]["coef"] + reference[method]["sin"]["coef"]
    fit = ct.trig_regress("v ~ u", table, method=method, joint=False)
    np.testing.assert_allclose(fit.params, expected, atol=1e-8)


@pytest.mark.parametrize("method", ["lts", "lms"])
def test_trimmed_objectives_are_no_higher_than_those_of_mass(zebrafish, method):
    table, reference = zebrafish
    fit = ct.trig_regress("v ~ u", table, method=method, joint=False, n_boot=5)
    squares = np.sort(errors(fit, table) ** 2)
    reached = squares[:, : reference["h"]].sum(axis=1) if method == "lts" else squares[:, 250]
    key = "trimmed_squares" if method == "lts" else "median_square"
    assert (reached <= [reference[method][wave][key] for wave in ("cos", "sin")]).all()
    np.testing.assert_allclose(fit.objective, reached)
    assert "fit of sin is level" in fit.summary()


@pytest.mark.parametrize("seed", range(4))
def test_joint_lts_finds_the_best_of_all_subsets(simulate, seed):
    table = simulate(seed, 13, outliers="vertical", kappa_u=0)
    x, y = design(table.u), np.column_stack([np.cos(table.v), np.sin(table.v)])
    subsets = np.array([*itertools.combinations(range(13), 8)])
    rest = y[subsets] - x[subsets] @ np.linalg.pinv(x[subsets]) @ y[subsets]
    fit = ct.trig_regress("v ~ u", table, method="lts")
    assert fit.objective["joint"] == pytest.approx((rest**2).sum(axis=(1, 2)).min())


def test_lms_finds_the_best_minimax_fit_of_any_half(simulate):
    table = simulate(1, 9, kappa_u=0)
    x, y = design(table.u), np.cos(table.v).to_numpy()

    def minimax(rows):
        sides = np.column_stack([np.vstack([x[rows], -x[rows]]), -np.ones(10)])
        return linprog([0, 0, 0, 1], sides, np.append(y[rows], -y[rows]), bounds=(None, None)).fun

    best = min(minimax(list(rows)) for rows in itertools.combinations(range(9), 5))
    fit = ct.trig_regress("v ~ u", table, method="lms", joint=False)
    assert fit.objective["cos"] == pytest.approx(best**2, rel=1e-4)


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=5)
@given(st.integers(0, 99), st.floats(-3, 3), st.floats(-3, 3))
@pytest.mark.slow
def test_joint_fits_rotate_with_u_and_with_v(simulate, method, seed, by_u, by_v):
    table = simulate(seed, 60, outliers="vertical", share=0.2, kappa_u=0.5)
    turned = pd.DataFrame({"u": table.u + by_u, "v": table.v + by_v})
    before, after = (ct.trig_regress("v ~ u", t, order=2, method=method) for t in (table, turned))
    assert arc(after.predict(turned), before.predict(table) + by_v).max() < 1e-7
    np.testing.assert_array_equal(before.outliers, after.outliers)


def test_mm_withstands_thirty_percent_of_outliers(simulate):
    def error(outliers, method="mm"):
        medians = []
        for seed in range(15):
            table = simulate(seed, outliers=outliers)
            clean = table[30:] if outliers else table
            fit = ct.trig_regress("v ~ u", table, method=method)
            medians.append(np.median(arc(fit.predict(clean), clean.u + 2)))
        return np.median(medians)

    baseline = error(None)
    assert baseline < 1.2 * error(None, "ls")
    for outliers in ("vertical", "leverage"):
        assert error(outliers) < 2 * baseline < error(outliers, "ls")


def test_a_search_of_many_rows_withstands_outliers(simulate):
    table = simulate(0, 25_000, outliers="leverage", noise=0.05)
    fit = ct.trig_regress("v ~ u", table)
    assert np.median(arc(fit.predict(table), table.u + 2)) < 0.005


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("joint", [True, False])
def test_weights_are_repeated_rows(simulate, method, joint):
    table = simulate(3, 40, outliers="vertical", share=0.1, kappa_u=0).assign(w=np.arange(40) % 4)
    options = {"method": method, "joint": joint}
    weighted = ct.trig_regress("v ~ u", table, weights="w", **options)
    repeated = ct.trig_regress("v ~ u", table.loc[table.index.repeat(table.w)], **options)
    np.testing.assert_allclose(weighted.objective, repeated.objective, rtol=1e-5)
    np.testing.assert_allclose(weighted.params, repeated.params, atol=1e-4)
    if method not in ("lts", "lms"):
        np.testing.assert_allclose(weighted.se, repeated.se, rtol=1e-6)


def test_only_the_proportions_of_fractional_weights_matter(simulate):
    table = simulate()
    plain, shares = (
        ct.trig_regress("v ~ u", table, weights=w, weight_type="sampling")
        for w in (None, [0.01] * 100)
    )
    np.testing.assert_allclose(shares.table, plain.table, rtol=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_an_exact_relation_is_recovered(method):
    u = np.linspace(0, 6, 30)
    fit = ct.trig_regress("v ~ u", {"u": u, "v": u + 2}, method=method, n_boot=5)
    c, s = np.cos(2), np.sin(2)
    np.testing.assert_allclose(fit.params, [0, c, -s, 0, s, c], atol=1e-9)
    assert not len(fit.outliers)
    assert fit.se.max() < 1e-8
    assert np.isfinite(fit.predict_distribution().logpdf(u + 2)).all()
    assert len(fit.diagnostics()) == 30


def test_predictors_take_the_unit_unless_given_a_period(simulate):
    table = simulate()
    other = pd.DataFrame({"v": np.degrees(table.v), "u": np.degrees(table.u)})
    other["the hour"] = other.u / 15
    expected = ct.trig_regress("v ~ u", table)
    for formula in ("v ~ u", "v ~ circular(`the hour`, 24)", "v ~ circular(u)"):
        fit = ct.trig_regress(formula, other, unit="degrees")
        np.testing.assert_allclose(fit.params, expected.params, atol=1e-9)
        np.testing.assert_allclose(fit.predict(other), np.degrees(expected.predict()) % 360)
        np.testing.assert_allclose(fit.residuals(), np.degrees(expected.residuals()), atol=1e-7)


def test_several_predictors_and_their_products():
    u, w = np.random.default_rng(0).uniform(-3, 3, (2, 200))
    table = pd.DataFrame({"u": u, "w": w, "v": u - w})
    fit = ct.trig_regress("v ~ u * w", table, method="ls")
    assert fit.params["cos:sin(u):sin(w)"] == pytest.approx(1)
    assert arc(fit.predict(table), table.v).max() < 1e-12
    mixed = ct.trig_regress("v ~ circular(u, order=2) + w", table, method="ls")
    assert [name[4:] for name in mixed.params.index[1:7]] == [
        *("cos(u)", "cos(2*u)", "sin(u)", "sin(2*u)", "cos(w)", "sin(w)")
    ]
    assert list(mixed.feature_names_in_) == ["u", "w"]


@pytest.mark.parametrize(("method", "bad"), [("ls", 0), ("mm", 60)])
@pytest.mark.parametrize("order", [1, 3])
def test_cross_validation_finds_the_order(method, bad, order):
    rng = np.random.default_rng(0)
    u = rng.uniform(-np.pi, np.pi, 300)
    v = rng.vonmises(order * u + 1, 30)
    v[:bad] = rng.uniform(-np.pi, np.pi, bad)
    fit = ct.trig_regress("v ~ u", {"u": u, "v": v}, order="cv", max_order=4, method=method)
    assert (fit.order, list(fit.cv_errors.index)) == (order, [1, 2, 3, 4])


def test_cross_validation_stops_where_the_data_does():
    u = np.tile(np.arange(6) * np.pi / 3, 10)
    v = np.random.default_rng(0).vonmises(u, 20)
    assert len(ct.trig_regress("v ~ u", {"u": u, "v": v}, order="cv").cv_errors) == 2


def test_the_default_search_is_reproducible(simulate):
    first, second = (ct.trig_regress("v ~ u", simulate(), method="lms", n_boot=4) for _ in "12")
    pd.testing.assert_frame_equal(first.table, second.table)


def test_rows_left_out_are_counted_and_get_no_prediction(simulate):
    table = simulate(1)
    table.loc[[1, 2], "u"] = np.nan
    table.loc[50, "v"] += 3
    fit = ct.trig_regress("v ~ u", table, subset=table.index > 0)
    assert fit.rows.omitted == {"outside the subset": 1, "missing u": 2}
    assert fit.outliers.tolist() == [50]
    for values in (fit.predict(table), fit.predict_distribution(table).interval()[0]):
        assert np.flatnonzero(np.isnan(values)).tolist() == [1, 2]
    assert fit.predict_band(table).isna().all(axis=1).sum() == 2
    with pytest.raises(ct.InputError, match="'u' is missing"):
        ct.trig_regress("v ~ u", table, missing="raise")


def test_a_short_arc_is_a_warning_and_then_an_error():
    u = np.linspace(1, 1.4, 50)
    table = {"u": u, "v": np.random.default_rng(0).vonmises(u, 50)}
    with pytest.warns(ct.FitWarning, match="arc of only 0.4 .*unstable"):
        ct.trig_regress("v ~ u", table, method="ls")
    with pytest.raises(ct.InputError, match=r"too short for order 3.*Lower harmonics"):
        ct.trig_regress("v ~ u", table, order=3)


def test_a_trimmed_fit_that_keeps_one_spot_says_so():
    u = np.append(np.zeros(60), np.linspace(-3, 3, 20))
    v = np.append(np.zeros(60), np.random.default_rng(0).uniform(-3, 3, 20))
    with pytest.warns(ct.FitWarning, match="rows that the fit kept"):
        ct.trig_regress("v ~ u", {"u": u + 1e-4 * np.sin(np.arange(80)), "v": v}, method="lts")


def test_stopping_early_is_a_warning(simulate):
    with pytest.warns(ct.FitWarning, match="max_iter"):
        assert not ct.trig_regress("v ~ u", simulate(), method="huber", max_iter=1).converged


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("v ~ u", {"subset": np.arange(100) < 6}, "Too few rows.*at least 7"),
        ("v ~ u", {"order": 30}, "Too few rows.*lower harmonics"),
        ("v ~ u", {"order": 10**9}, "1,000 at most"),
        ("v ~ u", {"order": 0}, "order"),
        ("v ~ u", {"order": "best"}, "'auto'"),
        ("v ~ u", {"method": "hubert"}, "Did you mean 'huber'"),
        ("v ~ u", {"joint": "no"}, "joint"),
        ("v ~ u", {"n_boot": 1}, "n_boot"),
        ("v ~ u", {"cluster": [1] * 100}, "one cluster"),
        ("v ~ sign(u)", {}, "2 distinct values"),
        ("v ~ u + I(u + 1)", {}, "collinear"),
        ("v ~ I(100 * u)", {}, "Every predictor here is an angle"),
        ("v ~ 1", {}, "at least one circular predictor"),
        ("v ~ u - 1", {}, "constant"),
        ("v ~ w", {}, "no column 'w'"),
    ],
)
def test_bad_input_names_its_cause(simulate, formula, options, message):
    with pytest.raises(ct.InputError, match=message):
        ct.trig_regress(formula, simulate(), **options)
