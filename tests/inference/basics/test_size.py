"""Size and power. `benchmarks/study_basics.py` has every design, with many more samples."""

import numpy as np
import pytest

import circtrees as ct
from benchmarks.study_basics import outcomes
from circtrees.angles import wrap

quiet = pytest.mark.filterwarnings("ignore::circtrees.errors.FitWarning")


@pytest.mark.parametrize(
    ("name", "design", "n"),
    [
        ("uniformity hermans_rasson", "16 points", 200),
        ("uniformity kuiper", "16 points", 200),
        ("uniformity rayleigh", "15 clusters", 200),
        ("uniformity watson", "weights", 200),
        ("uniformity v", "unequal", 200),
        ("homogeneity watson, 3 groups", "16 points", 200),
        ("homogeneity watson, 2 groups", "unequal", 200),
        ("homogeneity wheeler_watson, 2 groups", "paired", 200),
        ("homogeneity watson_williams, 2 groups", "15 clusters", 200),
        ("correlation fisher_lee", "15 clusters", 200),
        ("correlation linear", "unequal", 200),
        ("mean interval, kappa 4", "unequal", 200),
    ],
)
@pytest.mark.slow
def test_a_true_null_hypothesis_is_rejected_one_time_in_twenty(name, design, n, monte_carlo):
    monte_carlo.assert_share(outcomes(name, design, n, 250), 0.05)


@pytest.mark.parametrize("method", ["hermans_rasson", "kuiper", "watson"])
@pytest.mark.parametrize("steps", [16, 360])
def test_rounding_alone_is_no_departure_from_uniformity_in_a_large_table(method, steps):
    counts = np.random.default_rng(steps).multinomial(10**7, np.full(steps, 1 / steps))
    angles = np.round(np.arange(steps) * 360 / steps)  # Compass points, as whole degrees.
    assert ct.uniformity_test(angles, method, unit="degrees", weights=counts).pvalue > 0.01
    counts[: steps // 4] += counts[: steps // 4] // 50
    assert ct.uniformity_test(angles, method, unit="degrees", weights=counts).pvalue < 0.001


def test_the_default_sees_two_opposite_modes_and_rayleighs_test_does_not():
    rng = np.random.default_rng(0)
    theta = rng.vonmises(np.pi * (np.arange(40) % 2), 4)
    assert ct.uniformity_test(theta).pvalue < 0.01 < ct.uniformity_test(theta, "rayleigh").pvalue


@quiet
@pytest.mark.parametrize("method", ["watson", "wheeler_watson", "watson_williams"])
@pytest.mark.parametrize(("shift", "paired"), [(np.pi, False), (1.5, False), (0.4, True)])
def test_a_difference_between_or_within_clusters_is_found(method, shift, paired):
    rng, animal = np.random.default_rng(0), np.arange(600) // 30
    by = np.arange(600) % 2 if paired else animal < 8
    theta = rng.vonmises(shift * by + rng.normal(0, 0.4, 20)[animal], 8)
    assert ct.homogeneity_test(theta, by=by, method=method, cluster=animal).pvalue < 0.01


@pytest.mark.parametrize("kind", [{}, {"method": "jammalamadaka_sengupta"}, {"linear": True}])
def test_a_correlation_within_clusters_is_found(kind):
    rng, animal = np.random.default_rng(0), np.arange(600) // 30
    a = rng.vonmises(rng.normal(0, 0.3, 20)[animal], 3)
    assert ct.correlation(a, rng.vonmises(a / 2, 3), cluster=animal, **kind).pvalue < 0.01


@quiet
def test_watson_and_williamss_test_holds_when_the_small_group_is_the_spread_one(monte_carlo):
    rng = np.random.default_rng(0)
    pairs = [(rng.vonmises(1, 2, 25), rng.vonmises(1, 12, 100)) for _ in range(300)]
    tests = [ct.homogeneity_test(*pair, method="watson_williams") for pair in pairs]
    monte_carlo.assert_share([test.pvalue < 0.05 for test in tests], 0.05)
    assert "equal concentrations" in tests[0].notes[0]


@pytest.mark.parametrize(
    ("theta", "message"),
    [
        (ct.families.VonMises(0, 0.6).sample(400, 0), "concentrated groups"),
        (ct.families.CIPC(0, 10).sample(400, 0), "heavy tails"),
    ],
)
def test_watson_and_williamss_test_names_an_assumption_that_fails(theta, message):
    with pytest.warns(ct.FitWarning, match=message):
        test = ct.homogeneity_test(theta[:200], theta[200:], method="watson_williams")
    assert "sign flips" in test.pvalue_method


def test_weights_that_undo_a_biased_sample_give_the_right_size(monte_carlo):
    rng, pvalues = np.random.default_rng(0), []
    for _ in range(200):
        biased, fair = rng.vonmises(0, 2, 200), rng.vonmises(0, 1, 200)
        options = {"weights": [np.exp(-np.cos(biased)), None], "weight_type": "sampling"}
        pvalues.append(ct.homogeneity_test(wrap(biased), fair, **options).pvalue)
    monte_carlo.assert_share(np.less(pvalues, 0.05), 0.05)


@quiet
def test_one_cluster_that_outweighs_the_rest_is_not_taken_for_an_effect(monte_carlo):
    rng, animal = np.random.default_rng(0), np.repeat(np.arange(30), [400] + [4] * 29)
    samples = [rng.vonmises(rng.normal(0, 0.7, (2, 30))[:, animal], 20) for _ in range(150)]
    for ask in (
        lambda a, b: ct.homogeneity_test(a, by=animal % 2, cluster=animal),
        lambda a, b: ct.correlation(a, b, cluster=animal, n_resamples=199),
    ):
        monte_carlo.assert_share([ask(*pair).pvalue <= 0.05 for pair in samples], 0, 0.05)
