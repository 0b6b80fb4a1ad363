import numpy as np
import pytest

import circtrees as ct

RNG = np.random.default_rng(0)
SITE = np.arange(300) % 3
WIND = np.round(np.degrees(RNG.vonmises(2.0 * SITE, 3)) / 22.5) * 22.5 % 360


def test_a_description_has_a_rose_and_a_mean_for_each_group_on_one_scale():
    table = ct.describe(WIND, np.array(["$a$", "b", "c"])[SITE], unit="degrees")
    panels = ct.plot(table).axes
    assert [ax.get_title().split("\n")[0] for ax in panels] == [r"\$a\$", "b", "c"]
    assert len({ax.get_ylim() for ax in panels}) == 1
    for ax, mean in zip(panels, table["mean"], strict=True):
        assert len(ax.patches) == 16
        assert sum(p.get_height() ** 2 * p.get_width() for p in ax.patches) == pytest.approx(1)
        assert np.degrees(ax.lines[0].get_xdata()[1]) % 360 == pytest.approx(mean)


def test_axes_are_drawn_at_both_ends():
    (ax,) = ct.plot(ct.uniformity_test(WIND / 2, unit="axial_degrees")).axes
    assert len(ax.patches) == 32


def test_too_many_groups_for_one_picture_are_refused():
    with pytest.warns(ct.FitWarning):
        table = ct.describe(WIND[:61], np.arange(61), unit="degrees")
    assert len(table.notes) == 6
    with pytest.raises(ct.InputError, match="61 groups"):
        ct.plot(table)


def test_a_correlation_shows_its_pairs_in_their_units():
    (ax,) = ct.plot(ct.correlation(WIND, SITE * 100, linear=True, unit="degrees")).axes
    drawn = sorted(map(tuple, ax.collections[0].get_offsets().round(6).tolist()))
    assert drawn == sorted(zip(WIND, SITE * 100, strict=True))


@pytest.mark.parametrize("centre", [None, 0])
def test_the_shaded_area_is_the_overlap(centre):
    found = ct.overlap(WIND[SITE == 0], WIND[SITE == 1], unit="degrees")
    (ax,) = ct.plot(found, centre=centre).axes
    x, y = ax.collections[0].get_paths()[0].vertices.T
    assert abs(np.trapezoid(y, np.radians(x))) == pytest.approx(found.estimate, abs=1e-3)
    assert np.mean(ax.get_xlim()) == pytest.approx(180 if centre is None else 0)
