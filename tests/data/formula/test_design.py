import dataclasses

import formulaic
import numpy as np
import pandas as pd
import pytest

import circtrees as ct
from circtrees.data.formula._design import learn_design
from circtrees.data.formula._parse import parse_part
from circtrees.data.formula._rank import check_rank


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(0)
    n = 120
    numbers = {name: rng.uniform(1, 9, n) for name in ("x", "u", "v")}
    labels = {"g": rng.choice(list("abc"), n), "h": rng.choice(["no", "yes"], n)}
    return pd.DataFrame({**numbers, **labels, "k": rng.integers(1, 4, n)})


def design_of(text, table, weights=None):
    return learn_design(parse_part(text, table.columns), table, weights)


def matrix(text, table):
    return design_of(text, table).matrix(table, intercept=False)


@pytest.mark.parametrize(
    "text",
    [
        "x + g",
        "g * h",
        "g:h",
        "0 + g:h",
        "0 + g + h",
        "x:g",
        "x * g * h",
        "g + g:h:x",
        "C(k) + x",
        "C(g, contr.sum)",
        "C(g, contr.helmert)",
        "C(g, contr.treatment('b'))",
        "bs(x, df=5) * h",
        "bs(x, knots=[3, 5], degree=2)",
        "poly(x, 3)",
        "scale(x) + center(u) + log(v)",
    ],
)
def test_columns_and_names_are_formulaics_on_training_and_new_rows(table, text):
    design = design_of(text, table)
    expected = formulaic.model_matrix(text, table)
    assert sorted(design.names) == sorted(expected.columns)
    expected = expected[list(design.names)].to_numpy(dtype=float)
    np.testing.assert_allclose(design.matrix(table), expected, atol=1e-12)
    np.testing.assert_allclose(design.matrix(table.iloc[7:9]), expected[7:9], atol=1e-12)


@pytest.mark.parametrize("text", ["bs(x, df=6)", "ns(x, 4)", "poly(x, 3)", "scale(x)"])
def test_weights_count_as_repeated_rows(table, text):
    weighted = design_of(text, table, table.k.to_numpy(dtype=float))
    repeated = design_of(text, table.loc[table.index.repeat(table.k)])
    np.testing.assert_allclose(weighted.matrix(table), repeated.matrix(table), atol=1e-12)


@pytest.mark.parametrize(
    "text", ["x", "g", "bs(x)", "ns(x, 3)", "cc(x, 3, 10)", "poly(x, 2)", "alpha(x, u, v)"]
)
def test_a_missing_value_blanks_its_row_alone(table, text):
    design = design_of(text, table)
    holed = table.assign(x=table.x.mask(table.index == 1), g=table.g.mask(table.index == 1))
    assert np.flatnonzero(np.isnan(design.matrix(holed)).any(axis=1)).tolist() == [1]
    assert design.matrix(table.iloc[:0]).shape == (0, len(design.names))


def test_a_natural_spline_is_straight_beyond_its_range(table):
    beyond = design_of("ns(x, df=4)", table).matrix(pd.DataFrame({"x": [10.0, 12, 14]}))
    assert beyond.shape == (3, 5)
    np.testing.assert_allclose(np.diff(beyond, 2, axis=0), 0, atol=1e-12)


def test_a_b_spline_warns_beyond_its_range(table):
    with pytest.warns(ct.DataWarning, match="outside the range of its spline"):
        design_of("bs(x)", table).matrix(pd.DataFrame({"x": [20.0]}))


def test_a_cyclic_spline_joins_at_its_period(table):
    design = design_of("cc(x, df=4, period=10)", table)
    ends = design.matrix(pd.DataFrame({"x": [1e-9, 10 - 1e-9, -3, 7]}))
    np.testing.assert_allclose(ends[::2], ends[1::2], atol=1e-8)


def test_a_circular_term_is_its_harmonics(table):
    theta = table.x.to_numpy() * np.pi / 12
    waves = [np.cos(theta), np.sin(theta), np.cos(2 * theta), np.sin(2 * theta)]
    np.testing.assert_allclose(matrix("circular(x, 24, 2)", table).T, waves, atol=1e-12)
    np.testing.assert_allclose(matrix("circular(x, 2 * np.pi)", table)[:, 0], np.cos(table.x))


def test_compositions_depend_on_shares_alone_and_alpha_tends_to_the_log_ratio(table):
    logs = np.log(table[["x", "u"]].div(table.v, axis=0))
    np.testing.assert_allclose(matrix("alr(x, u, v)", table), logs, atol=1e-12)
    scaled = table.assign(**{name: table[name] * table.k for name in "xuv"})
    np.testing.assert_allclose(matrix("alpha(x, u, v)", scaled), matrix("alpha(x, u, v)", table))
    limit = matrix("alpha(x, u, v, alpha=0)", table)
    np.testing.assert_allclose(limit[:, 0], np.log(table.x / table.u) / np.sqrt(2), atol=1e-12)
    np.testing.assert_allclose(matrix("alpha(x, u, v, 1e-6)", table), limit, atol=1e-5)


def test_whole_number_levels_match_when_a_gap_makes_them_floats(table):
    new = design_of("C(k)", table).matrix(pd.DataFrame({"k": [2, np.nan]}))
    np.testing.assert_array_equal(new, [[1, 1, 0], [1, np.nan, np.nan]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("alr(x, I(u - 5), v)", "negative"),
        ("alpha(x, I(u - 5), v)", "negative"),
        ("alr(x, I(k - 1))", r"zero in .* alpha\("),
        ("bs(x, df=100000)", "2,000 at most"),
        ("bs(x, df=50):bs(u, df=50)", "2,500 columns"),
        ("bs(x, size=3)", r"Write bs\(x, df"),
        ("bs(x, knots=[99])", "inside its range"),
        ("cc(x, df=4)", "period=24"),
        ("circular(x, 2)", "outside"),
        ("poly(k, 3)", "too few distinct"),
        ("C(g, base='z')", "base level"),
        ("C(x > 0)", "in every row"),
        ("print(x)", "cannot be used here"),
        ("bs(x, df=len(x))", "Expected a number"),
    ],
)
def test_a_term_that_cannot_be_built_says_why(table, text, message):
    with pytest.raises(ct.InputError, match=message):
        matrix(text, table)


def test_a_stray_word_among_numbers_is_not_taken_for_a_factor(table):
    dirty = table.assign(x=[*map(str, table.x[1:]), "gusty"])
    with pytest.raises(ct.InputError, match="'gusty'"):
        matrix("x", dirty)


def test_an_unseen_level_is_named(table):
    with pytest.raises(ct.InputError, match=r"does not know: 'z' \(1 row, first in row 1"):
        design_of("g", table).matrix(pd.DataFrame({"g": ["a", "z"]}))


def test_too_large_a_matrix_is_refused_before_it_is_made(table):
    design = design_of("circular(x, 24, 900)", table)
    with pytest.raises(ct.InputError, match="500,000,000"):
        design.matrix(pd.DataFrame(index=pd.RangeIndex(10**6)))


def test_stored_knots_must_match_their_term(table):
    with pytest.raises(ct.InputError, match="do not fit"):
        dataclasses.replace(design_of("bs(x, df=5)", table).factors[0], learned=np.zeros(3))


def test_collinear_columns_are_named_and_the_innocent_are_not(table):
    design = design_of("x + v + u + I(2 * x - u)", table)
    with pytest.raises(ct.InputError, match=r"'I\(2 \* x - u\)' can be worked out from 'x', 'u',"):
        check_rank(design.matrix(table), design.names)


def test_a_column_far_from_zero_is_not_collinear_with_the_intercept(table):
    design = design_of("I(x + 1e8)", table)
    assert check_rank(design.matrix(table), design.names)[1, 1] == pytest.approx(np.std(table.x))


@pytest.mark.parametrize("text", ["x + u + x", "(x + `odd name`)", "(x) + (u)", "."])
def test_the_short_way_for_a_plain_sum_reads_as_the_parser_does(text):
    columns = ["x", "u", "odd name"]
    assert parse_part(text, columns) == parse_part(f"1 + {text}", columns)
