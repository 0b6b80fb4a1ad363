"""Each heuristic of the search of one sample, on angles where the fit falls short without it."""

import math

import numpy as np
import pytest
from scipy.optimize import minimize

from circtrees.angles import wrap
from circtrees.families import CIPC, CPC, GCPC, VonMises
from circtrees.families.cauchy import _search


def fit(family, theta, **options):
    return family._estimate(theta, np.ones(len(theta)), **options)


def best_of_random_starts(family, theta):
    rng, size = np.random.default_rng(0), len(family.coefficient_names)
    starts = np.column_stack([rng.uniform(-3, 3, 300), rng.lognormal(0, 3, (300, 3))])
    return max(fit(family, theta, start=start[:size]).loglik for start in starts)


def awkward(seed):
    rng = np.random.default_rng(seed)
    n, gamma, lam = np.exp(rng.uniform(np.log([10, 0.1, 0.1]), np.log([500, 50, 100])))
    return GCPC(1, gamma, lam).sample(int(n), rng)


@pytest.mark.parametrize("seed", [270, 339, 495])
def test_a_start_opposite_the_widest_gap_finds_a_concentrated_maximum(seed):
    theta = awkward(seed)
    assert fit(GCPC, theta).loglik > best_of_random_starts(GCPC, theta) - 1e-4


def test_starts_all_round_the_axis_find_the_lesser_maximum_too():
    for seed in range(10):
        theta = GCPC(1, 0.1, 0.25).sample(300, random_state=seed)
        best = fit(GCPC, theta)
        listed = np.array([one.loglik for one in (best, *best.other_maxima)])
        for start in ([1, 0.1, 0.25], [1 + math.pi / 2, 0.1, 4]):
            assert np.abs(listed - fit(GCPC, theta, start=np.array(start)).loglik).min() < 1e-6


def test_starts_from_the_axial_fit_reach_the_limit_of_a_very_narrow_cpc():
    theta = GCPC(1, 1000, 1e-3).sample(100, random_state=0)
    # In the limit the doubled angles are wrapped Cauchy.
    theta = theta[np.abs(theta - 1) < 1]
    limit = fit(CIPC, wrap(2 * theta)).loglik + len(theta) * math.log(2)
    assert fit(CPC, theta).loglik == pytest.approx(limit, abs=0.01)


def test_a_jump_along_the_ridge_reaches_the_cap_and_so_gives_the_warning():
    for seed in range(10):
        found = fit(GCPC, VonMises(0, 30).sample(60, random_state=seed))
        assert found.held == ("gamma",)


def test_a_cpc_on_its_ridge_has_no_rivals():
    for seed in range(10):
        found = fit(CPC, VonMises(0, 30).sample(60, random_state=seed))
        assert found.notes and not found.other_maxima


@pytest.mark.parametrize(("family", "seed"), [(GCPC, 76), (CPC, 116), (CPC, 687)])
def test_the_profile_climbs_from_a_small_gamma_and_from_a_large_one(family, seed):
    theta, size = awkward(seed), len(family.coefficient_names)
    heights, _ = family._profile(theta, np.ones(len(theta)))(np.arange(6.0))

    def loss(point, omega):
        coefficients = np.array([omega, *np.exp(point[:2]), *point[2:]])
        return -family._from_coefficients(coefficients).logpdf(theta).sum()

    bounds = [(-9, 6), (-9, 12), (-50, 50)][: size - 1]
    for omega, height in enumerate(heights):
        for start in ([-2, 0, 0], [3, 0, 0], [3, 5, 0], [5, 10, 0]):
            rival = minimize(loss, start[: size - 1], (omega,), bounds=bounds)
            assert height > -rival.fun - 1e-4


@pytest.mark.parametrize("family", [CIPC, GCPC, CPC])
def test_a_large_sample_is_searched_in_bins_and_only_its_maxima_on_all_rows(family, monkeypatch):
    sizes, climb_all = [], _search.climb_all

    def counted(sample, points, *arguments):
        sizes.extend([sample.shape[1]] * len(points))
        return climb_all(sample, points, *arguments)

    monkeypatch.setattr(_search, "climb_all", counted)
    found = fit(family, GCPC(2, 3, 2).sample(5000, random_state=0))
    assert min(sizes) <= 256
    assert sizes.count(5000) == 1 + len(found.other_maxima)
