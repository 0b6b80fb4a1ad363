"""Size and power of the test of fit: `python -m benchmarks.study_goodness [SAMPLES] [WORD ...]`.

Each case is a way to draw a sample and fit it. Words choose the cases whose names hold one.
"""

import sys
import warnings
import zlib
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

import circtrees as ct
from circtrees._types import FloatArray
from circtrees.angles import TAU, wrap

Random = np.random.Generator
Errors = Callable[[Random, int], FloatArray]
Case = Callable[[Random], Any]


def von_mises(kappa: float) -> Errors:
    return lambda rng, n: rng.vonmises(0, kappa, n)


def drawn_from(family: Any) -> Errors:
    return lambda rng, n: family.sample(n, rng)


def two_modes(apart: float, kappa: float = 8) -> Errors:
    return lambda rng, n: rng.vonmises(apart * (rng.random(n) < 0.4), kappa)


def in_clusters(count: int, errors: Errors | None = None) -> Errors:
    """Clusters with directions of their own. By default the margin is exactly von Mises."""

    def draw(rng: Random, n: int) -> FloatArray:
        shared = rng.normal(size=count)[np.arange(n) % count]
        if errors is not None:
            return 0.2 * shared + errors(rng, n)
        return ct.families.VonMises(0, 4).ppf(ndtr(0.3**0.5 * shared + rng.normal(0, 0.7**0.5, n)))

    return draw


def table(rng: Random, n: int, errors: Errors, steps: int, signal: str, design: str) -> Any:
    """`y` is rounded to `steps` values, if any. `design` names a kind of weights or clusters."""
    rows = pd.DataFrame(rng.uniform(-1, 1, (n, 3)), columns=["x", "z", "noise"])
    rows["site"] = np.arange(n) % 40
    mu = {
        "none": 0,
        "line": 2 * np.arctan(rows["x"] - 0.5 * rows["z"]),
        "steps": 1.5 * (rows["x"] > 0) + 1.2 * (rows["z"] > 0.3),
        "sites": 2.4 * rows["site"],
    }[signal]
    y, options = errors(rng, n), dict[str, Any]()
    if design == "weights":
        options = {"weights": rng.lognormal(0, 0.8, n), "weight_type": "sampling"}
    elif design == "informative":  # The weighted angles are von Mises, with kappa one higher.
        options = {"weights": np.exp(np.cos(y)), "weight_type": "sampling"}
    elif design:
        options = {"cluster": np.arange(n) % int(design)}
    y = wrap(y + mu + rng.uniform(0, TAU))
    return rows.assign(y=np.round(y * steps / TAU) * TAU / steps if steps else y), options


def one_sample(rng: Random, n: int, errors: Errors, steps: int, design: str, **fit: Any) -> Any:
    rows, options = table(rng, n, errors, steps, "none", design)
    cluster = options.pop("cluster", None)
    return ct.goodness_of_fit(ct.fit_distribution(rows["y"], **options, **fit), cluster=cluster)


def mixture(rng: Random, n: int, errors: Errors, steps: int, design: str, **fit: Any) -> Any:
    rows, options = table(rng, n, errors, steps, "none", design)
    return ct.goodness_of_fit(ct.fit_mixture(rows["y"], **options, **({"components": 2} | fit)))


def regression(rng: Random, n: int, errors: Errors, steps: int, design: str, **fit: Any) -> Any:
    rows, options = table(rng, n, errors, steps, "line", design)
    return ct.goodness_of_fit(ct.regress("y ~ x + z", rows, **options, **fit))


def varying(rng: Random, n: int, steps: int, family: str) -> Any:
    """A regression in which the concentration changes from row to row."""
    x, z = rng.uniform(-1, 1, (2, n))
    mean = (1.5 + 2 * x) + 1j * (1 + 2 * z)
    truth, formula = ct.families.CIPC(np.angle(mean), np.abs(mean)), "y ~ x + z"
    if family == "vonmises":
        truth, formula = ct.families.VonMises(2 * np.arctan(x), np.exp(1.8 + z)), "y ~ x | z"
    y = truth.sample(random_state=rng)
    rows = pd.DataFrame(
        {"x": x, "z": z, "y": np.round(y * steps / TAU) * TAU / steps if steps else y}
    )
    return ct.goodness_of_fit(ct.regress(formula, rows, family=family))


def tree(
    rng: Random, n: int, errors: Errors, steps: int, design: str, sites: bool = False, **fit: Any
) -> Any:
    rows, options = table(rng, n, errors, steps, "sites" if sites else "steps", design)
    formula = "y ~ C(site)" if sites else "y ~ x + z + noise"
    return ct.goodness_of_fit(ct.fit_tree(formula, rows, **options, **fit))


def cases() -> dict[str, Case]:
    """By name. Those that start with 'size' have the right model."""
    found: dict[str, Case] = {}

    def add(
        name: str, model: Any, n: int, errors: Errors, steps: int = 0, design: str = "", **more: Any
    ) -> None:
        name += f", n = {n}" + f", {steps} steps" * bool(steps)
        name += f", {design}{' clusters' * design.isdigit()}" * bool(design)
        found[name] = partial(model, n=n, errors=errors, steps=steps, design=design, **more)

    models = {"fit": one_sample, "regression": regression, "tree": tree, "mixture": mixture}
    for name, model in models.items():
        right = two_modes(2.5) if model is mixture else von_mises(4)
        wrong = two_modes(1.2)
        for n, steps in ((300, 0), (300, 36), (300, 16), (5000, 16)):
            add(f"size, {name}", model, n, right, steps)
        add(f"size, {name}", model, 300, right, design="weights")
        if model is not mixture:
            add(f"size, {name}", model, 600, in_clusters(30), design="30")
            add(f"power, {name}", model, 300, wrong)
            add(f"power, {name}", model, 300, wrong, 16)
            add(f"power, {name}", model, 600, in_clusters(30, wrong), design="30")
    add("size, mixture", mixture, 600, two_modes(2.5), design="30")
    add("size, mixture, overlapping", mixture, 300, two_modes(1.0))
    add("size, mixture, chosen by BIC", mixture, 300, two_modes(2.5), components="auto")
    add(
        "power, mixture, heavy tails",
        mixture,
        300,
        lambda rng, n: 2.5 * (rng.random(n) < 0.4) + ct.families.CIPC(0, 4).sample(n, rng),
    )
    add("size, fit", one_sample, 30, von_mises(4))
    add("size, fit, uniform", one_sample, 100, von_mises(0))
    add("size, fit, narrow", one_sample, 100, von_mises(400), 360)
    add("size, fit", one_sample, 1000, von_mises(4), 8)
    add("size, fit", one_sample, 300, von_mises(2), design="informative")
    add("size, fit", one_sample, 300, in_clusters(10), design="10")
    others = {
        "cipc": ct.families.CIPC(0, 3),
        "gcpc": ct.families.GCPC(0, 2, 0.4),
        "projected_normal": ct.families.ProjectedNormal([2, 0]),
        "gvm": ct.families.GeneralisedVonMises([0, 0.4], [0.6, 1.5]),
    }
    for steps in (0, 16):
        for family, truth in others.items():
            add(f"size, fit, {family}", one_sample, 300, drawn_from(truth), steps, family=family)
        add("size, tree, gvm", tree, 1000, drawn_from(others["gvm"]), steps, family="gvm")
        add("size, tree, 40 sites", tree, 1200, von_mises(40), steps * 3, sites=True)
    for family in ("vonmises", "cipc"):
        for n, steps in ((300, 0), (1000, 16)):
            name = f"size, regression, varying {family}, n = {n}" + f", {steps} steps" * bool(steps)
            found[name] = partial(varying, n=n, steps=steps, family=family)
    return found


def main(samples: int, words: list[str]) -> None:
    warnings.simplefilter("ignore", ct.CirctreesWarning)
    print(f"Rejected at 5% and at 1%, of {samples:,} samples")
    for name, case in cases().items():
        if not words or any(word in name for word in words):
            streams = np.random.default_rng([samples, zlib.crc32(name.encode())]).spawn(samples)
            p = np.array([case(rng).pvalue for rng in streams])
            print(f"{np.mean(p < 0.05):6.1%} {np.mean(p < 0.01):6.1%}  {name}", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1000, sys.argv[2:])
