"""Mixtures beside the best of many random starts of EM: `python -m benchmarks.study_mixtures`.

The rival is the textbook EM algorithm, and shares no code with the fit.
"""

import math
import sys
import warnings

import numpy as np
from scipy.special import i0e, i1e

import circtrees as ct
from circtrees._types import FloatArray

_KAPPAS = np.geomspace(1e-4, 1e7, 20_000)
_LOG_VARIANCES = np.log(1 - i1e(_KAPPAS) / i0e(_KAPPAS))


def simulate(rng: np.random.Generator, count: int, n: int, apart: bool) -> FloatArray:
    """Von Mises components: evenly spread and sharp if `apart`, and else placed anyhow."""
    if apart:
        mu = (np.arange(count) + rng.uniform(-0.1, 0.1, count) + rng.random()) * math.tau / count
        kappa = rng.uniform(1.5, 4, count) * count**2
    else:
        mu, kappa = rng.uniform(0, math.tau, count), np.exp(rng.uniform(0.7, 3.7, count))
    chosen = rng.choice(count, n, p=rng.dirichlet(np.full(count, 10.0 if apart else 4.0)))
    return rng.vonmises(mu[chosen], kappa[chosen])


def best_of_em(theta: FloatArray, count: int, starts: int, rng: np.random.Generator) -> FloatArray:
    """The log-likelihood of each start, and the fewest rows in any of its components."""
    xy = np.array([np.cos(theta), np.sin(theta)])
    mu, kappa = rng.choice(theta, (starts, count)), np.exp(rng.uniform(0, 3, (starts, count)))
    weight = rng.dirichlet(np.full(count, 3.0), starts)
    ended, live = np.full((starts, 2), -np.inf), np.arange(starts)
    for _ in range(1000):
        natural = kappa[..., None] * np.stack([np.cos(mu), np.sin(mu)], axis=-1)
        logs = natural @ xy + (np.log(weight / (math.tau * i0e(kappa))) - kappa)[..., None]
        parts = np.exp(np.maximum(logs, -300))
        density = parts.sum(axis=1)
        loglik = np.log(density).sum(axis=1)
        parts /= density[:, None]
        rows, (x, y) = parts.sum(axis=2), np.moveaxis(parts @ xy.T, 2, 0)
        going = loglik - ended[live, 0] > 1e-5
        ended[live] = np.column_stack([loglik, rows.min(axis=1)])
        variance = np.log(np.maximum(1 - np.hypot(x, y) / rows, 1e-12))
        kappa = np.interp(-variance, -_LOG_VARIANCES, _KAPPAS)[going]
        mu, weight, live = np.arctan2(y, x)[going], rows[going] / len(theta), live[going]
        if not len(live):
            break
    return ended


def shortfall(rng: np.random.Generator, count: int, n: int, starts: int = 100) -> tuple[float, ...]:
    """How far the fit lies below EM's best: of all its maxima, and of those that are no spikes.

    The likelihood has no upper bound, so EM's best is sometimes a component on two or three rows.
    """
    theta = simulate(rng, count, n, apart=False)
    loglik, least = best_of_em(theta, count, starts, rng).T
    ours = ct.fit_mixture(theta, count).loglik
    return np.nanmax(loglik) - ours, loglik[least >= 5].max(initial=-np.inf) - ours


def main(samples: int) -> None:
    warnings.simplefilter("ignore", ct.CirctreesWarning)
    streams = np.random.default_rng(2024).spawn(samples)
    designs = [(2 + i % 3, (200, 500, 1000)[i // 3 % 3]) for i in range(samples)]
    cases = list(zip(streams, designs, strict=True))
    reached = np.array([shortfall(rng, *design) for rng, design in cases]) < 1e-3
    print(f"{samples} samples of 200 to 1,000 angles, with 2 to 4 components")
    print(f"{reached[:, 1].sum():4} reach EM's best maximum with five rows in every component")
    print(f"{reached[:, 0].sum():4} reach EM's best of any kind")
    chosen = [
        ct.fit_mixture(simulate(rng, count, n, apart=True)).n_components == count
        for rng, (count, n) in cases
    ]
    print(f"{sum(chosen):4} times BIC finds the number of components that are well apart")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 200)
