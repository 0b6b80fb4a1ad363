"""What a user should be told of a fitted mixture, each with its remedy."""

from collections.abc import Iterator

import numpy as np

from circtrees._types import FloatArray, IntArray
from circtrees.errors import Note, cure
from circtrees.latent.mixture._errors import at_limit
from circtrees.latent.mixture._search import LEAST_READINGS, MixtureMaximum, slight

_DOUBTFUL = 3 * LEAST_READINGS  # Chance seldom makes a clump of more readings than this.
_FEWER = "Try fewer components."


def _named(numbers: IntArray) -> str:
    if len(numbers) == 1:
        return f"component {numbers[0]}"
    return f"each of components {', '.join(map(str, numbers[:-1]))} and {numbers[-1]}"


def maximum_notes(
    best: MixtureMaximum, step: float | None, covariance: FloatArray
) -> Iterator[Note]:
    """`step` is the rounding, in the user's unit. The components are in their reported order."""
    count, limited = len(best.coef) // 3, at_limit(best)
    narrow = np.flatnonzero(limited[count : 2 * count]) + 1
    if best.restrained:
        yield (
            Note(
                "spike",
                "Every maximum with this many components has one that closes on a few angles, so "
                f"the components were held to a least width. {_FEWER} For stray angles, pass "
                f"{cure('uniform=True', '--uniform')}.",
            )
        )
    elif len(narrow) and step:
        yield (
            Note(
                "limit",
                f"The angles are rounded to steps of {step:.4g}, and {_named(narrow)} is as "
                "narrow as that can show, so its concentration is a lower bound. If it sits on a "
                "code, such as 0 for calm, leave those rows out.",
            )
        )
    elif len(narrow):
        yield Note(
            "limit",
            "Most of the angles are the same, so the concentration is capped. Check their unit.",
        )
    elif len(few := np.flatnonzero(slight(best.likelihood, best.coef[None], _DOUBTFUL)[0]) + 1):
        yield (
            Note(
                "clump",
                f"Only a few close angles make up {_named(few)}, and chance gives such clumps. "
                f"{_FEWER}",
            )
        )
    if np.isnan(np.diag(covariance)[~limited]).any():
        yield (
            Note(
                "no_error",
                "Some estimates have no standard error: the data do not tell the components "
                f"apart, or one rests on a single cluster. {_FEWER}",
            )
        )
    if not best.converged:
        yield Note(
            "convergence",
            f"The search stopped short of a maximum, on a ridge of the likelihood. {_FEWER}",
        )
