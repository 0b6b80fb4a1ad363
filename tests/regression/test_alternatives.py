"""The warning that another model fits the same terms clearly better."""

import numpy as np
import pytest

import circtrees as ct
from benchmarks.study_real_data.regression import following, independent, years


def advice(*arguments, **options):
    with pytest.warns(ct.CirctreesWarning):
        fit = ct.regress(*arguments, **options)
    assert "clearly better" in fit.notes[0]
    assert "clearly better" in fit.summary()
    return fit


def test_the_advised_link_recovers_the_shift_that_years_hide():
    table = years(np.random.default_rng(0))
    hidden = advice("y ~ x", table, unit=365)
    assert "link='identity'" in hidden.notes[0]
    better = ct.regress("y ~ x", table, unit=365, link="identity")
    assert better.effects().loc["x", "estimate"] == pytest.approx(
        np.polyfit(table.x, table.y, 1)[0], rel=0.01
    )
    assert f"by {better.loglik - hidden.loglik:.1f} " in hidden.notes[0]


def test_centring_is_advised_where_the_tan_half_link_is_right_about_the_mean():
    table = independent(np.random.default_rng(0), 400, 3, 8).assign(x=lambda t: t.x + 1000)
    assert "center(x) for x = 'x'" in advice("y ~ x", table).notes[0]
    assert not ct.regress("y ~ center(x)", table).notes


def test_the_projected_normal_is_advised_where_one_angle_follows_another():
    table = following(np.random.default_rng(0))
    formula = "y ~ circular(x, 360)"
    assert "family='projected_normal'" in advice(formula, table, unit="degrees").notes[0]
    better = ct.regress(formula, table, unit="degrees", family="projected_normal")
    assert np.abs(better.residuals()).mean() < 10


def test_new_yorks_pressure_is_not_passed_as_having_no_effect():
    advice("wind_dir ~ pressure", ct.new_york_wind(), unit="degrees")


def test_a_fit_with_a_start_is_not_checked():
    table = years(np.random.default_rng(0)).sample(frac=1, random_state=0)
    with pytest.warns(ct.FitWarning):
        advice_free = ct.regress("y ~ x", table, unit=365, start=0, max_iter=1)
    assert not any("clearly better" in note for note in advice_free.notes)
    assert not ct.regress(
        "y ~ circular(x, 360)", following(np.random.default_rng(0)), unit=360, start=0
    ).notes
