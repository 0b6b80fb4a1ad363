"""The part of a circular variable's range that the splits above a node leave to it."""

import math
from typing import Any, TypeAlias, cast

from circtrees.angles import Unit
from circtrees.data import ANGLE_RESOLUTION, Variable

Arc: TypeAlias = tuple[float, float]
"""A start and an end. It runs upwards, so through the wrap the end is the smaller."""


def shown(arc: Any, variable: Variable) -> Arc:
    """Without the hair by which an end lies past the middle of its gap. December ends at 12.5."""
    period = cast(Unit, variable.unit).period
    digits = math.floor(-math.log10(10 * ANGLE_RESOLUTION * period))
    start, end = arc[0], arc[1] + period * (variable.from_one and arc[1] < min(arc[0], 1))
    return round(float(start), digits) + 0.0, round(float(end), digits) + 0.0


def common(arcs: list[Arc], other: Arc, period: float) -> list[Arc]:
    """The parts of some arcs that lie on another. Arcs that only touch have no common part."""
    reach, parts = (other[1] - other[0]) % period, []
    for start, end in arcs:
        length, ahead = (end - start) % period, (other[0] - start) % period
        for first in (ahead - period, ahead):
            low, high = max(first, 0), min(first + reach, length)
            if high - low > 10 * ANGLE_RESOLUTION * period:
                parts.append((other[0] if low else start, end if high == length else other[1]))
    return parts
