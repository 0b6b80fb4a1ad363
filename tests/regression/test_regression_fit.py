import dataclasses
import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import circtrees as ct
from circtrees.angles import wrap

FAMILIES = ["vonmises", "gcpc", "cipc", "projected_normal"]
FORMULA = "time ~ bs(age, df=4) + sex"
pytestmark = pytest.mark.filterwarnings("ignore:.*clearly better")  # The tails here are heavy.


@pytest.fixture(scope="module")
def people():
    rng = np.random.default_rng(0)
    n = 400
    age, sex = rng.uniform(10, 80, n), rng.choice(["f", "m"], n)
    mean = 3 * np.exp(1j * (np.sin(age / 20) - 0.5 + 0.4 * (sex == "m")))
    time = ct.families.CIPC(np.angle(mean), 4).sample(random_state=rng) * 12 / np.pi % 24
    extra = {"w": rng.integers(1, 4, n), "shift": rng.uniform(0, 24, n), "home": np.arange(n) // 8}
    return pd.DataFrame({"age": age, "sex": sex, "time": time, **extra})


def regress(data, formula=FORMULA, **options):
    return ct.regress(formula, data, unit="hours", **options)


@pytest.fixture(scope="module", params=FAMILIES)
def fit(request, people):
    return regress(people, family=request.param)


def test_the_predicted_densities_sum_to_the_log_likelihood(fit, people):
    for law in (fit.predict_distribution(people), fit.predict_distribution()):
        assert law.logpdf(people.time).sum() == pytest.approx(fit.loglik)
    assert fit.aic == pytest.approx(2 * len(fit.params) - 2 * fit.loglik)
    assert fit.bic == pytest.approx(np.log(400) * len(fit.params) - 2 * fit.loglik)


def test_new_rows_use_the_training_knots_and_a_gap_gives_nan(fit, people):
    new = people.iloc[:3].assign(sex=[people.sex[0], None, people.sex[2]])
    expected = fit.predict()[:3] * [1, np.nan, 1]
    np.testing.assert_allclose(fit.predict(new), expected)
    np.testing.assert_allclose(fit.predict_distribution(new).direction, expected)
    assert fit.predict_band(new).isna().sum(axis=1).tolist() == [0, 4, 0]
    assert fit.predict(people.iloc[:0]).shape == (0,)


def test_the_unit_changes_neither_coefficients_nor_likelihood(fit, people):
    degrees = people.assign(time=people.time * 15)
    other = ct.regress(FORMULA, degrees, unit="degrees", family=fit.family)
    np.testing.assert_allclose(other.params, fit.params, atol=1e-6)
    np.testing.assert_allclose(other.residuals(), 15 * fit.residuals(), atol=1e-4)


def test_weights_count_as_repeated_rows(fit, people):
    weighted = regress(people, family=fit.family, weights="w")
    repeated = regress(
        people.loc[people.index.repeat(people.w)].sample(frac=1, random_state=0), family=fit.family
    )
    assert (weighted.loglik, weighted.bic) == pytest.approx((repeated.loglik, repeated.bic))
    for kind in ("info", "sandwich"):
        np.testing.assert_allclose(weighted.covariance(kind), repeated.covariance(kind), atol=1e-5)


def test_an_offset_turns_each_row(fit, people):
    moved = people.assign(time=(people.time + people["shift"]) % 24)
    for offset in ("shift", moved["shift"].to_numpy()):
        other = regress(moved, family=fit.family, offset=offset)
        given = None if isinstance(offset, str) else offset
        law = other.predict_distribution(moved, offset=given)
        assert law.logpdf(moved.time).sum() == pytest.approx(fit.loglik)
        np.testing.assert_allclose(other.predict(moved, offset=given), other.predict())
    with pytest.raises(ct.InputError, match="offset="):
        other.predict(moved)


def test_the_band_is_the_delta_method(fit, people):
    new, size = people.iloc[:5], fit._layout.location_size
    nudged = (
        dataclasses.replace(fit, _coefficients=fit._coefficients + h).predict(new)
        for h in 1e-7 * np.eye(fit.df)[:size]
    )
    slope = (np.array(list(nudged)) - fit.predict(new)) / 1e-7
    se = np.sqrt(np.diag(slope.T @ fit.covariance().to_numpy()[:size, :size] @ slope))
    band = fit.predict_band(new, level=0.9)
    np.testing.assert_allclose(band.se, se, rtol=1e-4)
    np.testing.assert_allclose((band.high - band.low) % 24, 2 * 1.644854 * se, rtol=1e-4)


def test_a_saved_fit_predicts_prints_and_plots_the_same(fit, people, tmp_path):
    ct.save(fit, tmp_path / "fit.json")
    loaded = ct.load(tmp_path / "fit.json")
    np.testing.assert_array_equal(loaded.predict(people), fit.predict(people))
    assert repr(loaded) == repr(fit)
    assert json.dumps(loaded.to_dict()) == json.dumps(fit.to_dict())
    assert len(ct.plot(loaded).axes) == 2


def test_a_fit_cannot_be_changed_through_what_it_hands_out_or_was_given(people):
    data = people.copy()
    fit = regress(data)
    before = repr(fit), fit.residuals().tolist(), fit._fitted_rows.table().age.tolist()
    data.loc[:, ["age", "time"]] = 1.0
    params = fit.params
    params.iloc[0] = 9
    assert (repr(fit), fit.residuals().tolist(), fit._fitted_rows.table().age.tolist()) == before
    with pytest.raises(ct.InputError, match="do not match"):
        dataclasses.replace(fit, _coefficients=np.zeros(2))


def test_quantile_residuals_are_normal_only_under_the_right_family(people, monte_carlo):
    right, wrong = (regress(people, family=name) for name in ("cipc", "vonmises"))
    monte_carlo.assert_follows(right.residuals("quantile"), "norm")
    assert stats.kstest(wrong.residuals("quantile"), "norm").pvalue < 0.01
    np.testing.assert_allclose((right.predict() + right.residuals()) % 24, people.time)


def test_the_sandwich_is_built_from_the_scores_of_the_density(people):
    fit = regress(people, "time ~ age | sex", cluster="home")
    theta, male = people.time.to_numpy() * np.pi / 12, (people.sex == "m").to_numpy()

    def rows(p):
        mu = p[0] + 2 * np.arctan(p[1] * people.age.to_numpy())
        return stats.vonmises.logpdf(theta, np.exp(p[2] + p[3] * male), mu)

    at = fit.params.to_numpy()
    scores = np.array([rows(at + h) - rows(at - h) for h in 1e-7 * np.eye(4)]).T / 2e-7
    bread = fit.covariance("info").to_numpy()
    alone = regress(people, "time ~ age | sex", vcov="sandwich")
    np.testing.assert_allclose(alone.covariance(), bread @ scores.T @ scores @ bread, rtol=1e-4)
    with pytest.warns(ct.FitWarning, match="only 3 clusters"):
        regress(people, cluster="w")


def test_a_subset_is_the_fit_of_those_rows(people):
    inside = regress(people, subset="age > 20")
    np.testing.assert_allclose(inside.params, regress(people[people.age > 20]).params)
    assert "not meeting age > 20" in inside.summary()


def test_nested_fits_compare_in_either_order(people):
    small, large = regress(people, "time ~ bs(age, df=4)"), regress(people, FORMULA + " | sex")
    for test in (small.compare(large), large.compare(small)):
        assert test.pvalue == pytest.approx(stats.chi2.sf(2 * (large.loglik - small.loglik), 2))
    assert regress(people, family="cipc").compare(regress(people, family="gcpc")).df == 1
    with pytest.warns(ct.FitWarning, match="nearly nested"):
        regress(people, "time ~ age").compare(small)


def test_fits_that_are_not_nested_or_of_other_rows_do_not_compare(people):
    large = regress(people)
    for other, message in (
        (regress(people, "time ~ age + w"), "not nested"),
        (regress(people, family="cipc"), "not nested"),
        (large, "not nested"),
        (regress(people[1:], "time ~ sex"), "same rows"),
    ):
        with pytest.raises(ct.InputError, match=message):
            large.compare(other)


def test_a_start_may_be_named_partial_or_another_fits_params(people):
    plain, best = regress(people, "time ~ age"), regress(people, "time ~ age | sex")
    for start in (plain.params, {"age": 0}, [0.0], best.maxima.iloc[0], list(best.params)):
        assert regress(people, best.formula, start=start).loglik == pytest.approx(best.loglik)


def test_a_column_named_like_a_parameter_keeps_its_own_coefficient(people):
    fit = regress(people.rename(columns={"age": "kappa"}), "time ~ kappa")
    assert list(fit.params.index) == ["mu0", "`kappa`", "kappa"]
    assert wrap(fit.params["mu0"]) == fit.params["mu0"]


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("time ~ age + I(age / 2)", {}, r"collinear: 'I\(age / 2\)' can be worked out from 'age'"),
        ("time ~ age | w + I(w + 1)", {}, "collinear.*'Intercept', 'w'"),
        ("time ~ age + I(age * 0 + 1)", {"family": "cipc"}, "collinear.*'Intercept'"),
        ("time ~ age", {"subset": np.arange(400) < 2}, "Too few rows"),
        ("time ~ age", {"subset": np.arange(400) < 5, "family": "gcpc"}, "Too few rows"),
        ("time ~ age | sex", {"method": "irls"}, "constant kappa"),
        ("time ~ age", {"family": "gcpc", "vcov": "fisher_lee"}, "constant kappa"),
        ("time ~ age | sex", {"family": "cipc"}, "no parameter for the terms after"),
        ("time ~ 0", {"family": "cipc"}, "no terms at all"),
        ("time ~ age", {"family": "cpc"}, "has no regression"),
        ("time ~ age", {"method": "nuts"}, "ct.bayes.regress"),
        ("time ~ age", {"start": [1, 2]}, "start has shape"),
        ("time ~ age", {"start": {"aeg": 1}}, "Did you mean 'age'"),
        ("time ~ age", {"start": {"kappa": -1}}, "above 0"),
        ("time ~ age", {"start": [np.nan]}, "finite"),
        ("time ~ age", {"tol": -1}, "tol must be"),
        ("time ~ age", {"max_iter": 0}, "max_iter must be"),
    ],
)
def test_bad_input_names_its_cause(people, formula, options, message):
    with pytest.raises(ct.InputError, match=message):
        regress(people, formula, **options)
