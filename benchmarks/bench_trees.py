"""Single trees, beside partykit's `mob` and scikit-learn's regression tree."""

import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from sklearn.tree import DecisionTreeRegressor

import circtrees as ct
from benchmarks.harness import Figure, has_r, peak_bytes, run_r, seconds, speedup
from benchmarks.study_real_data.trees import NEW_YORK


def three_groups(n: int, variables: int) -> pd.DataFrame:
    table = ct.simulate_tree(n, random_state=0)
    rng = np.random.default_rng(1)
    return table.assign(**{f"x{j + 1}": rng.uniform(-1, 1, n) for j in range(2, variables)})


def smooth_signal(n: int) -> tuple[np.ndarray, np.ndarray]:
    """Ten variables, with enough signal that a tree splits all the way down."""
    rng = np.random.default_rng(0)
    X = rng.uniform(-1, 1, (n, 10))
    mu = 2 * X[:, 0] + np.sin(3 * X[:, 1]) + X[:, 2] * X[:, 3] + 0.5 * X[:, 4]
    return X, rng.vonmises(mu, 4 * np.exp(X[:, 5]))


def new_york() -> pd.DataFrame:
    names = ["origin", "month", "hour", "temp", "dewp", "humid", "wind_speed", "pressure"]
    wind = ct.new_york_wind().query("wind_speed > 0")
    return wind[names].assign(y=np.radians(wind["wind_dir"])).dropna()


def _beside_mob(work: str, table: pd.DataFrame, target: float) -> Figure:
    ours = seconds(lambda: ct.fit_tree("y ~ .", table), repeats=21)
    return speedup(f"{work}, times faster than mob", ours, run_r("mob.R", table)["seconds"], target)


def beside_r() -> Iterator[Figure | str]:
    if not has_r("partykit"):
        yield "R with partykit is not installed, so mob was not run."
        return
    yield _beside_mob("Three groups, n = 10,000, 5 variables", three_groups(10_000, 5), 1000)
    yield _beside_mob("New York wind, 21,822 rows, 8 variables", new_york(), 150)


def with_clusters() -> Iterator[Figure]:
    wind = ct.new_york_wind().query("wind_speed > 0")
    grow = partial(ct.fit_tree, NEW_YORK, wind, unit="degrees")
    for depth in (3, grow(cluster="week").depth_):
        plain = seconds(partial(grow, max_depth=depth), repeats=21)
        weekly = seconds(partial(grow, max_depth=depth, cluster="week"), repeats=21)
        work = f"New York wind by week, depth {depth}, time over that without clusters"
        yield Figure(
            work, weekly / plain, at_most=4, detail=f"{weekly:.3g} s against {plain:.3g} s"
        )


def at_scale() -> Iterator[Figure]:
    X, y = smooth_signal(1_000_000)
    tree = ct.CircularTree(max_depth=8)
    ours = seconds(lambda: tree.fit(X, y))
    peer = DecisionTreeRegressor(max_depth=8, min_samples_leaf=20)
    theirs = seconds(lambda: peer.fit(X, np.column_stack([np.sin(y), np.cos(y)])), 1, warm=False)
    work = "n = 1,000,000, 10 variables, depth 8"
    yield speedup(f"{work}, times faster than scikit-learn", ours, theirs, 4)
    peak = peak_bytes(lambda: tree.fit(X, y))
    yield Figure(f"{work}, peak memory over the input", peak / (X.nbytes + y.nbytes), at_most=4)
    tenth = seconds(lambda: tree.fit(X[:100_000], y[:100_000]), repeats=11)
    yield Figure("Time for ten times the rows", ours / tenth, at_most=15)

    rng = np.random.default_rng(0)
    level = rng.integers(90, size=10_000)
    sites = pd.DataFrame({"site": level.astype(str), "y": rng.vonmises(level / 15, 2)})
    taken = seconds(lambda: ct.fit_tree("y ~ site", sites))
    yield Figure("A factor with 90 levels, n = 10,000, seconds", taken, at_most=1)


def with_harmonics() -> Iterator[Figure]:
    X, y = smooth_signal(100_000)
    for depth in (2, 5, 8):
        plain, wider = (ct.CircularTree(max_depth=depth, family=f) for f in ("vonmises", "gvm"))
        base, ours = (seconds(partial(tree.fit, X, y), repeats=7) for tree in (plain, wider))
        work = f"Two harmonics, n = 100,000, 10 variables, depth {depth}, time over the von Mises"
        yield Figure(work, ours / base, at_most=5, detail=f"{ours:.3g} s against {base:.3g} s")


def measure() -> Iterator[Figure | str]:
    warnings.simplefilter("ignore", ct.CirctreesWarning)  # The peer is not told of clusters either.
    yield from beside_r()
    yield from with_clusters()
    yield from with_harmonics()
    yield from at_scale()
