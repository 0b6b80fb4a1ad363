"""Forests, beside scikit-learn's random forest with the same settings, and beside LightGBM."""

import contextlib
import pickle
import signal
import tempfile
import threading
import time
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from sklearn.ensemble import RandomForestRegressor

import circtrees as ct
from benchmarks.bench_trees import smooth_signal
from benchmarks.harness import Figure, peak_bytes, seconds, speedup
from benchmarks.study_arcs import published
from circtrees.angles import wrap

ROWS = 100_000
KINDS = "vonmises", "smooth"


def seconds_to_stop(rows: int, n_jobs: int) -> float:
    """How long a fit runs on after Ctrl-C."""
    X, y = smooth_signal(rows)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # Background jobs ignore it.
    start, delay = time.perf_counter(), 2.0
    threading.Timer(delay, signal.raise_signal, [signal.SIGINT]).start()
    with contextlib.suppress(KeyboardInterrupt):
        ct.CircularForest(n_estimators=5000, n_jobs=n_jobs).fit(X, y)
    return time.perf_counter() - start - delay


def beside_lightgbm() -> Iterator[Figure | str]:
    """Default settings on both sides, but for LightGBM's 200 rounds on each of cos and sin."""
    (X, y), (new, truth) = published(2 * ROWS, 0), published(ROWS // 2, 1)
    forest, work = ct.CircularForest(random_state=0), "n = 200,000, default settings"
    ct.CircularForest(n_estimators=5).fit(X[:500], y[:500]).predict(X[:500])
    ours = seconds(lambda: forest.fit(X, y), 1, warm=False)
    if find_spec("lightgbm"):
        from lightgbm import LGBMRegressor

        peers = [LGBMRegressor(n_estimators=200, n_jobs=1, verbose=-1) for _ in range(2)]
        targets = list(zip(peers, (np.cos(y), np.sin(y)), strict=True))
        theirs = seconds(lambda: [peer.fit(X, target) for peer, target in targets], 1, warm=False)
        detail = f"{ours:.3g} s against {theirs:.3g} s"
        yield Figure(f"{work}, time over LightGBM's", ours / theirs, at_most=3, detail=detail)
        boosted = np.arctan2(peers[1].booster_.predict(new), peers[0].booster_.predict(new))
        errors = [np.abs(wrap(truth - angles)).mean() for angles in (forest.predict(new), boosted)]
        yield Figure(f"{work}, mean error over LightGBM's", errors[0] / errors[1], at_most=1.015)
    else:
        yield "lightgbm is not installed, so there is no comparison with it."
    one = [seconds(partial(forest.predict_distribution, new[:1], kind=kind), 25) for kind in KINDS]
    detail = f"{1e3 * one[1]:.3g} ms against {1e3 * one[0]:.3g} ms"
    yield Figure("One row's smooth forecast over its von Mises", one[1] / one[0], None, 2, detail)
    with tempfile.TemporaryDirectory() as folder:
        ct.save(forest, file := Path(folder) / "forest.json")
        yield Figure(f"{work}, MB in the file", file.stat().st_size / 1e6, at_most=50)
    yield Figure(f"{work}, peak MB", peak_bytes(lambda: forest.fit(X, y)) / 1e6, at_most=1000)


def measure() -> Iterator[Figure | str]:
    yield from beside_lightgbm()
    X, y = smooth_signal(2 * ROWS)
    X, new, y = X[:ROWS], X[ROWS:], y[:ROWS]
    same = {"n_estimators": 100, "min_samples_leaf": 5, "max_features": 4, "max_samples": 0.632}
    forest = ct.CircularForest(**same, random_state=0)
    peer = RandomForestRegressor(**same, random_state=0)
    ct.CircularForest(n_estimators=5).fit(X[:500], y[:500]).predict(X[:500])

    work = "n = 100,000, 10 variables, 100 trees"
    ours = seconds(lambda: forest.fit(X, y), 3, warm=False)
    theirs = seconds(lambda: peer.fit(X, np.column_stack([np.sin(y), np.cos(y)])), 1, warm=False)
    yield speedup(f"{work}, fitting, times faster than scikit-learn", ours, theirs, 3)
    predicting = seconds(lambda: forest.predict(new), 3), seconds(lambda: peer.predict(new), 3)
    yield speedup(f"{work}, predicting, times faster than scikit-learn", *predicting, 1)
    forest.set_params(n_jobs=2)
    two = seconds(lambda: forest.fit(X, y), 3, warm=False)
    yield speedup(f"{work}, two threads over one", two, ours, 1.7)

    single = ct.CircularForest(**{**same, "n_estimators": 1})
    fixed = peak_bytes(lambda: single.fit(X, y))
    yield Figure("Peak bytes per row for one tree, 10 variables", fixed / ROWS)
    per_tree = (len(pickle.dumps(forest)) - len(pickle.dumps(single))) / 99
    yield Figure("Bytes per row for each further tree, leaves of 5", per_tree / ROWS)
    slowest = max(seconds_to_stop(rows, jobs) for rows in (ROWS, 10 * ROWS) for jobs in (1, 2))
    yield Figure(
        "Seconds from Ctrl-C to the end of a fit, up to 1,000,000 rows", slowest, at_most=2
    )
    time.sleep(3)  # Let the abandoned trees finish before anything else is timed.
