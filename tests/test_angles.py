import math

import numpy as np
import pytest
from hypothesis import given, strategies as st

from circtrees import InputError
from circtrees.angles import TAU, as_unit, resultant, sector, wrap

UNITS = ["radians", "degrees", "hours", 12, 365.25, "axial_degrees", "axial_radians"]


@given(st.floats(-1e6, 1e6))
def test_wrapping_keeps_the_direction_and_lands_in_range(theta):
    wrapped = wrap(theta)
    assert -math.pi < wrapped <= math.pi
    assert abs(np.exp(1j * wrapped) - np.exp(1j * theta)) < 1e-9


@given(st.floats(-math.pi, math.pi, exclude_min=True))
def test_wrapping_leaves_an_angle_in_range_alone(theta):
    assert wrap(theta) == theta


def test_minus_pi_wraps_to_pi_and_nan_stays():
    np.testing.assert_array_equal(wrap([-math.pi, np.nan]), [math.pi, np.nan])


@given(st.sampled_from(UNITS[1:]), st.floats(-1, 1))
def test_a_round_trip_through_radians_lands_in_the_units_range(name, turns):
    unit = as_unit(name)
    back = unit.from_radians(unit.to_radians(turns * unit.period))
    assert 0 <= back < unit.period
    assert abs(math.remainder(back / unit.period - turns, 1)) < 1e-14


def test_two_spellings_of_one_angle_become_the_same_number():
    radians = as_unit("degrees").to_radians
    np.testing.assert_array_equal(radians([0, -10, -180]), radians([360, 350, 180]))


@pytest.mark.parametrize(
    ("name", "inside", "outside"),
    [("degrees", -360, 365), ("hours", 24, 25), (365.25, 366, 370), ("radians", 12.5, 13)],
)
def test_the_range_rule_allows_a_turn_either_side(name, inside, outside):
    values = np.array([inside, outside, np.nan])
    assert as_unit(name).out_of_range(values).tolist() == [False, True, False]


@pytest.mark.parametrize("unit", [0, -24, math.inf, math.nan, True, None, "grad"])
def test_a_unit_that_is_no_period_is_refused(unit):
    with pytest.raises(InputError, match="unit"):
        as_unit(unit)


def test_a_misspelt_unit_suggests_the_nearest():
    with pytest.raises(InputError, match="Did you mean 'degrees'"):
        as_unit("degree")


def test_labels_round_through_the_wrap():
    assert as_unit("hours").format(23.999) == "00:00"
    assert as_unit("hours").format(6.5) == "06:30"
    assert as_unit("degrees").format(359.99) == "0.0°"


def test_rounded_directions_fill_the_sectors_evenly():
    theta = as_unit("degrees").to_radians(np.arange(0, 360, 5))
    assert set(np.bincount(sector(theta, 36))) == {2}
    assert sector(np.array([-0.01, 0.01]), 36).tolist() == [0, 0]


def test_the_resultant_is_the_weighted_mean_vector():
    theta, weights = np.array([3.0, -3.0, 1.0]), np.array([2.0, 1.0, 0.5])
    vector, mean = np.average(np.exp(1j * theta), weights=weights), resultant(theta, weights)
    assert (mean.mu, mean.variance, mean.weight) == pytest.approx(
        (np.angle(vector), 1 - abs(vector), 3.5)
    )


def test_the_variance_of_close_angles_keeps_its_digits():
    assert resultant(np.array([-1e-9, 1e-9]) + TAU / 8).variance == pytest.approx(5e-19, 1e-6, 0)
