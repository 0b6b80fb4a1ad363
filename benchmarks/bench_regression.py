"""Regression beside R's lm.circular, NumPy's least squares, and the GCPC paper's Nelder-Mead."""

import functools
import time
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.optimize import minimize, minimize_scalar

import circtrees as ct
from benchmarks.harness import Figure, has_r, peak_bytes, run_r, seconds, speedup
from circtrees._types import FloatArray

TRUTH = (5, 1)


def source_design() -> pd.DataFrame:
    rng = np.random.default_rng(1234)
    x = rng.normal(size=10_000)
    y = rng.vonmises(2 * np.arctan(TRUTH[0] * x + TRUTH[1]), 100)
    return pd.DataFrame({"x": x, "one": 1.0, "y": y})


def against_r() -> Iterator[Figure | str]:
    table = source_design()
    peer = run_r("lm_circular.R", table, *TRUTH) if has_r("circular") else None
    if peer is None:
        yield "R's package circular is absent, so there is no speed to compare with."
    for method in ("irls", "mle"):
        for start, target in ((TRUTH, 2000), (None, 500)):
            fit = functools.partial(ct.regress, "y ~ x + one", table, method=method, start=start)
            work = f"{method}, n = 10,000, {'from the truth' if start else 'no start'}"
            ours, detail = seconds(fit, 15), f"R: {peer['megabytes']:,.0f}" if peer else ""
            yield Figure(f"{work}: MB", peak_bytes(fit) / 1e6, at_most=3, detail=detail)
            if peer:
                yield speedup(f"{work}: times R's speed", ours, peer["seconds"], target)
                gap = np.abs(fit().params[["x", "one"]] - peer["slopes"]).max()
                yield Figure(f"{work}: difference from R's slopes", gap, at_most=1e-5)


def against_least_squares() -> Iterator[Figure]:
    rng = np.random.default_rng(0)
    x = rng.normal(size=(1_000_000, 10))
    y = rng.vonmises(1 + 2 * np.arctan(x @ rng.normal(0, 0.3, 10)), 5)
    table = pd.DataFrame(x).add_prefix("x").assign(y=y)
    fit = functools.partial(ct.regress, "y ~ .", table)
    ours, peer = seconds(fit, 3, warm=False), seconds(lambda: np.linalg.lstsq(x, y), 3)
    work = "n = 1,000,000 with 10 columns"
    yield Figure(f"{work}: calls of lstsq", ours / peer, at_most=10, detail=f"{ours:.3g} s")
    yield Figure(f"{work}: memory over input", peak_bytes(fit) / (x.nbytes + y.nbytes), at_most=4)


GCPC_DESIGNS = {
    "the paper's design": [1.859 + 3.508j, -1.500 - 2.914j, -0.960 - 1.855j, -0.246 - 0.181j],
    "mean vector far from zero": [2 + 2.5j, 0.5 - 0.3j, -0.4 + 0.6j, 0.3 + 0.2j],
    "mean vector through zero": [1 + 0.5j, 0.5 - 0.3j, -0.4 + 0.6j, 0.3 + 0.2j],
    "nearly uniform angles": [0.3 + 0.15j, 0.15 - 0.09j, -0.12 + 0.18j, 0.09 + 0.06j],
}


def gcpc_design(kind: str, seed: int) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(5000, 3))
    if kind == "the paper's design":
        u = rng.vonmises(2, 5, 5000)
        x = np.column_stack([np.cos(u), np.sin(u), rng.exponential(0.5, 5000)])
    mean = GCPC_DESIGNS[kind][0] + x @ GCPC_DESIGNS[kind][1:]
    law = ct.families.GCPC(np.angle(mean), np.abs(mean), (0.5, 5, 2)[seed % 3])
    return pd.DataFrame(x).add_prefix("x").assign(y=law.sample(random_state=rng))


def nelder_mead(table: pd.DataFrame) -> tuple[float, float]:
    """Log-likelihood and seconds of one start. Finding the paper's start is not counted."""
    x = np.column_stack([np.ones(len(table)), table.drop(columns="y")])
    cos, sin = np.cos(table.y.to_numpy()), np.sin(table.y.to_numpy())

    def loss(point: FloatArray) -> float:
        first, second = x @ point[:4], x @ point[4:8]
        square, along = first**2 + second**2, cos * first + sin * second
        share = along**2 / square
        b = share + (1 - share) * np.exp(-point[8])
        logs = np.log(b * np.sqrt(square + 1) - along * np.sqrt(b))
        return float(logs.sum() + len(x) * (point[8] / 2 + np.log(2 * np.pi)))

    normal = ct.regress("y ~ .", table, family="projected_normal").params.to_numpy()
    log_lam = minimize_scalar(lambda t: loss(np.append(normal, t)), bounds=(-7, 7)).x
    began = time.perf_counter()
    best = minimize(loss, np.append(normal, log_lam), method="Nelder-Mead")
    return -best.fun, time.perf_counter() - began


def against_nelder_mead() -> Iterator[Figure]:
    warnings.simplefilter("ignore", ct.FitWarning)
    for kind in GCPC_DESIGNS:
        ours, peers, leads = [], [], []
        for seed in range(6):
            table = gcpc_design(kind, seed)
            fit = functools.partial(ct.regress, "y ~ .", table, family="gcpc")
            loglik, taken = nelder_mead(table)
            leads.append(fit().loglik - loglik)
            ours.append(seconds(fit, 3, warm=False))
            peers.append(taken)
        work = f"GCPC, n = 5,000, {kind}"
        yield speedup(f"{work}: times Nelder-Mead's speed", sum(ours) / 6, sum(peers) / 6, 3)
        yield Figure(f"{work}: least lead in log-likelihood", min(leads), at_least=0)


def measure() -> Iterator[Figure | str]:
    yield from against_least_squares()
    yield from against_nelder_mead()
    yield from against_r()
