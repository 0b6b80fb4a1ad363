"""Every private name of PyMC and PyTensor that we lean on. No other file may use one.

Most are generic functions that dispatch on a random variable's operation, to which we add cases
with `register`. `tests/test_private_names.py` says which has gone when an upgrade breaks this file.
"""

from collections.abc import Callable
from typing import Any

import pymc as pm
from pymc.distributions.distribution import SymbolicRandomVariable, _support_point
from pymc.distributions.transforms import _default_transform
from pymc.distributions.truncated import _truncated
from pymc.logprob.abstract import _icdf, _logcdf, _logprob

default_transform = _default_transform
"""From (op, rv) to the transform that a free variable gets, or None."""
support_point = _support_point
"""From (op, rv, *inputs) to where a sampler starts."""
truncated = _truncated
"""From (op, lower, upper, size, *inputs) to what `pm.Truncated` makes."""
logprob = _logprob
"""From (op, (value,), *inputs) to the log density."""
logcdf = _logcdf
"""From (op, value, *inputs) to the log CDF."""
icdf = _icdf
"""From (op, share, *inputs) to the quantile."""


class TitledRV(SymbolicRandomVariable):
    """A random variable that PyMC prints under its `title`."""

    title: str

    @property
    def _print_name(self) -> tuple[str, str]:
        return self.title, rf"\operatorname{{{self.title}}}"


def before_censoring(prepare: Callable[[Any, Any, Any], Any]) -> None:
    """Have `pm.Censored` censor `prepare(dist, lower, upper)` in place of `dist`.

    PyMC has no generic function for this, as it has for truncation. A graph rewrite would not do:
    draws would then be wrong in any mode that skips it.
    """
    plain = pm.Censored.rv_op

    def rv_op(dist: Any, lower: Any, upper: Any, **options: Any) -> Any:
        return plain(prepare(dist, lower, upper), lower, upper, **options)

    pm.Censored.rv_op = staticmethod(rv_op)
