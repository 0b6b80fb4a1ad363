"""The global GCPC fit beside the paper's method: one Nelder-Mead start."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.optimize import minimize

import circtrees as ct
from benchmarks.harness import Figure, seconds, speedup
from circtrees._types import FloatArray


def nelder_mead(theta: FloatArray) -> float:
    """The log-likelihood that a search in (omega, log gamma, log lam) reaches."""
    cos, sin = np.cos(theta), np.sin(theta)

    def loss(point: FloatArray) -> float:
        gamma, lam = np.exp(point[1:])
        x = cos * math.cos(point[0]) + sin * math.sin(point[0])
        b = x * x + (1 - x * x) / lam
        total = np.log(b * math.sqrt(gamma**2 + 1) - gamma * x * np.sqrt(b)).sum()
        return total + len(theta) * (math.log(2 * math.pi) + point[2] / 2)

    start = np.array([math.atan2(sin.sum(), cos.sum()), 0.5, 0.5])
    return -minimize(loss, start, method="Nelder-Mead").fun


def measure() -> Iterator[Figure]:
    for n, repeats in ((1_000, 21), (100_000, 3)):
        for gamma, lam in ((3, 2), (0.2, 0.25)):
            theta = ct.families.GCPC(2, gamma, lam).sample(n, random_state=0)
            ours = partial(ct.fit_distribution, theta, "gcpc")
            peer = partial(nelder_mead, theta)
            work = f"GCPC(2, {gamma}, {lam}), n = {n:,}"
            yield speedup(f"{work}, speed-up", seconds(ours, repeats), seconds(peer, repeats), 3)
            yield Figure(f"{work}, log-likelihood gained", ours().loglik - peer(), at_least=-1e-8)
