"""`ct.bayes` beside the regression that one would write by hand in PyMC, and beside nutpie.

The measure is the least bulk ESS of any parameter, per second. All sides run one chain at a time
and otherwise use their defaults. Our seconds are those of the whole call, from the table to the
diagnostics; a peer's are only those of its tuning and sampling. Compiling is timed apart.
"""

import logging
import time
import warnings
from collections.abc import Iterator
from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm

import circtrees as ct
from benchmarks.harness import Figure, seconds


def by_hand(table: pd.DataFrame) -> pm.Model:
    """The same regression with `pm.VonMises`; a column x3 acts on log kappa."""
    with pm.Model() as model:
        mu0, beta = pm.VonMises("mu0", 0, 0.01), pm.Normal("beta", 0, 5, shape=2)
        log_kappa = pm.Normal("gamma0", 0, 5)
        if "x3" in table:
            log_kappa += pm.Normal("gamma1", 0, 5) * table["x3"].to_numpy()
        mu = mu0 + 2 * pm.math.arctan(table[["x1", "x2"]].to_numpy() @ beta)
        pm.VonMises("y", mu, pm.math.exp(log_kappa), observed=table["y"].to_numpy())
    return model


def peer(table: pd.DataFrame, **options: Any) -> tuple[float, float, float]:
    """ESS, seconds of sampling, and seconds before the first step."""
    stamps = [time.perf_counter()]
    idata = pm.sample(
        model=by_hand(table),
        cores=1,
        random_seed=1,
        progressbar=False,
        callback=lambda trace, draw: stamps.append(time.perf_counter()),
        **options,
    )
    ess = ct.bayes.summary(idata, circular="mu0")["ess_bulk"].min()
    return ess, stamps[-1] - stamps[1], stamps[1] - stamps[0]


def ours(table: pd.DataFrame, **options: Any) -> tuple[float, float, float]:
    """ESS, seconds of the call, and seconds that a first call takes beyond a later one."""
    formula = "y ~ x1 + x2 | x3" if "x3" in table else "y ~ x1 + x2"
    first, later = (
        seconds(lambda: ct.bayes.regress(formula, table[:200], method="map"), 1, warm=False)
        for _ in range(2)
    )
    start = time.perf_counter()
    ess = ct.bayes.regress(formula, table, n_jobs=1, **options).table["ess_bulk"].min()
    return ess, time.perf_counter() - start, max(first - later, 0)


def regression(n: int, gamma: tuple[float, ...]) -> Figure:
    table = ct.simulate_regression(n, gamma=gamma, random_state=0)
    options, shorter = {}, {}
    if n > 10_000:  # There the peer takes minutes for each chain of the usual length.
        options, shorter = {"chains": 1, "draws": 400}, {"tune": 400}
    ess, taken, compiling = ours(table, **options)
    peer_ess, peer_taken, peer_compiling = peer(table, **options, **shorter)
    kappa = "varying" if len(gamma) > 1 else "constant"
    return Figure(
        f"ESS per second over the hand-written model, n = {n:,}, {kappa} kappa",
        (ess / taken) / (peer_ess / peer_taken),
        at_least=2,
        detail=f"{ess:,.0f} in {taken:.1f} s against {peer_ess:,.0f} in {peer_taken:.1f} s; "
        f"compiling {compiling:.1f} s against {peer_compiling:.1f} s",
    )


def beside_nutpie(work: str, formula: str, table: pd.DataFrame) -> Iterator[Figure]:
    """The default, and `sampler="nutpie"`, over nutpie alone on the result's own PyMC model."""
    import nutpie

    def timed(**options: Any) -> tuple[Any, float]:
        start = time.perf_counter()
        post = ct.bayes.regress(formula, table, n_jobs=1, **options)
        return post, time.perf_counter() - start

    first = timed(draws=4, tune=0)[1]
    post, taken = timed()
    start = time.perf_counter()
    compiled = nutpie.compile_pymc_model(post.model)
    middle = time.perf_counter()
    trace = nutpie.sample(compiled, chains=4, cores=1, seed=1, progress_bar=False)
    peer_taken = time.perf_counter() - middle
    theirs = ct.bayes.summary(trace, circular="mu0", var_names=post._spec.shown)
    peer_ess = theirs["ess_bulk"].min()
    against = (
        f"against {peer_ess:,.0f} in {peer_taken:.2f} s, R-hat {theirs['r_hat'].max():.2f}, "
        f"after {middle - start:.1f} s of compiling"
    )
    framed, whole = timed(sampler="nutpie")
    sampling = framed.idata["sample_stats"].attrs["sampling_time"]
    for name, fit, seconds_taken, before in (
        ("the default", post, taken, first),
        ("sampler='nutpie'", framed, sampling, whole - sampling),
    ):
        ess = fit.table["ess_bulk"].min()
        yield Figure(
            f"ESS per second of {name} over nutpie alone, {work}",
            (ess / seconds_taken) / (peer_ess / peer_taken),
            detail=f"{ess:,.0f} in {seconds_taken:.2f} s after {before:.1f} s, {against}",
        )


def with_sites(n: int, sites: int) -> pd.DataFrame:
    table, rng = ct.simulate_regression(n, gamma=(3,), random_state=0), np.random.default_rng(0)
    site = rng.integers(sites, size=n)
    return table.assign(site=site, y=(table["y"] + rng.normal(0, 0.3, sites)[site]) % (2 * np.pi))


def one_sample() -> Iterator[Figure]:
    def timed(n: int) -> tuple[float, float]:
        angles = ct.families.VonMises(1, 3).sample(n, random_state=0)
        start = time.perf_counter()
        post = ct.bayes.fit(angles, n_jobs=1, tune=200, target_accept=0.8)
        return post.idata["sample_stats"].attrs["sampling_time"], time.perf_counter() - start

    timed(100)
    small, large = (min(timed(n) for _ in range(3)) for n in (100, 10**6))
    for i, (work, limit) in enumerate([("sampling", 1.1), ("whole call", None)]):
        yield Figure(
            f"von Mises fit, {work}, time at n = 1,000,000 over that at n = 100",
            large[i] / small[i],
            at_most=limit,
            detail=f"{large[i]:.2f} s against {small[i]:.2f} s",
        )


def measure() -> Iterator[Figure | str]:
    logging.getLogger("pymc").setLevel(logging.ERROR)
    warnings.simplefilter("ignore", ct.FitWarning)  # Single and short chains are meant.
    yield f"PyMC {pm.__version__}; the largest comparisons take some minutes"
    yield from one_sample()
    for n in (1_000, 100_000):
        for gamma in ((3,), (3, 3)):
            yield regression(n, gamma)
    if find_spec("nutpie") is None:
        yield "nutpie is not installed"
        return
    varying = ct.simulate_regression(1_000, gamma=(3, 3), random_state=0)
    yield from beside_nutpie("n = 1,000, varying kappa", "y ~ x1 + x2 | x3", varying)
    large = ct.simulate_regression(10_000, gamma=(3,), random_state=0)
    yield from beside_nutpie("n = 10,000, constant kappa", "y ~ x1 + x2", large)
    yield from beside_nutpie(
        "n = 1,000, 30 sites", "y ~ x1 + x2 + (1 | site)", with_sites(1000, 30)
    )
