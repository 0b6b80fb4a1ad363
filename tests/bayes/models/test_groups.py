"""The effects of groups that a fit has not seen."""

from types import SimpleNamespace

import numpy as np
import pytest

from circtrees.bayes.models._groups import total_turns


@pytest.mark.parametrize("count", [200, 233, 1000])
def test_the_variances_of_several_new_groups_add(count):
    groups = [SimpleNamespace(name=name, levels=("only",)) for name in "abc"]
    draws = {f"sd_{name}": np.full(count, sd) for name, sd in zip("abc", (3, 4, 12), strict=True)}
    draws |= {f"u_{name}": np.ones((count, 1)) for name in "abc"}
    codes = np.array([[0, 0, 0], [0, 1, 0], [1, 1, 0], [1, 1, 1], [1, -1, 0]])
    turns = total_turns(groups, draws, codes)
    assert turns.mean(axis=1) == pytest.approx([3, 2, 1, 0, np.nan], nan_ok=True)
    assert turns.std(axis=1) == pytest.approx([0, 4, 5, 13, np.nan], rel=1 / count, nan_ok=True)
