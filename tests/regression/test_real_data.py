"""Small versions of the study of regression on clustered, weighted, serial and uncentred rows."""

import dataclasses
import warnings

import numpy as np
import pandas as pd
import pytest

import circtrees as ct
from benchmarks.study_real_data.regression import SITUATIONS, clustered, independent


@pytest.mark.filterwarnings("ignore::circtrees.CirctreesWarning")
@pytest.mark.parametrize("name", SITUATIONS)
@pytest.mark.slow
def test_the_share_is_within_its_bounds(name, monte_carlo):
    one = SITUATIONS[name]
    replicates = 20
    if name.endswith((": cover", "weights: reject")):  # These are about errors, not the search.
        one, replicates = dataclasses.replace(one, options=one.options | {"start": 0}), 150
    monte_carlo.assert_share(one.outcomes(replicates), one.at_least or 0, one.at_most or 1)


def test_without_an_effect_the_fit_is_the_ordinary_maximum_and_a_spike_is_only_listed():
    rng, spikes = np.random.default_rng(0), 0
    for _ in range(12):
        table = independent(rng, 100, 0, 2)
        fit, near = ct.regress("y ~ x", table), ct.regress("y ~ x", table, start=0)
        assert fit.params.to_numpy() == pytest.approx(near.params.to_numpy(), abs=1e-5)
        spikes += fit.maxima["loglik"].max() > fit.loglik + 0.01
    assert spikes >= 3


def test_a_higher_maximum_is_judged_by_clusters_and_not_by_rows():
    """Each row is repeated, which multiplies every gain but adds no evidence."""
    rng, by_rows = np.random.default_rng(1), 0
    for _ in range(6):
        table = independent(rng, 40, 0, 2).reset_index().loc[np.arange(40).repeat(20)]
        assert abs(ct.regress("y ~ x", table, cluster="index").params["x"]) < 1
        with pytest.warns(ct.CirctreesWarning):
            by_rows += abs(ct.regress("y ~ x", table).params["x"]) > 1
    assert by_rows >= 2


@pytest.mark.parametrize("family", ["vonmises", "gcpc", "cipc", "projected_normal"])
def test_the_scale_of_sampling_weights_changes_nothing(family):
    table = independent(np.random.default_rng(2), 300, 0.3, 4)
    fits = [
        ct.regress("y ~ x", table, family=family, weights=scale * table.w, weight_type="sampling")
        for scale in (1e-6, 1, 1e4)
    ]
    for fit in fits[1:]:
        np.testing.assert_allclose(fit.table, fits[0].table, rtol=1e-4, atol=1e-9)


def test_fractional_weights_draw_a_warning_unless_they_have_a_type():
    table = independent(np.random.default_rng(2), 100, 0.5, 4)
    with pytest.warns(ct.DataWarning, match="weight_type='sampling'"):
        plain = ct.regress("y ~ x", table, weights="speed", start=0)
    typed = ct.regress("y ~ x", table, weights="speed", start=0, weight_type="frequency")
    np.testing.assert_array_equal(plain.se, typed.se)


def test_a_level_held_by_one_cluster_has_no_error_and_says_why():
    table = clustered(np.random.default_rng(3), [20] * 12, "both").assign(only=lambda t: t.id == 0)
    with pytest.warns(ct.FitWarning, match="'only' rests on a single cluster"):
        fit = ct.regress("y ~ x + only", table, cluster="id")
    assert fit.se.isna().to_dict() == {"mu0": False, "x": False, "only": True, "kappa": False}
    assert fit.effects()["low"].isna().tolist() == [False, True]


@pytest.mark.parametrize("weighted", [False, True])
def test_clustered_errors_are_those_of_bell_and_mccaffrey_in_the_linear_limit(weighted):
    """The definition, with the full hat matrix. Small angles make the regression least squares."""
    rng = np.random.default_rng(4)
    ids = np.repeat(np.arange(11), [2, 3, 4, 5, 6, 8, 10, 12, 15, 20, 40])
    n = len(ids)
    x = np.column_stack([np.ones(n), rng.normal(size=n), rng.normal(size=11)[ids]])
    y = 1e-4 * (x.sum(axis=1) + rng.normal(size=11)[ids] + rng.normal(size=n))
    w = rng.uniform(0.3, 3, n) if weighted else np.ones(n)
    table = {"y": y, "a": x[:, 1], "b": x[:, 2], "id": ids, "w": w}
    options = {"link": "identity", "weights": "w", "weight_type": "sampling"}
    with pytest.warns(ct.FitWarning, match="11 clusters, worth only"):
        fit = ct.regress("y ~ a + b", table, cluster="id", start=0, **options)

    x, y = x * np.sqrt(w)[:, None], y * np.sqrt(w)
    bread = np.linalg.inv(x.T @ x)
    rest = np.eye(n) - x @ bread @ x.T
    reads = []
    for own in (ids == g for g in range(11)):
        values, vectors = np.linalg.eigh(rest[np.ix_(own, own)])
        reads.append(bread @ x[own].T @ (vectors / np.sqrt(values)) @ vectors.T @ rest[own])
    reads = np.array(reads)
    np.testing.assert_allclose(fit.se[:3], np.linalg.norm(reads @ y, axis=0), rtol=1e-5)
    spectra = [np.linalg.eigvalsh(one * w @ one.T) for one in reads.transpose(1, 0, 2)]
    dof = [values.sum() ** 2 / (values**2).sum() for values in spectra]
    np.testing.assert_allclose(fit.table["dof"][:3], dof, rtol=1e-5)


@pytest.mark.parametrize("seed", [2, 3, 6])  # The maximum nearest to no effect is 0.3 to 0.5 off.
def test_a_lone_factor_gives_each_level_its_mean_though_a_rare_base_points_away(seed):
    rng = np.random.default_rng(seed)
    level = np.append(np.zeros(10, int), np.arange(1, 31).repeat(20))
    y = rng.vonmises(np.where(level == 0, 3, rng.normal(0, 0.3, 31)[level]), 2)
    table = pd.DataFrame({"y": y, "g": [f"g{k:02}" for k in level]})
    with warnings.catch_warnings(action="ignore", category=ct.FitWarning):
        fit = ct.regress("y ~ g", table)
    means = np.angle(np.bincount(level, np.cos(y)) + 1j * np.bincount(level, np.sin(y)))
    assert np.abs(np.angle(np.exp(1j * (fit.predict(table) - means[level])))).max() < 0.01
