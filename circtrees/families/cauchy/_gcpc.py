"""The generalised circular projected Cauchy distribution."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import elliprj

from circtrees._types import FloatArray
from circtrees.angles import wrap
from circtrees.families._family import parameter
from circtrees.families._quadrature import half_turn
from circtrees.families._terms import Shape
from circtrees.families.cauchy._base import Canonical, ProjectedCauchy
from circtrees.families.cauchy._cipc import CIPC
from circtrees.families.cauchy._links import GCPCLink
from circtrees.families.links._link import Link


@dataclass(frozen=True, eq=False, init=False)
class GCPC(ProjectedCauchy):
    r"""The generalised circular projected Cauchy (GCPC) distribution.

    It is symmetric about `omega`, with heavy tails and one mode or two.

    Parameters
    ----------
    omega : float or array-like
        The location, in radians. It is the median direction.
    gamma : float or array-like
        The concentration, at least 0.
    lam : float or array-like
        The scatter across `omega` relative to that along it, above 0. At 1 this is the CIPC. Small
        values raise a second mode opposite `omega`, and large ones split the mode in two.

    Attributes
    ----------
    omega : numpy.ndarray
        The location, in radians.
    gamma : numpy.ndarray
        The concentration.
    lam : numpy.ndarray
        The ratio of the scatter across `omega` to that along it.

    See Also
    --------
    circtrees.bayes.GCPC : The same distribution for PyMC.
    circtrees.isotropy_test : Test whether `lam` is 1.

    Notes
    -----
    The support is the whole circle. With :math:`\phi = \theta - \omega` and
    :math:`b = \cos^2 \phi + \sin^2 \phi / \lambda`, the density is

    .. math::

        f(\theta) = \frac{1}{2\pi\sqrt{\lambda} (b\sqrt{\gamma^2 + 1} - \gamma\sqrt{b}\cos\phi)}

    References
    ----------
    .. [1] Tsagris, M. and Alzeley, O. (2026). *On the generalized circular projected Cauchy
       distribution.* arXiv:2603.04030.
    .. [2] Tsagris and Alzeley (2025), as cited in Tsagris and Alzeley (2026).

    Examples
    --------
    >>> import circtrees as ct
    >>> wind = ct.families.GCPC(omega=1, gamma=0.6, lam=0.25)
    >>> wind.modes().round(2)
    array([ 1.  , -2.14])
    >>> wind.mode_masses().round(2)
    array([0.69, 0.31])
    """

    omega: FloatArray
    gamma: FloatArray
    lam: FloatArray

    name = "gcpc"
    title = "GCPC"
    coefficient_names = ("omega", "gamma", "lam")
    _shapes = (Shape("gamma"), Shape("lam"))
    _contains = ("cipc",)
    # It bends to chance features of a small sample, and claims too much precision on light tails.
    _checked_against = ("vonmises",)
    _symmetric = True
    _cap_note = (
        "Every angle is within a quarter turn of omega, so the likelihood rises for ever as gamma "
        "and lam grow together. gamma is capped at 1e+08: only omega and lam / gamma^2 are "
        "estimated, and the far half of the circle gets no mass. The CIPC has no such ridge."
    )

    def __init__(self, omega: ArrayLike, gamma: ArrayLike, lam: ArrayLike) -> None:
        self._set(
            omega=parameter("omega", omega),
            gamma=parameter("gamma", gamma, 0),
            lam=parameter("lam", lam, 0, open=True),
        )

    @property
    def _canonical(self) -> Canonical:
        return Canonical(self.omega, self.gamma, self.lam, np.zeros(()))

    @classmethod
    def _links(cls) -> tuple[Link, ...]:
        return (GCPCLink(cls, cls._shapes[1:]),)

    def _spread_out(self, values: FloatArray) -> FloatArray:
        """One value for each distribution, for a quantity that omega plays no part in."""
        return values + 0 * self.omega

    @property
    def delta(self) -> FloatArray:
        """The parameter of the wrapped Cauchy that `to_wrapped_cauchy` leads to."""
        return CIPC(self.omega, self.gamma).delta

    @property
    def rho(self) -> FloatArray:
        """The mean resultant length, E cos(theta - omega)."""
        spread = self.lam / (1 + self.gamma**2)
        integral = elliprj(0, self.lam, 1, spread)
        return self._spread_out(2 * self.gamma * spread / (3 * math.pi) * integral)

    def entropy(self) -> FloatArray:
        """The differential entropy, with angles in radians.

        Returns
        -------
        numpy.ndarray
            The entropy of each distribution, in nats.
        """
        c, s = np.hypot(1, self.gamma), np.sqrt(self.lam)
        return self._spread_out(np.log(4 * math.pi * s * (c + 1) / (s + c) ** 2))

    def kl_to_cipc(self) -> FloatArray:
        """The Kullback-Leibler divergence to the CIPC with the same `omega` and `gamma`.

        Returns
        -------
        numpy.ndarray
            KL(GCPC || CIPC) for each distribution, in nats. It is 0 where `lam` is 1.
        """
        isotropic = CIPC(self.omega, self.gamma)
        total = np.zeros(self.shape)
        for phi, weights in half_turn(np.zeros(self.shape), self._centred_landmarks(), 48):
            own = self._centred_logpdf(phi)
            total += 2 * (weights * np.exp(own) * (own - isotropic._centred_logpdf(phi))).sum(0)
        return np.maximum(self._spread_out(total), 0)

    def modes(self) -> FloatArray:
        """The one or two directions at which the density peaks.

        Returns
        -------
        numpy.ndarray
            The modes in radians, the higher first. An array of distributions gives two along a new
            last axis, the second NaN where there is only one. The uniform distribution gives
            `omega`.
        """
        gamma, lam, c = self.gamma, self.lam, np.hypot(1, self.gamma)
        # Off the axis the density is level where cos(psi) solves a quadratic.
        with np.errstate(divide="ignore", invalid="ignore"):
            level = gamma * lam / (lam - 1) / (c + np.sqrt(1 - gamma**2 / (lam - 1)))
        turns = np.abs(level) < 1
        split = turns & (lam > 1)
        psi = np.arccos(np.where(split, level, 1))
        other = np.where(split, psi, np.where(turns, math.pi, np.nan))
        modes = np.stack([self.from_wrapped_cauchy(-psi), self.from_wrapped_cauchy(other)], axis=-1)
        return modes if self.shape else modes[~np.isnan(modes)]

    def to_wrapped_cauchy(self, theta: ArrayLike) -> FloatArray:
        r"""Transform angles of this distribution into wrapped Cauchy angles.

        Parameters
        ----------
        theta : array-like
            The angles, in radians. They broadcast against the parameters.

        Returns
        -------
        numpy.ndarray
            The angles `psi`, which are wrapped Cauchy with location 0 and mean resultant length
            `delta`.

        Notes
        -----
        With :math:`\phi = \theta - \omega`,

        .. math::

            \psi = \mathrm{atan2}(\sin \phi, \sqrt{\lambda} \cos \phi)
        """
        phi = np.asarray(theta, dtype=float) - self.omega
        return np.arctan2(np.sin(phi), np.sqrt(self.lam) * np.cos(phi))

    def from_wrapped_cauchy(self, psi: ArrayLike) -> FloatArray:
        """Undo `to_wrapped_cauchy`.

        Parameters
        ----------
        psi : array-like
            The wrapped Cauchy angles, in radians.

        Returns
        -------
        numpy.ndarray
            The angles of this distribution, from -pi to pi.
        """
        return wrap(self.omega + np.arctan2(np.sqrt(self.lam) * np.sin(psi), np.cos(psi)))

    def _centred_moments(self, count: int) -> FloatArray:
        return self.rho[..., None] if count == 1 else super()._centred_moments(count).real
