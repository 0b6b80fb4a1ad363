"""Trees and forests on new rows unlike the old: finer angles, and gaps."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

import circtrees as ct
from benchmarks.harness import Figure
from benchmarks.study_real_data._trial import Rng, Trial, figures

MODELS = {"tree": ct.fit_tree, "forest": ct.fit_forest}
EFFECTS = {
    "a trend": lambda x, z: x + 0.3 * z,
    "a step": lambda x, z: 2.0 * (x > 0.3) + 0.3 * z,
    "opposite ways": lambda x, z: np.pi * (x > 0),
    "no effect": lambda x, z: z,
}


def far_wrong(model: str, rng: Rng) -> float:
    """The share of whole degrees missed by over 45, where y follows x and x was in steps of 10."""
    x = 10.0 * rng.integers(36, size=2000)
    table = {"x": x, "y": (x + rng.normal(0, 5, 2000)) % 360}
    fit = MODELS[model]("y ~ circular(x, 360)", table, unit="degrees")
    new = np.arange(360.0)
    return float(np.mean(np.abs((fit.predict({"x": new}) - new + 180) % 360 - 180) > 45))


def arcs_hold(model: str, effect: str, rng: Rng, **options: str) -> float:
    """The share of new rows in their 80% arcs, when they lack x."""
    x, z = rng.normal(size=(2, 1300))
    table = pd.DataFrame({"x": x, "z": z, "y": rng.vonmises(EFFECTS[effect](x, z), 10)})
    fit, new = MODELS[model]("y ~ x + z", table[:1000]), table[1000:].assign(x=np.nan)
    start, end = fit.predict_distribution(new, **options).interval(0.8)
    return float(np.mean((new["y"] - start) % (2 * np.pi) <= (end - start) % (2 * np.pi)))


def trials() -> Iterator[Trial]:
    for model in MODELS:
        yield Trial(f"Steps of 10°: a {model} errs by 45°", partial(far_wrong, model), 10, high=0)
        for effect in EFFECTS:
            name = f"x is missing, {effect}: a {model}'s 80% arcs hold"
            yield Trial(name, partial(arcs_hold, model, effect), 10, 0.74, 0.9)


TRIALS = {trial.name: trial for trial in trials()}


def measure(scale: float) -> Iterator[Figure]:
    return figures(TRIALS.values(), scale)
