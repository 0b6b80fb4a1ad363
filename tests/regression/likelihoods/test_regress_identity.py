"""The identity link, against a grid and under changes that should not matter."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

import circtrees as ct
from circtrees.angles import wrap


def regress(formula, table, **options):
    return ct.regress(formula, table, link="identity", **options)


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(0)
    x, level = rng.normal(size=240), rng.integers(3, size=240)
    y = rng.vonmises(np.array([0, 2.9, 3.4])[level] + 0.8 * x, np.exp(2 + 0.3 * x))
    return pd.DataFrame({"y": y, "x": x, "g": np.array(list("abc"))[level]})


@settings(max_examples=12)
@given(st.floats(-1e5, 1e5), st.permutations("abc"), st.sampled_from(["", " | center(x)"]))
def test_neither_a_columns_zero_nor_the_base_level_matters(table, shift, order, shape):
    fit = regress("y ~ x + g" + shape, table)
    moved = table.assign(x=table.x + shift, g=pd.Categorical(table.g, order))
    other = regress("y ~ x + g" + shape, moved)
    assert other.loglik == pytest.approx(fit.loglik, abs=1e-6)
    np.testing.assert_allclose(other.table.loc["x"], fit.table.loc["x"], rtol=1e-4, atol=1e-9)
    np.testing.assert_allclose(wrap(other.predict(moved) - fit.predict(table)), 0, atol=1e-5)


@pytest.mark.parametrize("turns", [-7, 0.2, 3])
@pytest.mark.parametrize("method", ["mle", "irls"])
def test_it_finds_the_highest_point_of_a_grid_however_often_the_phase_winds(turns, method):
    rng = np.random.default_rng(1)
    x = rng.uniform(500, 501, 120)
    y = rng.vonmises(2 * np.pi * turns * x, 2)
    grid = np.linspace(-100, 100, 20_001)
    best = grid[np.abs(np.exp(1j * (y - grid[:, None] * x)).sum(axis=1)).argmax()]
    fit = regress("y ~ x", {"x": x, "y": y}, method=method)
    assert fit.params["x"] == pytest.approx(best, abs=0.01)


def test_of_slopes_that_whole_years_cannot_tell_apart_the_smallest_is_given():
    rng = np.random.default_rng(2)
    year = rng.integers(1980, 2021, 200)
    fit = regress("y ~ year", {"year": year, "y": rng.vonmises(0.1 * year + 4 * np.pi * year, 5)})
    assert fit.params["year"] == pytest.approx(0.1, abs=0.02)


def test_it_is_saved_printed_and_compared_with_its_link(table, tmp_path):
    fit = regress("y ~ x + g", table)
    ct.save(fit, tmp_path / "fit.json")
    again = ct.load(tmp_path / "fit.json")
    assert (again.link, again.summary()) == ("identity", fit.summary())
    assert "identity link" in fit.summary()
    np.testing.assert_array_equal(again.predict(table), fit.predict(table))
    assert fit.compare(regress("y ~ g", table, start=0)).df == 1
    with pytest.raises(ct.InputError, match="not nested"):
        fit.compare(ct.regress("y ~ x", table, start=0))


@pytest.mark.parametrize(
    ("options", "message"),
    [({"link": "logit"}, "'identity'"), ({"link": "identity", "family": "gcpc"}, "its own link")],
)
def test_a_link_that_the_family_lacks_is_refused(table, options, message):
    with pytest.raises(ct.InputError, match=message):
        ct.regress("y ~ x", table, **options)
