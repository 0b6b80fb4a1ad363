import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad

from circtrees import InputError
from circtrees.angles import as_unit
from circtrees.families import VonMises
from circtrees.families._distribution import Distribution

FAMILY = VonMises(math.radians(-10), 5)
DEGREES = Distribution(FAMILY, as_unit("degrees"))


def test_the_cdf_starts_where_the_units_range_does():
    for angle in (0, 20, 200, 355, 360):
        assert DEGREES.cdf(angle) == pytest.approx(quad(FAMILY.pdf, 0, math.radians(angle))[0])
    assert Distribution(FAMILY, as_unit("radians")).cdf(1) == FAMILY.cdf(1)


def test_quantiles_and_samples_are_in_the_unit(monte_carlo):
    assert_allclose(DEGREES.ppf(DEGREES.cdf([5, 90, 340])), [5, 90, 340])
    sample = DEGREES.sample(1000, random_state=0)
    assert sample.min() >= 0 and sample.max() < 360
    monte_carlo.assert_follows(sample, DEGREES.cdf)


def test_lengths_scale_with_the_unit_and_densities_do_not():
    hours = Distribution(FAMILY, as_unit("hours"))
    assert DEGREES.crps(30) == pytest.approx(math.degrees(FAMILY.crps(math.pi / 6)))
    assert DEGREES.crps(30) == pytest.approx(15 * hours.crps(2))
    assert DEGREES.spread == pytest.approx(15 * hours.spread)
    for method in ("logpdf", "pdf", "log_score", "pit"):
        assert getattr(hours, method)(2) == pytest.approx(getattr(FAMILY, method)(math.pi / 6))


def test_an_interval_through_north_ends_below_its_start():
    start, end = DEGREES.interval(0.9)
    assert DEGREES.direction == pytest.approx(350)
    assert 350 - start == pytest.approx(end + 10)
    assert DEGREES.probability(start, end) == pytest.approx(0.9)


def test_rows_can_be_counted_and_picked():
    rows = Distribution(VonMises([0, math.pi / 2, math.pi], 2), as_unit("hours"))
    assert len(rows) == 3 and "3 distributions" in repr(rows)
    assert_allclose(rows[1:].direction, [6, 12])
    with pytest.raises(InputError, match=r"grid\[:, None\]"):
        rows.pdf(np.arange(5))


@pytest.mark.parametrize(("angle", "message"), [(990, "outside"), ("north", "numbers")])
def test_an_argument_that_is_no_angle_is_refused(angle, message):
    with pytest.raises(InputError, match=message):
        DEGREES.logpdf(angle)
