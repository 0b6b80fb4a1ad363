"""How many harmonics a generalised von Mises gets: the user's number, or the best by BIC."""

import math
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import numpy as np

from circtrees.angles import TAU
from circtrees.data import Dependence
from circtrees.errors import InputError, check_count, cure, plural
from circtrees.families import DEFAULT_HARMONICS, MOST_HARMONICS, family_named

Fit = TypeVar("Fit")

_MOST_TRIED = 6  # Enough for three sharp modes. Each one more costs a whole fit.


def most_harmonics(step: float | None) -> int:
    """Fewer than half the steps in a turn, past which harmonics only repeat lower ones."""
    return MOST_HARMONICS if step is None else max(math.ceil(TAU / step / 2 - 0.01) - 1, 1)


def orders(family: str, harmonics: Any, rows: Dependence) -> list[int | None]:
    """The numbers of harmonics to try on these angles; None for a family that has no choice."""
    kind, option = family_named(family), cure("harmonics", "--harmonics")
    if "harmonics" not in kind._options:
        if harmonics is not None:
            wanted = cure("family='gvm'", "--family gvm")
            raise InputError(f"The {kind.title} has no harmonics. Pass {wanted}, or no {option}.")
        return [None]
    step, theta = rows.step, rows.theta
    if step is not None and np.isin(theta, [theta.min(), theta.max()]).all():
        step = None  # Any two values lie on some grid, so they are no ground for a refusal.
    most = most_harmonics(step)
    if isinstance(harmonics, str):
        if harmonics != "auto":
            raise InputError(f"{option} must be a whole number or 'auto'; got {harmonics!r}.")
        return list(range(1, min(most, _MOST_TRIED) + 1))
    count = DEFAULT_HARMONICS if harmonics is None else check_count(option, harmonics)
    if count > MOST_HARMONICS:
        raise InputError(f"{option} must be at most {MOST_HARMONICS}; got {count}.")
    if step is not None and count > most:
        raise InputError(
            f"The angles are recorded in {TAU / step:.0f} steps to the turn, which can show no "
            f"more than {plural(most, 'harmonic')}; got {count}. Lower {option}."
        )
    return [count]


def best_order(
    tried: Iterable[int | None], fit: Callable[[Any], Fit], bic: Callable[[Fit], float]
) -> Fit:
    """The fit with the least BIC. The search ends at an order that the rows are too few for."""
    first, *others = tried
    best = fit(first)
    for order in others:
        try:
            best = min(best, fit(order), key=bic)
        except InputError:
            break
    return best
