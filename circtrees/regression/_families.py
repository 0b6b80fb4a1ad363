"""The families that have a regression. Each is a file in `likelihoods` and an entry here."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from circtrees._types import FloatArray
from circtrees.angles import wrap
from circtrees.errors import InputError, check_choice, plural
from circtrees.families import DEFAULT_HARMONICS, MOST_HARMONICS, Family, family_part
from circtrees.regression._links import Harmonics, Identity, Link, MeanVector, TanHalf
from circtrees.regression.likelihoods._base import FamilyLikelihood
from circtrees.regression.likelihoods._cauchy import CIPCLikelihood, GCPCLikelihood
from circtrees.regression.likelihoods._gvm import HarmonicLikelihood
from circtrees.regression.likelihoods._identity import IdentityVonMises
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
    rivals: tuple[str, ...] = ()
    """The cheap models, of `_rivals.RIVALS`, that a fit is checked against."""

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
        """The same from the link's predictors and the log of the shape."""
        *own, shape = (*predictors, np.zeros(1))[: self.link.count + 1]
        omega = self.link.direction(*own) + 0 * shape
        omega = wrap(omega if offset is None else omega + offset)
        return self.likelihood.distribution(omega, *own, shape)


_PROJECTED_NORMAL = LinkedFamily("Projected normal", MeanVector(), ProjectedNormalLikelihood)
_FLEXIBLE = ("identity", "centred", "projected_normal")
REGRESSIONS = {
    "vonmises": (
        LinkedFamily("Von Mises", TanHalf(), TanHalfVonMises, "kappa", rivals=_FLEXIBLE),
        LinkedFamily("Von Mises", Identity(), IdentityVonMises, "kappa", rivals=_FLEXIBLE[2:]),
    ),
    "gcpc": (LinkedFamily("GCPC", MeanVector(), GCPCLikelihood, "lam", contains=("cipc",)),),
    "cipc": (LinkedFamily("CIPC", MeanVector(), CIPCLikelihood),),
    "projected_normal": (_PROJECTED_NORMAL,),
    "gvm": tuple(
        LinkedFamily(
            f"Generalised von Mises ({plural(k, 'harmonic')})", Harmonics(k), HarmonicLikelihood
        )
        for k in dict.fromkeys([DEFAULT_HARMONICS, *range(1, MOST_HARMONICS + 1)])
    ),
}
"""Each family under each of its links, the default first."""


def link_named(family: str, link: str = TanHalf.name) -> LinkedFamily:
    """A family with one of its links. "tan_half", as the default, stands for its first."""
    links = family_part(family, REGRESSIONS, "regression")
    by_name = {TanHalf.name: links[0]} | {one.link.name: one for one in links}
    if links[0].projected and link not in [*by_name]:
        raise InputError(
            f"The family {family!r} has only its own link; got {link!r}. Leave it out."
        )
    check_choice("link", link, by_name)
    return by_name[link]
