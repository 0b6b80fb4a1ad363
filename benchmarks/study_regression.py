"""How often the default regression finds the best maximum, and how often its intervals cover.

    python -m benchmarks.study_regression [maxima|coverage|uniform] [REPLICATES] [SEED]

The rival for the maximum is SciPy's BFGS from 200 random starts, on a likelihood written here.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import i0e

import circtrees as ct
from circtrees._types import FloatArray
from circtrees.families._family import Family
from circtrees.regression._result import RegressionFit
from circtrees.special import kappa_from_variance

STARTS = 200


def awkward_design(rng: np.random.Generator) -> tuple[FloatArray, FloatArray]:
    """Mixed scales, uncentred columns, a mean near the wrap, large slopes, kappa 0.5 to 500."""
    n, p = int(rng.choice([50, 100, 200, 500])), int(rng.integers(1, 5))
    scales = 10 ** rng.uniform(-2, 3, p)
    x = (rng.normal(size=(n, p)) + rng.choice([0, 0, 1, 3], p)) * scales
    beta = rng.normal(size=p) * rng.choice([0.3, 1, 5]) / scales
    mu0 = rng.choice([np.pi - 0.02, 0.02 - np.pi, rng.uniform(-np.pi, np.pi)])
    kappa = 0.5 * 1000 ** rng.random()
    return x, np.angle(np.exp(1j * rng.vonmises(mu0 + 2 * np.arctan(x @ beta), kappa)))


def best_of_random_starts(x: FloatArray, theta: FloatArray, rng: np.random.Generator) -> float:
    """The highest profile log-likelihood that BFGS reaches."""
    x = x / x.std(axis=0)
    turns = np.exp(1j * theta)

    def log_variance(beta: FloatArray) -> tuple[float, FloatArray]:
        inverse = 1 / (1 + 1j * (x @ beta))
        residuals = turns * (2 * inverse - 1)
        mean = residuals.mean()
        pull = (residuals * mean.conjugate()).imag * inverse.real @ x
        return np.log(1 - abs(mean)), -2 * pull / (len(x) * abs(mean) * (1 - abs(mean)))

    starts = rng.normal(size=(STARTS, x.shape[1])) * 10 ** rng.uniform(-1, 1, (STARTS, 1))
    variance = np.exp(min(minimize(log_variance, start, jac=True).fun for start in starts))
    kappa = kappa_from_variance(variance)
    return float(-len(x) * (kappa * variance + np.log(2 * np.pi * i0e(kappa))))


def fit_columns(x: FloatArray, theta: FloatArray) -> RegressionFit:
    table = pd.DataFrame(x).add_prefix("x").assign(y=theta)
    return ct.regress("y ~ .", table)


def maxima(replicates: int, seed: int) -> None:
    reached = higher = warned = 0
    for design in range(replicates):
        rng = np.random.default_rng([seed, design])
        x, theta = awkward_design(rng)
        fit = fit_columns(x, theta)
        lead = fit.loglik - best_of_random_starts(x, theta, rng)
        reached, higher = reached + (lead > -1e-3), higher + (lead > 1e-3)
        warned += bool(fit.notes)
        if lead <= -1e-3:
            print(f"  design {design}: {-lead:.3f} short, {'' if fit.notes else 'not '}warned")
    print(f"Reached the best of {STARTS} starts in {reached} of {replicates} designs,")
    print(f"went higher in {higher}, and gave a warning in {warned}.")


def coverage(replicates: int, seed: int) -> None:
    n, rng = 500, np.random.default_rng(seed)
    wave = {"cos:Intercept": 1.0, "cos:a": 1.0, "sin:Intercept": 0.5, "sin:a": -0.6}
    models = {
        "centred": ("y ~ a + b", {"mu0": 3.1, "a": 1.0, "b": -0.5, "kappa": 3.0}),
        "uncentred": ("y ~ c + d", {"mu0": 1.0, "c": 0.012, "d": -0.15, "kappa": 8.0}),
        "with |": (
            "y ~ a | b",
            {"mu0": -2.0, "a": 2.0, "log_kappa:Intercept": 1.5, "log_kappa:b": 0.7},
        ),
        "projected_normal": ("y ~ a", wave),
        "cipc": ("y ~ a", wave),
        "gcpc": ("y ~ a", wave | {"lam": 0.4}),
    }
    for name, (formula, truth) in models.items():
        v, hits = list(truth.values()), []
        for _ in range(replicates):
            a, b = rng.normal(size=(2, n))
            c, d = rng.uniform(50, 150, n), rng.normal(8, 2, n)
            if formula == "y ~ a":
                mean = v[0] + v[1] * a + 1j * (v[2] + v[3] * a)
                law: Family = (
                    ct.families.ProjectedNormal(np.column_stack([mean.real, mean.imag]))
                    if name == "projected_normal"
                    else ct.families.GCPC(np.angle(mean), abs(mean), truth.get("lam", 1))
                )
            elif "|" in formula:
                law = ct.families.VonMises(v[0] + 2 * np.arctan(v[1] * a), np.exp(v[2] + v[3] * b))
            else:
                eta = v[1] * a + v[2] * b if name == "centred" else v[1] * c + v[2] * d
                law = ct.families.VonMises(v[0] + 2 * np.arctan(eta), v[3])
            table = {"a": a, "b": b, "c": c, "d": d, "y": law.sample(random_state=rng)}
            fit = ct.regress(formula, table, family=name if formula == "y ~ a" else "vonmises")
            arc, target = fit.confint(), pd.Series(truth)
            if "mu0" in truth:
                target["mu0"] += 2 * np.pi * round((fit.params["mu0"] - v[0]) / (2 * np.pi))
            hits.append((arc.low < target) & (target < arc.high))
        shares = ", ".join(f"{k} {share:.1%}" for k, share in pd.DataFrame(hits).mean().items())
        print(f"{name}: {shares}", flush=True)


def uniform(replicates: int, seed: int) -> None:
    rng = np.random.default_rng(seed)
    for n, p in ((30, 1), (200, 1), (200, 3), (1000, 2)):
        draws = (
            (rng.normal(size=(n, p)), rng.uniform(-np.pi, np.pi, n)) for _ in range(replicates)
        )
        told = sum("not identified" in " ".join(fit_columns(*draw).notes) for draw in draws)
        print(f"n = {n}, {p} columns: warned of {told} in {replicates} uniform samples", flush=True)


if __name__ == "__main__":
    studies = {"maxima": (maxima, 200), "coverage": (coverage, 1000), "uniform": (uniform, 200)}
    warnings.simplefilter("ignore", ct.FitWarning)
    for chosen in sys.argv[1:2] or studies:
        study, count = studies[chosen]
        study(*(*map(int, sys.argv[2:4]), *(count, 0)[len(sys.argv[2:4]) :]))
