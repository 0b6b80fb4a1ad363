"""A cure is offered only where taking it gives the right answer."""

import re

import numpy as np
import pandas as pd
import pytest

import circtrees as ct
from circtrees.angles import as_unit
from circtrees.data.formula._expression import evaluate
from circtrees.data.values._convert import covariate, to_angles
from circtrees.data.values._warnings import warn_of_unit

CURES = {
    "na": "na_values",
    "wrap": "wrap=True",
    "degrees": "unit='degrees'",
    "axial": "unit='axial_degrees'",
    "hhmm": "'hhmm'",
    "hhmmss": "'hhmmss'",
    "excel": "'excel'",
    "unix": "'unix'",
    "field": r"field\(x, 1\)",
    "english": "in English, with E",
}


@pytest.mark.parametrize(
    ("values", "unit", "cures"),
    [
        ((10, 990, 990, -999), "degrees", {"na"}),
        ((10, 20, 555, 555, 555), "degrees", {"na"}),
        ((3, 36, 99), 36, {"na"}),
        ((3, 22, 99), "hours", {"na"}),
        ((350, 370, 385), "degrees", {"wrap"}),
        (range(0, 2000, 70), "degrees", {"wrap"}),
        ((22.5, 24.5, 25.25), "hours", {"wrap", "degrees"}),
        ((90.0, 270), "radians", {"degrees"}),
        ((0, 5, 90, 270), "radians", {"degrees"}),
        ((45, 225, 270), 180, {"axial", "wrap"}),
        ((3575, 120, 1890, 2765, 935), "degrees", set()),
        ((2130, 2245, 15, 9999), "hours", {"hhmm"}),
        ((5, 10, 15, 2350), "hours", {"hhmm"}),
        ((213000, 1500, 224530), "hours", {"hhmmss"}),
        ((44260.93, 44261.97), "hours", {"excel"}),
        ((44260, 44299), 365.25, {"excel"}),
        ((1615683600, 1615687200), "hours", {"unix"}),
        (("10", "20", "n/d"), "degrees", {"na"}),
        (("10", "20", "2O5"), "degrees", set()),
        (("N", "NO", "O", "SW"), "degrees", {"english"}),
        (("Nord", "Ost"), "degrees", set()),
        (("200,1,N", "210,1,N"), "degrees", {"field"}),
        (("N40E/30SE", "N45E/35SE"), "degrees", {"field"}),
    ],
)
def test_only_the_cures_that_fit_are_offered(values, unit, cures):
    with pytest.raises(ct.InputError) as caught:
        to_angles(pd.Series(values, name="x"), as_unit(unit))
    assert {name for name, text in CURES.items() if re.search(text, str(caught.value))} == cures


@pytest.mark.parametrize(
    ("values", "hours", "day"),
    [
        ((2130, 15, 2430), [21.5, 0.25, 0.5], None),
        ((213036, 1500), [21.51, 0.25], None),
        ((21.3, 0.15), [21.5, 0.25], None),
        ((0.9375, 0.25), [22.5, 6], None),
        ((44260.9375, 44261.25), [22.5, 6], 64.9375),
        ((1615683600, 1615687200), [1, 2], 73 + 1 / 24),
        ((1615683600000, 1615687200000), [1, 2], 73 + 1 / 24),
    ],
)
def test_the_form_that_is_offered_for_numbers_reads_them_as_times(values, hours, day):
    table = pd.DataFrame({"x": values})
    with pytest.raises(ct.InputError, match=f"has the number '{values[0]}'") as caught:
        evaluate("time_of_day(x)", table)
    call, recipe = re.search(r"write (.*?) in a formula.* with (.*)\.", str(caught.value)).groups()
    np.testing.assert_allclose(evaluate(call, table), hours)
    by_hand = eval(recipe, {"x": table["x"], "pd": pd})
    np.testing.assert_allclose(to_angles(by_hand, as_unit("hours"), wrap=True) % 24, hours)
    if day:
        assert evaluate(call.replace("time_of_day", "day_of_year"), table)[0] == pytest.approx(day)


def test_a_code_in_a_computed_angle_is_not_said_to_be_in_the_file():
    table = pd.DataFrame({"wind": ["200,1,N", "999,9,C", "220,1,N"]})
    with pytest.raises(ct.InputError, match=r"write na_if\(field\(wind, 1\), 999\) in its place.$"):
        to_angles(evaluate("field(wind, 1)", table), as_unit("degrees"))
    np.testing.assert_array_equal(evaluate("na_if(field(wind, 1), 999)", table), [200, np.nan, 220])


def test_a_bare_date_among_timestamps_is_midnight_or_missing_as_the_user_says():
    table = pd.DataFrame({"x": ["2021-03-13 23:00", "2021-03-14"]})
    with pytest.raises(ct.InputError, match=r"'2021-03-14' in row 1.*'midnight'.*'missing'"):
        evaluate("time_of_day(x)", table)
    np.testing.assert_array_equal(evaluate("time_of_day(x, 'midnight')", table), [23, 0])
    np.testing.assert_array_equal(evaluate("time_of_day(x, 'missing')", table), [23, np.nan])


@pytest.mark.parametrize("number", ["0.9375", "0015", "2130", "23.30", 0.5, 23.3])
def test_a_number_among_clock_times_that_may_not_be_hours_is_refused(number):
    hours = as_unit("hours")
    assert to_angles(pd.Series(["22:30", "7", "7.5", 14.75]), hours).tolist() == [
        22.5,
        7,
        7.5,
        14.75,
    ]
    with pytest.raises(ct.InputError, match=f"'{number}' in row 1 may be"):
        to_angles(pd.Series(["22:30", number]), hours)


@pytest.mark.parametrize(
    ("values", "form"),
    [(np.linspace(0.1, 0.9, 8), "'days'"), (22 + np.arange(0, 60, 5) / 100, "'hh.mm'")],
)
def test_hours_that_look_like_another_form_draw_a_warning(values, form):
    with pytest.warns(ct.DataWarning, match=form):
        warn_of_unit(pd.Series(values, name="x"), values, as_unit("hours"))


@pytest.mark.parametrize("code", [-9900, -7, 77777, 61234, 0])
def test_any_one_far_value_that_repeats_draws_a_warning(code):
    rest = {-7: np.arange(20.0), 0: np.arange(990.0, 1020)}.get(code, np.arange(2, 28) * 1000.0)
    with pytest.warns(ct.DataWarning, match=f"is {code} in 3 rows"):
        covariate(pd.Series([*rest, code, code, code], name="x"))


@pytest.mark.parametrize("values", [(0, 1, 3, 10, 100) * 4, (0, 0, 0, *range(1, 30)), (0, 1) * 9])
def test_doses_and_zeros_draw_none(values):
    assert covariate(pd.Series(values)).tolist() == list(values)
