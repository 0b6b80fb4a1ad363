"""The generalised von Mises distribution of Gatto and Jammalamadaka."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from circtrees._types import BoolArray, ComplexArray, FloatArray, IntArray
from circtrees.angles import wrap
from circtrees.errors import InputError, Note, plural
from circtrees.families._family import parameter
from circtrees.families._harmonics import as_pairs, powers, trigonometric_moments
from circtrees.families._parametric import Estimate, Parametric, Profile
from circtrees.families._terms import Shape
from circtrees.families._vonmises import VonMises
from circtrees.families.gvm._grid import SHARPEST, least_grid
from circtrees.families.gvm._link import Harmonics, kernels
from circtrees.families.links._link import Link

DEFAULT_HARMONICS, MOST_HARMONICS = 2, 12
_BLOCK = 2**21  # Moments that are held at once.
_SMOOTHED = (
    "{} need more different angles than that, so the likelihood has no maximum. One row's worth "
    "of the uniform was mixed in to keep the fit finite. Use fewer harmonics."
)
_TOO_NARROW = (
    "The angles are too concentrated for {}: the fit is close to the best, but its parameters mean "
    "little. Use fewer harmonics."
)


def row_weight(weights: FloatArray) -> float:
    """The weight of one row: 1, unless the weights are smaller than counts would be."""
    return min(float(weights.mean()), 1.0)


@dataclass(frozen=True, eq=False, init=False)
class GeneralisedVonMises(Parametric):
    r"""The generalised von Mises distribution, whose log density is a sum of harmonics.

    One harmonic is the von Mises. Two allow skew, a flat top or two modes, and K allow K modes. Its
    `location` is the mean direction, which may lie between the `modes()`.

    Parameters
    ----------
    mu : array-like
        The direction of each of 1 to 12 harmonics, in radians, along the last axis. That of
        harmonic k matters only up to 1/k of a turn.
    kappa : array-like
        The concentration of each harmonic, at least 0, along the last axis.

    Attributes
    ----------
    mu : numpy.ndarray
        The direction of each harmonic, in radians.
    kappa : numpy.ndarray
        The concentration of each harmonic.

    See Also
    --------
    circtrees.bayes.GeneralisedVonMises : The same distribution for PyMC.

    Notes
    -----
    The support is the whole circle. With :math:`K` harmonics the density is

    .. math::

        f(\theta) = \frac{1}{Z} \exp \left( \sum_{k=1}^{K} \kappa_k \cos k (\theta - \mu_k) \right)

    where the constant :math:`Z` is found by numerical integration.

    References
    ----------
    .. [1] Gatto and Jammalamadaka (2007), as cited in the manual of R's circular, `dgenvonmises`.

    Examples
    --------
    >>> import circtrees as ct
    >>> tide = ct.families.GeneralisedVonMises(mu=[1, 1], kappa=[0.5, 3])
    >>> tide.modes().round(2)
    array([ 1.  , -2.14])
    >>> tide.mode_masses().round(2)
    array([0.72, 0.28])
    """

    mu: FloatArray
    kappa: FloatArray

    name = "gvm"
    title = "generalised von Mises"
    coefficient_names = ("mu", "kappa", "mu2", "kappa2")
    _parameter_axes: ClassVar[dict[str, int]] = {"mu": 1, "kappa": 1}
    _shapes = (Shape("kappa"), *(Shape(f"kappa{k}") for k in range(2, MOST_HARMONICS + 1)))
    _options = ("harmonics",)

    def __init__(self, mu: ArrayLike, kappa: ArrayLike) -> None:
        mu, kappa = parameter("mu", np.atleast_1d(mu)), parameter("kappa", np.atleast_1d(kappa), 0)
        self._set(mu=mu, kappa=kappa)
        if not 0 < self.mu.shape[-1] == self.kappa.shape[-1] <= MOST_HARMONICS:
            raise InputError(
                f"mu and kappa need one value for each of 1 to {MOST_HARMONICS} harmonics on their "
                f"last axis; got shapes {self.mu.shape} and {self.kappa.shape}."
            )
        if (self._sharpness > SHARPEST).any():
            raise InputError(
                f"The sum of k^2 kappa_k must be at most {SHARPEST:g}; got "
                f"{np.nanmax(self._sharpness):g}. For so narrow a peak, use the von Mises."
            )
        object.__setattr__(self, "coefficient_names", self._names_of(2 * len(self._orders)))

    @classmethod
    def _names_of(cls, size: int) -> tuple[str, ...]:
        numbers = ["", *range(2, min(size // 2, MOST_HARMONICS) + 1)]
        return tuple(f"{name}{k}" for k in numbers for name in ("mu", "kappa"))

    @classmethod
    def _directions(cls, size: int) -> BoolArray:
        return np.arange(size) % 2 == 0

    @classmethod
    def _links(cls) -> tuple[Link, ...]:
        orders = dict.fromkeys([DEFAULT_HARMONICS, *range(1, MOST_HARMONICS + 1)])
        return tuple(Harmonics(cls, order) for order in orders)

    @classmethod
    def _profile(cls, theta: FloatArray, weights: FloatArray) -> Profile:
        raise InputError(f"The {cls.title} has no profile likelihood. Choose another family.")

    @property
    def _coefficients(self) -> FloatArray:
        pairs = np.stack(np.broadcast_arrays(self.mu, self.kappa), axis=-1)
        return pairs.reshape(*self.shape, 2 * len(self._orders))

    @classmethod
    def _from_coefficients(cls, coefficients: FloatArray) -> Any:
        """With one harmonic it is the `VonMises` itself, whose concentration has no limit."""
        if coefficients.shape[-1] == 2:
            return VonMises._from_coefficients(coefficients)
        return cls(coefficients[..., ::2], coefficients[..., 1::2])

    @staticmethod
    def _polar(natural: FloatArray) -> FloatArray:
        """Coefficients from natural parameters. Each direction is the one nearest the first."""
        natural = np.ascontiguousarray(natural)
        vectors, coefficients = natural.view(complex), np.empty(natural.shape)
        orders, first = np.arange(1, vectors.shape[-1] + 1), np.angle(vectors[..., :1])
        coefficients[..., ::2] = wrap(first + wrap(np.angle(vectors) - orders * first) / orders)
        coefficients[..., 1::2] = np.abs(vectors)
        return coefficients

    @property
    def _orders(self) -> IntArray:
        return np.arange(1, self.kappa.shape[-1] + 1)

    @property
    def _sharpness(self) -> FloatArray:
        return self.kappa @ self._orders**2

    @cached_property
    def _natural(self) -> FloatArray:
        return as_pairs(self.kappa * np.exp(1j * self._orders * self.mu))

    @cached_property
    def _different(self) -> tuple["GeneralisedVonMises", IntArray]:
        """A tree's predictions repeat its few leaves, so each is integrated once."""
        return self._distinct()

    @cached_property
    def _integrals(self) -> tuple[FloatArray, ComplexArray]:
        """log Z, and E exp(ik theta) for each harmonic."""
        rows, owner = self._different
        log_z, means, _ = kernels().integrals(rows._natural)
        return log_z[owner], means.view(complex)[owner]

    @cached_property
    def location(self) -> FloatArray:  # type: ignore[override]
        """The mean direction. Where the modes balance and there is none, the first `mu`."""
        mean = self._integrals[1][..., 0]
        return np.where(np.abs(mean) < 1e-13, self.mu[..., 0], np.angle(mean))[()]

    def logpdf(self, theta: ArrayLike) -> FloatArray:
        """The log density, per radian.

        Parameters
        ----------
        theta : array-like
            The angles, in radians. They broadcast against the parameters.

        Returns
        -------
        numpy.ndarray
            The log density at each angle.
        """
        theta, total = np.asarray(theta, dtype=float), -self._integrals[0]
        for i, k in enumerate(self._orders):
            total = total + self.kappa[..., i] * np.cos(k * (theta - self.mu[..., i]))
        return total

    def _gaps(self, theta: ArrayLike) -> ComplexArray:
        """Each harmonic of the angles less its mean, measured from that harmonic's `mu`."""
        gaps = powers(theta, len(self._orders)) - self._integrals[1]
        return gaps * np.exp(-1j * self._orders * self.mu)

    def scores(self, theta: ArrayLike) -> FloatArray:
        """The score function: the gradient of `logpdf` in the coefficients that a fit reports.

        Parameters
        ----------
        theta : array-like
            The angles, in radians. They broadcast against the parameters.

        Returns
        -------
        numpy.ndarray
            The first derivatives at each angle, along a new last axis: in `mu` and `kappa` of each
            harmonic in turn.
        """
        gaps = self._gaps(theta)
        return as_pairs(self._orders * self.kappa * gaps.imag + 1j * gaps.real)

    @cached_property
    def _information(self) -> FloatArray:
        """The covariance of the scores."""
        covariance = kernels().integrals(self._natural, covariances=True)[2]
        slopes, turn = np.zeros(covariance.shape), np.exp(1j * self._orders * self.mu)
        place = 2 * self._orders - 2
        for row, change in ((place, 1j * self._orders * self.kappa * turn), (place + 1, turn)):
            slopes[..., row, place], slopes[..., row, place + 1] = change.real, change.imag
        return slopes @ covariance @ slopes.swapaxes(-1, -2)

    def hessian(self, theta: ArrayLike) -> FloatArray:
        """The Hessian of `logpdf` in the coefficients that a fit reports.

        Parameters
        ----------
        theta : array-like
            The angles, in radians. They broadcast against the parameters.

        Returns
        -------
        numpy.ndarray
            The second derivatives at each angle, along two new last axes in the order of `scores`.
        """
        gaps, place = self._gaps(theta), 2 * self._orders - 2
        own = np.zeros((*gaps.shape[:-1], 2 * len(place), 2 * len(place)))
        own[..., place, place] = -(self._orders**2) * self.kappa * gaps.real
        own[..., place, place + 1] = own[..., place + 1, place] = self._orders * gaps.imag
        return own - self._information

    def _harmonics(self) -> FloatArray:
        return np.broadcast_to(np.ceil(least_grid(self._sharpness, len(self._orders))), self.shape)

    def _spectrum(self) -> ComplexArray:
        """For a flat array, every moment about the location that stands above rounding error."""
        count = int(np.nanmax(self._harmonics(), initial=1))
        phi = np.arange(2 * count + 2)[:, None] * math.pi / (count + 1)
        density = self.pdf(self.location + phi).T
        moments = np.fft.rfft(density / density.sum(axis=1, keepdims=True))[:, 1:-1].conj()
        seen = np.flatnonzero((np.abs(moments) > 1e-16).any(axis=0))
        return np.ascontiguousarray(moments[:, : seen.max(initial=0) + 1])

    @cached_property
    def _only_spectrum(self) -> ComplexArray:
        return self._different[0]._spectrum()

    def _spectra(self, owner: IntArray) -> Iterator[tuple[Any, ComplexArray, IntArray]]:
        """In blocks: some entries of `owner`, moments, and the row of those that each entry has."""
        rows = self._different[0]
        size = max(_BLOCK // int(np.nanmax(rows._harmonics(), initial=1)), 1)
        if rows.shape[0] <= size:
            yield slice(None), self._only_spectrum, owner
            return
        for first in range(0, rows.shape[0], size):
            places = np.flatnonzero((owner >= first) & (owner < first + size))
            yield places, rows[first : first + size]._spectrum(), owner[places] - first

    def _by_series(self, work: Callable[..., FloatArray], values: FloatArray) -> FloatArray:
        owner, values = np.broadcast_arrays(self._different[1], np.asarray(values, dtype=float))
        flat, out = values.flatten(), np.empty(values.size)
        for places, moments, rows in self._spectra(owner.flatten()):
            out[places] = work(moments, rows, flat[places])
        return out.reshape(values.shape)

    def _centred_cdf(self, phi: FloatArray) -> FloatArray:
        from circtrees.families._fourier_quantile import masses

        return self._by_series(masses, phi).clip(0, 1)

    def _centred_ppf(self, q: FloatArray) -> FloatArray:
        from circtrees.families._fourier_quantile import quantiles

        return self._by_series(quantiles, q)

    def interval(self, level: float = 0.95) -> tuple[FloatArray, FloatArray]:
        """The shortest arc that holds a given probability.

        Parameters
        ----------
        level : float, default=0.95
            The probability that the arc holds, between 0 and 1.

        Returns
        -------
        start : numpy.ndarray
            Where each arc starts, in radians.
        end : numpy.ndarray
            Where each arc ends. It runs upwards, so through the wrap `end` is below `start`.
        """
        arcs = self._pairs_of_each(
            lambda flat: np.column_stack(Parametric.interval(flat, level))[:, None]
        )
        return arcs[..., 0, 0][()], arcs[..., 0, 1][()]

    def _centred_moments(self, count: int) -> ComplexArray:
        if count <= len(self._orders):
            return self._integrals[1][..., :count] * powers(-self.location, count)
        owner = self._different[1].ravel()
        out = np.zeros((len(owner), count), dtype=complex)
        for places, moments, rows in self._spectra(owner):
            out[places, : moments.shape[1]] = moments[rows, :count]
        return out.reshape(*self.shape, count)

    @classmethod
    def _estimate(
        cls,
        theta: FloatArray,
        weights: FloatArray,
        *,
        start: FloatArray | None = None,
        harmonics: int = DEFAULT_HARMONICS,
    ) -> Estimate:
        """The maximum is unique, so `start` plays no part."""
        simple = VonMises._estimate(theta, weights)
        if harmonics == 1:
            return simple
        compiled, total = kernels(), float(weights.sum())
        moments = as_pairs(trigonometric_moments(theta, weights, harmonics))

        def match(natural: FloatArray, rows: float) -> tuple[float, bool]:
            uniform = rows * row_weight(weights) / (total + rows * row_weight(weights))
            table = compiled.circle_table()
            return compiled.match_moments(moments, uniform, natural, table, compiled.EXACT)

        # Taking the uniform away by stages leads to a maximum that is far from the start.
        natural, named = np.zeros(2 * harmonics), plural(harmonics, "harmonic")
        loglik, settled = match(natural, 1.0)
        notes: tuple[Note, ...] = (Note("limit", _SMOOTHED.format(named)),)
        if len(np.unique(np.exp(1j * theta).round(12))) > harmonics:
            for rows in (1e-2, 1e-4, 1e-6, 0.0):
                loglik, settled = match(natural, rows)
            mu, kappa = simple.distribution._coefficients
            if total * loglik < simple.loglik and kappa <= SHARPEST:
                natural[:], natural[:2] = 0, (kappa * math.cos(mu), kappa * math.sin(mu))
                loglik, settled = match(natural, 0.0)
            notes = () if settled else (Note("limit", _TOO_NARROW.format(named)),)
        fitted = cls._from_coefficients(cls._polar(natural))
        held = fitted.coefficient_names if notes else ()
        information = total * fitted._information
        return Estimate(fitted, total * loglik, notes=notes, held=held, information=information)
