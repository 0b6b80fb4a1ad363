import numpy as np
from hypothesis import given, strategies as st
from scipy.stats import rankdata

from circtrees.tree.growth._sorted import MISSING, SLOT, sort_columns


def assert_ranked(values):
    keys = sort_columns(values[None])[0]
    rows, ranks = keys & SLOT, keys >> 32
    assert sorted(rows) == list(range(len(values)))
    assert (np.diff(ranks) >= 0).all()
    expected = np.nan_to_num(rankdata(values, "dense", nan_policy="omit"), nan=MISSING)
    np.testing.assert_array_equal(ranks, expected[rows])


@given(st.lists(st.floats(allow_infinity=False) | st.sampled_from([0.0, -0.0, 1.0]), min_size=1))
def test_keys_hold_dense_ranks_with_missing_values_last(values):
    assert_ranked(np.array(values))


def test_values_that_differ_only_in_their_last_bits_are_sorted():
    crowded = 1e9 + np.random.default_rng(0).random(3000)
    assert_ranked(np.append(crowded, [-1e300, np.nan]))
