"""Regression leaves with the identity link, and the warning that another link fits better."""

import numpy as np
import pandas as pd
import pytest

import circtrees as ct


def arrivals(rng, n=400):
    """Birds come half a day earlier each year on the coast, and no earlier in the hills."""
    year, site = rng.integers(1980, 2021, n), rng.choice(["coast", "hill"], n)
    day = rng.normal(120 - 0.5 * (year - 2000) * (site == "coast"), 5)
    return pd.DataFrame({"day": day, "year": year, "site": site, "noise": rng.random(n)})


def test_each_leaf_has_the_slope_of_its_own_regression(tmp_path):
    table = arrivals(np.random.default_rng(0))
    tree = ct.fit_tree("day ~ site + noise", table, unit=365, regressors="year", link="identity")
    alone = [
        ct.regress("day ~ year", part, unit=365, link="identity")
        for _, part in table.groupby("site")
    ]
    np.testing.assert_allclose(
        tree.leaf_table()["year"], [f.params["year"] for f in alone], atol=1e-7
    )
    ct.save(tree, tmp_path / "tree.json")
    coast = table[table.site == "coast"]
    np.testing.assert_allclose(ct.load(tmp_path / "tree.json").predict(coast), alone[0].predict())


def test_leaves_may_wind_opposite_ways():
    rng = np.random.default_rng(1)
    x, side = rng.random(400), rng.integers(2, size=400)
    table = {"x": x, "side": side, "y": rng.vonmises(np.where(side, 19, -12) * x, 4)}
    tree = ct.fit_tree("y ~ side", table, regressors="x", link="identity")
    assert tree.leaf_table()["x"].tolist() == pytest.approx([-12, 19], abs=0.6)


def test_a_slope_that_the_default_link_hides_is_warned_of():
    table = arrivals(np.random.default_rng(0))
    with pytest.warns(ct.FitWarning, match=r"In leaf \d+: .*link='identity'"):
        tree = ct.fit_tree("day ~ site", table, unit=365, regressors="year")
    assert "clearly better" in tree.summary()


@pytest.mark.filterwarnings("ignore::circtrees.FitWarning")
def test_right_leaves_seldom_draw_the_warning(monte_carlo):
    rng, warned = np.random.default_rng(2), []
    for _ in range(30):
        x, side = rng.normal(size=300), rng.integers(2, size=300)
        table = {"x": x, "side": side, "y": rng.vonmises(2 * np.arctan((side - 0.4) * x), 4)}
        warned.append("clearly" in ct.fit_tree("y ~ side", table, regressors="x").summary())
    monte_carlo.assert_share(warned, 0, 0.03)


def test_a_link_without_regressors_is_refused():
    with pytest.raises(ct.InputError, match="leaves with regressors"):
        ct.fit_tree("day ~ site", arrivals(np.random.default_rng(0)), unit=365, link="identity")
