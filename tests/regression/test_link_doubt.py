"""Regressions whose answers rest on the link, on a term with nothing to show, or on few rows."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import circtrees as ct
from benchmarks.study_real_data._trial import with_warnings
from benchmarks.study_real_data.links import TRIALS, ages, parallel_lines, unequal_spreads


def kinds(*given, **options):
    return [note.kind for note in with_warnings(ct.regress, *given, **options)[0].notes]


@pytest.mark.parametrize("family", ["vonmises", "projected_normal"])
def test_an_interaction_that_only_the_link_makes_is_said_to_depend_on_it(family):
    table = parallel_lines(np.random.default_rng(0))
    fit, text = with_warnings(ct.regress, "y ~ x * g", table, family=family)
    assert fit.table["p"].filter(like="x:g").min() < 0.001
    assert "interaction depends on the link" in text
    assert not kinds("y ~ x * g", table, link="identity")


def test_a_real_interaction_draws_no_warning():
    rng = np.random.default_rng(1)
    x, g = rng.normal(size=300), rng.choice(["a", "b"], 300)
    table = {"x": x, "g": g, "y": rng.vonmises(2 * np.arctan(np.where(g == "a", 0.4, -0.4) * x), 8)}
    assert ct.regress("y ~ x * g", table).table["p"].iloc[-2] < 1e-9


def test_the_band_reaches_a_straight_line_that_is_not_ruled_out():
    rng = np.random.default_rng(3)
    x, turn = rng.uniform(0, 1, 150), rng.uniform(0, 360, 150)
    table = {
        "x": x,
        "turn": turn,
        "y": (120 * x + turn + np.degrees(rng.vonmises(0, 4, 150))) % 360,
    }
    fit = ct.regress("y ~ x", table, unit=360, offset="turn")
    band = fit.predict_band({"x": [1.0, 2.0], "turn": [0, 0]})
    assert (band["direction"] + 2 * band["se"] < [120, 240]).all()
    assert (band["high"] > [120, 240]).all()


def test_the_band_of_a_clear_curve_is_the_delta_methods():
    table = ct.simulate_regression(300, random_state=0)
    band = ct.regress("y ~ x1 + x2 | x3", table).predict_band(table[:20])
    half = (band["high"] - band["direction"]) % (2 * np.pi)
    np.testing.assert_allclose(half, stats.norm.ppf(0.975) * band["se"])


@pytest.mark.parametrize("dose", [1, 5])
def test_a_predictor_that_a_subset_leaves_constant_has_no_effect(dose):
    table = ct.simulate_regression(200, random_state=1).assign(dose=[dose, 0] * 100)
    fit, text = with_warnings(ct.regress, "y ~ x1 + x2 + dose", table, subset="dose > 0")
    assert f"'dose' is constant, {dose} in every row" in text
    assert np.isnan(fit.table.loc["dose", "p"])
    assert list(fit.effects().index) == ["x1", "x2"]


def test_a_column_of_ones_keeps_its_fit():
    rng = np.random.default_rng(2)
    x = rng.normal(size=500)
    table = {"x": x, "one": np.ones(500), "y": rng.vonmises(1 + 2 * np.arctan(0.8 + x), 20)}
    fit = ct.regress("y ~ one + x", table)
    assert fit.params[:3].tolist() == pytest.approx([1, 0.8, 1], abs=0.15)
    assert fit.table.loc["one", "p"] < 1e-9
    assert list(fit.effects().index) == ["x"]


@pytest.mark.parametrize("link", ["tan_half", "identity"])
def test_unequal_spreads_are_told_to_add_the_bar(link):
    table = pd.concat([unequal_spreads(rng) for rng in np.random.default_rng(3).spawn(2)])
    table["x"] = np.random.default_rng(4).normal(size=200)
    with pytest.warns(ct.FitWarning, match=r"Add '\| g' to the formula"):
        ct.regress("y ~ g + x", table, link=link)
    assert not kinds("y ~ g + x | g", table, link=link)


def test_the_two_maxima_of_a_column_far_from_zero_name_the_cure():
    tables = [ages(rng, 100, 0.01, 4) for rng in np.random.default_rng(5).spawn(6)]
    texts = [with_warnings(ct.regress, "y ~ age", table)[1] for table in tables]
    assert any(texts)
    assert all("center(x)" in text for text in texts if text)
    assert not any(kinds("y ~ center(age)", table) for table in tables)


def test_with_small_angles_the_intervals_and_tests_are_those_of_least_squares():
    rng = np.random.default_rng(6)
    x = rng.normal(size=12)
    y = 1e-3 * (0.5 * x + rng.normal(size=12))
    fit, line = ct.regress("y ~ x", {"x": x, "y": y}, link="identity"), stats.linregress(x, y)
    ends = line.slope + stats.t.ppf([0.025, 0.975], 10) * line.stderr
    assert fit.table.loc["x", "p"] == pytest.approx(line.pvalue, rel=1e-4)
    assert fit.confint().loc["x"].tolist() == pytest.approx(ends, rel=1e-4)
    assert fit.effects().loc["x", ["low", "high"]].tolist() == pytest.approx(ends, rel=1e-4)
    mean = stats.ttest_1samp(y, 0).confidence_interval()
    assert ct.fit_distribution(y).confint().loc["mu"].tolist() == pytest.approx(mean, rel=1e-4)
    like_r = ct.regress("y ~ x", {"x": x, "y": y}, vcov="fisher_lee").table.loc["x"]
    assert like_r["p"] == pytest.approx(2 * stats.norm.sf(abs(like_r["z"])))


@pytest.mark.parametrize(
    ("formula", "family", "count"),
    [
        ("y ~ g", "projected_normal", 1),
        ("y ~ g + x", "cipc", 1),
        ("y ~ g * x", "projected_normal", 2),
        ("y ~ g | g", "vonmises", 1),
    ],
)
def test_a_level_with_no_spread_is_named(formula, family, count):
    table = parallel_lines(np.random.default_rng(7), 60)
    table.loc[: count - 1, "g"] = "lone"
    text = with_warnings(ct.regress, formula, table, family=family)[1]
    assert "level 'lone' of 'g' has one row" in text
    assert "max_iter" not in text
    assert "bare_level" not in kinds("y ~ g", table)


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name, t in TRIALS.items() if t.low or t.high])
@pytest.mark.filterwarnings("ignore::circtrees.errors.CirctreesWarning")
def test_a_rate_meets_its_target(name, monte_carlo):
    trial = TRIALS[name]
    monte_carlo.assert_share(
        trial.outcomes(trial.replicates // 10), trial.low or 0, trial.high or 1
    )
