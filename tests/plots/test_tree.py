import itertools
import re
import xml.etree.ElementTree as ET

import numpy as np
import pandas as pd
import pytest

import circtrees as ct


def texts(figure):
    return [text.get_text() for ax in figure.axes for text in ax.texts]


@pytest.fixture(scope="module")
def large():
    table = ct.simulate_tree(20_000, random_state=0)
    return ct.fit_tree("y ~ .", table.assign(y=np.degrees(table["y"])), unit="degrees", alpha=1)


def test_a_large_tree_is_folded_and_says_by_how_much(large):
    words = texts(ct.plot(large))
    stacks = [int(word.split()[0]) for word in words if word.endswith("\nfolded")]
    cards = sum(word.startswith("n = ") for word in words)
    assert large.n_leaves_ > 500
    assert cards == 8
    assert sum(stacks) + cards - len(stacks) == large.n_leaves_
    assert f"{sum(stacks)} are folded" in " ".join(words)


@pytest.mark.parametrize("options", [{}, {"max_leaves": 25}, {"max_depth": 0}, {"node": 2}])
def test_no_two_texts_overlap_or_leave_the_page(large, options):
    figure = ct.plot(large, **options)
    boxes = [text.get_window_extent() for text in figure.axes[0].texts]
    assert all(figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max) for box in boxes)
    assert not any(a.padded(-1).overlaps(b.padded(-1)) for a, b in itertools.combinations(boxes, 2))


@pytest.mark.parametrize(("clockwise", "expected"), [(None, (1, 0)), (False, (0, -1))])
def test_ninety_degrees_points_east_unless_told_otherwise(clockwise, expected):
    rows = {"x": np.zeros(60), "y": np.tile([70, 110], 30)}
    figure = ct.plot(ct.fit_tree("y ~ x", rows, unit="degrees"), clockwise=clockwise)
    start, end = figure.axes[0].lines[-1].get_xydata()
    assert (end - start) / np.hypot(*(end - start)) == pytest.approx(expected, abs=1e-9)


def test_every_format_is_written_and_names_stay_text(tmp_path):
    rng = np.random.default_rng(0)
    level = rng.choice(["$a$", "<b>&"], 200)
    table = pd.DataFrame({"$x_1$": level, "y": rng.vonmises(2.0 * (level == "$a$"), 5)})
    tree = ct.fit_tree("y ~ .", table)
    for suffix, start in ((".png", b"\x89PNG"), (".pdf", b"%PDF"), (".svg", b"<?xml")):
        ct.plot(tree, path=tmp_path / f"tree{suffix}")
        assert (tmp_path / f"tree{suffix}").read_bytes().startswith(start)
    drawn = set(ET.parse(tmp_path / "tree.svg").getroot().itertext())
    assert {"$x_1$", "= $a$", "= <b>&"} <= drawn
    with pytest.raises(ct.InputError, match=re.escape("End its name in .png")):
        ct.plot(tree, path=tmp_path / "tree.doc")


def test_forest_pictures_show_the_forests_own_numbers(monte_carlo):
    table = ct.simulate_tree(500, random_state=0).assign(site=np.resize(["a", "b"], 500))
    forest = ct.fit_forest("y ~ .", table, n_estimators=30, random_state=0)
    bars, pit = ct.plot(forest).axes
    expected = forest.permutation_importance()["importance"][::-1]
    assert [bar.get_width() for bar in bars.patches] == pytest.approx(list(expected))
    monte_carlo.assert_near(
        [bar.get_height() / 10 for bar in pit.patches], 0.1, (0.09 / 500) ** 0.5
    )
    curve = ct.plot(forest, "dependence", variables=["x1", "site"]).axes[0].lines[0]
    np.testing.assert_allclose(curve.get_ydata(), forest.partial_dependence("x1")["direction"])
    with pytest.raises(ct.InputError, match="'importance', 'calibration', 'dependence'"):
        ct.plot(forest, "nothing")
