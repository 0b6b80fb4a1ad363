import numpy as np
import pandas as pd
import pytest

import circtrees as ct


@pytest.fixture
def degrees():
    return np.degrees(np.random.default_rng(0).vonmises(1, 2, 300)) % 360


def test_the_rose_and_the_curve_each_enclose_the_same_area(degrees):
    ax = ct.plot(ct.kde(degrees, unit="degrees")).axes[0]
    theta, radius = ax.lines[0].get_data()
    assert np.trapezoid(radius**2, theta) == pytest.approx(1)
    assert sum(bar.get_height() ** 2 * bar.get_width() for bar in ax.patches) == pytest.approx(1)
    assert (ax.get_theta_direction(), len(ax.collections)) == (-1, 1)


def test_compass_points_get_one_petal_each(degrees):
    density = ct.kde(np.round(degrees / 22.5) % 16 * 22.5, unit="degrees")
    ax = ct.plot(density, level=None, clockwise=False).axes[0]
    assert (len(ax.patches), ax.get_theta_direction(), len(ax.collections)) == (16, 1, 0)


def test_the_unrolled_curve_is_the_density_and_names_stay_text(degrees, tmp_path):
    density = ct.kde(pd.Series(degrees, name=r"$\bad$"), unit="degrees")
    x, y = ct.plot(density, "unrolled", path=tmp_path / "a.png").axes[0].lines[0].get_data()
    np.testing.assert_allclose(y, density.pdf(x))


def test_the_criterion_is_drawn_with_its_minimum(degrees):
    bandwidth = ct.lscv_g(degrees, unit="degrees")
    curve, minimum = ct.plot(bandwidth).axes[0].lines[:2]
    np.testing.assert_array_equal(curve.get_ydata(), bandwidth.curve)
    assert minimum.get_xydata().tolist() == [[bandwidth.kappa, bandwidth.objective]]
    with pytest.raises(ct.InputError, match="not cross-validated"):
        ct.plot(ct.kde(degrees, bandwidth=3, unit="degrees"), "criterion")
