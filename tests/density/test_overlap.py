import numpy as np
import pytest
from scipy.special import i0

import circtrees as ct
from benchmarks.study_basics import outcomes
from circtrees.angles import RADIANS, TAU
from circtrees.data import read_sample
from circtrees.density._criteria import minimise_lscv_g_by_cluster

RNG = np.random.default_rng(0)
A, B = RNG.vonmises(3, 4, 80), RNG.vonmises(-2, 2, 50)


def test_the_estimate_is_the_area_under_the_lower_of_two_kernel_sums():
    grid = np.arange(20_000)[:, None] * TAU / 20_000
    f, g = (np.exp(9 * np.cos(grid - x)).mean(axis=1) / i0(9) for x in (A, B))
    assert ct.overlap(A, B, bandwidth=9).estimate == pytest.approx(np.minimum(f, g).mean(), 1e-6)


def test_the_densities_are_those_of_kde_and_the_order_does_not_matter():
    found = ct.overlap(A, B)
    assert [d.kappa for d in found.densities] == [ct.kde(A).kappa, ct.kde(B).kappa]
    assert ct.overlap(B, A).estimate == pytest.approx(found.estimate, 1e-6)
    assert ct.overlap(A, A).estimate == pytest.approx(1)
    assert ct.overlap(A / 100, B / 100 + 2).estimate < 1e-9


def test_the_interval_repeats_narrows_with_its_level_and_turns_with_the_angles():
    found = ct.overlap(A, B)
    (low, high), (inner_low, inner_high) = found.confint(), found.confint(0.5)
    assert low < inner_low <= found.estimate <= inner_high < high
    assert found.confint() == (low, high) != ct.overlap(A, B, random_state=1).confint()
    assert ct.overlap(A + 1, B + 1).confint() == pytest.approx((low, high), abs=1e-6)


def test_copies_within_clusters_neither_sharpen_the_kernel_nor_narrow_the_interval():
    a, b, labels = A[:12], B[:12], [np.arange(12), 12 + np.arange(12)]
    once = ct.overlap(a, b, cluster=labels)
    copied = ct.overlap(np.tile(a, 30), np.tile(b, 30), cluster=[np.tile(x, 30) for x in labels])
    assert copied.confint() == pytest.approx(once.confint(), abs=1e-6)


def test_leaving_out_clusters_of_one_row_is_plain_cross_validation():
    rows = read_sample(A, RADIANS, cluster=np.arange(len(A)))
    assert minimise_lscv_g_by_cluster(rows, 4, 0, 60).kappa == pytest.approx(
        ct.lscv_g(A).kappa, 1e-6
    )


@pytest.mark.parametrize(
    ("case", "design"), [("equal", "continuous"), ("far", "16 points"), ("near", "15 clusters")]
)
def test_the_interval_holds_the_true_overlap(case, design, monte_carlo):
    monte_carlo.assert_share(outcomes(f"overlap interval, {case}", design, 200, 60), 0, 0.05)
