import numpy as np
import pandas as pd
import pytest

import circtrees as ct


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(0)
    x = rng.normal(size=300)
    when = pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.uniform(0, 900, 300), unit="h")
    y = np.degrees(rng.vonmises(2 * np.arctan(x), 8)) % 360
    labels = {"g": rng.choice([r"$\a$", "b"], 300), "k": rng.integers(0, 30, 300) * 2}
    return pd.DataFrame({"x": x, "y": y, "when": when, "flag": x > 1, **labels})


def test_the_effect_curve_is_the_prediction_and_breaks_at_the_wrap(table):
    fit = ct.regress("y ~ x", table, unit="degrees")
    x, y = ct.plot(fit).axes[0].lines[0].get_data()
    assert np.isnan(y).sum() == 1
    assert np.nanmax(np.abs(np.diff(y))) < 5
    inside = (y > 0) & (y < 360)
    np.testing.assert_allclose(y[inside], fit.predict({"x": x[inside]}))


def test_every_kind_of_predictor_gets_a_panel(table, tmp_path):
    formula = "y ~ x + g + flag + C(k) + circular(when, 24) | x"
    fit = ct.regress(formula, table, unit="degrees", start=0)
    figure = ct.plot(fit, path=tmp_path / "effects.png")
    assert sorted(ax.get_xlabel() for ax in figure.axes) == ["flag", "g", "k", "when", "x"]
    assert len(ct.plot(fit, columns="x").axes) == 1
    with pytest.raises(ct.InputError, match="no column 'z'"):
        ct.plot(fit, columns=["z"])


@pytest.mark.parametrize("family", ["vonmises", "gcpc", "cipc", "projected_normal"])
def test_the_residual_checks_show_the_quantile_residuals(table, family, tmp_path):
    fit = ct.regress("y ~ x", table, unit="degrees", family=family, start=0)
    figure = ct.plot(fit, "residuals", path=tmp_path / "checks.svg")
    dots = figure.axes[0].collections[0].get_offsets()
    np.testing.assert_allclose(dots[:, 1], fit.residuals("quantile"))


def test_a_fit_with_no_predictor_shows_its_residuals(table):
    assert len(ct.plot(ct.regress("y ~ 1", table, unit="degrees")).axes) == 3
