import json
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from scipy import integrate, optimize, stats

import circtrees as ct
from benchmarks.study_mixtures import shortfall, simulate

MU, KAPPA, WEIGHT = np.array([0.5, 3.0]), np.array([8.0, 15.0]), np.array([0.65, 0.35])


def two_groups(n, seed=0):
    rng = np.random.default_rng(seed)
    which = rng.choice(2, n, p=WEIGHT)
    return rng.vonmises(MU[which], KAPPA[which])


def parts_by_scipy(theta, family, values, uniform):
    """Each weighted density, from the directions, the concentrations and all weights but one."""
    mu, concentration, weights = values[:2], values[2:4], [*values[4:], 1 - sum(values[4:])]
    if family == "vonmises":
        own = stats.vonmises.pdf(theta[:, None], concentration, mu)
    else:
        rho = (np.hypot(1, concentration) - 1) / concentration
        own = stats.wrapcauchy.pdf((theta[:, None] - mu) % math.tau, rho)
    return np.column_stack([own, *[np.full(len(theta), 1 / math.tau)] * uniform]) * weights


@pytest.mark.parametrize("uniform", [False, True])
@pytest.mark.parametrize("family", ["vonmises", "cipc"])
def test_estimates_errors_and_memberships_are_those_of_scipys_likelihood(family, uniform):
    theta = np.append(two_groups(400), np.random.default_rng(1).uniform(-3.14, 3.14, 200))
    fit = ct.fit_mixture(np.random.default_rng(2).permutation(theta), 2, family, uniform)
    best = fit.params.to_numpy()[:-1]

    def loss(values):
        return -np.log(parts_by_scipy(theta, family, values, uniform).sum(axis=1)).sum()

    assert fit.loglik == pytest.approx(-loss(best), abs=1e-8)
    assert optimize.minimize(loss, best, method="Nelder-Mead").fun > loss(best) - 1e-6
    steps = 1e-4 * np.diag(np.maximum(np.abs(best), 1))
    hessian = [
        [
            sum(i * j * loss(best + i * a + j * b) for i in (-1, 1) for j in (-1, 1))
            / (4 * a.max() * b.max())
            for b in steps
        ]
        for a in steps
    ]
    np.testing.assert_allclose(fit.se[:-1], np.sqrt(np.diag(np.linalg.inv(hessian))), rtol=1e-3)
    parts = parts_by_scipy(theta, family, best, uniform)
    np.testing.assert_allclose(fit.predict_proba(theta), parts / parts.sum(axis=1, keepdims=True))
    assert fit.bic == pytest.approx(len(best) * math.log(600) - 2 * fit.loglik)


def test_one_component_is_the_plain_fit():
    theta = np.random.default_rng(0).vonmises(2, 3, 200)
    mixture, plain = ct.fit_mixture(theta), ct.fit_distribution(theta)
    assert (mixture.n_components, mixture.loglik) == (1, pytest.approx(plain.loglik))
    np.testing.assert_allclose(mixture.params[:2], plain.params, rtol=1e-6)
    np.testing.assert_allclose(mixture.se[:2], plain.se, rtol=1e-5)


@pytest.mark.filterwarnings("ignore::circtrees.errors.FitWarning")
def test_the_search_reaches_the_best_of_random_starts_of_em(monte_carlo):
    streams = np.random.default_rng(0).spawn(24)
    gaps = [shortfall(rng, 2 + i % 3, 200, starts=20)[1] for i, rng in enumerate(streams)]
    monte_carlo.assert_share(np.array(gaps) < 1e-3, 0.99, 1)


@pytest.mark.parametrize("count", [2, 3, 4])
def test_bic_finds_components_that_are_well_apart(count):
    fit = ct.fit_mixture(simulate(np.random.default_rng(count), count, 600, apart=True))
    assert fit.n_components == count == fit.selection["bic"].idxmin()


@settings(max_examples=10)
@given(st.floats(0, 360))
def test_a_mixture_turns_with_its_data_in_any_unit(turn):
    theta = two_groups(150)
    plain = ct.fit_mixture(theta, 2)
    turned = ct.fit_mixture((np.degrees(theta) + turn) % 360, 2, unit="degrees")
    assert turned.loglik == pytest.approx(plain.loglik, abs=1e-6)
    gaps = turned.table["mu"] - np.degrees(plain.table["mu"]) - turn
    np.testing.assert_allclose((gaps + 180) % 360, 180, atol=1e-3)
    np.testing.assert_allclose(turned.table["mu_se"], np.degrees(plain.table["mu_se"]), rtol=1e-4)


@pytest.mark.parametrize("family", ["vonmises", "wrapped_cauchy"])
@pytest.mark.parametrize("components", ["auto", 4])
@pytest.mark.filterwarnings("ignore::circtrees.errors.FitWarning")
def test_no_component_collapses_on_to_a_compass_point(family, components):
    points = np.round(np.degrees(two_groups(3000)) / 22.5) * 22.5 % 360
    fit = ct.fit_mixture(points, components, family, unit="degrees")
    assert fit.step == 22.5
    # A spike would give its point far more than the whole of the probability.
    assert fit.distribution.pdf(np.arange(16) * 22.5).sum() * math.tau / 16 < 1.05
    if (family, components) == ("vonmises", "auto"):
        assert fit.n_components == 2


def test_a_code_for_calm_is_named_and_gets_no_spike():
    degrees = np.append(np.degrees(two_groups(400)) % 360, np.zeros(100))
    with pytest.warns(ct.FitWarning, match="20% of the rows have the very same angle"):
        fit = ct.fit_mixture(np.random.default_rng(0).permutation(degrees), unit="degrees")
    assert fit.table["kappa"].max() < 1000


def test_counts_are_repeated_rows_and_the_scale_of_sampling_weights_is_nothing():
    degrees = np.round(np.degrees(two_groups(800))) % 360
    values, counts = np.unique(degrees, return_counts=True)
    rows = ct.fit_mixture(degrees, unit="degrees")
    counted = ct.fit_mixture(values, unit="degrees", weights=counts)
    pd.testing.assert_frame_equal(counted.table, rows.table)
    assert counted.bic == pytest.approx(rows.bic)
    weights = np.random.default_rng(0).lognormal(size=800)
    small, large = (
        ct.fit_mixture(degrees, unit="degrees", weights=weights * by, weight_type="sampling")
        for by in (1e-3, 1e3)
    )
    pd.testing.assert_frame_equal(small.table, large.table)


@pytest.mark.parametrize("design", ["independent", "weights", "clusters"])
@pytest.mark.slow
def test_intervals_cover(design, monte_carlo):
    covered = []
    for rng in np.random.default_rng(3).spawn(120):
        theta, options = two_groups(600, rng), {}
        if design == "weights":
            options = {"weights": rng.lognormal(0, 1, 600), "weight_type": "sampling"}
        elif design == "clusters":
            options = {"cluster": np.arange(600) % 20}
            theta = theta + rng.normal(0, 0.2, 20)[options["cluster"]]
        low, high = ct.fit_mixture(theta, 2, **options, wrap=True).confint().loc["mu_1"]
        covered.append(low < MU[0] < high)
    monte_carlo.assert_share(covered, 0.95)


def test_clusters_with_directions_of_their_own_are_not_taken_for_components():
    rng = np.random.default_rng(0)
    animal = rng.permutation(np.arange(3000) % 15)
    theta = rng.vonmises(rng.normal(0, 0.6, 15)[animal], 30)
    assert ct.fit_mixture(theta).n_components > 2
    assert ct.fit_mixture(theta, cluster=animal).n_components == 1


def test_the_distribution_agrees_with_quadrature(monte_carlo):
    fitted = ct.fit_mixture(two_groups(300), 2, "cipc", True).distribution.family
    for end in (-2.0, 0.4, math.pi):
        assert fitted.cdf(end) == pytest.approx(integrate.quad(fitted.pdf, -math.pi, end)[0])
    monte_carlo.assert_follows(fitted.sample(2000, random_state=0), fitted.cdf)
    arcs = fitted.highest_density_region(0.6)
    assert (len(arcs), fitted.probability(*arcs.T).sum()) == (2, pytest.approx(0.6))
    np.testing.assert_allclose(np.sort(fitted.modes()), MU, atol=0.1)


def test_a_missing_angle_is_counted_and_gets_no_membership():
    fit = ct.fit_mixture([*two_groups(100), np.nan])
    assert (fit.n, sum(fit.rows.omitted.values())) == (100, 1)
    assert np.isnan(fit.predict_proba([np.nan, 1.0])).tolist() == [[True, True], [False, False]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"components": 0}, "components"),
        ({"components": "many"}, "unless it is 'auto'"),
        ({"components": 9}, "each needs 5 separate angles.*at most 6"),
        ({"family": "gcpc"}, "family"),
        ({"uniform": "yes"}, "True or False"),
        ({"cluster": "animal"}, "not their name"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ct.InputError, match=message):
        ct.fit_mixture(two_groups(30), **options)


def test_the_picture_shows_parts_that_add_up_to_the_whole():
    fit = ct.fit_mixture(two_groups(300), 2, uniform=True)
    whole, *parts = ct.plot(fit, "unrolled").axes[0].lines
    areas = [np.trapezoid(line.get_ydata(), line.get_xdata()) for line in (whole, *parts)]
    np.testing.assert_allclose(areas, [1, *fit.table["weight"]], atol=1e-3)


def test_the_command_gives_the_librarys_fit(cli, tmp_path):
    table = pd.DataFrame({"dir": np.degrees(two_groups(300)) % 360, "bird": np.arange(300) % 30})
    table.to_csv(file := tmp_path / "birds.csv", index=False)
    flags = "--components", 2, "--family", "wrapped_cauchy", "--cluster", "bird"
    run = cli("mixture", file, "dir", *flags, "--json", "--save", tmp_path / "m.json")
    fit = ct.fit_mixture(table["dir"], 2, "cipc", unit="degrees", cluster=table["bird"])
    assert (run.code, json.loads(run.out)["bic"]) == (0, pytest.approx(fit.bic))
    assert cli("predict", tmp_path / "m.json", file).out.count("\n") == 301
    assert cli("mixture", file, "dir", "--components", "-1").code == 2


@pytest.mark.parametrize(("seed", "count", "highest"), [(63, 5, -294.61), (197, 3, -142.91)])
@pytest.mark.filterwarnings("ignore::circtrees.errors.FitWarning")
def test_splitting_and_inserting_each_reach_a_maximum_that_the_other_misses(seed, count, highest):
    theta = simulate(np.random.default_rng(seed), count, 200, apart=False)
    assert ct.fit_mixture(theta, count).loglik > highest


def test_evenly_spread_starts_find_three_peaks_on_a_uniform_ground():
    rng = np.random.default_rng(35)
    theta = simulate(rng, 4, 1000, apart=True)
    strays = rng.random(1000) < rng.random() * 0.8
    theta = np.where(strays, rng.uniform(-np.pi, np.pi, 1000), theta)
    assert ct.fit_mixture(theta, 3, "cipc", uniform=True).loglik > -1705.72
