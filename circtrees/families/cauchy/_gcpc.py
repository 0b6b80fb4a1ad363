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
from circtrees.families.cauchy._base import Canonical, ProjectedCauchy
from circtrees.families.cauchy._cipc import CIPC


@dataclass(frozen=True, eq=False, init=False)
class GCPC(ProjectedCauchy):
    """f(theta) = 1 / (2 pi sqrt(lam) (b sqrt(gamma^2 + 1) - gamma cos(phi) sqrt(b))).

    Here phi = theta - omega and b = cos(phi)^2 + sin(phi)^2 / lam. The support is the whole
    circle. The density is symmetric about omega, and has one mode or two.

    Parameters
    ----------
    omega : the location, in radians.
    gamma : the concentration, at least 0.
    lam : the scatter across omega relative to that along it, above 0. At 1 this is the CIPC.
        Small values raise a second mode opposite omega; large ones split the mode in two.
    """

    omega: FloatArray
    gamma: FloatArray
    lam: FloatArray

    name = "gcpc"
    title = "GCPC"
    coefficient_names = ("omega", "gamma", "lam")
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
        """The differential entropy in nats, with angles in radians."""
        c, s = np.hypot(1, self.gamma), np.sqrt(self.lam)
        return self._spread_out(np.log(4 * math.pi * s * (c + 1) / (s + c) ** 2))

    def kl_to_cipc(self) -> FloatArray:
        """The Kullback-Leibler divergence KL(self || CIPC(omega, gamma)), in nats."""
        isotropic = CIPC(self.omega, self.gamma)
        total = np.zeros(self.shape)
        for phi, weights in half_turn(np.zeros(self.shape), self._centred_landmarks(), 48):
            own = self._centred_logpdf(phi)
            total += 2 * (weights * np.exp(own) * (own - isotropic._centred_logpdf(phi))).sum(0)
        return np.maximum(self._spread_out(total), 0)

    def modes(self) -> FloatArray:
        """The one or two directions where the density peaks, the higher first.

        An array of distributions gives two along a new last axis, the second NaN where there is
        only one. The uniform distribution gives omega.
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
        """Map angles of this distribution to psi, which is wrapped Cauchy (0, `delta`)."""
        phi = np.asarray(theta, dtype=float) - self.omega
        return np.arctan2(np.sin(phi), np.sqrt(self.lam) * np.cos(phi))

    def from_wrapped_cauchy(self, psi: ArrayLike) -> FloatArray:
        """The inverse of `to_wrapped_cauchy`."""
        return wrap(self.omega + np.arctan2(np.sqrt(self.lam) * np.sin(psi), np.cos(psi)))

    def _centred_moments(self, count: int) -> FloatArray:
        return self.rho[..., None] if count == 1 else super()._centred_moments(count).real
