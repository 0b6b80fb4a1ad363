"""The protocol that every distribution on the circle follows."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from circtrees._random import simulation_generator
from circtrees._types import ComplexArray, FloatArray, IntArray, RandomState
from circtrees.angles import TAU, wrap
from circtrees.errors import InputError, check_count, check_number
from circtrees.families import _arcs, _crps, _modes

_BLOCK = 512  # Distributions whose grids of some hundred angles are held at once.


def parameter(name: str, value: ArrayLike, low: float = -math.inf, *, open: bool = False) -> Any:
    """A read-only copy of a parameter. NaN passes: it marks a row with no prediction."""
    try:
        array = np.array(value, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a number or an array of numbers.") from error
    bad = np.isinf(array) | (array <= low if open else array < low)
    if bad.any():
        rule = f" and {'above' if open else 'at least'} {low:g}" if math.isfinite(low) else ""
        raise InputError(f"{name} must be finite{rule}; got {array[bad][0]:g}.")
    array.flags.writeable = False
    return array


def plane_parameter(name: str, value: ArrayLike, shape: tuple[int, ...]) -> Any:
    """A `parameter` whose last axes hold a point or a matrix of the plane."""
    array = parameter(name, value)
    if array.shape[-len(shape) :] != shape:
        raise InputError(f"{name} must have shape {shape}, or end in it; got shape {array.shape}.")
    return array


def _probabilities(q: ArrayLike) -> FloatArray:
    q = np.asarray(q, dtype=float)
    if ((q < 0) | (q > 1)).any():
        raise InputError(f"q must lie from 0 to 1; got {q[(q < 0) | (q > 1)][0]:g}.")
    return q


@dataclass(frozen=True, eq=False, init=False)
class Family(ABC):
    """A distribution on the circle, or an array of them. Angles are radians.

    A subclass is a frozen dataclass whose fields are its parameters. They broadcast against each
    other and against the argument of every method.
    """

    _parameter_axes: ClassVar[dict[str, int]] = {}
    """Trailing axes that belong to one value of a parameter: 1 for a vector, 2 for a matrix."""

    _symmetric_unimodal: ClassVar[bool] = False
    """Whether the density always falls away evenly on both sides of `location`."""

    _symmetric: ClassVar[bool] = False
    """Whether it is always the same on both sides, though it may have several modes."""

    _noisy_tails: ClassVar[bool] = False
    """Whether a density near zero is known only to within rounding error of the peak."""

    def _set(self, **parameters: Any) -> None:
        for name, value in parameters.items():
            object.__setattr__(self, name, value)
        try:
            _ = self.shape
        except ValueError as error:
            shapes = ", ".join(f"{k} has shape {v.shape}" for k, v in parameters.items())
            raise InputError(f"The parameters do not broadcast together: {shapes}.") from error

    @property
    @abstractmethod
    def location(self) -> FloatArray:
        """The direction on which the distribution is centred."""

    @abstractmethod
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

    @abstractmethod
    def _centred_cdf(self, phi: FloatArray) -> FloatArray:
        """The mass from `location - pi` to `location + phi`, for phi in [-pi, pi]."""

    @abstractmethod
    def _centred_moments(self, count: int) -> ComplexArray | FloatArray:
        """E exp(ik(theta - location)) for k = 1..count, along a new last axis."""

    def _centred_ppf(self, q: FloatArray) -> FloatArray:
        """The inverse of `_centred_cdf`. Override it where there is a closed form."""
        return _arcs.invert_cdf(self, q)

    def _harmonics(self) -> FloatArray:
        """How many moments stand above rounding error; infinite where they are costly."""
        return np.full(self.shape, np.inf)

    def _landmarks(self) -> list[FloatArray]:
        """Directions, up to a half turn, around which the density may be sharp."""
        return [self.location]

    def _draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> FloatArray:
        return self.location + self._centred_ppf(rng.random(shape))

    def _split_shapes(self) -> list[tuple[Any, tuple[int, ...], tuple[int, ...]]]:
        """Each parameter, with the shape it broadcasts by and the shape of one value."""
        split = []
        for field in fields(self):
            value = getattr(self, field.name)
            batch = value.ndim - self._parameter_axes.get(field.name, 0)
            split.append((value, value.shape[:batch], value.shape[batch:]))
        return split

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of this array of distributions, which is `()` for a single one."""
        return np.broadcast_shapes(*(batch for _, batch, _ in self._split_shapes()))

    def _take(self, index: Any, shape: tuple[int, ...]) -> Self:
        """Broadcast to `shape`, then index."""
        split = self._split_shapes()
        return type(self)(*(np.broadcast_to(value, shape + own)[index] for value, _, own in split))

    def __getitem__(self, index: Any) -> Self:
        return self._take(index, self.shape)

    def _distinct(self) -> tuple[Self, IntArray]:
        """A flat array that holds each of these distributions, and the place of each in it."""
        flat = self._take(np.ones(self.shape, dtype=bool), self.shape)
        return flat, np.arange(flat.shape[0]).reshape(self.shape)

    def _pairs_of_each(self, find: Callable[[Self], FloatArray]) -> FloatArray:
        """For each distribution, the pairs that `find` gives a flat array, padded with NaN."""
        flat, owner = self._distinct()
        blocks = [find(flat[at : at + _BLOCK]) for at in range(0, flat.shape[0], _BLOCK)]
        pairs = np.full((flat.shape[0], max((b.shape[1] for b in blocks), default=1), 2), np.nan)
        for i, block in enumerate(blocks):
            pairs[i * _BLOCK : (i + 1) * _BLOCK, : block.shape[1]] = block
        return pairs[owner]

    def pdf(self, theta: ArrayLike) -> FloatArray:
        """The probability density, per radian.

        Parameters
        ----------
        theta : array-like
            The angles, in radians. They broadcast against the parameters.

        Returns
        -------
        numpy.ndarray
            The density at each angle.
        """
        return np.exp(self.logpdf(theta))

    def _unrolled_cdf(self, theta: ArrayLike) -> FloatArray:
        """The centred CDF, continued round the circle: it gains 1 with every turn."""
        phi = np.asarray(theta, dtype=float) - self.location
        turns = np.round(phi / TAU)
        return turns + self._centred_cdf(np.clip(phi - TAU * turns, -math.pi, math.pi))

    def _unrolled_ppf(self, q: FloatArray) -> FloatArray:
        turns = np.floor(q)
        return self.location + TAU * turns + self._centred_ppf(q - turns)

    def probability(self, start: ArrayLike, end: ArrayLike) -> FloatArray:
        """The probability of an arc.

        Parameters
        ----------
        start : array-like
            Where the arc starts, in radians.
        end : array-like
            Where the arc ends, in radians. It runs upwards from `start`, through the wrap if need
            be.

        Returns
        -------
        numpy.ndarray
            The mass from `start` up to `end`.
        """
        start, end = np.asarray(start, dtype=float), np.asarray(end, dtype=float)
        width = end - start
        end = np.where((width < 0) | (width > TAU), start + np.mod(width, TAU), end)
        return np.clip(self._unrolled_cdf(end) - self._unrolled_cdf(start), 0, 1)

    def cdf(self, theta: ArrayLike) -> FloatArray:
        """The cumulative distribution function, which starts at -pi whatever the location.

        Parameters
        ----------
        theta : array-like
            The angles, in radians. They broadcast against the parameters.

        Returns
        -------
        numpy.ndarray
            The mass from -pi up to each angle.
        """
        return self.probability(-math.pi, theta)

    def _quantile_from(self, start: float, q: ArrayLike) -> FloatArray:
        q = _probabilities(q)
        theta = np.clip(self._unrolled_ppf(self._unrolled_cdf(start) + q), start, start + TAU)
        return np.where(q == 0, start, np.where(q == 1, start + TAU, theta))[()]

    def ppf(self, q: ArrayLike) -> FloatArray:
        """The quantile function, which is the inverse of `cdf`.

        Parameters
        ----------
        q : array-like
            The probabilities, from 0 to 1.

        Returns
        -------
        numpy.ndarray
            The quantiles, from -pi to pi.
        """
        return self._quantile_from(-math.pi, q)

    def quantile(self, q: ArrayLike) -> FloatArray:
        """The quantiles, counted from opposite the location, so that no peak is cut in two.

        Parameters
        ----------
        q : array-like
            The probabilities, from 0 to 1.

        Returns
        -------
        numpy.ndarray
            The quantiles, in radians. This is the inverse of `pit`.
        """
        q = _probabilities(q)
        return wrap(self.location + self._centred_ppf(q + np.zeros(self.shape)))[()]

    def sample(
        self, size: int | tuple[int, ...] | None = None, random_state: RandomState = None
    ) -> FloatArray:
        """Draw random angles.

        Parameters
        ----------
        size : int or tuple of int, default=None
            How many angles to draw from each distribution. None draws one.
        random_state : int or numpy.random.Generator, default=None
            The seed or generator of the random numbers. None gives different numbers on each call.

        Returns
        -------
        numpy.ndarray
            Angles from -pi to pi, with the shape `size` followed by the distribution's own `shape`.
        """
        sizes = () if size is None else size if isinstance(size, tuple) else (size,)
        shape = tuple(check_count("size", length, low=0) for length in sizes) + self.shape
        return wrap(self._draw(shape, simulation_generator(random_state)))[()]

    def moment(self, k: int = 1) -> ComplexArray:
        r"""The trigonometric moment, :math:`E[\exp(i k \theta)]`.

        Parameters
        ----------
        k : int, default=1
            The order of the moment, at least 0.

        Returns
        -------
        numpy.ndarray
            A complex number for each distribution. The first moment's angle is the mean direction,
            and its modulus is the mean resultant length.
        """
        if check_count("k", k, low=0) == 0:
            return np.ones(self.shape, dtype=complex)
        turn: ComplexArray = np.exp(1j * k * self.location)
        return turn * self._centred_moments(k)[..., -1].astype(complex)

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
        level = check_number("level", level, 0, 1, exclusive=True)
        start, end = _arcs.shortest_arc(self, level)
        return wrap(start)[()], wrap(end)[()]

    def modes(self) -> FloatArray:
        """The directions at which the density peaks.

        Returns
        -------
        numpy.ndarray
            The modes in radians along a new last axis, the highest first. In an array of
            distributions, those with fewer modes than others are padded with NaN.
        """
        return self._pairs_of_each(_modes.modes)[..., 0]

    def mode_masses(self) -> FloatArray:
        """The mass of each mode, from the trough before it to the trough after.

        Returns
        -------
        numpy.ndarray
            The masses along a new last axis, in the order of `modes()`.
        """
        return self._pairs_of_each(_modes.modes)[..., 1]

    def highest_density_region(self, level: float = 0.95) -> FloatArray:
        """The smallest part of the circle that holds a given probability: one arc, or several.

        Parameters
        ----------
        level : float, default=0.95
            The probability that the region holds, between 0 and 1.

        Returns
        -------
        numpy.ndarray
            The two new last axes hold the arcs, that with most mass first, and the start and end of
            each, going upwards in radians. Distributions with fewer arcs than others are padded
            with NaN.
        """
        level = check_number("level", level, 0, 1, exclusive=True)
        return self._pairs_of_each(lambda flat: _modes.highest_density_region(flat, level))

    def crps(self, theta: ArrayLike) -> FloatArray:
        r"""The continuous ranked probability score (CRPS) under arc distance.

        Parameters
        ----------
        theta : array-like
            The angles, in radians. They broadcast against the parameters.

        Returns
        -------
        numpy.ndarray
            The score of each observed angle, in radians. Lower is better.

        Notes
        -----
        With :math:`d` the length of the shorter arc between two angles, :math:`y` the observed
        angle, and :math:`\Theta` and :math:`\Theta'` independent draws from the distribution,

        .. math::

            \mathrm{CRPS} = E[d(\Theta, y)] - \frac{1}{2} E[d(\Theta, \Theta')]

        The uniform distribution scores an eighth of a turn, whatever the angle.

        References
        ----------
        .. [1] Grimit, Gneiting, Berrocal and Johnson (2006), as cited in the manual of R's
           ensembleBMA.
        """
        return _crps.crps(self, np.asarray(theta, dtype=float))

    def log_score(self, theta: ArrayLike) -> FloatArray:
        """The logarithmic score, which is minus the log density.

        Parameters
        ----------
        theta : array-like
            The angles, in radians. They broadcast against the parameters.

        Returns
        -------
        numpy.ndarray
            The score of each observed angle. Lower is better.
        """
        return -self.logpdf(theta)

    def pit(self, theta: ArrayLike) -> FloatArray:
        """The probability integral transform, with the circle cut opposite the location.

        Parameters
        ----------
        theta : array-like
            The angles, in radians. They broadcast against the parameters.

        Returns
        -------
        numpy.ndarray
            Values from 0 to 1, which are uniform if the angles follow the distribution.
        """
        return np.clip(self._centred_cdf(wrap(np.asarray(theta) - self.location)), 0, 1)
