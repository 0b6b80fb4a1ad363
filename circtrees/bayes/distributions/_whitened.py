"""The mathematics of every projected Cauchy, as PyTensor graphs.

Whitening the plane turns each of them into a wrapped Cauchy. The whitening here is triangular, so
it leaves the cut at pi where it is, and the CDF needs no case for the wrap.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pytensor.tensor as pt

from circtrees.bayes._compat import random_outputs
from circtrees.bayes.distributions._variable import PI, log_cdf_on_line, nonzero
from circtrees.special import LOG_TAU


def _gap(along: Any, across: Any) -> Any:
    """sqrt(1 + along^2 + across^2) - along, without cancelling."""
    ahead = along > 0
    total = pt.sqrt(1 + along**2 + across**2) + pt.switch(ahead, along, -along)
    return pt.switch(ahead, (1 + across**2) / total, total)


def log_density(along: Any, across: Any, square: Any, stretch: Any) -> Any:
    """From a whitened direction's dot and cross products with the centre, and its length^2."""
    length = pt.sqrt(square)
    return (
        pt.log(stretch / (square * _gap(nonzero(along) / length, nonzero(across) / length)))
        - LOG_TAU
    )


@dataclass(frozen=True)
class Whitened:
    """The map (x, y) -> (x + shear y, stretch y), and the whitened centre (m1, m2)."""

    m1: Any
    m2: Any
    stretch: Any = 1.0
    shear: Any = 0.0

    @classmethod
    def of(cls, mu_x: Any, mu_y: Any, p11: Any, p12: Any, root_determinant: Any) -> "Whitened":
        """From a centre and the first row and root determinant of the precision matrix."""
        mu_x, mu_y = nonzero(mu_x), nonzero(mu_y)
        stretch, shear, scale = root_determinant / p11, nonzero(p12) / p11, pt.sqrt(p11)
        return cls(scale * (mu_x + shear * mu_y), scale * stretch * mu_y, stretch, shear)

    def _image(self, theta: Any) -> tuple[Any, Any]:
        return pt.cos(theta) + self.shear * pt.sin(theta), self.stretch * nonzero(pt.sin(theta))

    def logp(self, theta: Any) -> Any:
        x, y = self._image(theta)
        along, across = self.m1 * x + self.m2 * y, self.m1 * y - self.m2 * x
        return log_density(along, across, x**2 + y**2, self.stretch)

    def logcdf(self, value: Any) -> Any:
        def inside(theta: Any) -> Any:
            # cot(pi F) = m2 - (sqrt(1 + |m|^2) + m1) tan(psi / 2), at the whitened angle psi.
            x, y = self._image(theta)
            half = pt.arctan2(y, x) / 2
            run = self.m2 * pt.cos(half) - _gap(-self.m1, self.m2) * pt.sin(half)
            lower = run > 0
            tail = pt.arctan2(pt.cos(half), pt.switch(lower, run, -run)) / PI
            return pt.switch(lower, pt.log(tail), pt.log1p(-tail))

        return log_cdf_on_line(value, inside)

    def quantile(self, q: Any) -> Any:
        sin, cos = pt.sin(PI * q), pt.cos(PI * q)
        psi = 2 * pt.arctan2(self.m2 * sin - cos, _gap(-self.m1, self.m2) * sin)
        y = pt.sin(psi) / self.stretch
        return pt.arctan2(y, pt.cos(psi) - self.shear * y)

    def draw(self, rng: Any, size: Any) -> tuple[Any, Any]:
        next_rng, q = random_outputs(pt.random.uniform, rng, size, np.float64(0), np.float64(1))
        return next_rng, self.quantile(q)
