"""What all five questions have in common: units, weights, clusters, rows left out and errors."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

import circtrees as ct
from circtrees.angles import TAU, wrap

RNG = np.random.default_rng(0)
N = 90
THETA = RNG.vonmises(np.pi, 4, N)
COMPASS = np.round(RNG.vonmises(np.pi, 3, N) * 16 / TAU) * TAU / 16
OTHER, BY, CLUSTER = RNG.vonmises(1, 3, N), np.arange(N) % 2, np.arange(N) // 6
COUNTS = RNG.integers(1, 4, N)
SERIES = wrap(np.cumsum(RNG.normal(0, 0.4, 500)))


def _described(theta, other, by, **options):
    table = ct.describe(theta, by, **options)
    return [*table[["resultant", "kurtosis"]].to_numpy().ravel(), *table["pvalue"]]


def _uniformity(method):
    def ask(theta, other, by, **options):
        test = ct.uniformity_test(theta, method, **options)
        return test.statistic, test.pvalue

    return ask


def _homogeneity(method):
    def ask(theta, other, by, **options):
        test = ct.homogeneity_test(theta, by=by, method=method, **options)
        return test.statistic, test.pvalue

    return ask


def _correlation(**kind):
    def ask(theta, other, by, **options):
        found = ct.correlation(theta, by if "linear" in kind else other, **kind, **options)
        return abs(found.estimate), found.pvalue

    return ask


def _overlap(theta, other, by, **options):
    return [ct.overlap(theta, by=by, **options).estimate]


QUESTIONS = {
    "describe": _described,
    **{m: _uniformity(m) for m in ("hermans_rasson", "rayleigh", "kuiper", "watson")},
    **{f"{m} groups": _homogeneity(m) for m in ("watson", "wheeler_watson", "watson_williams")},
    **{m: _correlation(method=m) for m in ("fisher_lee", "jammalamadaka_sengupta")},
    "linear": _correlation(linear=True),
    "overlap": _overlap,
}
DESIGNS = [{}, {"cluster": CLUSTER}, {"weights": COUNTS / 7, "weight_type": "sampling"}]
every_question = pytest.mark.parametrize("ask", QUESTIONS.values(), ids=QUESTIONS)
quiet = pytest.mark.filterwarnings("ignore::circtrees.errors.FitWarning")


@quiet
@every_question
@settings(max_examples=6)
@given(st.floats(-np.pi, np.pi), st.booleans(), st.sampled_from(DESIGNS))
def test_no_answer_depends_on_where_zero_lies(ask, turn, rounded, design):
    theta = COMPASS if rounded else THETA
    turned = ask(wrap(theta + turn), wrap(OTHER - 2 * turn), BY, **design)
    assert turned == pytest.approx(ask(theta, OTHER, BY, **design), rel=1e-6, abs=1e-9)


@settings(max_examples=10)
@given(st.floats(-np.pi, np.pi))
def test_the_directions_of_a_summary_turn_with_the_angles(turn):
    names = ["mean", "median", "low", "high"]
    change = ct.describe(wrap(THETA + turn), BY)[names] - ct.describe(THETA, BY)[names]
    assert np.abs(wrap(change - turn)).max() < 1e-9


@quiet
@every_question
def test_axes_are_their_doubled_angles_from_either_end(ask):
    axes = [np.degrees(x) / 2 % 180 + 180 * (COUNTS == 1) for x in (THETA, OTHER)]
    assert ask(*axes, BY, unit="axial_degrees") == pytest.approx(ask(THETA, OTHER, BY), rel=1e-6)


@quiet
@every_question
@pytest.mark.parametrize("n", [14, N])
def test_frequency_weights_are_repeated_rows(ask, n):
    columns = COMPASS[:n], OTHER[:n], BY[:n]
    repeated = ask(*(np.repeat(column, COUNTS[:n]) for column in columns))
    assert ask(*columns, weights=COUNTS[:n]) == pytest.approx(repeated, rel=1e-6, abs=1e-12)


@quiet
@every_question
def test_the_scale_of_sampling_weights_does_not_matter(ask):
    small, large = (
        ask(THETA, OTHER, BY, weights=COUNTS * scale, weight_type="sampling")
        for scale in (1e-3, 50)
    )
    assert small == pytest.approx(large, rel=1e-6)


@quiet
@pytest.mark.parametrize("name", [name for name in QUESTIONS if name != "describe"])
def test_copying_the_rows_of_each_cluster_adds_no_evidence(name):
    theta, ask = wrap(8 * THETA) if "groups" not in name else THETA, QUESTIONS[name]
    once = ask(theta, OTHER, BY, cluster=CLUSTER)
    *columns, cluster = (np.repeat(column, 20) for column in (theta, OTHER, BY, CLUSTER))
    assert ask(*columns, cluster=cluster)[-1] == pytest.approx(once[-1], rel=1e-5)


@every_question
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"theta": THETA[:2], "other": OTHER[:2], "by": BY[:2]}, "has only [12] rows?, and"),
        ({"theta": np.where(BY, np.pi, -np.pi)}, "all identical"),
        ({"theta": np.full(N, np.nan)}, "nothing to fit"),
        ({"theta": np.degrees(THETA)}, "outside"),
        ({"cluster": np.zeros(N)}, "one cluster"),
        ({"cluster": "animal"}, "a value for each row"),
        ({"cluster": CLUSTER[1:]}, "89 values"),
        ({"weights": np.full(N, 1 / N), "weight_type": "frequency"}, "weight_type='sampling'"),
        ({"random_state": -1}, "random_state"),
    ],
)
def test_bad_input_is_named(ask, change, message):
    answers = ask is _described and message == "all identical"
    with (
        pytest.warns(ct.FitWarning, match=message)
        if answers
        else pytest.raises(ct.InputError, match=message)
    ):
        ask(**{"theta": THETA, "other": OTHER, "by": BY} | change)


@pytest.mark.parametrize("ask", [ct.describe, ct.homogeneity_test, ct.overlap])
def test_an_empty_group_is_an_error_unless_the_subset_leaves_it_out(ask):
    by = np.where(np.arange(N) < 5, "c", np.where(BY, "a", "b"))
    with pytest.raises(ct.InputError, match=r"empty group.*'c'"):
        ask(np.where(by == "c", np.nan, THETA), by=by)
    with pytest.raises(ct.InputError, match=r"empty group.*'c'"):
        ask(THETA[5:], by=pd.Categorical(by)[5:])
    assert "5 outside the subset" in str(ask(THETA, by=pd.Categorical(by), subset=by != "c"))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ct.homogeneity_test(THETA, []), "Sample 2 is empty"),
        (lambda: ct.homogeneity_test(THETA), "only one sample"),
        (lambda: ct.homogeneity_test(THETA, OTHER, by=BY), "by splits one"),
        (lambda: ct.homogeneity_test(THETA, OTHER, "watson"), "a value for each row"),
        (lambda: ct.homogeneity_test(THETA, OTHER, cluster=CLUSTER), "list of 2"),
        (lambda: ct.homogeneity_test(THETA, OTHER, cluster=[CLUSTER, None]), "every sample"),
        (lambda: ct.homogeneity_test(BY, by=BY, method="watson_williams"), "within each"),
        (lambda: ct.overlap(THETA, by=CLUSTER), "15 groups"),
        (lambda: ct.correlation(THETA, OTHER[1:]), "equal length"),
        (lambda: ct.correlation(THETA, np.pi * BY + 1), "one axis"),
        (lambda: ct.correlation(THETA, np.ones(N), linear=True), "identical"),
        (lambda: ct.correlation(THETA, 100 * OTHER), "outside"),
        (lambda: ct.uniformity_test(THETA, "v"), "needs the direction"),
        (lambda: ct.uniformity_test(THETA, mu=1), "no other test"),
        (lambda: ct.uniformity_test(THETA, "raleigh"), "Did you mean 'rayleigh'"),
    ],
)
def test_a_call_that_asks_nothing_clear_is_refused(call, message):
    with pytest.raises(ct.InputError, match=message):
        call()


def test_separate_samples_are_the_groups_of_by():
    a, b, gaps = BY == 0, BY == 1, np.where(np.arange(N) < 3, np.nan, THETA)
    options = {"weights": COUNTS, "cluster": CLUSTER.astype(str)}
    lists = {name: [values[a], values[b]] for name, values in options.items()}
    one = ct.homogeneity_test(gaps, by=BY, weight_type="sampling", **options)
    two = ct.homogeneity_test(gaps[a], gaps[b], weight_type="sampling", **lists)
    assert (two.statistic, two.pvalue) == pytest.approx((one.statistic, one.pvalue))
    assert (two.n, two.n_clusters, sum(two.rows.omitted.values())) == (87, 15, 3)


def test_pairs_are_matched_by_label_and_may_have_two_units():
    hour = pd.Series(THETA % TAU * 24 / TAU, name="hour of day")
    wind = pd.Series(np.degrees(OTHER), name="wind").mask(np.arange(N) < 4)
    found = ct.correlation(hour, wind[::-1], unit=("hours", "degrees"))
    assert found.estimate == pytest.approx(ct.correlation(THETA[4:], OTHER[4:]).estimate)
    assert found.rows.omitted == {"missing wind": 4}


def test_a_summary_is_a_data_frame_that_keeps_its_notes(tmp_path):
    site = pd.Series(np.where(np.arange(N) < 2, 7, BY), name="site")
    with pytest.warns(ct.FitWarning, match="'7' has only 2 rows"):
        table = ct.describe(np.degrees(THETA), site, unit="degrees", weights=np.ones(N))
    assert isinstance(table, pd.DataFrame)
    assert (table.index.name, table["n"].to_dict()) == ("site", {0: 44, 1: 44, 7: 2})
    assert table.loc[7, ["low", "pvalue"]].isna().all()
    assert 170 < table.loc[0, "low"] < table.loc[0, "mean"] < table.loc[0, "high"] < 200
    assert "only 2 rows" in str(table)
    assert "only 2 rows" in table._repr_html_()
    assert type(table.round(1)) is pd.DataFrame
    ct.save(table, tmp_path / "table.json")
    for copy in (ct.load(tmp_path / "table.json"), pickle.loads(pickle.dumps(table))):
        pd.testing.assert_frame_equal(copy, table)
        assert str(copy) == str(table)


def test_a_mean_that_could_point_either_way_has_no_interval():
    theta = np.random.default_rng(1).vonmises(np.pi * RNG.permutation(np.arange(N) < 48), 400)
    table = ct.describe(theta)
    assert table[["low", "high"]].isna().all(axis=None)
    assert "could lie anywhere" in table.notes[0]
    even = ct.describe([0, 90, 180, 270], unit="degrees").iloc[0]
    assert (even["resultant"], even["sd"]) == (0, np.inf)
    assert even[["mean", "median"]].isna().all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ct.uniformity_test(np.where(COUNTS == 1, 0.3, THETA)), "repeated exactly"),
        (lambda: ct.uniformity_test(SERIES), "time series"),
        (lambda: ct.correlation(SERIES, np.arange(len(SERIES)), linear=True), "time series"),
        (lambda: ct.describe(THETA, cluster=CLUSTER % 3), "only 3 clusters"),
        (lambda: ct.correlation(wrap(9 * THETA), OTHER, "jammalamadaka_sengupta"), "arbitrary"),
    ],
)
def test_an_answer_that_needs_care_says_so(call, message):
    with pytest.warns(ct.FitWarning, match=message):
        assert message in " ".join(call().notes)


def test_pairs_sorted_by_their_number_are_not_taken_for_a_series():
    x = np.linspace(0, 3, 200)
    assert ct.correlation(np.random.default_rng(0).vonmises(x, 8), x, linear=True).notes == ()


def test_clusters_larger_than_a_block_of_rows_give_the_same_answer(monkeypatch):
    cluster = np.minimum(np.random.default_rng(0).geometric(0.1, N), 25)
    whole = ct.homogeneity_test(THETA, by=BY, cluster=cluster).pvalue
    monkeypatch.setattr("circtrees.inference.basics._products._BLOCK", 4)
    assert ct.homogeneity_test(THETA, by=BY, cluster=cluster).pvalue == pytest.approx(whole)


def test_every_group_that_is_too_small_is_named():
    by = ["a"] * 5 + ["b", "c", "c"] + ["d"] * 4
    with pytest.raises(ct.InputError, match=r"'b' has only 1 row.*too small: 'c'\. Merge"):
        ct.homogeneity_test(np.linspace(0, 1, 12), by=by)
