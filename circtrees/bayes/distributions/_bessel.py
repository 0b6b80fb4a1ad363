"""log I0 for PyTensor. Its own `i0` overflows at 710, and `ive` is slow and fails near 1e9."""

from typing import Any

import pytensor.scalar as ps
import pytensor.tensor as pt
from scipy import special

from circtrees.bayes._compat import UnaryFunction


class ScaledI0(UnaryFunction):
    """exp(-x) I0(x), for x >= 0. Every backend finds its own version through `nfunc_spec`."""

    nfunc_spec = ("scipy.special.i0e", 1, 1)

    def impl(self, x: float) -> float:
        return special.i0e(x)

    def slope(self, x: Any, value: Any) -> Any:
        return ScaledI1.scalar()(x) - value


class ScaledI1(UnaryFunction):
    """exp(-x) I1(x), for x >= 0."""

    nfunc_spec = ("scipy.special.i1e", 1, 1)

    def impl(self, x: float) -> float:
        return special.i1e(x)

    def slope(self, x: Any, value: Any) -> Any:
        ratio = ps.switch(x > 0, value / ps.switch(x > 0, x, 1.0), 0.5)
        return ScaledI0.scalar()(x) - value - ratio


def log_i0e(kappa: Any) -> Any:
    """log I0(kappa) - kappa."""
    return pt.log(ScaledI0.of(kappa))
