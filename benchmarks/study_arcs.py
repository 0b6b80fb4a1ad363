"""The length and cover of forecast arcs: `python -m benchmarks.study_arcs [SAMPLES]`.

The first simulation is that of Marques and others (arXiv:2410.24145), whose best 90% arcs have a
median length of 1.696 radians. The true distribution's are 1.557.
"""

import math
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from sklearn.ensemble import HistGradientBoostingRegressor

import circtrees as ct
from benchmarks.harness import Figure
from circtrees._types import BoolArray, FloatArray
from circtrees.angles import wrap


def published(n: int, seed: int) -> tuple[FloatArray, FloatArray]:
    rng = np.random.default_rng(seed)
    X = rng.uniform(-1, 1, (n, 10))
    a, b, c = X.T[:3]
    return X, wrap(rng.vonmises(math.pi + 2 * np.arctan(a - 2 * b + a * b - 2 * c**2), 5))


def animals(rng: np.random.Generator, count: int, rows: int) -> pd.DataFrame:
    """Each has a size, which has no effect, and a bias of its own as large as its scatter."""
    animal = np.arange(count).repeat(rows)
    x, size, bias = rng.random(len(animal)), rng.random(count), rng.normal(0, 0.5, count)
    y = rng.vonmises(1.5 * x + bias[animal], 4)
    return pd.DataFrame({"x": x, "size": size[animal], "animal": animal, "y": y})


def covered(y: Any, arcs: tuple[FloatArray, FloatArray]) -> BoolArray:
    return (np.asarray(y) - arcs[0]) % math.tau <= (arcs[1] - arcs[0]) % math.tau


def new_cluster_cover(rng: np.random.Generator, trees: int) -> list[float]:
    """The share of new animals' angles in the 80% arcs of each kind, from 12 animals."""
    seen, new = animals(rng, 12, 50), animals(rng, 200, 1)
    forest = ct.fit_forest(
        "y ~ x + size", seen, cluster="animal", n_estimators=trees, random_state=rng
    )
    forecasts = (forest.predict_distribution(new, kind=kind) for kind in ("vonmises", "smooth"))
    return [float(covered(new["y"], one.interval(0.8)).mean()) for one in forecasts]


def measure(samples: int) -> Iterator[Figure]:
    (X, y), (new, truth) = published(10_000, 0), published(10_000, 1)
    forest = ct.CircularForest(random_state=0).fit(X, y)
    boosted = ct.CircularRegressor(HistGradientBoostingRegressor(random_state=0)).fit(X, y)
    for name, most, arcs in [
        ("Forest, von Mises", 1.696, forest.predict_distribution(new).interval(0.9)),
        ("Forest, smooth", 1.696, forest.predict_distribution(new, kind="smooth").interval(0.9)),
        ("Boosting, smooth", 1.7, boosted.predict_distribution(new).interval(0.9)),
        ("Boosting, conformal", 1.7, boosted.predict_interval(new, 0.9)),
    ]:
        length = float(np.median((arcs[1] - arcs[0]) % math.tau))
        yield Figure(f"{name}: median 90% arc", length, at_most=most)
        yield Figure(f"{name}: cover", float(covered(truth, arcs).mean()), 0.89, 0.91)
    covers = [new_cluster_cover(rng, 200) for rng in np.random.default_rng(0).spawn(samples)]
    for kind, cover in zip(("von Mises", "smooth"), np.mean(covers, axis=0), strict=True):
        yield Figure(f"80% arcs for new clusters, {kind}", cover, 0.76, 0.84, f"{samples} samples")


if __name__ == "__main__":
    for figure in measure(int(sys.argv[1]) if sys.argv[1:] else 100):
        print(figure, flush=True)
