"""Trees with generalised von Mises leaves: how often they split, with and without an effect.

`python -m benchmarks.study_shapes [--scale SHARE]`. With the folder of real data sets beside the
project, it also gives their held-out gains.
"""

import argparse
import runpy
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import circtrees as ct
from benchmarks.harness import Figure
from benchmarks.study_real_data.trees import (
    CAMERA_TRAP,
    CLUSTERED,
    SAMPLED,
    VARIABLES,
    Draw,
    Situation,
)

GVM = {"family": "gvm"}
GAINS = {"protein_psi": 1.10, "camera_trap": 0.54, "tidal_current": 1.66, "colour_memory": 0.67}


def two_modes(
    rng: np.random.Generator,
    draw: Draw = VARIABLES["numeric"][1],
    *,
    turn: float = 0.0,
    kappa: float = 4.0,
    step: float = 0.0,
    spread: float = 0.0,
) -> pd.DataFrame:
    """500 rows along an axis, which `turn` turns in the upper half of x. z is noise."""
    x, animal = draw(rng, 500), np.arange(500) // 25
    axis = turn * (x > np.nanmedian(x)) + rng.normal(0, spread, 20)[animal]
    y = rng.vonmises(axis + np.pi * rng.integers(2, size=500), kappa)
    y = np.round(y / step) * step if step else y
    return pd.DataFrame(
        {"y": y, "x": x, "z": rng.random(500), "id": animal, "w": rng.lognormal(size=500)}
    )


def one_split_on_x(tree: ct.CircularTree) -> bool:
    root = tree.to_dict()["nodes"][0]
    return root.get("variable") == "x" and abs(root["threshold"]) < 0.3


def _situations() -> Iterator[Situation]:
    turned = partial(two_modes, turn=np.pi / 2)
    yield Situation("A turning axis is found", turned, "x + z", GVM, 0.99, outcome=one_split_on_x)
    null = partial(Situation, options=GVM, at_least=0.03, at_most=0.065, replicates=2000)
    for kind, (term, draw) in VARIABLES.items():
        yield null(f"Two modes, noise, {kind}", partial(two_modes, draw=draw), term)
    yield null("Two modes, two noise variables", two_modes, "x + z")
    yield null("Two modes, noise, 4 harmonics", two_modes, "x", options=GVM | {"harmonics": 4})
    yield null("Two narrow modes, noise", partial(two_modes, kappa=100), "x")
    yield null("Two modes on 16 points, noise", partial(two_modes, step=np.pi / 8), "x")
    by_animal = partial(two_modes, spread=0.3)
    yield null("Two modes, noise, 20 clusters", by_animal, "x", options=GVM | CLUSTERED)
    yield null("Two modes, noise, sampling weights", two_modes, "x", options=GVM | SAMPLED)


SITUATIONS = {situation.name: situation for situation in _situations()}


def held_out_gain(folder: Path, name: str, **options: Any) -> float:
    """The gain in nats of a tree with at most 8 leaves, by the scorer that comes with the data."""
    scorer = runpy.run_path(str(folder / "score.py"))
    spec, table, group = scorer["load"](folder, name)
    grid = scorer["GRID"][:, None] * spec["period"] / (2 * np.pi)

    def forecast(train: np.ndarray, test: np.ndarray) -> dict[str, np.ndarray]:
        rows = {"unit": spec["period"], "cluster": spec["group"], "max_leaf_nodes": 8}
        tree = ct.fit_tree(spec["formula"], table[train], **rows, **options)
        return {"tree": tree.predict_distribution(table[test]).pdf(grid).T}

    return float(scorer["cross_validate"](forecast, spec, table, group)["tree"]["gain"])


def measure(scale: float = 1.0) -> Iterator[Figure | str]:
    for one in SITUATIONS.values():
        count = max(round(scale * one.replicates), 1)
        share = float(np.mean(one.outcomes(count)))
        yield Figure(one.name, share, one.at_least, one.at_most, f"of {count}")
    if not CAMERA_TRAP.exists():
        yield "The data sets for held-out gains are real data, and are absent."
        return
    for name, least in GAINS.items():
        gain = held_out_gain(CAMERA_TRAP.parent, name, harmonics=4, **GVM)
        plain = held_out_gain(CAMERA_TRAP.parent, name)
        yield Figure(f"Held-out gain, {name}", gain, least, detail=f"von Mises {plain:.3f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1.0, help="a factor on the replicates")
    warnings.simplefilter("ignore", ct.CirctreesWarning)
    for figure in measure(parser.parse_args().scale):
        print(figure, flush=True)
