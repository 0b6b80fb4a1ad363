"""The circular independent projected Cauchy distribution."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from circtrees._types import FloatArray
from circtrees.angles import TAU
from circtrees.families._family import parameter
from circtrees.families._terms import Shape, Terms
from circtrees.families.cauchy._base import Canonical, ProjectedCauchy
from circtrees.families.cauchy._links import CIPCLink
from circtrees.families.links._link import Link
from circtrees.special import LOG_TAU


@dataclass(frozen=True, eq=False, init=False)
class CIPC(ProjectedCauchy):
    r"""The circular independent projected Cauchy (CIPC) distribution, or wrapped Cauchy.

    It is symmetric, with one mode and heavy tails, so outliers have little effect on its fit.

    Parameters
    ----------
    omega : float or array-like
        The location, in radians. It is the mean and the median direction.
    gamma : float or array-like
        The concentration, at least 0. Zero is the uniform distribution.

    Attributes
    ----------
    omega : numpy.ndarray
        The location, in radians.
    gamma : numpy.ndarray
        The concentration.

    See Also
    --------
    circtrees.bayes.CIPC : The same distribution for PyMC.

    Notes
    -----
    The support is the whole circle, and the density is

    .. math::

        f(\theta) = \frac{1}{2 \pi (\sqrt{\gamma^2 + 1} - \gamma \cos(\theta - \omega))}

    This is the wrapped Cauchy distribution with mean resultant length
    :math:`\delta = \gamma / (\sqrt{\gamma^2 + 1} + 1)`, and the GCPC with :math:`\lambda = 1`.

    References
    ----------
    .. [1] Tsagris, M. and Alzeley, O. (2026). *On the generalized circular projected Cauchy
       distribution.* arXiv:2603.04030.
    .. [2] Tsagris and Alzeley (2025), as cited in Tsagris and Alzeley (2026).

    Examples
    --------
    >>> import numpy as np
    >>> import circtrees as ct
    >>> heading = ct.families.CIPC(omega=0, gamma=2)
    >>> heading.pdf([0, np.pi]).round(3)
    array([0.674, 0.038])
    >>> print(heading.delta.round(3))
    0.618
    """

    omega: FloatArray
    gamma: FloatArray

    name = "cipc"
    title = "CIPC"
    coefficient_names = ("omega", "gamma")
    _other_names = ("wrapped_cauchy",)
    _shapes = (Shape("gamma"),)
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
        """The mean resultant length, which is the usual parameter of the wrapped Cauchy."""
        return self.gamma / (np.hypot(1, self.gamma) + 1)

    @classmethod
    def _links(cls) -> tuple[Link, ...]:
        return (CIPCLink(cls),)

    @classmethod
    def _terms(
        cls, versine: FloatArray, sine: FloatArray, shapes: list[FloatArray], derivatives: bool
    ) -> Terms:
        """f = 1 / (2 pi (gamma (1 - cos r) + sqrt(1 + gamma^2) - gamma))."""
        (gamma,) = shapes
        root = np.hypot(1, gamma)
        inverse = 1 / (gamma * versine + 1 / (root + gamma))
        value = np.log(inverse) - LOG_TAU
        if not derivatives:
            return Terms(value)
        turn, spread = gamma * sine * inverse, (1 / (root * (root + gamma)) - versine) * inverse
        second = {
            (0, 0): turn * turn + gamma * (versine - 1) * inverse,
            (0, 1): turn * spread + sine * inverse,
            (1, 1): spread * spread - inverse / root**3,
        }
        return Terms(value, [turn, spread], second)

    def _centred_moments(self, count: int) -> FloatArray:
        return self.delta[..., None] ** np.arange(1, count + 1)

    def _harmonics(self) -> FloatArray:
        return np.ceil(32 / np.arcsinh(1 / np.maximum(self.gamma, 1e-100)))
