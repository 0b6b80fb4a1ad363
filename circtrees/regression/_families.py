"""The families that have a regression. Each is a file in `likelihoods` and an entry here."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from circtrees._types import FloatArray
from circtrees.angles import wrap
from circtrees.families import Family, family_part
from circtrees.regression._links import Link, MeanVector, TanHalf
from circtrees.regression.likelihoods._base import FamilyLikelihood
from circtrees.regression.likelihoods._cauchy import CIPCLikelihood, GCPCLikelihood
from circtrees.regression.likelihoods._projected import ProjectedNormalLikelihood
from circtrees.regression.likelihoods._tan_half import TanHalfVonMises


@dataclass(frozen=True)
class LinkedFamily:
    """A family with its link. The location's coefficients come first, and then the shape's.

    `x` holds the location's columns, and `z` those after the `|`.
    """

    title: str
    link: Link
    likelihood: type[FamilyLikelihood]
    shape: str | None = None
    """The parameter that the terms after `|` act on, through its log."""
    contains: tuple[str, ...] = ()
    """The families that are this one with its shape held fixed."""

    @property
    def projected(self) -> bool:
        return isinstance(self.link, MeanVector)

    def direction(self, coefficients: FloatArray, x: FloatArray) -> FloatArray:
        """Each row's direction, from the location's coefficients."""
        return self.link.direction(*self.link.predictors(coefficients, x))

    def distribution(
        self,
        coefficients: FloatArray,
        x: FloatArray,
        z: FloatArray | None = None,
        offset: FloatArray | None = None,
    ) -> Family:
        """The distribution of each row, turned by `offset`; NaN where a column is."""
        width = z.shape[1] if z is not None else int(self.shape is not None)
        location, shape = np.split(coefficients, [len(coefficients) - width])
        third: Any = shape.sum() if z is None else z @ shape
        return self.from_predictors([*self.link.predictors(location, x), third], offset)

    def from_predictors(self, predictors: list[FloatArray], offset: FloatArray | None) -> Family:
        """The same from the link's two predictors and the log of the shape."""
        first, second, third = (*predictors, np.zeros(1))[:3]
        omega = self.link.direction(first, second) + 0 * third
        omega = wrap(omega if offset is None else omega + offset)
        return self.likelihood.distribution(omega, first, second, third)


REGRESSIONS = {
    "vonmises": LinkedFamily("Von Mises", TanHalf(), TanHalfVonMises, "kappa"),
    "gcpc": LinkedFamily("GCPC", MeanVector(), GCPCLikelihood, "lam", contains=("cipc",)),
    "cipc": LinkedFamily("CIPC", MeanVector(), CIPCLikelihood),
    "projected_normal": LinkedFamily("Projected normal", MeanVector(), ProjectedNormalLikelihood),
}


def link_named(family: str) -> LinkedFamily:
    """The family called `family`, with its link; any other name lists the valid ones."""
    return family_part(family, REGRESSIONS, "regression")
