"""What the default tests give up to the classical ones, and small samples' overlap."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

import circtrees as ct
from benchmarks.harness import Figure
from benchmarks.study_real_data._trial import Rng, Trial, figures


def pairs(rng: Rng, birds: int, turn: float, own: float, kappa: float) -> pd.DataFrame:
    """Each bird has its own heading, of deviation `own`, and is seen in both fields."""
    bird, field = np.tile(np.arange(birds), 2), np.repeat([0, 1], birds)
    y = rng.vonmises(rng.normal(0, own, birds)[bird] + np.radians(turn) * field, kappa)
    return pd.DataFrame({"y": y, "field": field, "bird": bird})


def paired_rejects(method: str, design: tuple[int, float, float, float], rng: Rng) -> bool:
    options = {"by": "field", "cluster": "bird", "method": method}
    return ct.homogeneity_test("y", data=pairs(rng, *design), **options).pvalue < 0.05


PAIRED = (16, 10, 0.6, 30), (30, 6, 0.8, 30), (20, 20, 0.5, 5), (40, 15, 0.3, 4)


def trials() -> Iterator[Trial]:
    for birds, _, own, kappa in (*PAIRED, (10, 0, 3, 10)):
        run = partial(paired_rejects, "watson", (birds, 0, own, kappa))
        yield Trial(f"{birds} pairs, no turn: the default rejects", run, 2000, high=0.065)


TRIALS = {trial.name: trial for trial in trials()}


def paired_power(design: tuple[int, float, float, float], count: int) -> tuple[float, float]:
    """Of the default test and of Watson and Williams's, on the same samples."""
    runs = (partial(paired_rejects, method, design) for method in ("watson", "watson_williams"))
    default, classical = (Trial(str(design), run, count).outcomes(count).mean() for run in runs)
    return float(default), float(classical)


def _lost_to_rayleigh(kappa: float, rng: Rng) -> float:
    theta = rng.vonmises(0, kappa, 30)
    p = [
        ct.uniformity_test(theta, m, n_resamples=999).pvalue for m in ("rayleigh", "hermans_rasson")
    ]
    return float(p[0] < 0.05) - float(p[1] < 0.05)


def _lost_to_watson_williams(turn: float, rng: Rng) -> float:
    samples = rng.vonmises([[0], [np.radians(turn)]], 5, (2, 30))
    p = [ct.homogeneity_test(*samples, method=m).pvalue for m in ("watson_williams", "watson")]
    return float(p[0] < 0.05) - float(p[1] < 0.05)


LOSSES = [
    *(
        Trial(
            f"Power lost to Rayleigh's test, n = 30, kappa {kappa}",
            partial(_lost_to_rayleigh, kappa),
            1000,
        )
        for kappa in (0.5, 0.75, 1)
    ),
    *(
        Trial(
            f"Power lost to Watson-Williams's, 2 of 30, {turn}°",
            partial(_lost_to_watson_williams, turn),
            1000,
        )
        for turn in (15, 20, 25)
    ),
]


def measure(scale: float) -> Iterator[Figure]:
    yield from figures(TRIALS.values(), scale)
    for design in PAIRED:
        default, classical = paired_power(design, max(round(1000 * scale), 20))
        name = "{} pairs, {}°, own spread {}, kappa {}: power over Watson-Williams's".format(
            *design
        )
        yield Figure(
            name, default / classical, 0.9, detail=f"{default:.2f} against {classical:.2f}"
        )
    yield from figures(LOSSES, scale)
