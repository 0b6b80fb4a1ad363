import contextlib
import datetime
import math
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

import circtrees as ct
from circtrees.angles import as_unit
from circtrees.data.values._convert import covariate, is_missing, to_angles, to_numbers
from circtrees.data.values._infer_unit import infer_unit


def column(*values, dtype=None):
    return pd.Series(values, name="x", dtype=dtype)


def angles(unit, *values):
    return to_angles(column(*values), as_unit(unit))


@pytest.mark.parametrize(
    ("typed", "unit", "value"),
    [
        ("270°", "degrees", 270),
        (" 270 deg", "degrees", 270),
        ("12,5º", "degrees", 12.5),
        ("12°30'", "degrees", 12.5),
        ("−0° 30′ 36″", "degrees", -0.51),
        ("NNW", "degrees", 337.5),
        ("ese", "degrees", 112.5),
        ("South-West", "degrees", 225),
        ("NbE", "degrees", 11.25),
        ("S 30° W", "degrees", 210),
        ("N10W", "degrees", 350),
        ("E", "radians", math.pi / 2),
        ("W", 36, 27),
        ("14:30", "hours", 14.5),
        ("14h30", "hours", 14.5),
        ("2:30 PM", "hours", 14.5),
        ("12:15 a.m.", "hours", 0.25),
        ("12pm", "hours", 12),
        ("0:00:36", "hours", 0.01),
        ("06:00", "radians", math.pi / 2),
        ("01:30", 1440, 90),
        ("2020-05-30T02:45:00Z", "hours", 2.75),
        ("2020-05-30 23:30:00.000+02:00", "hours", 23.5),
        ("09/01/2016 3:30 PM", "hours", 15.5),
        ("2020-12-31", 365.25, 366),
        ("2021-02-01T12:00", 365, 32.5),
        ("02.03.21", 365, 61),
        ("25/04/1999", 365, 115),
        ("4/25/1999", 365, 115),
        ("5 March 2021", 365, 64),
        ("Mar 5, 2021", 365, 64),
        ("24:30", "hours", 0.5),
        ("29:15:00", 1440, 315),
        ("1:30a", "hours", 1.5),
        ("12:30 p", "hours", 12.5),
        ("2.30 pm", "hours", 14.5),
        ("14.30 Uhr", "hours", 14.5),
        ("14:30 hrs", "hours", 14.5),
        ("Noon", "hours", 12),
        ("S45W", 180, 45),
        ("N45W", "axial_degrees", 135),
        ("45°", "axial_radians", math.pi / 4),
        ("100°", 90, 10),
        (datetime.time(6, 45), "hours", 6.75),
        (datetime.date(2021, 2, 1), 365, 32),
        (pd.Timestamp("2021-02-01 18:00", tz="Asia/Tokyo"), "hours", 18),
        (pd.Timestamp("2021-02-01 18:00"), 365, 32.75),
        (pd.Timedelta(minutes=90), "hours", 1.5),
    ],
)
def test_a_typed_angle_has_its_value(typed, unit, value):
    np.testing.assert_allclose(angles(unit, typed, None), [value, np.nan], rtol=1e-14)


@pytest.mark.parametrize(
    "typed",
    [
        "2021:03:14 13:30:00",
        "20210314:1330",
        "20210314T133000Z",
        "20210314_133000",
        "2021031413:30",
        "2021-03-14_13-30-00",
        "2021-03-14 1330",
        "14mar2021 13:30:00",
        "14MAR21:13:30:00",
        "14-Mar-21 1:30p",
        "14/Mar/2021:13:30:00 +0100",
        "2021-03-14 13:30 EST",
        "2021-03-14 13:30:00 UTC+1",
        "2021-03-14 13:30:00 -0500 EST",
        "2021-03-14T13:30+01:00[Europe/Paris]",
        "2021-03-14 13:30 Europe/Paris",
        "Sun, 14 Mar 2021 13:30:00 GMT",
        "Sun Mar 14 13:30:00 CET 2021",
        "Sunday, March 14th, 2021 at 1:30 PM",
        "13:30 14/03/2021",
        "1:30 PM, 3/14/21",
    ],
)
def test_a_timestamp_is_read_in_any_usual_spelling(typed):
    assert angles("hours", typed) == 13.5
    assert angles(365, typed) == 73 + 13.5 / 24


@pytest.mark.parametrize(
    ("values", "unit", "message"),
    [
        (("N", "NWW"), "degrees", "'NWW' in row 1"),
        (("12°60'",), "degrees", "must hold angles"),
        (("45:00",), "hours", "must hold angles"),
        (("13:00 PM",), "hours", "must hold angles"),
        (("2021-02-30",), 365, "must hold angles"),
        (("N", "S", "14:30"), "degrees", "'14:30' in row 2"),
        (("1.5", "90°"), "radians", "unit='degrees'"),
        (("NNW",), "hours", "unit='degrees'"),
        (("14:30",), 12, "unit='hours'"),
        (("2020-05-30T02:45",), "radians", "unit='hours'.*unit=365.25"),
        (("2020-05-30",), "hours", "times of day"),
        (("01/02/2020", "03/04/2020"), 365, "day_of_year.x, 'dmy'"),
        (("13/02/2020", "14/02/2020", "02/13/2020"), 365, "'02/13/2020' in row 2"),
        ((10, 990, 990, -999), "degrees", r"990 \(2 rows\), -999 \(1 row\); first in row 1"),
        (("10", "−999"), "degrees", r"na_values=\[-999\]"),
        ((1.0, math.inf), "degrees", "infinite"),
        (([1], [2]), "degrees", "one value in each row"),
    ],
)
def test_a_doubtful_angle_is_refused(values, unit, message):
    with pytest.raises(ct.InputError, match=message):
        angles(unit, *values)


def test_mixed_time_zones_draw_a_warning():
    with pytest.warns(ct.DataWarning, match="time zones"):
        hours = angles("hours", "2020-03-28T06:00+01:00", "2020-03-30T06:00+02:00")
    assert hours.tolist() == [6, 6]
    assert angles("hours", "2020-03-28T06:00Z", "2020-03-30T07:00+00:00").tolist() == [6, 7]


@given(st.integers(0, 359), st.integers(0, 59), st.integers(0, 59))
def test_degrees_minutes_and_seconds_add_up(d, m, s):
    assert angles("degrees", f"{d}°{m}'{s}\"")[0] == pytest.approx((d * 3600 + m * 60 + s) / 3600)


@given(st.datetimes(datetime.datetime(1900, 1, 1)))
def test_a_timestamp_means_the_same_as_text(moment):
    moment = moment.replace(microsecond=0)
    for unit in ("hours", 365.25):
        for text in (moment.isoformat(), moment.strftime("%d.%m.%Y %I:%M:%S %p")):
            assert angles(unit, text) == pytest.approx(angles(unit, moment))


PIECES = [*"0159:°'\".,-+/ TNSWehı٣²", "12", "2020", "PM", "Mar", "deg", "inf"]


@settings(max_examples=500)
@given(
    st.lists(st.sampled_from(PIECES), max_size=9).map("".join) | st.text(max_size=9),
    st.sampled_from(["degrees", "hours", 365.25]),
)
def test_damaged_text_is_an_angle_in_range_or_is_refused(text, unit):
    with contextlib.suppress(ct.InputError):
        assert not abs(angles(unit, text)[0]) > as_unit(unit).limit


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_word_codes_are_missing_angles_in_any_type_of_column(dtype):
    values = column("10", "VRB", "Calm", "MM", "M", "---", "NAN", None, dtype=dtype)
    assert np.isnan(to_angles(values, as_unit("degrees"))).tolist() == [False] + [True] * 7


def test_a_covariate_of_numbers_never_becomes_a_factor():
    np.testing.assert_array_equal(covariate(column("1", "MM", "3")), [1, np.nan, 3])
    np.testing.assert_array_equal(covariate(column(1, None, 3, dtype=object)), [1, np.nan, 3])
    with pytest.raises(ct.InputError, match=r"'n/d' in row 2.*categorical"):
        covariate(column("1.5", "2", "n/d"))
    with pytest.raises(ct.InputError, match="'x' in row 5000"):
        covariate(column(*range(5000), "x"))


@pytest.mark.parametrize(
    "values",
    [
        column("M", "F"),
        column("M", "M"),
        column("M", "W"),
        column("1", "2"),
        column("N", "SW"),
        column("1", "2", "3+", dtype="category"),
    ],
)
def test_labels_stay_labels(values):
    assert covariate(values) is values
    assert not is_missing(values).any()


@pytest.mark.parametrize(
    "values", [(1, 5, -999), (0, 360, 990, 999), (3.5, 20, 99), (0, 5e3, -999)]
)
def test_a_numeric_code_in_a_covariate_draws_a_warning(values):
    with pytest.warns(ct.DataWarning, match=f"is {values[-1]} in 1 row.*na_values"):
        covariate(column(*values))


@pytest.mark.parametrize("values", [(950, 990, 999), (40, 80, 99), (990, 1020), (999,), (np.nan,)])
def test_an_ordinary_value_that_looks_like_a_code_draws_none(values):
    with warnings.catch_warnings(action="error"):
        assert len(covariate(column(*values))) == len(values)


@pytest.mark.parametrize("form", ["{}%", "{},5", "{} m/s"])
def test_amounts_taken_for_labels_draw_a_warning(form):
    with pytest.warns(ct.DataWarning, match="factor with 30 levels"):
        covariate(column(*map(form.format, range(30))))


def test_two_spellings_of_a_label_draw_a_warning():
    with pytest.warns(ct.DataWarning, match=r"'forest' and, first in row 2, 'Forest\.'"):
        covariate(column("forest", "field", "Forest."))


@pytest.mark.parametrize("values", [column("14:30"), column(pd.Timestamp("2020-01-01"))])
def test_times_are_not_numbers(values):
    with pytest.raises(ct.InputError, match=r"circular\(x, PERIOD\)"):
        to_numbers(values)


@pytest.mark.parametrize(
    ("values", "unit"),
    [
        ((10, 350, 990), "degrees"),
        ((-3.1, 0.2), "radians"),
        (("N", "VRB"), "degrees"),
        (("5°", "7"), "degrees"),
        (("1:30",), "hours"),
        ((1, 12, 23), None),
        ((1, 2, 6), None),
        ((100, 366), None),
        ((15, 130, 245, 310), None),
        ((0.1, 0.93), None),
    ],
)
def test_a_unit_is_inferred_only_beyond_doubt(values, unit):
    if unit is None:
        with pytest.raises(ct.InputError, match="do not show their unit"):
            infer_unit(column(*values))
    else:
        assert infer_unit(column(*values)) == unit


@pytest.mark.parametrize(
    "written",
    [("2021-03", "2020-12"), ("Mar 2021", "December 2020"), ("1/3/21", "1 Dec 2020", "13/1/21")],
)
def test_dates_and_months_as_a_covariate_are_time(written):
    assert covariate(column(*written))[:2].tolist() == [
        pd.Timestamp(2021, 3, 1),
        pd.Timestamp(2020, 12, 1),
    ]


@pytest.mark.parametrize("seasons", [("2010-11", "2011-12"), ("2011-12", "2012-13")])
def test_seasons_stay_labels(seasons):
    assert covariate(column(*seasons)).tolist() == list(seasons)
