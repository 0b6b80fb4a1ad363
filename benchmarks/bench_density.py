"""LSCV_g beside the double sum that defines it, and beside one pass over the angles."""

import warnings
from collections.abc import Iterator

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import i0

import circtrees as ct
from benchmarks.harness import Figure, peak_bytes, seconds, speedup


def by_double_sum(theta: np.ndarray, g: float = 4) -> float:
    """The bandwidth by Brent's method on n by n matrices, which are made only once."""
    n, cos = len(theta), np.cos(theta[:, None] - theta)
    reach = np.sqrt(np.maximum(2 + 2 * cos, 0))

    def pairs(kappa: float) -> float:
        return (np.exp(kappa * cos).sum() - n * np.exp(kappa)) / (n * (n - 1) * i0(kappa))

    def criterion(kappa: float) -> float:
        crossed = (2 / g * pairs(kappa / g) - (g - 1) * pairs(kappa / 2)) / (g - 2)
        return i0(kappa * reach).mean() / i0(kappa) ** 2 + crossed

    # The tolerance of R's optimize.
    return minimize_scalar(criterion, bounds=(0, 60), options={"xatol": 1.2e-4}).x


def measure() -> Iterator[Figure]:
    rng = np.random.default_rng(0)
    theta = rng.vonmises(1, 2, 2_000)
    ours = seconds(lambda: ct.lscv_g(theta), 21)
    peer = seconds(lambda: by_double_sum(theta), 1, warm=False)
    yield speedup("lscv_g at n = 2,000, against the vectorised double sum", ours, peer, 500)

    many = rng.vonmises(1, 2, 1_000_000)
    one_pass = seconds(lambda: np.exp(1j * many))
    with warnings.catch_warnings():
        # So many angles want a kappa above the default bound. Explaining that is timed too.
        warnings.simplefilter("ignore", ct.FitWarning)
        cost = seconds(lambda: ct.lscv_g(many))
        peak = peak_bytes(lambda: ct.lscv_g(many))
    work = "at n = 1,000,000, in evaluations of exp(1j * theta)"
    yield Figure(f"lscv_g {work}", cost / one_pass, at_most=15, detail=f"{cost:.3g} s")
    yield Figure("its peak memory, in copies of the angles", peak / many.nbytes)
    cost = seconds(lambda: ct.kde(many), 3)
    yield Figure(f"kde {work}", cost / one_pass, detail=f"{cost:.3g} s")
