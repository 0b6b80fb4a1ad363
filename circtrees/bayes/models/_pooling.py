"""Partial pooling in coordinates that have no funnel.

Centred effects make a funnel where the data is weak, and non-centred ones where it is strong.
Here each effect is measured from its approximate conditional posterior, given the spread. That is
an exact change of variables whatever the quality of the approximation.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from circtrees._types import FloatArray
from circtrees.bayes.models._priors import ToTensor
from circtrees.errors import InputError

RAW = "raw_"
"""The prefix of the variables that the sampler moves. Summaries leave them out."""


@dataclass(frozen=True, eq=False)
class Pool:
    """Rough estimates of some effects from their own rows alone, and their standard errors."""

    estimates: FloatArray
    errors: FloatArray

    def __post_init__(self) -> None:
        if self.estimates.ndim != 1 or self.errors.shape != self.estimates.shape:
            raise InputError("The estimates of pooled effects do not match their errors.")

    def effects(
        self,
        name: str,
        dim: str,
        shift: Any,
        sd: Any,
        to_tensor: ToTensor,
        kinship: FloatArray | None = None,
    ) -> Any:
        """Effects that are Normal(0, sd^2 kinship), or independent.

        `shift` is how far the common level now lies from where the estimates were measured.
        """
        seen, unit = self.estimates / self.errors, 1 / self.errors
        if kinship is None:
            strengths, axes = unit**2, None
        else:
            strengths, axes = np.linalg.eigh(kinship * np.outer(unit, unit))
            strengths = np.maximum(strengths, 1e-15 * strengths[-1])
            seen, unit = seen @ axes, unit @ axes
        gap, variance = to_tensor(seen) - shift * to_tensor(unit), sd**2 * to_tensor(strengths)
        trust = pt.sqrt(variance / (1 + variance))
        raw = pm.Normal(RAW + name, -trust * gap, pt.sqrt(1 + variance), shape=len(seen), dims=dim)
        scaled = trust * (trust * gap + raw)
        return to_tensor(self.errors) * (scaled if axes is None else scaled @ to_tensor(axes.T))
