import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import circtrees as ct
from circtrees.angles import as_unit
from circtrees.data import read_sample, select_rows
from circtrees.data.values._table import as_table

DEGREES = as_unit("degrees")
COLUMNS = {
    "dir": ["90", "VRB", "W", "990", "180", "45"],
    "speed": ["1.5", "2", "MM", "0", "3", "4"],
    "sex": ["M", "F", "M", "F", "M", "M"],
    "w": [1, 1, 1, 1, 0, 2],
}


@pytest.mark.parametrize("library", ["pandas", "polars", "pyarrow", "dict"])
def test_rows_left_out_are_counted_by_cause(library):
    if library == "polars":
        data = pytest.importorskip("polars").DataFrame(COLUMNS)
    else:
        data = {"pandas": pd.DataFrame, "pyarrow": pa.table, "dict": dict}[library](COLUMNS)
    rows = select_rows(
        as_table(data), "DIR", DEGREES, needed=["speed", "sex"], weights="w", subset="dir != '990'"
    )
    assert str(rows.count) == (
        "2 rows; left out: 1 not meeting dir != '990', 1 missing DIR, 1 missing speed, "
        "1 with zero weight"
    )
    assert rows.positions.tolist() == [0, 5]
    np.testing.assert_allclose(rows.theta, [np.pi / 2, np.pi / 4])


def test_missing_can_be_refused():
    with pytest.raises(ct.InputError, match="missing in 1 row, first in row 1"):
        read_sample(["N", "Calm"], DEGREES, missing="raise")


def test_a_series_of_weights_is_matched_by_label():
    table = pd.DataFrame({"y": [100, 200]}, index=["a", "b"])
    weights = pd.Series([2, 1], index=["b", "a"])
    assert select_rows(table, "y", DEGREES, weights=weights).weights.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": [1, -1]}, "cannot be negative"),
        ({"weights": [1]}, "1 value but the data has 2 rows"),
        ({"subset": "y"}, "true or false"),
        ({"subset": "y > 999"}, "nothing to fit"),
        ({"cluster": "site"}, "no column 'site'"),
    ],
)
def test_bad_row_arguments_are_refused(options, message):
    with pytest.raises(ct.InputError, match=message):
        select_rows(pd.DataFrame({"y": [100, 200]}), "y", DEGREES, **options)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([0] * 9 + [360] * 4 + [90] * 50, r"both 0 \(9 rows\) and 360 \(4 rows\).*calm"),
        ([0, 360] * 3 + [90] * 1000, "both 0"),
        (range(1, 37), "never passes 36.*unit=36"),
        (np.linspace(-3, 3, 9), "never passes 2π.*unit='radians'"),
        ([-99, 10, 100, 200, 300], "is -99 in 1 row"),
    ],
)
def test_degrees_that_look_like_something_else_draw_a_warning(values, message):
    with pytest.warns(ct.DataWarning, match=message):
        read_sample(values, DEGREES)


@pytest.mark.parametrize("values", [range(361), [0] * 9 + [90], ["1°", "2°"] * 5, ["N", "NNE"] * 5])
def test_plain_degrees_draw_none(values):
    assert read_sample(values, DEGREES).count.used == len(values)


def test_whole_numbers_taken_as_radians_draw_a_warning():
    months = np.tile(np.arange(1, 13), 3)
    with pytest.warns(ct.DataWarning, match="only whole numbers.*unit=12"):
        ct.fit_distribution(np.append(months, [3, 3, np.nan]))
    assert ct.fit_distribution(np.append(months, 0.5)).n == 37
