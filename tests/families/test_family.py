"""What every family must do, held against quadrature and brute force."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from circtrees import InputError
from circtrees.angles import DEGREES, RADIANS, TAU, wrap
from circtrees.families import (
    CIPC,
    CPC,
    GCPC,
    Distribution,
    GeneralisedVonMises,
    ProjectedNormal,
    VonMises,
)
from circtrees.families._fourier import Fourier

PARAMETRIC = [
    VonMises(3, 2),
    VonMises(-1, 900),
    CIPC(-3, 0.7),
    CIPC(1, 100),
    GCPC(2, 3, 2),
    GCPC(-2, 0.3, 0.05),
    GCPC(3, 1, 30),
    CPC([-1, 2], [[2, 1.2], [1.2, 1]]),
    CPC([0.2, 0.1], [[0.05, -0.1], [-0.1, 3]]),
    ProjectedNormal([-1, 0.2]),
    ProjectedNormal([9, -12]),
    GeneralisedVonMises([0, 0.2], [3200, 10]),
    GeneralisedVonMises([3, 2.4], [0.5, 3]),
    GeneralisedVonMises([-1, 0.3, 2, 1], [2, 1, 0.3, 1.5]),
]
UNIFORM = [
    VonMises(1, 0),
    CIPC(1, 0),
    GCPC(1, 0, 1),
    CPC([0, 0], np.eye(2)),
    ProjectedNormal([0, 0]),
    GeneralisedVonMises([1, 2], [0, 0]),
]
ALL = [*PARAMETRIC, *UNIFORM, Fourier([0.2, -0.1, 0.05], [-0.15, 0.1, 0.0])]

# On a periodic, smooth density the midpoint rule is exact to rounding error.
STEPS = 2**15
GRID = (np.arange(STEPS) + 0.5) * TAU / STEPS - math.pi
ANGLES = np.array([-3.1, -1.0, 0.3, 1.02, 2.5])


def each(families):
    return pytest.mark.parametrize("family", families, ids=lambda one: type(one).__name__)


def masses(family):
    return family.pdf(GRID) * TAU / STEPS


@each(ALL)
def test_the_cdf_integrates_the_density_from_minus_pi(family):
    assert masses(family).sum() == pytest.approx(1, abs=1e-12)
    assert_allclose(family.cdf(GRID + math.pi / STEPS), np.cumsum(masses(family)), atol=1e-5)
    assert_allclose(family.cdf([-math.pi, math.pi]), [0, 1], atol=1e-14)


@each(ALL)
def test_quantiles_invert_the_cdf(family):
    q = np.array([0, 1e-9, 0.01, 0.3, 0.5, 0.9, 1 - 1e-9, 1])
    assert_allclose(family.cdf(family.ppf(q)), q, atol=1e-12)


@each(ALL)
def test_an_arc_and_the_rest_of_the_circle_hold_all_the_mass(family):
    through_wrap = family.probability(2.9, -0.9)
    assert through_wrap == pytest.approx(1 - family.cdf(2.9) + family.cdf(-0.9), abs=1e-13)
    assert through_wrap + family.probability(-0.9, 2.9) == pytest.approx(1)


@each(ALL)
def test_samples_follow_the_cdf_and_their_pit_is_uniform(family, monte_carlo):
    sample = family.sample(2000, random_state=1)
    monte_carlo.assert_follows(sample, family.cdf)
    monte_carlo.assert_follows(family.pit(sample), "uniform")


@each(ALL)
def test_the_pit_is_the_mass_from_opposite_the_location(family):
    order = wrap(GRID - family.location)
    expected = [masses(family)[order < wrap(at - family.location)].sum() for at in ANGLES]
    assert_allclose(family.pit(ANGLES), expected, atol=2 * masses(family).max())


@each(ALL)
def test_moments_match_quadrature(family):
    for k in (0, 1, 2, 3, 25):
        assert family.moment(k) == pytest.approx(masses(family) @ np.exp(1j * k * GRID), abs=1e-10)


@each(ALL)
def test_the_crps_is_the_expected_distance_less_half_that_between_two_draws(family):
    mass = masses(family)
    lags = np.fft.irfft(np.abs(np.fft.rfft(mass)) ** 2)
    between = lags @ np.abs(wrap(np.arange(STEPS) * TAU / STEPS))
    expected = [mass @ np.abs(wrap(GRID - at)) - between / 2 for at in ANGLES]
    assert_allclose(family.crps(ANGLES), expected, atol=2e-7)


@each(UNIFORM)
def test_the_uniform_scores_a_quarter_of_pi(family):
    assert_allclose(family.crps(ANGLES), math.pi / 4, rtol=1e-12)
    assert_allclose(family.log_score(ANGLES), math.log(TAU))


@each(ALL)
@pytest.mark.parametrize("level", [0.3, 0.9])
def test_no_arc_with_the_same_mass_is_shorter_than_the_interval(family, level):
    start, end = family.interval(level)
    running = np.cumsum(np.tile(masses(family), 2))
    shortest = (running.searchsorted(running[:STEPS] + level) - np.arange(STEPS)).min()
    assert family.probability(start, end) == pytest.approx(level, abs=1e-10)
    assert (end - start) % TAU == pytest.approx(shortest * TAU / STEPS, abs=2 * TAU / STEPS)


@each([*PARAMETRIC, ALL[-1]])
def test_modes_are_the_peaks_of_a_fine_grid_and_hold_the_mass_between_its_troughs(family):
    logs, mass = family.logpdf(GRID), masses(family)
    rising = np.roll(logs, -1) > logs
    start = int(logs.argmin())
    hill = np.roll(np.cumsum(np.roll(rising & ~np.roll(rising, 1), -start)), start)
    expected = [
        (logs[hill == h].max(), GRID[hill == h][logs[hill == h].argmax()], mass[hill == h].sum())
        for h in np.unique(hill)
    ]
    heights, peaks, shares = np.array([one for one in expected if one[2] > 1e-8]).T
    modes = Distribution(family, RADIANS).modes()
    nearest = np.abs(wrap(modes[:, None] - peaks)).argmin(axis=1)
    assert sorted(nearest) == list(range(len(peaks)))
    assert_allclose(wrap(modes - peaks[nearest]), 0, atol=TAU / STEPS)
    assert_allclose(family.mode_masses(), shares[nearest], atol=1e-4)
    assert (np.diff(heights[nearest]) < 1e-6).all()


@each(ALL)
@pytest.mark.parametrize("level", [0.3, 0.9])
def test_no_region_with_the_same_mass_is_smaller_than_that_of_highest_density(family, level):
    start, end = family.highest_density_region(level).T
    least = np.cumsum(np.sort(masses(family))[::-1]).searchsorted(level)
    assert family.probability(start, end).sum() == pytest.approx(level, abs=1e-9)
    assert ((end - start) % TAU).sum() == pytest.approx(least * TAU / STEPS, abs=2 * TAU / STEPS)
    assert (np.diff(family.probability(start, end)) < 1e-9).all()


def test_modes_and_regions_of_many_rows_are_padded_and_in_the_unit():
    mu = (
        np.array([[0.0, 0.0], [1, 1], [np.nan, 0], [0, 0]] * 300)
        + np.arange(1200)[:, None] // 4 / 100
    )
    kappa = [[0.2, 4], [4, 0.1], [1, 1], [0, 0]] * 300
    rows = Distribution(GeneralisedVonMises(mu, kappa), DEGREES)
    modes, arcs = rows.modes(), rows.highest_density_region(0.8)
    assert (np.isfinite(modes).sum(axis=1) == [2, 1, 0, 1] * 300).all()
    assert (np.isfinite(arcs).sum(axis=(1, 2)) == [4, 2, 0, 2] * 300).all()
    assert_allclose(modes[-4], np.degrees(2.99) + np.array([0, 180]), atol=1e-5)
    assert_allclose(arcs[-4], rows[-4].highest_density_region(0.8))
    assert_allclose(np.nansum(rows.mode_masses(), axis=1), [1, 1, 0, 1] * 300)


@each(PARAMETRIC)
def test_scores_and_hessian_are_the_derivatives_of_the_log_density(family):
    point = family._coefficients
    for i, step in enumerate(1e-6 * np.eye(len(point))):
        up, down = (family._from_coefficients(point + sign * step) for sign in (1, -1))
        slope = (up.logpdf(ANGLES) - down.logpdf(ANGLES)) / 2e-6
        curve = (up.scores(ANGLES) - down.scores(ANGLES)) / 2e-6
        assert_allclose(family.scores(ANGLES)[:, i], slope, rtol=1e-6, atol=1e-6)
        assert_allclose(family.hessian(ANGLES)[:, i], curve, rtol=1e-6, atol=1e-6)


@each(PARAMETRIC[::2])
def test_an_array_of_distributions_acts_row_by_row_and_keeps_missing_rows(family):
    point = family._coefficients
    rows = family._from_coefficients(np.array([point, point * np.nan, point * 0.5]))
    for method in ("logpdf", "cdf", "ppf", "crps", "pit", "scores", "hessian"):
        together = getattr(rows, method)(0.4)
        assert_allclose(together[::2], [getattr(rows[i], method)(0.4) for i in (0, 2)], atol=1e-12)
        assert np.isnan(together[1]).all()
    for values in (*rows.interval(), rows.moment(1), rows.moment(2), rows.sample(random_state=0)):
        assert np.isnan(values).tolist() == [False, True, False]
    assert rows.sample((4, 2), random_state=0).shape == (4, 2, 3)
    assert rows.logpdf(ANGLES[:, None]).shape == (5, 3)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: VonMises(0, -1), "kappa must be finite and at least 0"),
        (lambda: VonMises("north", 1), "mu must be a number"),
        (lambda: GCPC(0, 1, 0), "lam must be finite and above 0"),
        (lambda: GCPC([0, 1], [1, 2, 3], 1), "do not broadcast"),
        (lambda: CIPC(0, np.inf), "gamma must be finite"),
        (lambda: CPC([1, 0], [[1, 2], [2, 1]]), "positive definite"),
        (lambda: CPC([1, 0], [[1, 0.5], [0, 1]]), "symmetric"),
        (lambda: CPC([1, 0], [1, 1]), r"cov must have shape \(2, 2\)"),
        (lambda: ProjectedNormal(1.0), r"mu must have shape \(2,\)"),
        (lambda: GeneralisedVonMises([0, 1], [1, 2, 3]), "one value for each"),
        (lambda: GeneralisedVonMises([0, 1], [1, 1e9]), "use the von Mises"),
        (lambda: CIPC(0, 1).ppf(1.5), "from 0 to 1"),
        (lambda: CIPC(0, 1).interval(95), "level"),
    ],
)
def test_bad_arguments_are_refused_by_name(build, message):
    with pytest.raises(InputError, match=message):
        build()
