"""Dependence that the user did not declare: series, short blocks, and several groupings."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import circtrees as ct
from benchmarks.harness import Figure
from benchmarks.study_real_data._trial import Rng, Trial, figures, with_warnings
from circtrees.angles import wrap

CALLS: dict[str, Callable[..., Any]] = {
    "fit_tree": lambda t, **k: ct.fit_tree("y ~ x", t, **k),
    "fit_forest": lambda t, **k: ct.fit_forest("y ~ x", t, n_estimators=30, **k),
    "regress": lambda t, **k: ct.regress("y ~ x", t, **k),
    "regress, identity link": lambda t, **k: ct.regress("y ~ x", t, link="identity", **k),
    "trig_regress": lambda t, **k: ct.trig_regress("y ~ u", t, **k),
    "fit_distribution": lambda t, **k: ct.fit_distribution("y", data=t, **k),
    "compare_families": lambda t, **k: ct.compare_families("y", data=t, **k),
    "fit_mixture": lambda t, **k: ct.fit_mixture("y", data=t, **k),
    "describe": lambda t, **k: ct.describe("y", data=t, **k),
    "kde": lambda t, **k: ct.kde("y", data=t, **k),
    "lscv_g": lambda t, **k: ct.lscv_g("y", data=t, **k),
    "overlap": lambda t, **k: ct.overlap("y", by="half", data=t, **k),
    "uniformity_test": lambda t, **k: ct.uniformity_test("y", data=t, n_resamples=99, **k),
    "homogeneity_test": lambda t, **k: ct.homogeneity_test(
        "y", by="half", data=t, n_resamples=99, **k
    ),
    "location_test": lambda t, **k: ct.location_test("y", by="half", data=t, **k),
    "isotropy_test": lambda t, **k: ct.isotropy_test("y", data=t, **k),
    "correlation": lambda t, **k: ct.correlation("y", "u", data=t, n_resamples=99, **k),
    "goodness_of_fit": lambda t, **k: ct.goodness_of_fit(ct.fit_distribution("y", data=t, **k)),
}
"""Each function that takes angles, on a table from `series`."""


def series(rng: Rng, n: int, phi: float, stations: int = 1, spread: float = 0.6) -> pd.DataFrame:
    """Unrelated AR(phi) series of each station, sorted by time and then by station."""
    noise = rng.normal(size=(3, n // stations + 200, stations))
    x, u, y = lfilter([np.sqrt(1 - phi**2)], [1, -phi], noise, axis=1)[:, 200:].reshape(3, -1)
    place = np.arange(len(y))
    columns = {"y": wrap(1 + spread * y), "x": x, "u": wrap(1.5 * u), "day": place // 24}
    return pd.DataFrame(columns | {"half": 2 * place >= len(y)})


def warned(call: str, n: int, phi: float, stations: int, rng: Rng, **options: Any) -> bool:
    text = with_warnings(CALLS[call], series(rng, n, phi, stations), **options)[1]
    return "Blocks of about" in text


def advised_blocks_cover(n: int, phi: float, rng: Rng) -> bool:
    """Whether the interval for the mean covers, with the blocks that the warning names."""
    table = series(rng, n, phi)
    fit, text = with_warnings(CALLS["fit_distribution"], table)
    if advice := re.search(r"Blocks of about ([\d,]+) rows", text):
        length = min(int(advice[1].replace(",", "")), n // 2)
        fit = CALLS["fit_distribution"](table, cluster=np.arange(n) // length)
    low, high = fit.confint().loc["mu"]
    return bool(low <= 1 <= high)


def two_groupings(rng: Rng, nested: bool, counts: tuple[int, int] = (24, 12)) -> pd.DataFrame:
    """Animals and sites each have their own turn, and their own part in the noise x."""
    a = np.arange(counts[0]).repeat(24)
    s = a % counts[1] if nested else rng.integers(counts[1], size=len(a))
    turn, x = (rng.normal(size=counts[0])[a] + rng.normal(size=counts[1])[s] for _ in range(2))
    return pd.DataFrame({"y": rng.vonmises(0.25 * turn, 6), "x": x, "a": a, "s": s})


def nested_splits(rng: Rng) -> bool:
    return ct.fit_tree("y ~ x", two_groupings(rng, True), cluster=["a", "s"]).n_leaves_ > 1


def crossed_covers(counts: tuple[int, int], rng: Rng) -> bool:
    table = two_groupings(rng, False, counts)
    low, high = ct.regress("y ~ x", table, link="identity", cluster=["a", "s"]).confint().loc["x"]
    return bool(low <= 0 <= high)


def trials() -> Iterator[Trial]:
    for n, phi in ((500, 0.3), (100, 0.5)):
        run = partial(warned, "fit_tree", n, phi, 1)
        yield Trial(f"AR({phi}), n = {n}: a tree warns", run, 500, 0.8)
    yield Trial("Three stations: a tree warns", partial(warned, "fit_tree", 900, 0.9, 3), 500, 0.95)
    for call in CALLS:
        yield Trial(
            f"AR(0.7), n = 300: {call} warns", partial(warned, call, 300, 0.7, 1), 100, 0.95
        )
    for phi in (0.5, 0.9):
        run = partial(advised_blocks_cover, 2000, phi)
        yield Trial(f"AR({phi}) in the advised blocks: the mean's interval covers", run, 1000, 0.92)
    for days in (30, 100):
        for phi, low, high in ((0.9, 0.8, None), (0.5, None, 0.05)):
            run = partial(warned, "uniformity_test", 24 * days, phi, 1, cluster="day")
            yield Trial(f"AR({phi}) in {days} days: warns of the blocks", run, 500, low, high)
    yield Trial("Nested groups: a tree splits", nested_splits, 1000, high=0.075)
    for counts in ((24, 12), (12, 12), (40, 40)):
        name = "{} crossed with {} clusters: the slope's interval covers".format(*counts)
        yield Trial(name, partial(crossed_covers, counts), 1000, 0.93, 0.98)


TRIALS = {trial.name: trial for trial in trials()}


def measure(scale: float) -> Iterator[Figure]:
    return figures(TRIALS.values(), scale)
