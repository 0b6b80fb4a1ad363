import numpy as np
import pandas as pd
import pytest

import circtrees as ct


@pytest.fixture
def table():
    rng = np.random.default_rng(1)
    u = rng.uniform(0, 360, 120)
    v = u + 100 + rng.normal(0, 5, 120) + 150 * (np.arange(120) < 4)
    return pd.DataFrame({"u": u, "hour": rng.uniform(0, 24, 120), "v": v % 360})


def test_the_picture_holds_the_data_the_outliers_and_a_curve_that_breaks_at_the_wrap(table):
    fit = ct.trig_regress("v ~ u", table, unit="degrees")
    ax = ct.plot(fit).axes[0]
    rows, outliers = (dots.get_offsets() for dots in ax.collections[:2])
    np.testing.assert_allclose(outliers, table[["u", "v"]][:4])
    np.testing.assert_allclose(rows, table[["u", "v"]][4:])
    x, y = ax.lines[0].get_data()
    assert np.nanmax(np.abs(np.diff(y))) < 5
    assert np.nanmax(np.abs((fit.predict({"u": x}) - y + 180) % 360 - 180)) < 0.01


def test_each_predictor_has_a_panel_in_its_own_unit(table):
    fit = ct.trig_regress("v ~ u + circular(hour, 24)", table, unit="degrees")
    assert [ax.get_xlim() for ax in ct.plot(fit).axes] == [(0, 360), (0, 24)]


def test_the_diagnostics_show_each_rows_residual(table):
    fit = ct.trig_regress("v ~ u", table, unit="degrees", method="ls")
    axes = ct.plot(fit, "diagnostics").axes
    assert len(axes) == 4
    np.testing.assert_allclose(axes[0].collections[1].get_offsets()[:, 1], fit.residuals()[:4])
