import math

import pytest

from circtrees.report._text import Text, format_log_p


@pytest.mark.parametrize(
    ("log_p", "text"),
    [
        (0, "1"),
        (math.log(0.0123), "0.012"),
        (math.log(9.97e-5), "1.0e-4"),
        (math.log(2.5) - 1000 * math.log(10), "2.5e-1000"),
        (-1e30, "0"),
        (-math.inf, "0"),
        (math.nan, "-"),
    ],
)
def test_a_p_value_prints_from_its_log_at_any_size(log_p, text):
    assert format_log_p(log_p) == text


def test_text_stays_text_in_a_notebook():
    assert Text("<b>")._repr_html_() == "<pre>&lt;b&gt;</pre>"
