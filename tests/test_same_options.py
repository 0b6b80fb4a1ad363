"""Every fit and test takes the same rows in the same way, and those of one model agree."""

import inspect

import numpy as np
import pandas as pd
import pytest

import circtrees as ct

MEAN = 350.0


def study(seed, clusters=15, size=30):
    """Animals with turns of their own, and with rows outside the subset that point elsewhere."""
    rng = np.random.default_rng(seed)
    animal = rng.permutation(np.arange(clusters * size) % clusters)
    turn = rng.normal(0, 0.3, clusters)[animal] + rng.vonmises(0, 6, len(animal))
    seen = rng.random(len(animal)) < 0.9
    return pd.DataFrame(
        {
            "heading": (MEAN + np.degrees(turn) + 120 * ~seen) % 360,
            "id": animal,
            "seen": seen,
            "w": rng.lognormal(0, 0.5, len(animal)),
            "count": rng.integers(1, 4, len(animal)),
            "sex": np.array(["f", "m"])[animal % 2],
            "x": rng.normal(size=len(animal)),
            "wind": rng.uniform(0, 360, len(animal)),
        }
    )


TABLE = study(0)
DESIGNS = {
    "subset": {"subset": "seen"},
    "counts": {"subset": "seen", "weights": "count"},
    "sampling": {"subset": "seen", "weights": "w", "weight_type": "sampling"},
    "clusters": {"subset": "seen", "cluster": "id"},
    "all": {"subset": "seen", "weights": "w", "weight_type": "sampling", "cluster": "id"},
}
OF_SAMPLES = {
    ct.describe: (["heading"], {}),
    ct.uniformity_test: (["heading"], {}),
    ct.homogeneity_test: (["heading"], {"by": "sex"}),
    ct.correlation: (["heading", "wind"], {}),
    ct.fit_distribution: (["heading"], {}),
    ct.compare_families: (["heading"], {"families": ["vonmises", "wrapped_cauchy"]}),
    ct.location_test: (["heading"], {"by": "sex", "family": "vonmises"}),
    ct.isotropy_test: (["heading"], {}),
    ct.fit_mixture: (["heading"], {"components": 1}),
    ct.kde: (["heading"], {}),
    ct.lscv_g: (["heading"], {"upper": 200}),
    ct.overlap: (["heading"], {"by": "sex", "n_resamples": 99}),
}
OF_FORMULAS = {
    ct.regress: ("heading ~ 1", {}),
    ct.trig_regress: ("heading ~ wind", {"method": "ls"}),
    ct.fit_tree: ("heading ~ x", {"max_depth": 0}),
    ct.fit_forest: ("heading ~ x", {"n_estimators": 10}),
}


def call(function, table, **options):
    if function in OF_FORMULAS:
        formula, own = OF_FORMULAS[function]
        return function(formula, table, unit="degrees", **own | options)
    columns, own = OF_SAMPLES[function]
    return function(*columns, data=table, unit="degrees", **own | options)


def intervals(table, **options):
    """Each function's interval for the mean, as the turns from the truth to its two ends."""
    found = {
        "describe": call(ct.describe, table, **options).iloc[0],
        "fit_distribution": call(ct.fit_distribution, table, **options).confint().loc["mu"],
        "fit_mixture": call(ct.fit_mixture, table, **options).confint().loc["mu_1"],
        "regress": call(ct.regress, table, **options).to_frame().loc["mu0"],
    }
    ends = pd.DataFrame(found).loc[["low", "high"]].astype(float)
    return (ends - MEAN + 180) % 360 - 180


def name(value):
    return getattr(value, "__name__", value)


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.filterwarnings("ignore:Many angles of .* are repeated exactly")
def test_every_fit_of_one_von_mises_agrees(design):
    options = DESIGNS[design]
    fits = [call(f, TABLE, **options) for f in (ct.fit_distribution, ct.fit_mixture, ct.regress)]
    fits += [call(ct.fit_tree, TABLE, **options)]
    fits += [call(ct.compare_families, TABLE, **options)["vonmises"]]
    fits += [
        *ct.location_test(
            "heading", mu=0, family="vonmises", data=TABLE, unit=360, **options
        ).fits.values()
    ]
    for fit in fits:
        figures = fit.n, fit.loglik, fit.aic, fit.bic
        assert figures == pytest.approx((fits[0].n, fits[0].loglik, fits[0].aic, fits[0].bic))
    ends = intervals(TABLE, **options)
    for fit in ("fit_mixture", "regress"):
        np.testing.assert_allclose(ends[fit], ends["fit_distribution"], atol=0.01)
    # `describe` assumes no family, so only the sandwich is the same as its interval.
    width = np.ptp(ends["describe"])
    bound = 0.01 if "cluster" in options or "weight_type" in options else 0.05
    np.testing.assert_allclose(ends["describe"], ends["fit_distribution"], atol=bound * width)


def test_the_criteria_are_those_of_the_rows_that_were_copied():
    once = ct.fit_distribution("heading", data=TABLE, unit=360, subset="seen")
    copies = pd.concat([TABLE.assign(row=TABLE.index)] * 4)
    fit = ct.fit_distribution("heading", data=copies, unit=360, subset="seen", cluster="row")
    assert (fit.aic, fit.bic) == pytest.approx((once.aic, once.bic), rel=0.005)


@pytest.mark.parametrize("count", [100, pytest.param(2000, marks=pytest.mark.slow)])
@pytest.mark.filterwarnings("ignore::circtrees.errors.CirctreesWarning")
def test_the_interval_for_the_mean_covers_with_15_clusters(count, monte_carlo):
    found = [intervals(study(seed), **DESIGNS["all"]) for seed in range(count)]
    covered = pd.DataFrame([(ends.loc["low"] < 0) & (ends.loc["high"] > 0) for ends in found])
    for function in covered:
        monte_carlo.assert_share(covered[function], 0.95)


@pytest.mark.parametrize("function", [*OF_SAMPLES, *OF_FORMULAS], ids=name)
def test_names_in_a_table_give_what_values_give_for_the_chosen_rows(function):
    by_name = call(function, TABLE, **DESIGNS["all"])
    chosen = TABLE[TABLE["seen"]]
    values = {"weights": chosen["w"] * 7, "weight_type": "sampling", "cluster": chosen["id"]}
    if function in OF_FORMULAS:
        by_value = call(function, chosen, **values)
    else:
        columns, own = OF_SAMPLES[function]
        own = own | ({"by": chosen[own["by"]]} if "by" in own else {})
        by_value = function(*(chosen[c] for c in columns), unit="degrees", **own, **values)
    pd.testing.assert_frame_equal(by_name.to_frame(), by_value.to_frame(), rtol=1e-5)
    assert by_name.rows.used == len(chosen)
    assert by_name.rows.omitted == {"not meeting seen": len(TABLE) - len(chosen)}
    unclustered = call(function, TABLE, **DESIGNS["sampling"])
    assert (str(unclustered), getattr(unclustered, "aic", 0)) != (
        str(by_name),
        getattr(by_name, "aic", 0),
    )


@pytest.mark.parametrize("function", OF_SAMPLES, ids=name)
def test_a_name_needs_a_table_and_must_be_in_it(function):
    columns, _ = OF_SAMPLES[function]
    with pytest.raises(ct.InputError, match="data="):
        function(*columns)
    with pytest.raises(ct.InputError, match=r"no column 'idd'.*'id'"):
        call(function, TABLE, cluster="idd")
    with pytest.raises(ct.InputError, match="one cluster"):
        call(function, TABLE, cluster=np.zeros(len(TABLE)))


def test_several_samples_may_be_columns_that_share_their_clusters():
    wide = TABLE.assign(after=(TABLE["heading"] + 3 + TABLE["x"]) % 360).query("seen")
    long = wide.melt("id", ["heading", "after"])
    options = {"unit": "degrees", "cluster": "id", "family": "vonmises"}
    paired = ct.location_test("heading", "after", data=wide, **options)
    assert paired.pvalue == pytest.approx(
        ct.location_test("value", by="variable", data=long, **options).pvalue
    )
    # The turn is far smaller than the animals' spread, and shows only because each has both.
    assert paired.pvalue < 1e-6 < 0.05 < paired.asymptotic_pvalue


def test_every_function_of_angles_has_the_options():
    functions = [*OF_SAMPLES, *OF_FORMULAS, ct.bayes.fit, ct.bayes.fit_mixture, ct.bayes.regress]
    public = (getattr(module, key) for module in (ct, ct.bayes) for key in module.__all__)
    takers = {f for f in public if inspect.isfunction(f) and "missing" in f.__code__.co_varnames}
    assert takers == {*functions, ct.bayes.fit_leaves}
    for function in takers:
        wanted = {"data", "weights", "weight_type", "cluster", "subset"}
        assert wanted <= inspect.signature(function).parameters.keys(), function


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize("family", ["vonmises", "cipc"])
@pytest.mark.filterwarnings("ignore::circtrees.errors.CirctreesWarning")
@pytest.mark.slow
def test_the_location_test_holds_its_size_with_clusters(family, paired, monte_carlo):
    options = {"unit": 360, "family": family, "by": "x > 0" if paired else "sex"}
    tests = (
        ct.location_test("heading", data=study(seed, 20, 12), **options, **DESIGNS["clusters"])
        for seed in range(200)
    )
    monte_carlo.assert_share([test.pvalue < 0.05 for test in tests], 0.04, 0.06)


@pytest.mark.parametrize("method", ["lscv_g", "likelihood", "rule_of_thumb"])
def test_near_copies_in_clusters_do_not_sharpen_a_kernel_or_narrow_its_band(method):
    rng = np.random.default_rng(0)
    once = rng.vonmises(1, 3, 150)
    copies = np.tile(once, 6) + rng.normal(0, 1e-3, 900)
    plain = ct.kde(once, bandwidth=method)
    clustered = ct.kde(copies, bandwidth=method, cluster=np.arange(900) % 150)
    assert clustered.kappa == pytest.approx(plain.kappa, rel=0.2)
    widths = [np.subtract(*density.band([0.0, 1.0, 2.0])) for density in (clustered, plain)]
    np.testing.assert_allclose(*widths, rtol=0.2)


@pytest.mark.parametrize(
    ("function", "old", "new", "more"),
    [
        (ct.location_test, {"omega": 345}, {"mu": 345}, {"by": None}),
        (ct.location_test, {"n_boot": 19}, {"n_resamples": 19}, {}),
        (ct.isotropy_test, {"n_boot": 19}, {"n_resamples": 19}, {}),
        (ct.overlap, {"n_boot": 49, "n_resamples": None}, {"n_resamples": 49}, {}),
        (ct.trig_regress, {"order": 2}, {"harmonics": 2}, {}),
        (
            ct.trig_regress,
            {"order": "cv", "max_order": 2},
            {"harmonics": "auto", "max_harmonics": 2},
            {},
        ),
        (ct.trig_regress, {"n_boot": 5}, {"n_resamples": 5}, {"method": "lts"}),
    ],
    ids=name,
)
def test_an_older_spelling_keeps_working_but_not_beside_the_newer(function, old, new, more):
    first, second = (call(function, TABLE, subset="seen", **own, **more) for own in (old, new))
    assert str(first) == str(second)
    with pytest.raises(ct.InputError, match="are the same option"):
        call(function, TABLE, **old | new | more)


@pytest.mark.parametrize(
    "function",
    [ct.fit_distribution, ct.fit_mixture, ct.location_test, ct.regress, ct.fit_tree],
    ids=name,
)
@pytest.mark.filterwarnings("ignore::circtrees.errors.FitWarning")
def test_the_wrapped_cauchy_is_the_cipc_everywhere(function):
    first, second = (call(function, TABLE, family=f) for f in ("wrapped_cauchy", "cipc"))
    assert first.to_dict() == second.to_dict() or str(first) == str(second)
    assert "wrapped_cauchy" not in str(first.to_dict())


def test_with_no_seed_an_analysis_repeats_and_a_simulation_does_not():
    few = TABLE.query("seen")[:25]
    analyses = (
        lambda **seed: call(ct.fit_forest, TABLE, **seed).oob_score_,
        lambda **seed: call(ct.location_test, few, n_resamples=99, **seed).pvalue,
        lambda **seed: call(ct.isotropy_test, few, n_resamples=99, **seed).pvalue,
        lambda **seed: call(ct.homogeneity_test, few, **seed).pvalue,
        lambda **seed: call(ct.overlap, TABLE, **seed).confint(),
        lambda **seed: call(ct.kde, TABLE).band([0.0], n_resamples=20, **seed),
    )
    for analysis in analyses:
        assert analysis() == analysis(random_state=None) == analysis(random_state=0)
        assert {str(analysis(random_state=seed)) for seed in (1, 2)} != {str(analysis())}
    assert not ct.simulate_tree(5).equals(ct.simulate_tree(5))
    assert ct.families.VonMises(0, 1).sample() != ct.families.VonMises(0, 1).sample()


def test_mu0_is_printed_in_the_unit_and_params_stay_in_radians():
    fit = call(ct.regress, TABLE, subset="seen")
    alone = call(ct.fit_distribution, TABLE, subset="seen")
    row = next(line for line in str(fit).splitlines() if line.startswith("mu0")).split()
    assert [*map(float, row[1:3])] == pytest.approx(alone.table.loc["mu"].tolist(), rel=1e-4)
    assert fit.params["mu0"] == pytest.approx(np.radians(alone.params["mu"] - 360))


@pytest.mark.parametrize("command", ["describe", "fit", "mixture", "density"])
def test_the_commands_take_the_options_too(command, cli, tmp_path):
    TABLE.to_csv(file := tmp_path / "study.csv", index=False)
    flags = "--subset", "seen", "--weights", "w", "--weight-type", "sampling", "--cluster", "id"
    function = {"describe": ct.describe, "fit": ct.compare_families, "mixture": ct.fit_mixture}
    function = function.get(command, ct.kde)
    expected = function("heading", data=TABLE, unit="degrees", **DESIGNS["all"])
    assert cli(command, file, "heading", *flags).out.strip() == str(expected)


def test_a_circular_term_takes_either_spelling():
    for function in (ct.regress, ct.trig_regress):
        old, new = (
            function(f"heading ~ circular(wind, 360, {key}=2)", TABLE, unit=360, subset="seen")
            for key in ("order", "harmonics")
        )
        assert new.params.tolist() == old.params.tolist()
    with pytest.raises(ct.InputError, match="are the same option"):
        ct.regress("x ~ circular(wind, 360, 2, order=2)", TABLE)
