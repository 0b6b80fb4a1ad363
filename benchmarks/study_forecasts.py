"""Held-out CRPS of the default forest on three real data sets, beside scikit-learn's forest.

    python -m benchmarks.study_forecasts FOLDER [--peer]

FOLDER holds `sandhoppers.csv` and `galicia_wind.csv`, from the R package NPCirc. The peer grows 100
trees on (sin, cos), trying the root of the number of variables at each node, and its mean vector
is read as a von Mises.
"""

import sys
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.ensemble import RandomForestRegressor

import circtrees as ct
from circtrees.ensemble._spread import Spread


@dataclass(frozen=True)
class Task:
    name: str
    X: pd.DataFrame
    degrees: np.ndarray
    fold: np.ndarray
    cluster: np.ndarray | None
    target: float


def tasks(folder: Path) -> Iterator[Task]:
    hoppers = pd.read_csv(folder / "sandhoppers.csv")
    X = hoppers[["month", "time", "azim", "species", "sex", "temp", "humid", "land"]]
    angles = np.degrees(hoppers["angle"].to_numpy())
    yield Task("Sandhoppers", X, angles, np.arange(len(X)) % 5, None, 33.00)

    names = ["origin", "month", "hour", "temp", "dewp", "humid", "wind_speed", "pressure"]
    wind = ct.new_york_wind().query("wind_speed > 0").dropna(subset=[*names, "wind_dir"])
    week = wind["week"].to_numpy()
    yield Task("New York", wind[names], wind["wind_dir"].to_numpy(), week % 5, week, 33.74)

    buoy = pd.read_csv(folder / "galicia_wind.csv").dropna()
    winter = (buoy["year"] - (buoy["month"] < 6)).to_numpy()
    X = buoy[["speed", "month", "hour"]]
    yield Task("Galicia", X, buoy["direction"].to_numpy(), winter % 5, winter, 45.11)


def ours(task: Task) -> dict[str, float]:
    rows = []
    for k in np.unique(task.fold):
        held, y = task.fold == k, task.degrees
        cluster = None if task.cluster is None else task.cluster[~held]
        forest = ct.CircularForest(unit="degrees", n_jobs=-1, random_state=0)
        forest.fit(task.X[~held], y[~held], cluster=cluster)
        scores = {}
        for kind in ("vonmises", "smooth"):
            forecast = forest.predict_distribution(task.X[held], kind=kind)
            start, end = forecast.interval(0.8)
            scores[f"{kind} CRPS"] = forecast.crps(y[held])
            scores[f"{kind} log score"] = forecast.log_score(y[held])
            scores[f"{kind} 80% arcs cover"] = (y[held] - start) % 360 <= (end - start) % 360
        rows.append(pd.DataFrame(scores))
    return pd.concat(rows).mean().to_dict()


def one_von_mises(task: Task) -> float:
    losses = []
    for k in np.unique(task.fold):
        fit = ct.fit_distribution(task.degrees[task.fold != k], unit="degrees")
        losses.extend(fit.distribution.crps(task.degrees[task.fold == k]))
    return float(np.mean(losses))


def peer(task: Task, leaf: int) -> float:
    X, theta = pd.get_dummies(task.X), np.radians(task.degrees)
    vectors = np.empty(len(theta), dtype=complex)
    for k in np.unique(task.fold):
        held = task.fold == k
        forest = RandomForestRegressor(
            min_samples_leaf=leaf, max_features="sqrt", n_jobs=-1, random_state=0
        )
        forest.fit(X[~held], np.column_stack([np.cos(theta), np.sin(theta)])[~held])
        vectors[held] = forest.predict(X[held]) @ [1, 1j]
    return float(np.degrees(Spread().von_mises(vectors).crps(theta).mean()))


if __name__ == "__main__":
    # The sandhoppers are listed in order of direction, which looks like a series.
    warnings.filterwarnings("ignore", "Residuals of neighbouring rows")
    for task in tasks(Path(sys.argv[1])):
        print(f"{task.name}: the CRPS to beat is {task.target:.2f} degrees")
        print(f"  one von Mises: {one_von_mises(task):.3f}")
        for name, value in ours(task).items():
            print(f"  {name}: {value:.3f}", flush=True)
        for leaf in (5, 20, 100) if "--peer" in sys.argv else ():
            print(f"  scikit-learn, leaves of {leaf}: {peer(task, leaf):.3f}", flush=True)
