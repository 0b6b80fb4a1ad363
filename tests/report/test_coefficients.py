import numpy as np
import pytest

from circtrees.report import coefficient_table, format_table, wald_intervals


def test_the_table_tests_against_zero_and_prints_tiny_p_values():
    estimates, se = np.array([1.959964, 50, 1]), np.array([1, 1, np.nan])
    table = coefficient_table("abc", estimates, se)
    assert table.p["a"] == pytest.approx(0.05)
    assert wald_intervals("abc", estimates, se).low["a"] == pytest.approx(0, abs=1e-6)
    ends = [line.split()[-1] for line in format_table(table).splitlines()]
    assert ends == ["p", "0.05", "2.2e-545", "-"]
