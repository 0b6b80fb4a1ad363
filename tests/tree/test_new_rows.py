"""New rows unlike the old: angles between those seen, other spellings, and gaps."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from scipy import stats

import circtrees as ct
from benchmarks.study_real_data.new_rows import EFFECTS, MODELS, arcs_hold, far_wrong
from circtrees.tree._arcs import common

missing = pytest.mark.filterwarnings("ignore:.* is missing in new rows")


def following(seed, n=1500):
    rng = np.random.default_rng(seed)
    x = 10.0 * rng.integers(36, size=n)
    return pd.DataFrame({"x": x, "y": (x + rng.normal(0, 5, n)) % 360})


@pytest.mark.parametrize("family", ["vonmises", "cipc", "gvm"])
@pytest.mark.filterwarnings("ignore::circtrees.errors.FitWarning")
def test_a_value_goes_with_its_nearer_neighbour(family):
    tree = ct.fit_tree("y ~ circular(x, 360)", following(0), unit=360, family=family, max_depth=4)
    new = np.arange(360.0)
    nearest = np.ceil(new / 10 - 0.5) * 10 % 360  # Halfway goes down.
    assert tree.n_leaves_ > 8
    np.testing.assert_array_equal(tree.apply({"x": new}), tree.apply({"x": nearest}))


@pytest.mark.parametrize("model", MODELS)
def test_no_value_goes_to_the_far_side_of_the_circle(model):
    assert far_wrong(model, np.random.default_rng(0)) == 0


def test_an_arc_round_one_value_has_a_length():
    rng = np.random.default_rng(0)
    hour = rng.integers(24, size=2000)
    tree = ct.fit_tree("y ~ circular(h, 24)", {"h": hour, "y": rng.vonmises(2 * (hour == 12), 9)})
    assert "h in [11.5, 12.5]" in str(tree)
    assert tree.to_dict()["nodes"][0]["arc"] == [11.5, 12.5]


@pytest.mark.parametrize("period", [2 * np.pi, 360, 24, 365.25])
@pytest.mark.parametrize("model", MODELS)
def test_two_spellings_of_an_angle_are_one_angle(model, period):
    table, steps = following(1, 600), np.arange(0, 360, 5.0)
    spelled = table.assign(x=(table["x"] - 360 * (table.index % 2)) / 360 * period)
    options = {"unit": 360} | ({"n_estimators": 20} if model == "forest" else {})
    fits = [
        MODELS[model](f"y ~ circular(x, {period!r})", own, **options)
        for own in (table.assign(x=table["x"] / 360 * period), spelled)
    ]
    found = [fit.predict({"x": (steps - turn) / 360 * period}) for fit in fits for turn in (0, 360)]
    for other in found[1:]:
        np.testing.assert_allclose((other - found[0] + 180) % 360, 180, atol=1e-6)


def test_a_rule_gives_the_arc_that_is_left():
    tree = ct.fit_tree("y ~ circular(x, 360)", following(2), unit=360)
    new = np.arange(0.5, 360)
    for leaf, rule in tree.leaf_table()["rule"].items():
        start, end = map(float, re.fullmatch(r"x in \[(\S+), (\S+)\]", rule).groups())
        inside = (new - start) % 360 < (end - start) % 360
        np.testing.assert_array_equal(inside, tree.apply({"x": new}) == leaf)


arcs = st.tuples(st.integers(0, 23), st.integers(0, 23)).filter(lambda arc: arc[0] != arc[1])


@given(st.lists(arcs, min_size=2, max_size=4))
def test_common_arcs_hold_the_points_that_all_hold(several):
    def holds(arc):
        return (np.arange(0.5, 24) - arc[0]) % 24 < (arc[1] - arc[0]) % 24

    left = several[:1]
    for arc in several[1:]:
        left = common(left, arc, 24)
    expected = np.all([*map(holds, several)], axis=0)
    np.testing.assert_array_equal(sum(map(holds, left), np.zeros(24)), expected)


@pytest.fixture(scope="module")
def steps():
    rng = np.random.default_rng(3)
    x, z, turn = rng.random((3, 900))
    y = rng.vonmises(2 * (x > 0.7) + (z > 0.5) + turn, 20)
    return pd.DataFrame({"x": x, "z": z, "turn": turn, "y": y})


def test_a_gap_mixes_the_leaves_by_their_shares(steps, tmp_path):
    tree = ct.fit_tree("y ~ x + z", steps, offset="turn", max_depth=2)
    new = pd.DataFrame({"x": [np.nan, 0.1, np.nan], "z": [0.9, 0.9, np.nan], "turn": [0.5, 0, 0]})
    with pytest.warns(ct.DataWarning, match="'[xz]' is missing in new rows.*mixes both sides"):
        forecast = tree.predict_distribution(new)
    grid, leaves = np.linspace(-3, 3, 13)[:, None], tree.leaf_table()
    each = stats.vonmises.pdf(grid, leaves["kappa"], leaves["mu"])
    np.testing.assert_allclose(forecast.pdf(grid)[:, 2], each @ leaves["n"] / 900)
    low, high = tree.apply({"x": [0.1, 0.9], "z": [0.9, 0.9], "turn": [0, 0]})
    share = np.mean(steps["x"] <= tree.to_dict()["nodes"][0]["threshold"])
    two = each[:, leaves.index.get_indexer([low, high])] @ [share, 1 - share]
    np.testing.assert_allclose(forecast[0].pdf(grid[:, 0] + 0.5), two)

    whole = tree.predict_distribution(new[1:2])
    assert np.ravel(forecast[1:2].interval()) == pytest.approx(np.ravel(whole.interval()))
    np.testing.assert_allclose(forecast.probability(*forecast.interval(0.8)), 0.8)
    np.testing.assert_allclose(forecast.pit(forecast.quantile(0.3)), 0.3)
    # A program that reads the parameters gets the nearest von Mises.
    nearest = ct.families.VonMises(forecast.family.mu, forecast.family.kappa)
    np.testing.assert_allclose(nearest.moment(1), forecast.moment(1))
    ct.save(forecast, tmp_path / "forecast.json")
    np.testing.assert_array_equal(ct.load(tmp_path / "forecast.json").crps(1), forecast.crps(1))
    with pytest.warns(ct.DataWarning, match="larger side"):
        assert tree.apply(new)[0] == low


@pytest.mark.parametrize("options", [{"family": "gcpc"}, {"family": "gvm"}, {"regressors": "turn"}])
@pytest.mark.filterwarnings("ignore::circtrees.errors.CirctreesWarning")
def test_every_kind_of_leaf_is_mixed(steps, options):
    tree = ct.fit_tree("y ~ x", steps, max_depth=1, **options)
    forecast = tree.predict_distribution({"x": [0, 1, np.nan], "turn": [0.3] * 3})
    density = forecast.pdf(np.linspace(-3, 3, 7)[:, None])
    np.testing.assert_allclose(density[:, 2], density[:, :2] @ tree.leaf_table()["n"] / 900)


def test_a_gap_that_training_met_or_that_no_split_reads_draws_no_warning(steps):
    gappy = steps.assign(x=steps["x"].mask(steps["x"] > 0.9))
    tree = ct.fit_tree("y ~ x + z", gappy, max_depth=1)
    assert np.ptp(tree.apply({"x": [0.8, np.nan], "z": [np.nan, np.nan]})) == 0
    forest = ct.fit_forest("y ~ x + z", gappy, n_estimators=10)
    assert type(forest.predict_distribution(gappy).family) is ct.families.VonMises


@missing
def test_a_forest_mixes_by_shares_and_its_neighbours_give_its_forecast(steps):
    forest = ct.fit_forest("y ~ x + z", steps, n_estimators=30)
    new = {"x": [np.nan, 0.2, np.nan], "z": [0.9, 0.9, np.nan]}
    weights = forest.neighbour_weights(new)
    np.testing.assert_allclose(weights.sum(axis=1), 1)
    assert weights[::2] @ (steps["x"] > 0.7) == pytest.approx(np.mean(steps["x"] > 0.7), abs=0.03)
    np.testing.assert_allclose(np.angle(weights @ np.exp(1j * steps["y"])), forest.predict(new))
    np.testing.assert_allclose(forest.predict_distribution(new).direction, forest.predict(new))


@missing
def test_a_forest_knows_nothing_without_the_angle_that_it_follows():
    forest = ct.fit_forest("y ~ circular(x, 360)", following(4), unit=360, n_estimators=60)
    assert forest.to_dict()["turned_share"] > 0
    known, unknown = forest.predict_distribution({"x": [40, np.nan]}).spread
    assert known < 7 < 75 < unknown


@missing
@pytest.mark.parametrize("effect", EFFECTS)
@pytest.mark.parametrize("model", ["tree", pytest.param("forest", marks=pytest.mark.slow)])
def test_arcs_hold_though_a_predictor_is_missing(model, effect):
    held = [arcs_hold(model, effect, rng) for rng in np.random.default_rng(0).spawn(3)]
    assert 0.74 <= np.mean(held) <= 0.9


def test_a_tree_saved_by_an_earlier_release_keeps_its_forecast_and_warns(request):
    tree = ct.load(request.config.rootpath / "tests/storage/saved/v2/tree.json")
    with pytest.warns(ct.DataWarning, match="larger side"):
        forecast = tree.predict_distribution({"speed": [np.nan], "site": ["ridge"], "hour": [3]})
    assert type(forecast.family) is ct.families.VonMises
