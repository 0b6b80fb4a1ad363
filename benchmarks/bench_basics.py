"""The first questions about a million rows, beside one pass over the angles."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import circtrees as ct
from benchmarks.harness import Figure, peak_bytes, seconds


def calls(theta: np.ndarray, other: np.ndarray) -> dict[str, Callable[[], object]]:
    """The default calls. Two samples share the rows between them."""
    halves, groups = np.array_split(theta, 2), np.arange(len(theta)) % 10
    return {
        "describe": partial(ct.describe, theta),
        "describe by 10 groups": partial(ct.describe, theta, groups),
        "uniformity_test": partial(ct.uniformity_test, theta),
        "homogeneity_test": partial(ct.homogeneity_test, *halves),
        "homogeneity_test by 10 groups": partial(ct.homogeneity_test, theta, by=groups),
        "correlation": partial(ct.correlation, theta, other),
        "overlap": partial(ct.overlap, *halves),
    }


def measure(n: int = 1_000_000) -> Iterator[Figure]:
    theta, other = np.random.default_rng(0).vonmises(1, 2, (2, n))
    one_pass = seconds(lambda: np.exp(1j * theta))
    rounded = np.round(np.array([theta, other]) * 18 / np.pi) * np.pi / 18
    warnings.simplefilter("ignore", ct.FitWarning)
    for kind, columns in (("", (theta, other)), (" in steps of 10 degrees", rounded)):
        for name, call in calls(*columns).items():
            cost, copies = seconds(call, 3), peak_bytes(call) / theta.nbytes
            yield Figure(
                f"{name} at n = {n:,}{kind}, in evaluations of exp(1j * theta)",
                cost / one_pass,
                at_most=20,
                detail=f"{cost:.3g} s; memory for {copies:.0f} copies of the angles",
            )
