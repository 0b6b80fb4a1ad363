import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import minimize

import circtrees as ct
from circtrees.families import FAMILIES
from circtrees.fitting._problem import prepare

PROJECTED = ["gcpc", "cipc", "projected_normal"]


def draw(mean, lam, rng):
    return ct.families.GCPC(np.angle(mean), np.abs(mean), lam).sample(random_state=rng)


def as_params(entry):
    names = ["cos:Intercept", "sin:Intercept", "cos:speed", "sin:speed"]
    lam = {"lam": entry["lam"]} if "lam" in entry else {}
    return dict(zip(names, entry["intercept"] + entry["speed"], strict=True)) | lam


@pytest.fixture(scope="module")
def galicia(shared):
    def fit(**options):
        return ct.regress("direction ~ speed", table, unit="degrees", **options)

    table = shared.table("galicia_wind_200.csv")
    return fit, shared.reference("fits.json")["galicia_wind_200.csv"]


@pytest.mark.parametrize("seed", [None, 1, 2])
def test_the_default_gcpc_fit_of_the_wind_is_the_best_known_and_warns_of_rivals(galicia, seed):
    regress, reference = galicia
    with pytest.warns(ct.FitWarning, match="near-equal maxima"):
        fit = regress(family="gcpc", random_state=seed)
    best = reference["gcpc_regression_best_of_600_starts"]
    assert fit.loglik >= best["loglik"]
    assert fit.params.to_dict() == pytest.approx(as_params(best), abs=1e-3)
    assert fit.maxima.loglik.is_monotonic_decreasing
    assert (fit.n, fit.rows.omitted) == (199, {"missing speed": 1})


def test_started_at_the_published_gcpc_fit_it_stays_there(galicia):
    regress, reference = galicia
    published = reference["gcpc_regression_local_as_published"]
    fit = regress(family="gcpc", start=as_params(published))
    assert fit.loglik == pytest.approx(published["loglik"], abs=1e-4)
    assert fit.params.to_dict() == pytest.approx(as_params(published), abs=1e-4)


def test_the_cipc_fit_of_the_wind_matches_its_reference(galicia):
    regress, reference = galicia
    with pytest.warns(ct.FitWarning, match="not identified"):
        fit = regress(family="cipc")
    assert fit.loglik == pytest.approx(reference["cipc_regression"]["loglik"], abs=1e-4)
    assert fit.params.to_dict() == pytest.approx(as_params(reference["cipc_regression"]), abs=1e-5)


@pytest.mark.parametrize("size", [0.05, 1, 30])
@pytest.mark.parametrize(
    ("family", "link"), [(name, one) for name, kind in FAMILIES.items() for one in kind._links()]
)
def test_value_scores_and_hessian_agree_with_the_density_and_its_differences(family, link, size):
    rng = np.random.default_rng(0)
    theta, x, weights = rng.normal(size=70), rng.normal(size=(70, 2)), rng.uniform(1, 3, 70)
    z = np.column_stack([np.ones(70), x[:, 0]]) if link.shape else None
    problem = prepare(theta, x, weights, z=z, link=link)
    at = rng.normal(size=problem.model.size)
    at[:3] *= size
    density = link.distribution(at, x, z).logpdf(theta)
    assert problem.loglik(at) == pytest.approx(weights @ density, rel=1e-11)

    def differences(function):
        return (
            np.array([function(at + h) - function(at - h) for h in 1e-6 * np.eye(len(at))]) / 2e-6
        )

    gradient = weights @ problem.scores(at)
    np.testing.assert_allclose(gradient, differences(problem.loglik), rtol=1e-5, atol=1e-4)
    curvature = differences(lambda point: weights @ problem.scores(point))
    np.testing.assert_allclose(problem.hessian(at), curvature, rtol=1e-5, atol=1e-4)


@pytest.mark.parametrize("family", PROJECTED)
def test_with_no_predictor_it_is_the_fit_of_one_distribution(family):
    y = draw(np.full(300, 1 + 2j), 0.4, np.random.default_rng(0))
    fit, alone = ct.regress("y ~ 1", {"y": y}, family=family), ct.fit_distribution(y, family=family)
    assert fit.loglik == pytest.approx(alone.loglik, abs=1e-6)


@pytest.mark.filterwarnings("ignore:The fit is one of several")
@pytest.mark.parametrize("seed", range(4))
def test_nelder_mead_from_the_truth_does_not_end_higher(seed):
    rng = np.random.default_rng(seed)
    x = np.column_stack([np.ones(800), rng.normal(size=(800, 2))])
    truth, lam = np.array([0.6 + 0.3j, 0.8 - 0.4j, 0.2 + 0.9j]), (0.3, 4)[seed % 2]
    y = draw(x @ truth, lam, rng)

    def loss(p):
        mean = x @ (p[:3] + 1j * p[3:6])
        return -ct.families.GCPC(np.angle(mean), np.abs(mean), np.exp(p[6])).logpdf(y).sum()

    rival = minimize(loss, [*truth.real, *truth.imag, np.log(lam)], method="Nelder-Mead")
    fit = ct.regress("y ~ a + b", {"a": x[:, 1], "b": x[:, 2], "y": y}, family="gcpc")
    assert fit.loglik >= -rival.fun - 1e-6


def test_circular_and_compositional_predictors_and_terms_on_lambda_are_recovered():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.dirichlet([3, 3, 3], 3000), columns=list("abc"))
    data = data.assign(hour=rng.uniform(0, 24, 3000), z=rng.normal(size=3000))
    u = data.hour * np.pi / 12
    x = np.column_stack(
        [u * 0 + 1, np.cos(u), np.sin(u), *np.log([data.a, data.b] / data.c.values)]
    )
    truth = np.array([3 + 2j, 1, -1j, 0.5 - 0.5j, 0.4j])
    data["y"] = draw(x @ truth, np.exp(-0.5 + 0.6 * data.z), rng)
    fit = ct.regress("y ~ circular(hour, 24) + alr(a, b, c) | z", data, family="gcpc")
    z = (fit.params - [*truth.real, *truth.imag, -0.5, 0.6]) / fit.se
    assert z.abs().max() < stats.norm.isf(1e-3 / (2 * len(z)))  # Fails 1 time in 1,000.
    assert {"sin:alr(a, b, c)[b/c]", "cos:circular(hour, 24)[sin]", "log_lam:z"} < set(z.index)


def test_a_row_near_zero_does_not_shrink_the_standard_errors():
    rng = np.random.default_rng(0)
    truth, z = np.array([0.2, 1.0, 0.1, 0.5, 0.3]), []
    for _ in range(60):
        x = rng.normal(size=500)
        y = draw(truth[0] + truth[1] * x + 1j * (truth[2] + truth[3] * x), truth[4], rng)
        fit = ct.regress("y ~ x", {"x": x, "y": y}, family="gcpc", start=truth)
        z.append((fit.params - truth) / fit.se)
    # Three binomial errors, as if the five coefficients of a sample were missed together.
    assert (np.abs(z) < 1.96).mean() > 0.95 - 3 * np.sqrt(0.95 * 0.05 / len(z))


@pytest.mark.parametrize("family", ["gcpc", "cipc"])
def test_over_half_of_the_angles_identical_is_an_error(family):
    rng = np.random.default_rng(0)
    data = {"x": rng.normal(size=40), "y": np.append(np.ones(21), rng.normal(size=19))}
    with pytest.raises(ct.InputError, match="identical"):
        ct.regress("y ~ x", data, family=family)


@pytest.mark.parametrize("family", PROJECTED)
def test_an_exact_fit_warns_that_there_is_no_maximum(family):
    x = np.linspace(-2, 2, 40)
    with pytest.warns(ct.FitWarning) as caught:
        ct.regress("y ~ x", {"x": x, "y": np.arctan2(1, x)}, family=family)
    assert "no maximum" in str(caught[0].message)
