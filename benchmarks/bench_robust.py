"""Least trimmed squares and least median of squares beside MASS: time, and the depth reached."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import circtrees as ct
from benchmarks.harness import Figure, has_r, run_r, seconds, speedup


def simulate(seed: int, n: int, order: int = 1) -> pd.DataFrame:
    """A turned and bent copy of u with noise, and up to 30% of outliers in v or in u."""
    rng = np.random.default_rng(seed)
    u = rng.vonmises(np.pi, (0, 1, 2)[seed % 3], n)
    v = rng.vonmises(u + rng.uniform(0, 6) + 0.3 * np.sin(order * u), rng.choice([5, 30, 300]))
    bad = int(n * rng.uniform(0, 0.3))
    if seed % 2:
        v[:bad] += rng.uniform(1, np.pi)
    else:
        u[:bad] = rng.vonmises(0, 6, bad)
    return pd.DataFrame({"set": seed, "order": order, "u": u, "v": np.angle(np.exp(1j * v))})


def objective(table: pd.DataFrame, method: str) -> np.ndarray:
    order = int(table["order"].iloc[0])
    return ct.trig_regress("v ~ u", table, order=order, method=method, joint=False).objective.values


def measure() -> Iterator[Figure | str]:
    if not has_r("MASS"):
        yield "Skipped: needs R with MASS and jsonlite."
        return
    large = simulate(1, 10_000)
    peer = run_r("robust.R", large, "lts")["lts"][0]
    ours = seconds(lambda: objective(large, "lts"))
    yield speedup("LTS of cos and sin at n = 10,000, against ltsreg", ours, peer["seconds"], 5)
    ratio = (objective(large, "lts") / peer["objective"]).max()
    yield Figure("its objective over MASS's", ratio, at_most=1)
    ours = seconds(lambda: ct.trig_regress("v ~ u", large, method="lts"))
    yield speedup("joint LTS at n = 10,000, against ltsreg", ours, peer["seconds"], 5)

    sets = [
        simulate(seed, (20, 50, 100, 300, 1000)[seed % 5], 1 + seed // 40) for seed in range(50)
    ]
    for method, fits in run_r("robust.R", pd.concat(sets), "lts", "lms").items():
        ratios = np.array([objective(s, method) for s in sets]) / [f["objective"] for f in fits]
        work = f"{method.upper()} objective over MASS's, worst of 50 sets"
        # Where both reach the very same fit, the last digits are rounding error.
        yield Figure(
            work, round(ratios.max(), 9), at_most=1, detail=f"median {np.median(ratios):.3f}"
        )
