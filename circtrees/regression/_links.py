"""How each family's coefficients are laid out and named, and the distribution that they give.

A vector of coefficients is [mu0, slopes, log kappa] for the von Mises, and [cos, sin, log lambda]
for the projected families. `x` holds the location's columns and `z` those after the `|`.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from circtrees import families
from circtrees._types import FloatArray
from circtrees.angles import wrap
from circtrees.errors import check_choice
from circtrees.families import Family
from circtrees.regression.likelihoods._projected_rows import LOG_LAM_MAX
from circtrees.regression.likelihoods._vonmises import LOG_KAPPA_MAX


@dataclass(frozen=True)
class Link:
    """One family as a regression uses it."""

    name: str
    title: str
    shape: str | None
    """The parameter that the terms after `|` act on, through its log."""

    @property
    def projected(self) -> bool:
        return self.name != "vonmises"

    def _location(self, coefficients: FloatArray, x: FloatArray) -> list[Any]:
        """(mu0, eta) or (cos, sin), from the location's coefficients."""
        if self.projected:
            return [x @ half for half in np.split(coefficients, 2)]
        mu0, slopes = np.split(coefficients, [len(coefficients) - x.shape[1]])
        return [mu0.sum(), x @ slopes]

    def _angle(self, first: FloatArray, second: FloatArray) -> FloatArray:
        return np.arctan2(second, first) if self.projected else first + 2 * np.arctan(second)

    def direction(self, coefficients: FloatArray, x: FloatArray) -> FloatArray:
        """Each row's direction, from the location's coefficients."""
        return self._angle(*self._location(coefficients, x))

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
        return self.from_predictors([*self._location(location, x), third], offset)

    def from_predictors(self, predictors: list[FloatArray], offset: FloatArray | None) -> Family:
        """The same from (mu0, eta, log kappa) or (cos, sin, log lambda)."""
        first, second, third = (*predictors, np.zeros(1))[:3]
        omega = self._angle(first, second) + 0 * third
        omega = wrap(omega if offset is None else omega + offset)
        if not self.projected:
            return families.VonMises(omega, np.exp(np.minimum(third, LOG_KAPPA_MAX)))
        gamma = np.hypot(first, second)
        if self.name == "gcpc":
            return families.GCPC(omega, gamma, np.exp(np.clip(third, -LOG_LAM_MAX, LOG_LAM_MAX)))
        if self.name == "cipc":
            return families.CIPC(omega, gamma)
        mean = np.stack([gamma * np.cos(omega), gamma * np.sin(omega)], axis=-1)
        return families.ProjectedNormal(mean)

    def direction_gradient(self, coefficients: FloatArray, x: FloatArray, size: int) -> FloatArray:
        """The derivative of each row's direction in the location's `size` coefficients."""
        if self.projected:
            cos, sin = self._location(coefficients[:size], x)
            square = np.maximum(cos * cos + sin * sin, 1e-200)
            return np.hstack([x * (-sin / square)[:, None], x * (cos / square)[:, None]])
        lead = size - x.shape[1]
        link = 2 / (1 + (x @ coefficients[lead:size]) ** 2)
        return np.hstack([np.ones((len(x), lead)), x * link[:, None]])


LINKS = {
    link.name: link
    for link in (
        Link("vonmises", "Von Mises", "kappa"),
        Link("gcpc", "GCPC", "lam"),
        Link("cipc", "CIPC", None),
        Link("projected_normal", "Projected normal", None),
    )
}


def link_named(family: str) -> Link:
    """The link of the family called `family`; an unknown name lists the valid ones."""
    check_choice("family", family, LINKS)
    return LINKS[family]
