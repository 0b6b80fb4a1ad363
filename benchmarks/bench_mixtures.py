"""A mixture of three von Mises beside pycircstat2's `MovM`, which runs EM from one start."""

from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np

import circtrees as ct
from benchmarks.harness import Figure, seconds, speedup
from circtrees._types import FloatArray

_SHAPES = {
    "apart": ([0.5, 2.6, 4.6], [8, 12, 5], [0.5, 0.3, 0.2]),
    "overlapping": ([0.5, 1.6, 4.0], [6, 10, 2], [0.4, 0.3, 0.3]),
}


def sample(shape: str, n: int) -> FloatArray:
    mu, kappa, weights = map(np.array, _SHAPES[shape])
    rng = np.random.default_rng(0)
    chosen = rng.choice(3, n, p=weights)
    return rng.vonmises(mu[chosen], kappa[chosen]) % (2 * np.pi)


def movm(theta: FloatArray) -> Any:
    from pycircstat2.clustering import MovM

    model = MovM(n_clusters=3, unit="radian")
    model.fit(theta)
    return model


def measure() -> Iterator[Figure | str]:
    fit = partial(ct.fit_mixture, components=3)
    for shape in _SHAPES if find_spec("pycircstat2") else ():
        theta, work = sample(shape, 10_000), f"3 components, {shape}, n = 10,000"
        ours, peer = seconds(partial(fit, theta), 9), seconds(partial(movm, theta), 3)
        yield speedup(f"{work}, speed-up over MovM", ours, peer, 5)
        model = movm(theta)
        parts = ct.families.VonMises(model.m_, model.kappa_).pdf(theta[:, None])
        gain = fit(theta).loglik - np.log(parts @ model.p_).sum()
        yield Figure(f"{work}, log-likelihood gained", gain, at_least=-1e-8)
    if not find_spec("pycircstat2"):
        yield "pycircstat2 is not installed, so there is no comparison with its MovM."
    small, large = (seconds(partial(fit, sample("apart", n)), 3) for n in (10**5, 10**6))
    detail = f"{large:.3g} s against {small:.3g} s"
    yield Figure("A million angles over 100,000", large / small, at_most=15, detail=detail)
