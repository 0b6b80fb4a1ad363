"""Regressions whose answers rest on the link, on a constant kappa, or on few rows."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

import circtrees as ct
from benchmarks.harness import Figure
from benchmarks.study_real_data._trial import Rng, Trial, figures, with_warnings


def parallel_lines(rng: Rng, n: int = 200) -> pd.DataFrame:
    """Two groups, 90 degrees apart, turn alike with x."""
    x, g = rng.normal(size=n), rng.choice(["a", "b"], n)
    return pd.DataFrame({"y": rng.vonmises(0.4 * x + np.pi / 2 * (g == "b"), 8), "x": x, "g": g})


def silent_interaction(rng: Rng) -> bool:
    fit, text = with_warnings(ct.regress, "y ~ x * g", parallel_lines(rng))
    return fit.table["p"].iloc[-2] < 0.05 and "interaction depends on the link" not in text


def end_of_band(link: str, n: int, kappa: float, warning_will_do: bool, rng: Rng) -> bool:
    """Whether the default band covers at x = 1, where the truth has turned by 120 degrees."""
    x, turn = rng.uniform(0, 1, n), np.radians(120)
    mu = turn * x if link == "identity" else 2 * np.arctan(np.tan(turn / 2) * x)
    fit, text = with_warnings(ct.regress, "y ~ x", {"y": rng.vonmises(mu, kappa), "x": x})
    low, high = fit.predict_band({"x": [1.0]}).iloc[0][["low", "high"]]
    return (turn - low) % (2 * np.pi) <= (high - low) % (2 * np.pi) or (
        warning_will_do and bool(text)
    )


def unequal_spreads(rng: Rng) -> pd.DataFrame:
    g = rng.permutation(np.repeat(["a", "b"], [80, 20]))
    return pd.DataFrame({"y": rng.vonmises(1, np.where(g == "a", 6, 2)), "g": g})


def spread_outcome(outcome: str, rng: Rng) -> bool:
    fit, text = with_warnings(ct.regress, "y ~ g", table := unequal_spreads(rng))
    if outcome == "advises '| g'":
        return "'| g'" in text
    if outcome == "advises another family":
        return "projected normal" in text
    fit = ct.regress("y ~ g | g", table) if "'| g'" in text else fit
    return fit.table["p"].iloc[1] < 0.05


def ages(rng: Rng, n: int, slope: float, kappa: float) -> pd.DataFrame:
    age = rng.uniform(20, 70, n)
    return pd.DataFrame({"y": rng.vonmises(1 + 2 * np.arctan(slope * age), kappa), "age": age})


def unhelpful_warning(n: int, slope: float, kappa: float, rng: Rng) -> bool:
    text = with_warnings(ct.regress, "y ~ age", ages(rng, n, slope, kappa))[1]
    return bool(text) and "center(" not in text


def covers_with_20(name: str, link: str, kappa: float, rng: Rng) -> bool:
    x = rng.normal(size=20)
    mu = 1 + (0.3 * x if link == "identity" else 2 * np.arctan(0.3 * x))
    low, high = (
        ct.regress("y ~ x", {"y": rng.vonmises(mu, kappa), "x": x}, link=link).confint().loc[name]
    )
    return bool(low <= {"mu0": 1, "x": 0.3, "kappa": kappa}[name] <= high)


def trials() -> Iterator[Trial]:
    yield Trial("Parallel lines: an interaction, and no word", silent_interaction, 500, high=0.08)
    for n, kappa in ((50, 10), (100, 4), (200, 4), (200, 10), (1000, 4)):
        where = f"n = {n}, kappa {kappa}"
        run = partial(end_of_band, "identity", n, kappa, True)
        yield Trial(f"A straight 120°, {where}: the band's end covers, or warns", run, 500, 0.9)
        run = partial(end_of_band, "tan_half", n, kappa, False)
        yield Trial(f"A tan-half 120°, {where}: the band's end covers", run, 500, 0.93)
    for outcome, low, high in (
        ("advises '| g'", None, None),
        ("advises another family", None, 0.05),
        ("rejects, once the advice is taken", None, 0.1),
    ):
        yield Trial(f"Unequal spreads: {outcome}", partial(spread_outcome, outcome), 500, low, high)
    for n, slope, kappa in ((100, 0.01, 4), (200, 0.02, 4), (300, 0.05, 8)):
        name = f"Ages, n = {n}, slope {slope}, kappa {kappa}: warns, and not of center(x)"
        yield Trial(name, partial(unhelpful_warning, n, slope, kappa), 300, high=0.1)
    for link in ("tan_half", "identity"):
        for kappa in (2, 8):
            for name in ("mu0", "x", "kappa"):
                run = partial(covers_with_20, name, link, kappa)
                yield Trial(
                    f"n = 20, {link}, kappa {kappa}: {name} is covered", run, 1000, 0.93, 0.97
                )


TRIALS = {trial.name: trial for trial in trials()}


def measure(scale: float) -> Iterator[Figure]:
    return figures(TRIALS.values(), scale)
