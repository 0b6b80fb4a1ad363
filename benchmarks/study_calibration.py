"""Simulation-based calibration of `ct.bayes`.

    python -m benchmarks.study_calibration [RUNS [MODEL ...]]

Parameters are drawn from a prior and data from the model. If the sampler is right, each true value
is equally likely to have any rank among the posterior's draws. The log-likelihood is ranked too,
since it would expose a posterior that ignores the data. Every run of a model has the same form,
so it is compiled once.
"""

import sys
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
from scipy import stats

import circtrees as ct
from circtrees.angles import wrap
from circtrees.bayes._posterior import Posterior

KEPT, THIN, BINS = 99, 6, 10
SAMPLING: dict[str, Any] = {"chains": 3, "draws": KEPT * THIN // 3, "tune": 150, "n_jobs": 1}

Run = tuple[Posterior, dict[str, float]]


def von_mises_regression(rng: np.random.Generator) -> Run:
    """40 rows, with slopes from the heavy-tailed prior that makes the direction uniform."""
    table = pd.DataFrame(rng.normal(size=(40, 3)), columns=["x1", "x2", "z"])
    mu0, beta = rng.uniform(-np.pi, np.pi), 0.5 * rng.standard_cauchy(2)
    gamma = rng.normal([1.5, 0], [0.7, 0.4])
    mu = mu0 + 2 * np.arctan(table[["x1", "x2"]].to_numpy() @ beta)
    truth = ct.families.VonMises(mu, np.exp(gamma[0] + gamma[1] * table["z"].to_numpy()))
    table["y"] = y = truth.sample(random_state=rng)
    priors = {"beta": pm.Cauchy.dist(0, 0.5), "log_kappa": pm.Normal.dist([1.5, 0], [0.7, 0.4])}
    post = ct.bayes.regress("y ~ x1 + x2 | z", table, priors=priors, random_state=rng, **SAMPLING)
    values = [mu0, *beta, *gamma, truth.logpdf(y).sum()]
    return post, dict(zip([*post.params.index, "loglik"], values, strict=True))


def mixed_rows(
    rng: np.random.Generator, sizes: list[int], *parameters: float
) -> tuple[pd.DataFrame, float]:
    """Rows of `y ~ x + (1 + x | id) | 1 + (1 | id)`, and their log-likelihood."""
    mu0, beta, log_kappa, sd_turn, sd_slope, correlation, sd_log_kappa = parameters
    group = np.repeat(np.arange(len(sizes)), sizes)
    (a, b, c), x = rng.normal(size=(3, len(sizes)))[:, group], rng.normal(size=len(group))
    slope = beta + sd_slope * (correlation * a + np.sqrt(1 - correlation**2) * b)
    mu = mu0 + sd_turn * a + 2 * np.arctan(slope * x)
    truth = ct.families.VonMises(mu, np.exp(log_kappa + sd_log_kappa * c))
    y = truth.sample(random_state=rng)
    return pd.DataFrame({"id": group, "x": x, "y": y}), truth.logpdf(y).sum()


def mixed_model(rng: np.random.Generator) -> Run:
    """Eight groups of 3 to 24 rows, with the mean about pi."""
    sds = rng.gamma(2, [0.15, 0.075, 0.15])
    values = [np.pi + rng.vonmises(0, 10), rng.normal(0, 0.4), rng.normal(2, 0.5), *sds[:2]]
    values += [2 * rng.beta(2, 2) - 1, sds[2]]
    table, loglik = mixed_rows(rng, list(range(3, 25, 3)), *values)
    priors = {"mu0": ct.bayes.VonMises.dist(np.pi, 10), "beta": pm.Normal.dist(0, 0.4)}
    priors |= {"log_kappa": pm.Normal.dist(2, 0.5), "sd_id_x": pm.Gamma.dist(2, 1 / 0.075)}
    priors |= dict.fromkeys(["sd_id", "sd_id_log_kappa"], pm.Gamma.dist(2, 1 / 0.15))
    formula = "y ~ x + (1 + x | id) | 1 + (1 | id)"
    post = ct.bayes.regress(formula, table, priors=priors, random_state=rng, **SAMPLING)
    values[0] = float(wrap(values[0]))
    return post, dict(zip([*post.params.index, "loglik"], [*values, loglik], strict=True))


def gcpc(rng: np.random.Generator) -> Run:
    """40 angles. Small gamma is common, so many of the posteriors have rival modes."""
    omega, gamma, lam = rng.uniform(-np.pi, np.pi), rng.lognormal(-0.3, 1), rng.lognormal(0, 1)
    truth = ct.families.GCPC(omega, gamma, lam)
    y = truth.sample(40, rng)
    priors = {"gamma": pm.LogNormal.dist(-0.3, 1), "lam": pm.LogNormal.dist(0, 1)}
    post = ct.bayes.fit(y, "gcpc", priors=priors, random_state=rng, **SAMPLING)
    return post, {"omega": omega, "gamma": gamma, "lam": lam, "loglik": truth.logpdf(y).sum()}


def thinned_draws(post: Posterior) -> np.ndarray:
    """Draws by quantities: the parameters, then the log-likelihood."""
    arrays = [post.idata["posterior"][name].to_numpy() for name in post.priors]
    arrays.append(post.idata["log_likelihood"]["y"].sum("row").to_numpy())
    return np.hstack([values.reshape(KEPT * THIN, -1) for values in arrays])[::THIN]


def calibrate(simulate: Callable[[np.random.Generator], Run], runs: int) -> bool:
    """Print each quantity's rank histogram, and say whether all could be uniform."""
    ranks, diverged, rivalled = [], 0, 0
    for rng in np.random.default_rng(0).spawn(runs):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ct.FitWarning)  # The chains are short by design.
            post, truth = simulate(rng)
        ranks.append((thinned_draws(post) < list(truth.values())).sum(axis=0))
        diverged += post.divergences > 0
        rivalled += post.maxima["share"].iloc[0] < 0.95
    print(f"{simulate.__name__}: {runs} runs, {rivalled} with rival modes, {diverged} diverged")
    p_values = []
    for name, own in zip(truth, np.transpose(ranks), strict=True):
        counts = np.bincount(own * BINS // (KEPT + 1), minlength=BINS)
        p_values.append(stats.chisquare(counts).pvalue)
        print(f"  {name:<20} {' '.join(f'{c:3d}' for c in counts)}   p = {p_values[-1]:.3f}")
    return min(p_values) > 0.01 / len(p_values)


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    models = {model.__name__: model for model in (von_mises_regression, mixed_model, gcpc)}
    passed = [calibrate(models[name], count) for name in sys.argv[2:] or models]
    sys.exit(None if all(passed) else "Some ranks are not uniform.")
