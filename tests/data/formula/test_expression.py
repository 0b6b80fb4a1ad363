import numpy as np
import pandas as pd
import pytest

import circtrees as ct
from circtrees.angles import as_unit
from circtrees.data.formula._expression import columns_in, evaluate, quote_known
from circtrees.data.values._convert import to_angles

TABLE = pd.DataFrame(
    {
        "x": [1, np.nan, 4],
        "coded": ["1", "MM", "4"],
        "site": ["A", None, "B"],
        "Wind speed (m/s)": [1.0, 2.0, 3.0],
        "风向": [10, 20, 30],
        "stamp": [2021020106, np.nan, 202102031830],
        "at": ["01/02/2021 06:00", None, "03/02/2021 18:00"],
    }
)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("sqrt(x) + 2^3", [9, None, 10]),
        ("np.log2(coded)", [0, None, 2]),
        ("wind speed (m/s) * 风向", [10, 40, 90]),
        ("`Wind speed (m/s)` % 2", [1, 0, 1]),
        ("x > 2", [False, None, True]),
        ("coded > 2", [False, None, True]),
        ("not x > 2", [True, None, False]),
        ("site != 'A'", [False, None, True]),
        ("site in ['B', 'C']", [False, None, True]),
        ("x > 2 | 风向 == 20", [False, True, True]),
        ("0 < x < 2 & 风向 < 15", [True, False, False]),
        ("isna(coded)", [False, True, False]),
        ("time_of_day(stamp)", [6, None, 18.5]),
        ("day_of_year(20210200 + x)", [32, None, 35]),
        ("time_of_day(at)", [6, None, 18]),
        ("day_of_year(at, 'dmy')", [32.25, None, 34.75]),
        ("day_of_year(at, 'mdy')", [2.25, None, 61.75]),
    ],
)
def test_an_expression_has_its_value_and_keeps_gaps(text, expected):
    values = evaluate(quote_known(text, TABLE.columns), TABLE)
    assert [None if pd.isna(value) else value for value in values] == expected


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os')",
        "x.__class__",
        "x.to_csv('out')",
        "[c for c in x]",
        "lambda: 1",
        "x[0]",
        "time_of_day(x)",
        "sin(x, x)",
        "site * 3",
        "x = 1",
        "(" * 500 + "x" + ")" * 500,
        "x+" * 20_000 + "x",
    ],
    ids=lambda text: text[:20],
)
def test_only_listed_operations_run(text):
    with pytest.raises(ct.InputError):
        evaluate(text, TABLE)


def test_an_unknown_name_suggests_the_nearest():
    with pytest.raises(ct.InputError, match="Did you mean 'site'"):
        evaluate("sites", TABLE)


def test_the_columns_of_an_expression_leave_out_its_functions():
    assert set(columns_in("np.log(`a b`) + sin(x * np.pi)")) == {"a b", "x"}


@pytest.mark.parametrize(
    ("condition", "expected"),
    [
        ("day < '2021-02-01'", [True, False, None]),
        ("'1 Feb 2021' <= day", [False, True, None]),
        ("clock > '10:00'", [False, True, None]),
    ],
)
def test_dates_and_times_are_compared_in_time_and_not_as_text(condition, expected):
    table = pd.DataFrame(
        {"day": ["31/01/2021", "01/02/2021", None], "clock": ["9:00", "1 pm", None]}
    )
    assert [None if pd.isna(held) else held for held in evaluate(condition, table)] == expected


@pytest.mark.parametrize(
    ("unit", "turn"), [("degrees", 360), ("radians", 2 * np.pi), (36, 36), ("axial_degrees", 360)]
)
@pytest.mark.parametrize("text", ["wind_from(u, v)", "np.arctan2(-u, -v)"])
def test_a_wind_s_components_give_the_bearing_that_it_comes_from_in_any_unit(text, unit, turn):
    table = pd.DataFrame({"u": [0, -2, 0, 3, 0], "v": [-1, 0, 5, 0, 0]})
    angles = to_angles(evaluate(text, table), as_unit(unit))
    np.testing.assert_allclose(angles / turn % 1, [0, 0.25, 0.5, 0.75, np.nan], atol=1e-15)
