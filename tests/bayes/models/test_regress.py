"""`ct.bayes.regress` against quadrature, the classical fit and simulated groups."""

import dataclasses
import json
import math

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from pytensor.graph import clone_replace
from scipy import stats
from scipy.special import i0e, i1e, softmax

import circtrees as ct
from circtrees import families
from circtrees.angles import as_unit, wrap
from circtrees.bayes.models._pointwise import pointwise
from circtrees.bayes.sampling._target import Layout, evaluate

QUICK = {"draws": 1000, "chains": 2, "n_jobs": 1}


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(0)
    x, z, shift = rng.normal(size=(3, 250))
    mean = np.column_stack([1.5 + x, 0.5 - 0.7 * x])
    theta = families.GCPC(np.arctan2(*mean.T[::-1]), np.hypot(*mean.T), 0.6).sample(None, rng)
    columns = {"x": x, "z": z, "shift": 30 * shift, "w": rng.integers(1, 4, 250)}
    return pd.DataFrame({**columns, "y": (np.degrees(theta) + 30 * shift) % 360})


@pytest.fixture(scope="module")
def sites():
    """Twelve sites round pi, of which the last two have two rows each."""
    rng = np.random.default_rng(1)
    site = np.repeat(np.arange(12), [60] * 10 + [2, 2])
    x, turn = rng.normal(size=len(site)), rng.normal(0, 0.4, 12)
    y = wrap(math.pi + turn[site] + 2 * np.arctan(0.5 * x) + rng.vonmises(0, 8, len(site)))
    return pd.DataFrame({"site": [f"s{i:02}" for i in site], "x": x, "y": y}), turn


@pytest.fixture(scope="module")
def grouped(sites):
    return ct.bayes.regress(
        "y ~ x + (1 | site)", sites[0], tune=400, draws=1500, chains=2, n_jobs=1
    )


@pytest.mark.parametrize(
    ("family", "formula"),
    [
        ("vonmises", "y ~ x + z"),
        ("vonmises", "y ~ x - 1 | z"),
        ("vonmises", "y ~ 1"),
        ("gcpc", "y ~ x | z"),
        ("cipc", "y ~ x"),
        ("projected_normal", "y ~ x"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*clearly better")  # The angles are not von Mises.
def test_map_under_flat_priors_is_the_mle(family, formula, table, interpreted):
    options = {"family": family, "unit": "degrees", "weights": "w", "offset": "shift"}
    classical = ct.regress(formula, table, **options)
    post = ct.bayes.regress(formula, table, method="map", priors="flat", **options)
    assert post.params.to_dict() == pytest.approx(classical.params.to_dict(), abs=1e-5)
    # For slopes with a constant kappa the classical errors are from the expected information.
    if formula != "y ~ x + z":
        assert post.se.to_dict() == pytest.approx(classical.se.to_dict(), rel=1e-3)
        assert post.confint().to_numpy() == pytest.approx(classical.confint().to_numpy(), abs=1e-3)
    assert post.loglik == pytest.approx(classical.loglik, abs=1e-7)
    new = table[:5].assign(x=[0, 1, np.nan, -1, 2])
    assert post.predict(new) == pytest.approx(classical.predict(new), abs=1e-2, nan_ok=True)
    ours, theirs = (fit.predict_distribution(new) for fit in (post, classical))
    assert ours.crps(new["y"]) == pytest.approx(theirs.crps(new["y"]), abs=1e-2, nan_ok=True)
    assert list(post.feature_names_in_) == list(classical.feature_names_in_)


def test_a_constant_cpc_regression_is_the_cpc_fit(table, interpreted):
    options = {"family": "cpc", "unit": "degrees", "method": "map", "priors": "flat"}
    post = ct.bayes.regress("y ~ 1", table, offset="shift", **options)
    classical = ct.fit_distribution(table["y"] - table["shift"], "cpc", unit="degrees", wrap=True)
    assert post.loglik == pytest.approx(classical.loglik, abs=1e-7)


def assert_likelihoods_agree(spec, data, quick):
    model = spec.model(data, {}, quick=quick)
    layout = Layout(model, {v.name: np.zeros(v.type.shape) for v in model.free_RVs})
    vector = np.random.default_rng(0).normal(size=layout.size) / 2
    loglik = clone_replace(model.datalogp, layout.split(pm.math.constant(vector)))
    expected = pointwise(spec, layout.constrain(vector[None]), data).sum()
    assert evaluate([loglik])[0] == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("family", ["vonmises", "gcpc", "cipc", "cpc", "projected_normal"])
@pytest.mark.slow
def test_the_sampled_the_shown_and_the_predicting_likelihoods_agree(family, table, unfitted):
    options = {"unit": "degrees", "offset": "shift", "cluster": "w", "weights": "w"}
    formula = "y ~ x + (x + z | g)" + " | z + (0 + z | w)" * (family in ("vonmises", "gcpc"))
    spec, data = unfitted(formula, table.assign(g=table.index % 5), family=family, **options)
    for quick in (True, False):
        assert_likelihoods_agree(spec, data, quick)


@pytest.mark.parametrize("family", ["vonmises", "gcpc"])
def test_rows_with_the_same_inputs_are_condensed_without_loss(family, table, unfitted):
    coarse = table.assign(x=table["x"].round(), y=table["y"].round(-1) % 360, shift=table["w"] * 10)
    options = {"family": family, "unit": "degrees", "offset": "shift", "weights": "w"}
    spec, data = unfitted("y ~ x + (1 | w) | I(z > 0)", coarse, **options)
    assert data.inputs.cells().max() < 40
    assert_likelihoods_agree(spec, data, quick=True)


@pytest.mark.slow
def test_the_posterior_matches_quadrature(assert_mean):
    x = np.linspace(-1.5, 2, 14)
    y = families.VonMises(3 + 2 * np.arctan(0.8 * x), 4).sample(random_state=3)
    post = ct.bayes.regress("y ~ x", {"x": x, "y": y}, draws=1500, chains=2, n_jobs=1)
    # The default prior of the slope is uniform in this turn, at the largest x.
    axes = np.arange(-3.12, 3.15, 0.05), np.arange(-3.13, 3.14, 0.04), np.arange(0.1, 25, 0.2)
    mu0, turn, kappa = np.meshgrid(*axes, indexing="ij", sparse=True)
    beta = np.tan(turn / 2) / np.abs(x).max()
    closeness = sum(np.cos(b - mu0 - 2 * np.arctan(beta * a)) for a, b in zip(x, y, strict=True))
    prior = -kappa / post._spec.parameters[2].scale
    mass = softmax(kappa * closeness - len(x) * np.log(np.i0(kappa)) + prior)
    draws = post.idata["posterior"]
    assert_mean(np.sin(draws["mu0"]), (mass * np.sin(mu0)).sum())
    assert_mean(np.arctan(draws["beta"][..., 0]), (mass * np.arctan(beta)).sum())
    assert_mean(draws["kappa"], (mass * kappa).sum())


@pytest.mark.parametrize(("seed", "mean"), [(0, None), (1, math.pi)])
@pytest.mark.slow
def test_the_vignette_s_regression_converges(seed, mean, shared, assert_normal):
    """benchmarks/study_convergence.py runs twenty seeds of each."""
    data = shared.table("location_concentration.csv")
    known = shared.reference("fits.json")["location_concentration.csv"]
    mu0 = known["mu0"] if mean is None else mean
    data["y"] = wrap(data["y"] + mu0 - known["mu0"])
    post = ct.bayes.regress("y ~ x1 + x2 | x3", data, random_state=seed, n_jobs=1)
    assert post.table["r_hat"].max() < 1.01
    assert post.divergences == 0
    draws = post.idata["posterior"]
    assert_normal(wrap(draws["mu0"].to_numpy() - mu0), post.se["mu0"], post.n, 5)
    for ours, name in (("beta", "beta"), ("log_kappa", "gamma")):
        for j in range(2):
            assert_normal(draws[ours][..., j] - known[name][j], known[f"se_{name}"][j], post.n, 5)


@pytest.mark.slow
def test_group_intercepts_are_recovered_and_small_groups_shrink(
    grouped, sites, monte_carlo, assert_mean
):
    data, turn = sites
    assert grouped.converged
    names = ["sd_site", "x"]
    monte_carlo.assert_near(grouped.params[names], [turn.std(), 0.5], grouped.se[names])
    band = grouped.predict_band(pd.DataFrame({"site": data["site"].unique(), "x": 0.0}))
    monte_carlo.assert_near(wrap(band["direction"] - math.pi - turn), 0, band["se"])
    draws = {name: values.to_numpy() for name, values in grouped.idata["posterior"].items()}
    mu0, kappa, sd = (draws[name][..., None] for name in ("mu0", "kappa", "sd_site"))
    grid = np.linspace(-math.pi, math.pi, 201)
    for site in (10, 11):  # Their effects, by quadrature given each draw of the other parameters.
        rows = data[data["site"] == f"s{site}"]
        residuals = rows["y"].to_numpy() - mu0 - 2 * np.arctan(draws["beta"] * rows["x"].to_numpy())
        alone = kappa * np.cos(residuals[..., None] - grid).sum(axis=-2)
        pooled, effect = softmax(alone - (grid / sd) ** 2 / 2, axis=-1), draws["u_site"][..., site]
        for power in (1, 2):
            assert_mean(effect**power - pooled @ grid**power, 0)
        assert band["se"][site] == pytest.approx(stats.circstd(mu0[..., 0] + effect), rel=0.05)
    assert not any(name.startswith("raw") for name in ct.bayes.summary(grouped).index)


@pytest.mark.parametrize("count", [200, 3000])
def test_a_new_group_gets_the_spread_between_groups(grouped, count, monte_carlo):
    new = pd.DataFrame({"site": ["s00", "elsewhere", None], "x": 0.0})
    found = grouped.predict_distribution(new, draws=count).moment()[1]
    mu0, kappa, sd = (grouped._thinned(count)[name] for name in ("mu0", "kappa", "sd_site"))
    # A normal turn shortens each draw's mean vector by exp(-sd² / 2). The draws of mu0 differ too.
    vectors = i1e(kappa) / i0e(kappa) * np.exp(1j * mu0)
    expected = (vectors * np.exp(-(sd**2) / 2)).mean()
    # The error of one random turn for each draw. Evenly spread turns do no worse.
    along = vectors * np.exp(-1j * np.angle(expected))
    squares = (np.abs(along) ** 2 + (along**2).real * np.exp(-2 * sd**2)) / 2
    variance = squares - along.real**2 * np.exp(-(sd**2))
    monte_carlo.assert_near(abs(found), abs(expected), np.sqrt(variance.mean() / count))
    assert np.isnan(grouped.predict(new)).tolist() == [False, False, True]


def test_a_saved_posterior_predicts_the_same(grouped, sites, tmp_path):
    ct.save(grouped, tmp_path / "post.json")
    loaded, new = ct.load(tmp_path / "post.json"), sites[0][::40].replace("s01", "new")
    assert np.array_equal(loaded.predict(new), grouped.predict(new))
    assert loaded.predict_band(new).equals(grouped.predict_band(new))
    before, after = (p.idata["log_likelihood"]["y"][:, :9].to_numpy() for p in (grouped, loaded))
    assert np.array_equal(before, after)
    assert loaded.to_dict() == grouped.to_dict()


def test_replicates_scatter_as_the_data_does(grouped, sites, monte_carlo):
    copies = grouped.replicate(50, random_state=0)
    fitted = grouped.predict()
    assert copies.shape == (50, grouped.n)
    observed, each = np.cos(sites[0]["y"] - fitted).mean(), np.cos(copies - fitted).mean(axis=1)
    # If the model is right, the data is one more copy.
    monte_carlo.assert_near(observed, each.mean(), each.std(ddof=1) * (1 + 1 / 50) ** 0.5, df=49)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y ~ x + (1 | w) + (x | w)", {}, "both give the effect 'w'"),
        ("y ~ x + (0 | w)", {}, "no effect"),
        ("y ~ x + (1 | a | w)", {}, "with one bar"),
        ("y ~ x + (bs(x, df=13) | w)", {}, "14 correlated effects"),
        ("y ~ x + (x + I(2 * x) | w)", {}, r"I\(2 \* x\)"),
        ("y ~ x | 1 + (1 | w)", {"family": "cipc"}, "no parameter"),
        ("y ~ x + (1 | v)", {}, "no column 'v'"),
        ("y ~ x", {"cluster": np.ones(250)}, "no groups"),
        ("y ~ x | z", {"family": "cipc"}, "no parameter"),
    ],
)
def test_a_model_that_cannot_be_fitted_says_why(formula, options, message, table):
    with pytest.raises(ct.InputError, match=message):
        ct.bayes.regress(formula, table, unit="degrees", **options)


def test_the_command_keeps_its_bar_and_warnings_off_stdout(cli, table, tmp_path):
    table.to_csv(tmp_path / "data.csv")
    command = ["regress", tmp_path / "data.csv", "y ~ x", "--unit", "degrees", "--json"]
    run = cli(*command, "--method", "nuts", "--draws", 30, "--tune", 50)
    assert run.code == 0
    assert json.loads(run.out)["n"] == 250
    assert "Sampling" in run.err
    assert "Raise --draws" in run.err
    assert json.loads(cli(*command, "--method", "map").out)["converged"]


@pytest.mark.parametrize("kind", ["posterior", "trace", "predictive"])
def test_every_picture_is_drawn(grouped, kind, tmp_path):
    figure = ct.plot(grouped, kind, path=tmp_path / "picture.png")
    assert len(figure.axes) == {"posterior": 4, "trace": 8, "predictive": 2}[kind]


def test_a_trace_does_not_break_at_the_wrap(grouped):
    raw = grouped.idata["posterior"]["mu0"].to_numpy()
    figure = ct.plot(grouped.idata, "trace", var_names="mu0")
    assert np.ptp(raw) > 6
    assert np.ptp(figure.axes[1].lines[0].get_ydata()) < 2


def test_the_spread_of_groups_is_printed_in_the_unit(grouped):
    spec = grouped._spec
    schema = dataclasses.replace(spec.schema, unit=as_unit("degrees"))
    in_degrees = dataclasses.replace(grouped, _spec=dataclasses.replace(spec, schema=schema))
    row = next(line for line in str(in_degrees).splitlines() if line.startswith("sd_site"))
    assert float(row.split()[1]) == pytest.approx(math.degrees(grouped.params["sd_site"]), rel=0.01)
    assert in_degrees.params["sd_site"] == grouped.params["sd_site"]
