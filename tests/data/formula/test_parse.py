import pytest

import circtrees as ct
from circtrees.data.formula._parse import parse_formula, parse_part

COLUMNS = ["y", "x", "z", "g", "my site", "s"]


@pytest.mark.parametrize(
    ("formula", "fixed", "groups"),
    [
        ("y ~ x + (1 | g)", ["x"], [("1", "g", 0)]),
        ("y ~ (1|g) + x | z", ["x", "z"], [("1", "g", 0)]),
        ("y ~ (1 | my site)", ["1"], [("1", "`my site`", 0)]),
        ("y ~ x + (1 | g) - 1", ["x - 1"], [("1", "g", 0)]),
        ("y ~ (1 | g) - 1 + x", ["x - 1"], [("1", "g", 0)]),
        ("y ~ -1 + x + (0 + x | g)", ["x - 1"], [("0 + x", "g", 0)]),
        ("y ~ (1 + x | g) | z + (1 | floor(x))", ["1", "z"], [("x", "g", 0), ("1", "floor(x)", 1)]),
        ("y ~ I(s == '+ (1 | g)') + (x + z)", ["I(s == '+ (1 | g)') + x + z"], []),
        ("y ~ I((x > 0) | (z > 0))", ["I((x > 0) | (z > 0))"], []),
    ],
)
def test_group_terms_are_read_apart_from_the_others(formula, fixed, groups):
    parsed = parse_formula(formula, COLUMNS, most_parts=2)
    assert list(parsed.parts) == [parse_part(text, COLUMNS) for text in fixed]
    expected = [(parse_part(text, COLUMNS), by, part) for text, by, part in groups]
    assert [(g.effects, g.by, g.part) for g in parsed.groups] == expected


@pytest.mark.parametrize(
    ("term", "ours"),
    [
        ("factor(g)", r"C\(x\)"),
        ("as.factor(g):x", r"C\(x\)"),
        ("offset(z)", "offset='x'"),
        ("s(x, bs='cc')", r"ns\(x, df=4\)"),
    ],
)
def test_a_function_of_r_is_answered_with_our_spelling(term, ours):
    with pytest.raises(ct.InputError, match=ours):
        parse_formula(f"y ~ x + {term}", COLUMNS)


def test_the_name_of_such_a_function_may_be_a_column_or_a_label():
    parsed = parse_formula("y ~ s + I(g == 's(x)') + cos(x)", COLUMNS)
    assert parsed.parts[0].factors == ["s", "I(g == 's(x)')", "cos(x)"]
