"""Size of the basic tests, and coverage of the intervals of `describe` and `overlap`.

`python -m benchmarks.study_basics [SAMPLES] [WORD ...]` prints a line for each method, with a
share for each design at 15 and at 200 rows. Words choose the methods whose names hold one.
"""

import sys
import warnings
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

import circtrees as ct
from circtrees._types import FloatArray
from circtrees.angles import TAU, wrap

Random = np.random.Generator
SIZES = (15, 200)


@dataclass(frozen=True)
class Design:
    """How a sample is collected."""

    steps: int = 0
    clusters: int = 0
    unequal: bool = False
    paired: bool = False
    """Whether the groups to be compared have the same clusters."""
    weighted: bool = False

    def labels(self, n: int) -> np.ndarray:
        """The cluster of each row. Unequal clusters range ninefold in size."""
        count = self.clusters or n
        sizes = np.geomspace(1, 9 if self.unequal else 1, count)[np.arange(count) * 7 % count]
        more = np.searchsorted(
            np.cumsum(sizes) / sizes.sum(), np.arange(n - count) / (n - count or 1)
        )
        return np.concatenate([np.arange(count), more]) if self.clusters else np.arange(n)

    def angles(self, rng: Random, labels: np.ndarray, kappa: float, mu: Any = np.pi) -> FloatArray:
        """Von Mises angles. In clusters, each has such an angle, and its rows scatter about it."""
        theta = mu + rng.vonmises(0, kappa, labels.max() + 1)[labels]
        theta += rng.vonmises(0, 8, len(labels)) if self.clusters else 0
        return wrap(np.round(theta * self.steps / TAU) * TAU / self.steps if self.steps else theta)

    def options(self, rng: Random, labels: np.ndarray) -> dict[str, Any]:
        weights = {"weights": rng.lognormal(0, 0.7, len(labels)), "weight_type": "sampling"}
        return ({"cluster": labels} if self.clusters else {}) | (weights if self.weighted else {})

    def groups(self, rng: Random, n: int, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The clusters and the groups of `count` samples of n rows."""
        labels = self.labels(n * count)
        return labels, rng.permutation(len(labels)) % count if self.paired else labels % count


DESIGNS = {
    "continuous": Design(),
    "16 points": Design(steps=16),
    "15 clusters": Design(clusters=15),
    "unequal": Design(clusters=15, unequal=True, steps=16),
    "paired": Design(clusters=15, paired=True),
    "weights": Design(weighted=True),
}
Trial = Callable[[Random, Design, int], bool]
"""Whether a true null hypothesis is rejected at 5%, or a 95% interval misses."""


def drawn(rng: Random) -> dict[str, Any]:
    """Fewer resamples than the default, which saves time and leaves a test's size as it is."""
    return {"n_resamples": 199, "random_state": rng}


def uniformity(method: str, rng: Random, design: Design, n: int) -> bool:
    labels, mu = design.labels(n), 1.0 if method == "v" else None
    theta, options = design.angles(rng, labels, 0), design.options(rng, labels)
    return ct.uniformity_test(theta, method, mu=mu, **drawn(rng), **options).pvalue <= 0.05


def homogeneity(method: str, count: int, kappa: float, rng: Random, design: Design, n: int) -> bool:
    labels, by = design.groups(rng, n, count)
    # A paired cluster also differs between the groups, in a way of its own.
    own = rng.normal(0, 0.2, (labels.max() + 1, count))[labels, by] * design.paired
    theta, options = design.angles(rng, labels, kappa, np.pi + own), design.options(rng, labels)
    test = ct.homogeneity_test(theta, by=by, method=method, **drawn(rng), **options)
    return test.pvalue <= 0.05


def correlation(method: str, kappa: float, rng: Random, design: Design, n: int) -> bool:
    labels = design.labels(n)
    a, b = design.angles(rng, labels, kappa), design.angles(rng, labels, kappa, 1.0)
    options = design.options(rng, labels) | {"method": method}
    if method == "linear":
        b = rng.exponential(size=n)[labels] + rng.normal(0, 0.5, n)
        options |= {"method": "fisher_lee", "linear": True}
    return ct.correlation(a, b, **drawn(rng), **options).pvalue <= 0.05


def mean_interval(kappa: float, rng: Random, design: Design, n: int) -> bool:
    labels = design.labels(n)
    theta, options = design.angles(rng, labels, kappa), design.options(rng, labels)
    table = ct.describe(theta, n_resamples=19, **options)
    low, high = table[["low", "high"]].iloc[0]
    return bool((np.pi - low) % TAU > (high - low) % TAU)


def true_overlap(design: Design, kappa: float, shift: float, second_mode: bool) -> float:
    """By quadrature of the densities that `overlap_interval` draws from, before any rounding."""
    grid = np.arange(4096) * TAU / 4096
    density = ct.families.VonMises(0, kappa).pdf(grid)
    if design.clusters:
        within = np.fft.rfft(ct.families.VonMises(0, 8).pdf(grid)) * TAU / len(grid)
        density = np.fft.irfft(np.fft.rfft(density) * within)
    density = (density + np.roll(density, 2048)) / 2 if second_mode else density
    moved = np.interp(grid - shift, grid, density, period=TAU)
    return float(np.minimum(density, moved).mean() * TAU)


def overlap_interval(
    kappa: float, shift: float, second_mode: bool, rng: Random, design: Design, n: int
) -> bool:
    labels, by = design.groups(rng, n, 2)
    mu = shift * by + np.pi * rng.integers(2, size=2 * n) * second_mode
    theta, options = design.angles(rng, labels, kappa, mu), design.options(rng, labels)
    low, high = ct.overlap(theta, by=by, n_boot=299, random_state=rng, **options).confint()
    return not low <= round(true_overlap(design, kappa, shift, second_mode), 9) <= high


TRIALS: dict[str, Trial] = {
    **{
        f"uniformity {method}": partial(uniformity, method)
        for method in ("hermans_rasson", "rayleigh", "v", "kuiper", "watson")
    },
    **{
        f"homogeneity {method}, {count} groups": partial(homogeneity, method, count, 3)
        for method in ("watson", "wheeler_watson", "watson_williams")
        for count in (2, 3)
    },
    "homogeneity watson_williams, kappa 1": partial(homogeneity, "watson_williams", 2, 1),
    "correlation fisher_lee": partial(correlation, "fisher_lee", 2),
    "correlation fisher_lee, uniform": partial(correlation, "fisher_lee", 0),
    "correlation jammalamadaka_sengupta": partial(correlation, "jammalamadaka_sengupta", 2),
    "correlation linear": partial(correlation, "linear", 2),
    "mean interval, kappa 1": partial(mean_interval, 1),
    "mean interval, kappa 4": partial(mean_interval, 4),
    "overlap interval, equal": partial(overlap_interval, 2, 0, False),
    "overlap interval, near": partial(overlap_interval, 2, 0.5, False),
    "overlap interval, far": partial(overlap_interval, 4, 2, False),
    "overlap interval, two modes": partial(overlap_interval, 8, 0.7, True),
}


def outcomes(name: str, design: str, n: int, samples: int) -> list[bool]:
    """The outcome of a trial on each of so many samples."""
    rng = np.random.default_rng(zlib.crc32(f"{name} {design} {n}".encode()))
    with warnings.catch_warnings(action="ignore", category=ct.CirctreesWarning):
        return [TRIALS[name](rng, DESIGNS[design], n) for _ in range(samples)]


def main(samples: str = "2000", *words: str) -> None:
    print(f"{'% at n = 15 and 200':40}" + "".join(f"{design:>13}" for design in DESIGNS))
    for name in (name for name in TRIALS if not words or any(word in name for word in words)):
        print(f"{name:40}", end="")
        for design in DESIGNS:
            compares = name.startswith(("homogeneity", "overlap"))
            sizes = SIZES if compares or not DESIGNS[design].paired else ()
            shares = [100 * np.mean(outcomes(name, design, n, int(samples))) for n in sizes]
            print(" ".join(f"{share:4.1f}" for share in shares).rjust(13), end="", flush=True)
        print()


if __name__ == "__main__":
    main(*sys.argv[1:])
