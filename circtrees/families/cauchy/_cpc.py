"""The circular projected Cauchy distribution."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from circtrees._types import FloatArray
from circtrees.errors import InputError
from circtrees.families._family import plane_parameter
from circtrees.families._terms import Shape
from circtrees.families.cauchy._base import Canonical, ProjectedCauchy
from circtrees.families.links._link import Link


def _determinant(cov: FloatArray) -> FloatArray:
    return cov[..., 0, 0] * cov[..., 1, 1] - cov[..., 0, 1] * cov[..., 1, 0]


@dataclass(frozen=True, eq=False, init=False)
class CPC(ProjectedCauchy):
    r"""The circular projected Cauchy (CPC) distribution.

    It is the direction of a bivariate Cauchy vector. It has heavy tails, and may be skewed.

    Parameters
    ----------
    mu : array-like of shape (..., 2)
        The centre in the plane.
    cov : array-like of shape (..., 2, 2)
        The scatter matrix, which is symmetric and positive definite.

    Attributes
    ----------
    mu : numpy.ndarray
        The centre, along the last axis.
    cov : numpy.ndarray
        The scatter matrix, along the last two axes.

    See Also
    --------
    circtrees.bayes.CPC : The same distribution for PyMC.

    Notes
    -----
    The support is the whole circle. Let :math:`\Sigma` be `cov` and
    :math:`y = (\cos \theta, \sin \theta)`. With :math:`A = y^T \Sigma^{-1} \mu`,
    :math:`B = y^T \Sigma^{-1} y` and :math:`\gamma^2 = \mu^T \Sigma^{-1} \mu`, the density is

    .. math::

        f(\theta) = \frac{1}{2 \pi \sqrt{\det \Sigma} (B \sqrt{\gamma^2 + 1} - A \sqrt{B})}

    The parameters :math:`(\mu, \Sigma)` and :math:`(c \mu, c^2 \Sigma)` give the same distribution,
    so a fit has :math:`\det \Sigma = 1` and reports four coefficients. `omega` is the direction of
    `mu`, and `gamma` is as above. In axes along and across `mu`, `cov` is proportional to
    `[[1 + shear**2 * lam, shear * lam], [shear * lam, lam]]`. Where `shear` is 0, the other three
    are the parameters of the GCPC.

    References
    ----------
    .. [1] Tsagris, M. and Alzeley, O. (2026). *On the generalized circular projected Cauchy
       distribution.* arXiv:2603.04030.
    .. [2] Tsagris and Alzeley (2025), as cited in Tsagris and Alzeley (2026).

    Examples
    --------
    The density differs on the two sides of the location, 0.

    >>> import circtrees as ct
    >>> skewed = ct.families.CPC(mu=[2, 0], cov=[[1, 0.6], [0.6, 1]])
    >>> skewed.pdf([-0.5, 0.5]).round(3)
    array([0.266, 0.431])
    """

    mu: FloatArray
    cov: FloatArray

    name = "cpc"
    title = "CPC"
    coefficient_names = ("omega", "gamma", "lam", "shear")
    _parameter_axes: ClassVar[dict[str, int]] = {"mu": 1, "cov": 2}
    _shapes = (Shape("gamma"), Shape("lam"), Shape("shear", -np.inf))
    # Beyond this the smaller eigenvalue of cov is lost to rounding.
    _gamma_cap = 1e5
    _held_at_cap = coefficient_names
    _cap_note = (
        "Every angle is in one half of the circle, so the likelihood rises for ever with gamma. "
        "It is capped at 1e+05, and other coefficients would fit as well as these. "
        "The CIPC has no such ridge."
    )

    def __init__(self, mu: ArrayLike, cov: ArrayLike) -> None:
        matrix = plane_parameter("cov", cov, (2, 2))
        trace = matrix[..., 0, 0] + matrix[..., 1, 1]
        lopsided = np.abs(matrix[..., 0, 1] - matrix[..., 1, 0]) > 1e-10 * trace
        bad = lopsided | (trace <= 0) | (_determinant(matrix) <= 0)
        if bad.any():
            raise InputError(
                f"cov must be symmetric and positive definite; got {matrix[bad][0].tolist()}."
            )
        self._set(mu=plane_parameter("mu", mu, (2,)), cov=matrix)

    @cached_property
    def _canonical(self) -> Canonical:
        omega = np.arctan2(self.mu[..., 1], self.mu[..., 0])
        c, s = np.cos(omega), np.sin(omega)
        xx, xy, yy = self.cov[..., 0, 0], self.cov[..., 0, 1], self.cov[..., 1, 1]
        across = xx * s * s - 2 * xy * c * s + yy * c * c
        shear = ((yy - xx) * c * s + xy * (c * c - s * s)) / across
        along = _determinant(self.cov) / across
        gamma = np.hypot(self.mu[..., 0], self.mu[..., 1]) / np.sqrt(along)
        return Canonical(omega, gamma, across / along, shear)

    def _centred_landmarks(self) -> list[FloatArray]:
        """Also the axis of the axial factor, which shear turns away from omega."""
        shear, sharpness = self._canonical.shear, self._canonical.sharpness
        axis = np.arctan2(2 * shear, shear**2 + sharpness**2 - 1) / 2
        return [*super()._centred_landmarks(), axis]

    @classmethod
    def _links(cls) -> tuple[Link, ...]:
        """None: its likelihood has a ridge on which a regression's coefficients mean nothing."""
        return ()

    @property
    def _coefficients(self) -> FloatArray:
        return np.stack(np.broadcast_arrays(*self._canonical), axis=-1)

    @classmethod
    def _from_coefficients(cls, coefficients: FloatArray) -> Self:
        omega, gamma, lam, shear = np.moveaxis(coefficients, -1, 0)[..., None]
        if (gamma < 0).any() or (lam <= 0).any():
            raise InputError("gamma must be at least 0, and lam must be above 0.")
        along = np.concatenate([np.cos(omega), np.sin(omega)], axis=-1)
        across = np.concatenate([-np.sin(omega), np.cos(omega)], axis=-1)
        root = np.stack([along / lam**0.25, (shear * along + across) * lam**0.25], axis=-1)
        cov = root @ np.swapaxes(root, -1, -2)
        # Far along the ridge cov is singular to rounding error, so the coefficients are kept too.
        trace = np.trace(cov, axis1=-2, axis2=-1)[..., None, None]
        family = cls(gamma * root[..., 0], cov + (trace > 1e7) * 1e-14 * trace * np.eye(2))
        family.__dict__["_canonical"] = Canonical(*np.moveaxis(coefficients.astype(float), -1, 0))
        return family
