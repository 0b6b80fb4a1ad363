"""Series, blocks that are too short, and nested or crossed groups."""

import re

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

import circtrees as ct
from benchmarks.study_real_data import false_alarms
from benchmarks.study_real_data._trial import with_warnings
from benchmarks.study_real_data.series import CALLS, TRIALS, series, two_groupings
from circtrees.data import Dependence


def notes_of(theta, cluster=None):
    return Dependence(theta, np.ones(len(theta)), cluster=cluster).series_notes()


@pytest.mark.parametrize("call", CALLS)
def test_every_function_warns_of_a_series_and_names_a_block(call):
    text = with_warnings(CALLS[call], series(np.random.default_rng(0), 300, 0.7))[1]
    assert re.search(r"neighbouring rows are correlated.*cluster=.*Blocks of about \d+ rows", text)


@pytest.mark.parametrize(
    ("n", "phi", "stations"), [(500, 0.3, 1), (100, 0.5, 1), (900, 0.9, 3), (1200, 0.5, 12)]
)
def test_weak_and_interleaved_series_are_seen(n, phi, stations, monte_carlo):
    rng = np.random.default_rng(1)
    found = [notes_of(series(rng, n, phi, stations)["y"].to_numpy()) for _ in range(100)]
    monte_carlo.assert_share([*map(bool, found)], 0.97, 1)
    assert ("neighbouring" if stations == 1 else f"are {stations} apart") in found[0][0]


@pytest.mark.parametrize("n", [25, 100, 600])
@pytest.mark.parametrize("law", [ct.families.VonMises(1, 2), ct.families.CIPC(1, 30)], ids=type)
@pytest.mark.parametrize("size", [None, 4])
def test_independent_rows_seldom_pass_for_a_series(law, n, size, monte_carlo):
    cluster = size and np.arange(n) // size
    found = [bool(notes_of(theta, cluster)) for theta in law.sample((500, n), 2)]
    monte_carlo.assert_share(found, 0, 0.01)


@pytest.mark.parametrize("phi", [0.5, 0.9])
def test_the_advised_block_misses_a_tenth_of_the_variance(phi):
    (note,) = notes_of(series(np.random.default_rng(3), 20_000, phi, spread=0.2)["y"].to_numpy())
    block, k = int(re.search(r"about (\d+) rows", note)[1]), np.arange(1, 2000)
    missed = 2 * np.minimum(k / block, 1) @ phi**k / (1 + 2 * np.sum(phi**k))
    assert missed == pytest.approx(0.1, abs=0.035)


def test_days_are_too_short_for_a_persistent_series_and_weeks_will_do():
    table = series(np.random.default_rng(4), 24 * 210, 0.9)
    with pytest.warns(ct.DataWarning, match="neighbouring clusters are alike.*Blocks of about"):
        ct.uniformity_test("y", data=table, cluster="day")
    assert not ct.uniformity_test("y", data=table, cluster="day // 7").notes


def test_a_cycle_that_every_block_repeats_is_no_reason_for_longer_blocks():
    hour = np.arange(24 * 15)
    assert not notes_of(np.random.default_rng(5).vonmises(np.cos(hour * np.pi / 12), 9), hour // 24)


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.filterwarnings("ignore::circtrees.errors.CirctreesWarning")
def test_nested_groups_are_the_outer_level_and_crossed_ones_need_a_model_for_them(call):
    table = series(np.random.default_rng(6), 240, 0)
    table = table.assign(a=table.index // 6, s=table.index // 12, other=table.index % 10)
    assert str(CALLS[call](table, cluster=["a", "s"])) == str(CALLS[call](table, cluster="s"))
    if not call.startswith("regress"):
        with pytest.raises(
            ct.InputError, match=r"crossed.*mixed model.*\(1 \| other\) \+ \(1 \| s"
        ):
            CALLS[call](table, cluster=["s", "other"])


def test_several_groupings_as_values_flags_and_in_a_clone(cli, tmp_path):
    table = two_groupings(np.random.default_rng(7), nested=True)
    table.loc[:2, "a"] = np.nan
    tree = ct.fit_tree("y ~ x", table, cluster=["s", "a"])
    assert tree.rows.omitted == {"missing a": 3}
    for refit in (
        clone(tree).fit(table, table["y"]),
        ct.fit_tree("y ~ x", table, cluster=table[["a", "s"]]),
        ct.fit_tree("y ~ x", table, cluster=table[["a", "s"]].to_numpy()),
    ):
        pd.testing.assert_frame_equal(refit.test_table(), tree.test_table())
    table.to_csv(file := tmp_path / "rows.csv", index=False)
    out = cli("tree", file, "y ~ x", "--unit", "radians", "--cluster", "a", "--cluster", "s").out
    assert out.strip() == str(tree)


def test_crossed_errors_are_cameron_gelbach_and_millers(tmp_path):
    table = two_groupings(np.random.default_rng(8), nested=False, counts=(40, 30))
    fit, *parts = (
        ct.regress("y ~ x", table, link="identity", cluster=cluster)
        for cluster in (["a", "s"], "a", "s", "100 * a + s")
    )
    one, other, cells = (part.se[:2] ** 2 for part in parts)
    np.testing.assert_allclose(fit.se[:2] ** 2, one + other - cells, rtol=0.02)
    assert "30 clusters crossed with 40" in str(fit)
    ct.save(fit, tmp_path / "fit.json")
    with pytest.raises(ct.InputError, match="crossed clusters"):
        ct.goodness_of_fit(ct.load(tmp_path / "fit.json"))


@pytest.mark.parametrize("text", ["a+s", "a * s"])
def test_a_sum_of_labels_is_warned_of(text):
    table = two_groupings(np.random.default_rng(9), nested=False)
    found = with_warnings(ct.fit_tree, "y ~ x", table, cluster=text)[1]
    assert "is arithmetic" in found and "cluster=['a', 's']" in found
    assert "is arithmetic" in with_warnings(ct.describe, "y", by=text, data=table)[1]


@pytest.mark.slow
@pytest.mark.parametrize(
    "trial", [*TRIALS.values(), *false_alarms.TRIALS.values()], ids=lambda t: t.name
)
@pytest.mark.filterwarnings("ignore::circtrees.errors.CirctreesWarning")
def test_a_rate_meets_its_target(trial, monte_carlo):
    if trial is false_alarms.TRIALS["lscv_g"]:
        pytest.xfail("Its default range ends at 60, below the best kappa of a sharp sample.")
    monte_carlo.assert_share(trial.outcomes(trial.replicates // 5), trial.low or 0, trial.high or 1)
