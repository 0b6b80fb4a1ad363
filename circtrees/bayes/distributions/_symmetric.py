"""The log CDF of a symmetric distribution, from the mass in one of its tails."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from circtrees.bayes.distributions._variable import PI, log_cdf_on_line
from circtrees.families import TAIL_NODES, TAIL_WEIGHTS


def integral(function: Callable[[Any], Any], start: Any, end: Any) -> Any:
    """By one Gauss-Legendre panel. `function` gets the nodes along a new last axis."""
    half = (end - start) / 2
    nodes = start[..., None] + half[..., None] * (1 + TAIL_NODES)
    return half * (TAIL_WEIGHTS * function(nodes)).sum(axis=-1)


def capped_arcsine(square: Any) -> Any:
    """The angle whose sine has this square, or else pi / 2, as the far end of a panel."""
    # Such an end is either fixed or where nothing is left, so it adds no gradient. PyMC's rewrites
    # can drop that mark, so the arcsine must also stay clear of its infinite slope at 1.
    short = square < 1
    return disconnected_grad(
        pt.switch(short, pt.arcsin(pt.sqrt(pt.switch(short, square, 0.5))), PI / 2)
    )


def symmetric_log_cdf(value: Any, location: Any, tail: Callable[[Any], Any]) -> Any:
    """From -pi up to `value`. `tail` gives the mass from a distance past `location` up to pi."""

    def unrolled(phi: Any) -> tuple[Any, Any]:
        """The CDF round the unrolled circle, as the modes passed plus a signed tail."""
        turns = pt.floor(phi / (2 * PI) + 0.5)
        phi = phi - 2 * PI * turns
        sign = pt.switch(phi > 0, -1.0, 1.0)
        return turns + (phi > 0), sign * tail(-sign * phi)

    def inside(theta: Any) -> Any:
        modes, own = unrolled(theta - location)
        modes_at_cut, at_cut = unrolled(-PI - location)
        rest, passed = own - at_cut, modes > modes_at_cut
        # Keeping the tails apart from the 1 keeps the digits of both the CDF and its complement.
        upper = pt.log1p(pt.switch(passed, pt.minimum(rest, 0.0), 0.0))
        lower = pt.switch(rest > 0, pt.log(pt.switch(rest > 0, rest, 1.0)), -np.inf)
        return pt.switch(passed, upper, lower)

    return log_cdf_on_line(value, inside)
