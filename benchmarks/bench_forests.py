"""Forests, beside scikit-learn's random forest on (sin, cos) with the same settings."""

import contextlib
import pickle
import signal
import threading
import time
from collections.abc import Iterator

import numpy as np
from sklearn.ensemble import RandomForestRegressor

import circtrees as ct
from benchmarks.bench_trees import smooth_signal
from benchmarks.harness import Figure, peak_bytes, seconds, speedup

ROWS = 100_000


def seconds_to_stop(rows: int, n_jobs: int) -> float:
    """How long a fit runs on after Ctrl-C."""
    X, y = smooth_signal(rows)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # Background jobs ignore it.
    start, delay = time.perf_counter(), 2.0
    threading.Timer(delay, signal.raise_signal, [signal.SIGINT]).start()
    with contextlib.suppress(KeyboardInterrupt):
        ct.CircularForest(n_estimators=5000, n_jobs=n_jobs).fit(X, y)
    return time.perf_counter() - start - delay


def measure() -> Iterator[Figure]:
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
