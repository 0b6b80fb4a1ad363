"""How often trees split on clustered, weighted or incomplete rows, with and without an effect."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import circtrees as ct
from benchmarks.harness import Figure

Draw = Callable[[np.random.Generator, int], Any]

CAMERA_TRAP = Path(__file__).resolve().parents[3] / "shared" / "forecasts" / "camera_trap.csv"
NEW_YORK = "wind_dir ~ origin + circular(hour, 24) + dewp + humid + wind_speed + pressure"

_SKEWED = np.arange(1, 31) ** -1.5
VARIABLES: dict[str, tuple[str, Draw]] = {
    "numeric": ("x", lambda rng, n: rng.normal(size=n)),
    "ordered": ("ordered(x)", lambda rng, n: rng.integers(4, size=n)),
    "factor": ("C(x)", lambda rng, n: rng.integers(5, size=n)),
    "circular": ("circular(x, 24)", lambda rng, n: rng.uniform(0, 24, n)),
    "with gaps": ("x", lambda rng, n: np.where(rng.random(n) < 0.25, np.nan, rng.random(n))),
    "skewed factor": ("C(x)", lambda rng, n: rng.choice(30, n, p=_SKEWED / _SKEWED.sum())),
}
COMPLETE = ("numeric", "ordered", "factor", "circular")
LEAVES: dict[str, dict[str, Any]] = {
    "CIPC": {"family": "cipc"},
    "GCPC": {"family": "gcpc"},
    "regression": {"regressors": "z"},
}
CLUSTERED = {"cluster": "id"}
SAMPLED = {"weights": "w", "weight_type": "sampling"}


def splits(tree: ct.CircularTree) -> bool:
    return tree.n_leaves_ > 1


def splits_on_missing(tree: ct.CircularTree) -> bool:
    return tree.to_dict()["nodes"][0].get("on_missing", False)


def cuts_values(tree: ct.CircularTree) -> bool:
    return any("children" in node and "on_missing" not in node for node in tree.to_dict()["nodes"])


@dataclass(frozen=True)
class Situation:
    """Simulated tables, the tree to grow on each, and the share that should have some outcome."""

    name: str
    simulate: Callable[[np.random.Generator], pd.DataFrame]
    terms: str
    options: dict[str, Any] = field(default_factory=dict)
    at_least: float | None = None
    at_most: float | None = None
    outcome: Callable[[ct.CircularTree], bool] = splits
    replicates: int = 1000

    def outcomes(self, replicates: int) -> list[bool]:
        rng = np.random.default_rng(list(self.name.encode()))
        grow = partial(ct.fit_tree, f"y ~ {self.terms}", **{"max_depth": 1, **self.options})
        return [self.outcome(grow(self.simulate(rng))) for _ in range(replicates)]


def animals(
    rng: np.random.Generator,
    sizes: Sequence[int],
    draw: Draw,
    *,
    between: bool = False,
    spread: float = 0.3,
    slopes: float = 0.0,
    effect: float = 0.0,
    kappa: float = 4.0,
    outliers: float = 0.0,
    regressor: bool = False,
) -> pd.DataFrame:
    """Each animal has its own direction and slope. `effect` turns the upper half of x."""
    animal = np.repeat(np.arange(len(sizes)), sizes)
    n = len(animal)
    columns = {"id": animal, "x": draw(rng, len(sizes))[animal] if between else draw(rng, n)}
    mu = rng.normal(0, spread, len(sizes))[animal]
    if slopes:
        mu += rng.normal(0, slopes, len(sizes))[animal] * columns["x"]
    if effect:
        mu += effect * (columns["x"] > np.median(columns["x"]))
    if regressor:
        columns["z"] = rng.normal(size=n)
        mu += 2 * np.arctan(0.4 * columns["z"])
    y = np.where(rng.random(n) < outliers, rng.uniform(-np.pi, np.pi, n), rng.vonmises(mu, kappa))
    return pd.DataFrame({**columns, "y": y})


def five_variables(rng: np.random.Generator, clusters: int) -> pd.DataFrame:
    table = animals(rng, [50] * clusters, VARIABLES["numeric"][1])
    return table.assign(**{name: rng.random(len(table)) for name in "abcd"})


def weighted(rng: np.random.Generator, draw: Draw, weights: str, **design: Any) -> pd.DataFrame:
    """Independent rows. Faster winds are steadier, and one stratum of a survey is undersampled."""
    table = animals(rng, [500], draw, spread=0, **design)
    if weights == "wind speed":
        speed = 6 * rng.weibull(2, 500)
        return table.assign(w=speed, y=rng.vonmises(0, speed / 2))
    if weights == "strata":
        return table.assign(w=np.where(table["x"] > table["x"].quantile(0.7), 2000, 100))
    if weights == "exp(x)":
        return table.assign(w=np.exp(table["x"]))
    return table.assign(w=1000 * rng.lognormal(0, 1, 500))


def with_gaps(
    rng: np.random.Generator, draw: Draw, turn: float = 0.0, kappa: float = 2.0, spread: float = 0.0
) -> pd.DataFrame:
    """The rows that lack x, 30% of them, have their own direction or concentration."""
    gap, animal = rng.random(600) < 0.3, np.arange(600) // 30
    y = rng.vonmises(turn * gap + rng.normal(0, spread, 20)[animal], np.where(gap, kappa, 2))
    return pd.DataFrame({"id": animal, "x": np.where(gap, np.nan, draw(rng, 600)), "y": y})


def _noise_in_clusters() -> Iterator[Situation]:
    null = partial(Situation, at_least=0.02, at_most=0.075)
    for count in (10, 20):
        for kind, (term, draw) in VARIABLES.items():
            simulate = partial(animals, sizes=[50] * count, draw=draw)
            yield null(f"Noise within {count} clusters, {kind}", simulate, term, CLUSTERED)
        simulate = partial(five_variables, clusters=count)
        name = f"Noise within {count} clusters, five variables"
        yield null(name, simulate, "x + a + b + c + d", CLUSTERED)
    for kind in COMPLETE:
        term, draw = VARIABLES[kind]
        simulate = partial(animals, sizes=[30] * 20, draw=draw, between=True)
        yield null(f"Noise between 20 clusters, {kind}", simulate, term, CLUSTERED)
    for leaf, options in LEAVES.items():
        for kind in (*COMPLETE, "with gaps"):
            term, draw = VARIABLES[kind]
            simulate = partial(animals, sizes=[40] * 10, draw=draw, regressor=leaf == "regression")
            name = f"Noise within 10 clusters, {kind}, {leaf} leaves"
            yield null(name, simulate, term, CLUSTERED | options, replicates=500)


def _within_animals() -> Iterator[Situation]:
    twenty = partial(animals, sizes=[100] * 20)
    simulate = partial(twenty, draw=VARIABLES["numeric"][1], spread=0.1, slopes=0.15)
    yield Situation("Each of 20 animals has its own slope", simulate, "x", CLUSTERED, at_most=0.075)
    found = partial(Situation, at_least=0.95, replicates=200)
    for kind in COMPLETE:
        term, draw = VARIABLES[kind]
        simulate = partial(twenty, draw=draw, spread=0.5, effect=math.radians(17))
        yield found(f"17° within 20 animals, {kind}", simulate, term, CLUSTERED)
    for leaf, options in LEAVES.items():
        design = {"spread": 0.5, "effect": math.radians(17), "regressor": leaf == "regression"}
        simulate = partial(twenty, draw=VARIABLES["numeric"][1], **design)
        name = f"17° within 20 animals, {leaf} leaves"
        yield found(name, simulate, "x", CLUSTERED | options, replicates=100)


def _unequal() -> Iterator[Situation]:
    null = partial(Situation, terms="C(x)", at_most=0.08)
    design = {"sizes": [100] * 5 + [10] * 35, "draw": lambda _, n: np.arange(n) < 5}
    for spread in (0.1, 0.5):
        simulate = partial(animals, **design, between=True, spread=spread)
        name = f"A level in 5 clusters of 100 against 35 of 10, spread {spread}"
        yield null(name, simulate, options=CLUSTERED)
    skewed = partial(animals, draw=VARIABLES["skewed factor"][1], kappa=20, outliers=0.02)
    name = "A skewed factor with 2% outliers"
    yield null(f"{name}, 20 clusters", partial(skewed, sizes=[30] * 20), options=CLUSTERED)
    for kappa in (5, 20):
        simulate = partial(skewed, sizes=[500], spread=0, kappa=kappa)
        yield null(f"{name}, no clusters, kappa {kappa}", simulate)


def _sampling_weights() -> Iterator[Situation]:
    null = partial(Situation, at_least=0.03, at_most=0.075)
    for kind, (term, draw) in VARIABLES.items():
        simulate = partial(weighted, draw=draw, weights="survey")
        yield null(f"Survey weights, {kind}", simulate, term, SAMPLED)
    draw = VARIABLES["numeric"][1]
    for weights in ("wind speed", "strata", "exp(x)"):
        simulate = partial(weighted, draw=draw, weights=weights)
        yield null(f"Weights by {weights}, numeric", simulate, "x", SAMPLED)
    for leaf, options in LEAVES.items():
        simulate = partial(weighted, draw=draw, weights="survey", regressor=leaf == "regression")
        yield null(f"Survey weights, {leaf} leaves", simulate, "x", SAMPLED | options)
    simulate = partial(weighted, draw=draw, weights="survey", effect=0.5)
    yield Situation("Survey weights, a 29° effect", simulate, "x", SAMPLED, 0.95, replicates=200)


def _missing() -> Iterator[Situation]:
    found = partial(Situation, at_least=0.95, outcome=splits_on_missing, replicates=200)
    for kind in COMPLETE:
        term, draw = VARIABLES[kind]
        yield found(f"Gaps turned by 2, {kind}", partial(with_gaps, draw=draw, turn=2), term)
        tight = partial(with_gaps, draw=draw, kappa=20)
        yield found(f"Gaps more concentrated, {kind}", tight, term)
        name = f"Gaps more concentrated, {kind}, values cut"
        yield Situation(name, tight, term, {"max_depth": 2}, at_most=0.075, outcome=cuts_values)
    turned = partial(with_gaps, draw=VARIABLES["numeric"][1], turn=2)
    yield found("Gaps turned by 2, 20 clusters", partial(turned, spread=0.3), "x", CLUSTERED)
    for leaf in ("CIPC", "GCPC"):
        yield found(f"Gaps turned by 2, {leaf} leaves", turned, "x", LEAVES[leaf], replicates=100)


SITUATIONS = {
    situation.name: situation
    for group in (_noise_in_clusters, _within_animals, _unequal, _sampling_weights, _missing)
    for situation in group()
}


def new_york_root() -> pd.Series:
    """The p-values at the root of New York's wind, by week."""
    rows = {"unit": "degrees", "subset": "wind_speed > 0", "cluster": "week"}
    return ct.fit_tree(NEW_YORK, ct.new_york_wind(), max_depth=1, **rows).test_table()["p"]


def support_used(tree: ct.CircularTree, table: pd.DataFrame, cluster: str) -> float:
    """The largest log p of any test, over that of all its node's clusters agreeing by chance."""
    held = table.groupby(tree.apply(table))[cluster].agg(set).to_dict()
    most = 0.0
    for node in reversed(tree.to_dict()["nodes"]):
        if "children" in node:
            held[node["id"]] = set.union(*(held[child] for child in node["children"]))
        if "p_adjusted" in node:
            least = tree.test_table(node["id"])["p"].min()
            most = max(most, math.log2(least) / (1 - len(held[node["id"]])))
    return most


def measure(scale: float = 1.0) -> Iterator[Figure | str]:
    for situation in SITUATIONS.values():
        count = max(round(scale * situation.replicates), 1)
        share = float(np.mean(situation.outcomes(count)))
        yield Figure(situation.name, share, situation.at_least, situation.at_most, f"of {count}")
    root = new_york_root()
    for name in ("hour", "origin"):
        yield Figure(f"New York by week, p of {name} at the root", root[name], at_most=1e-5)
    if not CAMERA_TRAP.exists():
        yield "The camera traps are real data, and are absent."
        return
    table = pd.read_csv(CAMERA_TRAP)
    tree = ct.fit_tree("time ~ species + circular(doy, 365.25)", table, unit=24, cluster="week")
    used = support_used(tree, table, "week")
    yield Figure("Camera traps by week, log p over the least supported", used, at_most=1)
