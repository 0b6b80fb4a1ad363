import math

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import circtrees as ct
from circtrees.angles import RADIANS
from circtrees.data._rows import RowCount
from circtrees.families import GCPC, VonMises
from circtrees.inference._compare import compare_families
from circtrees.inference._lrtest import LikelihoodRatioTest, ratio_fields

ANGLES = pd.Series(np.degrees(GCPC(0, 2, 2).sample(80, random_state=0)), name=r"$\wind$")


@pytest.fixture(scope="module")
def fit():
    return ct.fit_distribution(ANGLES, "gcpc", unit="degrees")


def test_the_polar_and_unrolled_curves_are_the_fitted_density(fit, tmp_path):
    polar, unrolled = ct.plot(fit, path=tmp_path / "fit.svg").axes
    theta, radius = polar.lines[0].get_data()
    assert_allclose(radius**2, fit.distribution.family.pdf(theta))
    degrees, density = unrolled.lines[0].get_data()
    assert_allclose(density, fit.distribution.pdf(degrees))
    assert polar.get_theta_direction() == -1 and unrolled.get_xlim() == (0, 360)
    assert ct.plot(fit, "polar", clockwise=False).axes[0].get_theta_direction() == 1


def test_each_row_is_a_dot_on_the_circle(fit):
    assert len(ct.plot(fit, "data").axes[0].collections[0].get_offsets()) == 80


def test_the_profile_shades_its_interval_on_both_sides_of_the_wrap(fit):
    ax, interval = ct.plot(fit, "profile", level=0.9).axes[0], fit.profile_interval(0.9)
    assert_allclose([patch.get_width() for patch in ax.patches], interval.width)
    assert ax.lines[0].get_ydata().max() == pytest.approx(0, abs=1e-9)
    assert ct.plot(interval).axes[0].get_title() == ax.get_title()


def test_a_comparison_has_a_curve_for_each_family():
    assert len(ct.plot(compare_families(ANGLES, unit="degrees"), "unrolled").axes[0].lines) == 5


def test_a_sharp_density_is_drawn_to_its_peak():
    line = ct.plot(VonMises(1.2345, 1e8), "unrolled").axes[0].lines[0]
    assert line.get_ydata().max() == pytest.approx(1e4 / math.sqrt(2 * math.pi), rel=1e-3)


def test_many_distributions_are_thinned_and_the_title_says_so(fit):
    figure = ct.plot(fit.predict_distribution({"x": range(500)}))
    assert len(figure.axes[0].lines) == 12 and "12 of 500" in figure.get_suptitle()


def test_a_test_shows_each_sample_or_else_its_statistic():
    assert len(ct.plot(ct.location_test(ANGLES, ANGLES + 9, unit="degrees")).axes) == 2
    bare = LikelihoodRatioTest(
        title="Nested",
        null="b = 0",
        unit=RADIANS,
        rows=RowCount(9, {}),
        notes=(),
        **ratio_fields(-10.0, -13.0, 2),
    )
    assert ct.plot(bare).axes[0].lines[1].get_xdata()[0] == 6


def test_a_smooth_forecast_is_not_titled_by_a_private_class():
    table = ct.simulate_tree(200, random_state=0)
    forest = ct.fit_forest("y ~ x1", table, n_estimators=10, random_state=0)
    smooth, plain = (forest.predict_distribution(table[:2], kind=k) for k in ("smooth", "vonmises"))
    assert ct.plot(smooth).get_suptitle() == "Predicted distribution"
    assert ct.plot(plain).get_suptitle() == "VonMises"
