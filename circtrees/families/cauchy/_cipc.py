"""The circular independent projected Cauchy distribution."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from circtrees._types import FloatArray
from circtrees.angles import TAU
from circtrees.families._family import parameter
from circtrees.families.cauchy._base import Canonical, ProjectedCauchy


@dataclass(frozen=True, eq=False, init=False)
class CIPC(ProjectedCauchy):
    """f(theta) = 1 / (2 pi (sqrt(gamma^2 + 1) - gamma cos(theta - omega))), on the whole circle.

    This is the wrapped Cauchy distribution with mean resultant length `delta`, and the GCPC
    with lam = 1.

    Parameters
    ----------
    omega : the location, in radians.
    gamma : the concentration, at least 0. Zero is the uniform distribution.
    """

    omega: FloatArray
    gamma: FloatArray

    name = "cipc"
    title = "CIPC"
    coefficient_names = ("omega", "gamma")
    _symmetric_unimodal = True
    _tie_period = TAU
    _cap_note = (
        "Most of the angles are all but the same, so gamma is capped at 1e+08. Check their unit."
    )

    def __init__(self, omega: ArrayLike, gamma: ArrayLike) -> None:
        self._set(omega=parameter("omega", omega), gamma=parameter("gamma", gamma, 0))

    @property
    def _canonical(self) -> Canonical:
        return Canonical(self.omega, self.gamma, np.ones(()), np.zeros(()))

    @property
    def delta(self) -> FloatArray:
        """The wrapped Cauchy's parameter, gamma / (sqrt(gamma^2 + 1) + 1)."""
        return self.gamma / (np.hypot(1, self.gamma) + 1)

    def _centred_moments(self, count: int) -> FloatArray:
        return self.delta[..., None] ** np.arange(1, count + 1)

    def _harmonics(self) -> FloatArray:
        return np.ceil(32 / np.arcsinh(1 / np.maximum(self.gamma, 1e-100)))
