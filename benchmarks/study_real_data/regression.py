"""Regression on clustered, weighted, serial or uncentred rows: intervals, tests and warnings."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import circtrees as ct
from benchmarks.harness import Figure

Fit = ct.results.RegressionFit
Simulate = Callable[[np.random.Generator], pd.DataFrame]
SLOPE = 0.3
CLUSTERED = {"cluster": "id"}
SAMPLED = {"weights": "w", "weight_type": "sampling"}
UNEQUAL = np.rint(np.geomspace(3, 150, 20)).astype(int)


def advises_another_model(fit: Fit) -> bool:
    return any("clearly better" in note for note in fit.notes)


def warns_of_series(fit: Fit) -> bool:
    return any("time series" in note for note in fit.notes)


def rejects(fit: Fit) -> bool:
    return bool(fit.table["p"].iloc[1] < 0.05)


def covers(truth: float, fit: Fit) -> bool:
    low, high = fit.confint().loc["x"]
    return bool(low <= truth <= high)


def effect_covers(truth: float, fit: Fit) -> bool:
    low, high = fit.effects().loc["x", ["low", "high"]]
    return bool(low <= truth <= high)


@dataclass(frozen=True)
class Situation:
    """Simulated tables, the regression to fit to each, and the share that should have a result."""

    name: str
    simulate: Simulate
    outcome: Callable[[Fit], bool]
    at_least: float | None = None
    at_most: float | None = None
    options: dict[str, Any] = field(default_factory=dict)
    formula: str = "y ~ x"
    replicates: int = 1000

    def outcomes(self, replicates: int) -> list[bool]:
        rng = np.random.default_rng(list(self.name.encode()))
        fit = partial(ct.regress, self.formula, **self.options)
        return [self.outcome(fit(self.simulate(rng))) for _ in range(replicates)]


def clustered(
    rng: np.random.Generator, sizes: Any, varies: str, slope: float = SLOPE
) -> pd.DataFrame:
    """Each cluster is turned by its own angle. x varies 'between' them, or 'both' ways, or is a
    treatment that 'three' of them have.
    """
    count = len(sizes)
    ids = np.repeat(np.arange(count), sizes)
    x = {
        "between": rng.normal(size=count)[ids],
        "both": (rng.normal(size=count)[ids] + rng.normal(size=len(ids))) / np.sqrt(2),
        "three": (rng.permutation(count) < 3)[ids].astype(float),
    }[varies]
    mu = 1 + 2 * np.arctan(slope * x) + rng.normal(0, 0.4, count)[ids]
    return pd.DataFrame({"y": rng.vonmises(mu, 4), "x": x, "id": ids})


def independent(rng: np.random.Generator, n: int, slope: float, kappa: float) -> pd.DataFrame:
    """The tan-half model holds. `w` is a survey weight and `speed` a wind speed, both unrelated."""
    x = rng.normal(size=n)
    table = pd.DataFrame({"y": rng.vonmises(1 + 2 * np.arctan(slope * x), kappa), "x": x})
    return table.assign(w=500 * rng.lognormal(0, 1, n), speed=6 * rng.weibull(2, n))


def one_sided(rng: np.random.Generator, slope: float, kappa: float) -> pd.DataFrame:
    """x runs from 0 to 30, so a slope can put most rows where the link is flat."""
    x = np.linspace(0, 30, 200)
    return pd.DataFrame({"y": rng.vonmises(2 * np.arctan(slope * x), kappa), "x": x})


def several_terms(rng: np.random.Generator) -> pd.DataFrame:
    x, z, level = rng.normal(size=200), rng.uniform(0, 3, 200), rng.integers(4, size=200)
    eta = 0.3 * x - 0.1 * z + np.array([0, 0.2, -0.2, 0.4])[level]
    return pd.DataFrame({"y": rng.vonmises(2 * np.arctan(eta), 3), "x": x, "z": z, "g": level})


def two_series(rng: np.random.Generator) -> pd.DataFrame:
    """Unrelated AR(0.95) series of 500 steps, after 100 in which they settle."""
    x, y = lfilter([np.sqrt(1 - 0.95**2)], [1, -0.95], rng.normal(size=(2, 600)))[:, 100:]
    return pd.DataFrame({"y": 0.6 * y, "x": x})


def years(rng: np.random.Generator) -> pd.DataFrame:
    """Five dates in each year from 1980 to 2020, which come 20 days earlier over that time."""
    year = np.arange(1980, 2021).repeat(5)
    return pd.DataFrame({"y": rng.normal(120 - 0.5 * (year - 1980), 8), "x": year})


def opposite_levels(rng: np.random.Generator) -> pd.DataFrame:
    """The base level faces away from the others, which the link can then hardly reach."""
    level, x = rng.integers(3, size=300), rng.normal(size=300)
    mu = np.array([0, 2.9, 3.4])[level] + 0.5 * x
    return pd.DataFrame({"y": rng.vonmises(mu, 10), "x": x, "g": level})


def following(rng: np.random.Generator) -> pd.DataFrame:
    x = rng.uniform(0, 360, 200)
    return pd.DataFrame({"y": (x + rng.normal(0, 10, 200)) % 360, "x": x})


def winding(rng: np.random.Generator) -> pd.DataFrame:
    """Three turns over the range of x, and two the other way over that of z."""
    x, z = rng.uniform(10, 11, (2, 150))
    return pd.DataFrame({"y": rng.vonmises(6 * np.pi * x, 2), "x": x, "z": z}).assign(
        both=lambda table: ct.angles.wrap(table["y"] - 4 * np.pi * z)
    )


def _situations() -> Iterator[Situation]:
    for name, sizes, varies in (
        ("10 clusters", [20] * 10, "both"),
        ("20 unequal clusters", UNEQUAL, "both"),
        ("3 of 20 clusters treated", [20] * 20, "three"),
    ):
        simulate = partial(clustered, sizes=sizes, varies=varies)
        yield Situation(f"{name}: cover", simulate, partial(covers, SLOPE), 0.93, 0.98, CLUSTERED)
    nine = partial(clustered, sizes=[30] * 9, varies="between", slope=0)
    name = "no effect of a number constant in each of 9 clusters: cover"
    yield Situation(name, nine, partial(covers, 0), 0.92, None, CLUSTERED)

    null = partial(independent, n=300, slope=0, kappa=2)
    yield Situation("survey weights: reject", null, rejects, 0.03, 0.075, SAMPLED)
    by_speed = SAMPLED | {"weights": "speed"}
    yield Situation("wind-speed weights: reject", null, rejects, 0.03, 0.075, by_speed)
    yield Situation("two unrelated series: warn", two_series, warns_of_series, 0.99)

    null = partial(independent, n=100, slope=0, kappa=2)
    yield Situation("no effect, n = 100, kappa = 2: reject", null, rejects, at_most=0.07)
    yield Situation("the same: any warning", null, lambda fit: bool(fit.notes), at_most=0.03)

    for slope, kappa, family in (
        (0, 0.5, "vonmises"),
        (0.15, 1, "vonmises"),
        (0, 0.5, "projected_normal"),
    ):
        turn = np.mean(2 * slope / (1 + (slope * np.linspace(0, 30, 200)) ** 2))
        name = f"x from 0 to 30, slope {slope}, kappa {kappa}, {family}: the effect covers"
        simulate, covered = (
            partial(one_sided, slope=slope, kappa=kappa),
            partial(effect_covers, turn),
        )
        yield Situation(name, simulate, covered, 0.9, None, {"family": family})

    right = "right model, {}: advise another model".format
    for n, slope, kappa in ((30, 0.3, 2), (100, 0.1, 0.7), (300, 1, 4), (2000, 0.3, 1)):
        simulate = partial(independent, n=n, slope=slope, kappa=kappa)
        name = right(f"n = {n}, slope {slope}, kappa {kappa}")
        yield Situation(name, simulate, advises_another_model, at_most=0.03, replicates=500)
    terms = "y ~ x + z + C(g)"
    yield Situation(
        right("five columns"), several_terms, advises_another_model, None, 0.03, {}, terms
    )
    simulate = partial(clustered, sizes=[20] * 20, varies="both")
    yield Situation(right("20 clusters"), simulate, advises_another_model, None, 0.03, CLUSTERED)

    days, degrees = {"unit": 365}, {"unit": "degrees"}
    wrong = partial(Situation, outcome=advises_another_model, at_least=0.95, replicates=200)
    yield wrong("day ~ year: advise another model", years, options=days)
    yield wrong(
        "an opposite base level: advise another model", opposite_levels, formula="y ~ x + C(g)"
    )
    circular = "y ~ circular(x, 360)"
    yield wrong(
        "y follows x round: advise another model", following, options=degrees, formula=circular
    )

    identity = {"link": "identity"}
    name = "identity link, {}: the effect's interval covers".format
    shift, wound = partial(effect_covers, -0.5), partial(effect_covers, 6 * np.pi)
    yield Situation(name("day ~ year"), years, shift, 0.93, 0.98, days | identity)
    yield Situation(name("three turns"), winding, wound, 0.93, 0.98, identity)
    yield Situation(
        name("two winding columns"), winding, wound, 0.93, 0.98, identity, "both ~ x + z"
    )


SITUATIONS = {situation.name: situation for situation in _situations()}


def measure(scale: float) -> Iterator[Figure]:
    for one in SITUATIONS.values():
        outcomes = one.outcomes(replicates := max(round(scale * one.replicates), 1))
        share = float(np.mean(outcomes))
        yield Figure(one.name, share, one.at_least, one.at_most, f"{replicates} replicates")
