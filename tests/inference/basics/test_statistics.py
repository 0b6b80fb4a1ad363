"""The statistics and p-values, beside R, their definitions and exact enumeration."""

import itertools

import numpy as np
import pytest
from scipy import stats

import circtrees as ct
from circtrees.angles import TAU, wrap

pytestmark = pytest.mark.filterwarnings("ignore::circtrees.errors.FitWarning")

RNG = np.random.default_rng(0)
A = RNG.vonmises(3, 1.5, 60)
B = wrap(RNG.vonmises(-A, 1))
COUNTS = RNG.integers(1, 5, 60)


@pytest.fixture(
    params=[
        "von_mises_50",
        "von_mises_15",
        "narrowed",
        "three_groups_200",
        "location_concentration_31",
    ]
)
def case(request, shared):
    one = shared.table("von_mises_50.csv")["angle"].to_numpy()
    samples = {
        "von_mises_50": one,
        "von_mises_15": one[:15],
        "narrowed": one / 3,
        "three_groups_200": shared.table("three_groups.csv")["y"][:200],
        "location_concentration_31": shared.table("location_concentration.csv")["y"][:31],
    }
    return samples[request.param], shared.reference("basics.json")[request.param]


def test_the_summary_is_that_of_r(case):
    theta, r = case
    row = ct.describe(theta).iloc[0]
    for name in ("mean", "median", "resultant", "sd"):
        assert wrap(row[name] - r[name]) == pytest.approx(0, abs=1e-10)


def test_the_median_of_tied_angles_is_that_of_r(shared):
    theta = np.round(2 * shared.table("von_mises_50.csv")["angle"]) / 2
    ours = [ct.describe(theta[:n])["median"].item() for n in range(6, 51)]
    assert ours == pytest.approx(shared.reference("basics.json")["tied_medians"], abs=1e-10)


@pytest.mark.parametrize("method", ["rayleigh", "v", "kuiper", "watson"])
def test_a_statistic_of_uniformity_is_that_of_r(case, method):
    theta, r = case
    test = ct.uniformity_test(theta, method, mu=1 if method == "v" else None)
    assert test.statistic == pytest.approx(r[method], abs=1e-10)
    if method in ("rayleigh", "v"):  # R has other approximations.
        assert test.pvalue == pytest.approx(r[f"{method}_pvalue"], abs=3e-4)


@pytest.mark.parametrize(("name", "count"), [("two", 2), ("three", 3)])
def test_the_statistics_of_homogeneity_are_those_of_r(case, name, count):
    theta, r = case[0], dict(case[1][name])
    by, pvalue = np.arange(len(theta)) % 5 % count, r.pop("watson_williams_pvalue")
    for method, expected in r.items():
        test = ct.homogeneity_test(theta, by=by, method=method)
        assert test.statistic == pytest.approx(expected, abs=1e-10)
    test = ct.homogeneity_test(theta, by=by, method="watson_williams")
    assert bool(test.notes) != (test.pvalue == pytest.approx(pvalue, abs=1e-10))


def test_jammalamadaka_and_senguptas_correlation_is_that_of_r(shared):
    a = shared.table("von_mises_50.csv")["angle"]
    b = a + shared.table("location_concentration.csv")["y"][:50]
    expected = shared.reference("basics.json")["jammalamadaka_sengupta"]
    assert ct.correlation(a, b, "jammalamadaka_sengupta").estimate == pytest.approx(expected, 1e-10)


@pytest.mark.parametrize("theta", [A, np.round(A * 8 / np.pi) * np.pi / 8, A / 50])
def test_hermans_and_rassons_statistic_is_its_double_sum(theta):
    apart = np.abs(wrap(theta[:, None] - theta))
    terms = np.pi / 2 - apart - 2.895 * (np.sin(apart) - 2 / np.pi)
    assert ct.uniformity_test(theta).statistic == pytest.approx(terms.sum() / len(theta), 1e-11)


def fisher_lee(a, b):
    x, y = np.sin(a[:, None] - a), np.sin(b[:, None] - b)
    return (x * y).sum() / np.sqrt((x * x).sum() * (y * y).sum())


@pytest.mark.parametrize("scale", [1, 1e-5])
def test_fisher_and_lees_correlation_is_its_double_sum(scale):
    a, b = 2 + scale * A, scale * B
    assert ct.correlation(a, b).estimate == pytest.approx(fisher_lee(a, b), 1e-8)
    assert ct.correlation(a, 1 - a).estimate == pytest.approx(-1)


def test_the_correlation_with_a_number_is_that_of_least_squares():
    x, design = 1e6 + B, np.column_stack([np.ones(60), np.cos(A), np.sin(A)])
    expected = np.corrcoef(x, design @ np.linalg.lstsq(design, B)[0])[0, 1]
    assert ct.correlation(A, x, linear=True).estimate == pytest.approx(expected, 1e-8)
    two = ct.correlation(np.where(A > 0, 0.5, 2), B, linear=True)
    assert two.estimate == pytest.approx(abs(np.corrcoef(A > 0, B)[0, 1]))


def test_skewness_and_kurtosis_are_their_definitions_even_for_close_angles():
    first = np.exp(1j * A).mean()
    second, r = np.exp(2j * (A - np.angle(first))).mean(), abs(first)
    row = ct.describe(A).iloc[0]
    assert row["skewness"] == pytest.approx(second.imag / (1 - r) ** 1.5)
    assert row["kurtosis"] == pytest.approx((second.real - r**4) / (1 - r) ** 2)
    # On a short arc they are multiples of the measures on a line, and the interval is Student's.
    x = np.random.default_rng(1).exponential(size=40)
    row = ct.describe(1e-6 * x).iloc[0]
    assert row["skewness"] == pytest.approx(-(2**1.5) * stats.skew(x), 1e-6)
    assert row["kurtosis"] == pytest.approx(2 * stats.kurtosis(x), 1e-6)
    assert 1e6 * row[["low", "high"]].to_numpy() == pytest.approx(
        stats.ttest_1samp(x, 0).confidence_interval()
    )


def test_watsons_statistic_for_several_samples_is_maags_sum():
    by, grid = np.arange(60) % 7 % 3, np.sort(A)
    below = grid[:, None] >= A
    gaps = [below[:, by == g].mean(axis=1) - below.mean(axis=1) for g in range(3)]
    expected = np.bincount(by) @ np.var(gaps, axis=1)
    assert ct.homogeneity_test(A, by=by).statistic == pytest.approx(expected)


def assert_resampled(result, expected, monte_carlo):
    se = np.sqrt(expected * (1 - expected) / result.n_resamples)
    monte_carlo.assert_near(result.pvalue, expected, se, bias=2 / result.n_resamples)
    assert f"{result.n_resamples:,} random" in str(result)


def test_rotations_on_a_compass_give_the_p_value_of_all_possible_samples(monte_carlo):
    angles = np.array([0, 0, 45, 45, 90, 315])
    every = np.exp(1j * TAU / 8 * np.array([*itertools.product(range(8), repeat=5)])).sum(axis=1)
    expected = np.mean(abs(every + 1) >= abs(np.exp(1j * np.radians(angles)).sum()) - 1e-9)
    test = ct.uniformity_test(angles, "rayleigh", unit="degrees")
    assert_resampled(test, expected, monte_carlo)
    assert "steps of 45" in test.pvalue_method


@pytest.mark.parametrize("method", ["hermans_rasson", "kuiper", "watson"])
def test_turning_clusters_gives_the_p_value_of_turning_their_rows(method, monte_carlo):
    rng, cluster = np.random.default_rng(2), np.arange(48) % 8
    steps = rng.integers(7, size=8)[cluster] + rng.integers(3, size=48)

    def test_of(steps, **options):
        return ct.uniformity_test(steps % 16, method, unit=16, cluster=cluster, **options)

    test = test_of(steps)
    turned = (steps + rng.integers(16, size=8)[cluster] for _ in range(300))
    drawn = np.array([test_of(other, n_resamples=19).statistic for other in turned])
    monte_carlo.assert_share(drawn >= test.statistic - 1e-9, 0.9 * test.pvalue, 1.1 * test.pvalue)


def test_permutations_give_the_p_value_of_all_possible_ones(monte_carlo):
    theta = np.array([0.1, 0.5, 0.5, 1.1, 1.1, 2.3, 2.9, -3, -2])
    splits = [np.isin(range(9), chosen) for chosen in itertools.combinations(range(9), 4)]
    every = np.array([ct.homogeneity_test(theta, by=s, n_resamples=19).statistic for s in splits])
    test = ct.homogeneity_test(theta[:4], theta[4:])
    assert_resampled(test, np.mean(every >= test.statistic - 1e-9), monte_carlo)
    every = np.abs([fisher_lee(A[:6], np.array(b)) for b in itertools.permutations(B[:6])])
    assert_resampled(ct.correlation(A[:6], B[:6]), np.mean(every >= every[0] - 1e-9), monte_carlo)


@pytest.mark.parametrize("kappa", [0, 0.3, 5])
def test_the_large_sample_p_value_of_a_correlation_is_that_of_permutations(kappa, monte_carlo):
    rng = np.random.default_rng(3)
    a, b = (np.exp(1j * theta) for theta in rng.vonmises(0, kappa, (2, 600)))
    test, orders = ct.correlation(np.angle(a), np.angle(b)), rng.permuted([b] * 4000, axis=1)
    sizes = [np.abs(abs(x @ a.conj()) ** 2 - abs(x @ a) ** 2) for x in (b, orders)]
    assert test.n_resamples == 0
    monte_carlo.assert_share(sizes[1] >= sizes[0], test.pvalue)
