"""Pairs, small samples, peaks at north, tied medians, axes and calms."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from scipy import optimize, special, stats

import circtrees as ct
from benchmarks.study_real_data._trial import with_warnings
from benchmarks.study_real_data.power import PAIRED, TRIALS, paired_power, pairs

CASES = Path(__file__).parents[1] / "data" / "cases"


@pytest.mark.parametrize("method", ["watson", "wheeler_watson"])
def test_a_turn_that_every_bird_shows_is_seen(method):
    options = {"by": "field", "cluster": "bird", "unit": "degrees", "method": method}
    test = ct.homogeneity_test("heading", data=pd.read_csv(CASES / "paired.csv"), **options)
    assert test.pvalue < 0.001
    assert "turn within clusters" in test.pvalue_method


def test_pairs_that_differ_only_in_spread_are_still_told_apart():
    table = pairs(np.random.default_rng(0), 80, 0, 0.1, 50)
    table.loc[80:, "y"] += np.random.default_rng(1).vonmises(0, 4, 80)
    assert ct.homogeneity_test("y", by="field", cluster="bird", data=table).pvalue < 0.001


@pytest.mark.parametrize("name", TRIALS)
@pytest.mark.filterwarnings("ignore::circtrees.errors.CirctreesWarning")
def test_the_paired_test_holds_its_size(name, monte_carlo):
    monte_carlo.assert_share(TRIALS[name].outcomes(150), 0.04, 0.055)


@pytest.mark.slow
@pytest.mark.parametrize("design", PAIRED)
@pytest.mark.filterwarnings("ignore::circtrees.errors.CirctreesWarning")
def test_it_has_nine_tenths_of_the_power_of_watson_and_williams(design):
    default, classical = paired_power(design, 400)
    assert default >= 0.9 * classical


def ridout_and_linkie(theta):
    def concentration(k):
        length = abs(np.exp(1j * k * theta).mean())
        return optimize.brentq(lambda c: special.ive(k, c) / special.ive(0, c) - length, 1e-9, 300)

    c, n = max(map(concentration, (1, 2, 3))), len(theta)
    return (3 * n * c**2 * special.iv(2, 2 * c) / (4 * np.pi**0.5 * special.i0(c) ** 2)) ** 0.4


def test_a_kernel_that_would_erase_two_peaks_gets_the_floor():
    rng = np.random.default_rng(0)
    theta = rng.vonmises(np.pi * rng.integers(2, size=25), 3)
    density = ct.kde(theta)
    assert with_warnings(ct.lscv_g, theta)[0].kappa < 1
    assert density.kappa == pytest.approx(ridout_and_linkie(theta))
    assert np.cos(density.modes()[:2]) == pytest.approx([-1, 1], abs=0.05)
    assert "floor" in str(density)
    copies = ct.kde(np.tile(theta, 8), cluster=np.arange(200) % 25)
    assert copies.kappa == pytest.approx(density.kappa, rel=0.05)


@pytest.mark.parametrize(("n", "kappa"), [(25, 3), (60, 10), (2000, 0)])
def test_a_sound_kernel_stays_as_it_is(n, kappa):
    theta = np.random.default_rng(1).vonmises(0, kappa, n)
    assert ct.kde(theta).kappa == pytest.approx(with_warnings(ct.lscv_g, theta)[0].kappa)


@pytest.mark.filterwarnings("ignore::circtrees.errors.CirctreesWarning")
def test_tiger_and_boar_overlap_as_in_r(shared):
    options = {"by": "species", "subset": "species != 'tapir'", "unit": "hours"}
    found = ct.overlap("hour", data=shared.table("kerinci.csv"), **options)
    assert found.estimate == pytest.approx(0.6, abs=0.03)


def test_quantiles_count_from_opposite_the_mean():
    north = ct.fit_distribution([345, 355, 5, 15, 340, 20], unit="degrees")
    expected = np.degrees(stats.vonmises.ppf([0.1, 0.5, 0.9], north.params["kappa"]))
    found = north.distribution.quantile([0.1, 0.5, 0.9])
    np.testing.assert_allclose((found + 180) % 360 - 180, expected, atol=1e-6)
    with pytest.raises(ct.InputError, match="from 0 to 1"):
        north.distribution.quantile(90)


@pytest.mark.parametrize("fit", ["gcpc", "cpc", "projected_normal", "gvm", "kde", "fit_mixture"])
def test_quantile_inverts_pit(fit):
    theta = ct.families.GCPC(3, 2, 0.5).sample(200, 0)
    found = getattr(ct, fit)(theta) if hasattr(ct, fit) else ct.fit_distribution(theta, fit)
    q = np.array([0.01, 0.3, 0.5, 0.99])
    np.testing.assert_allclose(found.distribution.pit(found.distribution.quantile(q)), q)


def test_of_medians_that_lie_apart_one_is_given_with_a_note():
    table = ct.describe([220, 90, 350, 340, 20, 60, 70], unit="degrees")
    assert table["median"].item() in (pytest.approx(20), pytest.approx(60))
    assert "several medians" in str(table)
    assert ct.describe([10, 20, 40, 50], unit="degrees")["median"].item() == pytest.approx(30)


@given(st.lists(st.integers(0, 35), min_size=3, max_size=9))
@pytest.mark.filterwarnings("ignore::circtrees.errors.CirctreesWarning")
def test_a_median_has_the_least_distance(tens):
    median = ct.describe(angles := 10.0 * np.array(tens), unit=360, n_resamples=19)["median"].item()
    distances = np.abs((angles - np.c_[np.append(np.arange(360), median)] + 180) % 360 - 180).sum(1)
    assert np.isnan(median) or distances[-1] == pytest.approx(distances[:-1].min(), abs=1e-6)


@pytest.mark.parametrize("by", [None, [0, 0, 0, 1, 1, 1]])
def test_identical_angles_have_a_mean_and_no_interval(by):
    with pytest.warns(ct.FitWarning, match="identical.*no interval"):
        row = ct.describe([40.0] * 6, by, unit="degrees").iloc[0]
    assert row[["mean", "median", "resultant"]].tolist() == pytest.approx([40, 40, 1])
    assert row[["low", "high", "pvalue"]].isna().all()


def test_axes_and_calms_draw_a_warning_that_names_the_cure(cli):
    assert "--unit axial_degrees" in cli("describe", CASES / "half_circle.csv", "Angle").err
    axes = cli("describe", CASES / "half_circle.csv", "Angle", "--unit", "axial_degrees")
    assert float(axes.out.splitlines()[3].split()[2]) == pytest.approx(6.03, abs=0.005)
    assert not axes.err
    assert "exactly 0 in 28 rows" in cli("describe", CASES / "calm_zero.csv", "wd").err
    windy = cli("describe", CASES / "calm_zero.csv", "wd", "--na", "wd=0", "--unit", "degrees")
    assert "178.48" in windy.out and not windy.err


@pytest.mark.parametrize("step", [1, 10, 22.5])
@pytest.mark.parametrize("mu", [0, 20, 90])
def test_directions_seldom_pass_for_axes_or_calms(mu, step, monte_carlo):
    rng, warned = np.random.default_rng(2), []
    for _ in range(100):
        theta = rng.vonmises(
            np.radians(mu), rng.choice([1, 4, 30, 300]), rng.choice([20, 100, 2000])
        )
        angles = np.round(np.degrees(theta) / step) * step % 360
        text = with_warnings(ct.fit_distribution, angles, unit="degrees")[1]
        warned.append("axes" in text or "calm" in text)
    monte_carlo.assert_share(warned, 0, 0.005)


def test_a_weak_but_clear_peak_is_not_flattened_in_a_larger_sample():
    theta = np.random.default_rng(3).vonmises(0, 0.4, 200)
    assert with_warnings(ct.lscv_g, theta)[0].kappa < 1
    assert ct.uniformity_test(theta, "rayleigh").pvalue < 0.003
    assert ct.kde(theta).kappa == pytest.approx(ridout_and_linkie(theta))
