"""A distribution that speaks the user's unit."""

import html
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from circtrees._types import ComplexArray, FloatArray, RandomState
from circtrees.angles import TAU, Unit
from circtrees.errors import InputError, plural
from circtrees.families._family import Family


@dataclass(frozen=True, eq=False)
class Distribution:
    """A predicted distribution for each row, in the unit of the response.

    `predict_distribution` returns one. It has a length, and can be indexed to choose rows.
    Arguments broadcast against the rows: pass one angle for each row, or `grid[:, None]` to
    evaluate every row on a grid.

    Angles and lengths are in `unit`. Densities are per radian whatever the unit, and in an axial
    unit those are radians of the doubled angle.

    Attributes
    ----------
    family : Family
        The same distributions in radians, with their parameters, such as a `ct.families.VonMises`.
        Where a row of a tree or forest is a mixture, the parameters are those of the nearest von
        Mises, and NaN in other families.
    unit : Unit
        The unit of the angles, with its `name` and `period`.

    Examples
    --------
    >>> import numpy as np
    >>> import circtrees as ct
    >>> headings = [350, 10, 20, 355, 5, 40, 338, 17]
    >>> fitted = ct.fit_distribution(headings, unit="degrees").distribution
    >>> print(fitted.direction.round(1), fitted.spread.round(1))
    6.8 18.0
    >>> print(*np.round(fitted.interval(0.9)))
    337.0 37.0
    >>> print(fitted.probability(350, 10).round(2))
    0.39
    """

    family: Family
    unit: Unit

    def _radians(self, angles: ArrayLike) -> FloatArray:
        try:
            values = np.asarray(angles, dtype=float)
        except (TypeError, ValueError) as error:
            raise InputError(f"The angles must be numbers, in {self.unit.name}.") from error
        try:
            np.broadcast_shapes(values.shape, self.family.shape)
        except ValueError as error:
            raise InputError(
                f"Got angles of shape {values.shape} for {plural(len(self), 'distribution')}. "
                "Pass one angle for each, or grid[:, None] to evaluate each on a grid."
            ) from error
        if self.unit.out_of_range(values).any():
            excess = self.unit.describe_excess(values, "The argument")
            raise InputError(f"{excess} Give the angles in the unit of the distribution.")
        if self.unit.axial:
            # The far end of an axis is the near one, but a whole period stays the end of the range.
            far = np.abs(values) > self.unit.period
            values = np.where(far, values - np.sign(values) * self.unit.period, values)
        return values / self.unit.period * TAU if not self.unit.is_radians else values

    def __len__(self) -> int:
        return int(np.prod(self.family.shape))

    def __getitem__(self, index: Any) -> "Distribution":
        return Distribution(self.family[index], self.unit)

    def __repr__(self) -> str:
        family = getattr(self.family, "base", self.family)
        names = ", ".join(field.name for field in fields(family))
        kind = f"{type(family).__name__}({names})" + " or a mixture" * (family is not self.family)
        return f"<{plural(len(self), 'distribution')}: {kind}, {self.unit.name}>"

    def _repr_html_(self) -> str:
        table = self.to_frame().to_html(max_rows=20, float_format="{:.5g}".format)
        return f"<p>{html.escape(repr(self)[1:-1])}</p>{table}"

    def to_frame(self) -> pd.DataFrame:
        """The `direction` and `spread` of each distribution as a table, in `unit`.

        Returns
        -------
        pandas.DataFrame
            A row for each distribution.
        """
        spread = np.broadcast_to(self.spread, self.family.shape)
        return pd.DataFrame({"direction": np.ravel(self.direction), "spread": spread.ravel()})

    @property
    def direction(self) -> FloatArray:
        """The direction on which each distribution is centred, in `unit`."""
        return self.unit.from_radians(np.broadcast_to(self.family.location, self.family.shape))

    @property
    def spread(self) -> FloatArray:
        r"""The angular deviation of each distribution, in `unit`.

        With :math:`R` the mean resultant length it is :math:`\sqrt{2 (1 - R)}` radians, which is 0
        for a point and 81 degrees for the uniform distribution.
        """
        length = np.minimum(np.abs(self.family.moment(1)), 1)
        return np.sqrt(2 * (1 - length)) * self.unit.per_radian

    def moment(self, k: int = 1) -> ComplexArray:
        r"""The trigonometric moment, :math:`E[\exp(i k \theta)]`, with the angle in radians.

        Parameters
        ----------
        k : int, default=1
            The order of the moment, at least 0.

        Returns
        -------
        numpy.ndarray
            A complex number for each row. The first moment's modulus is the mean resultant length.
        """
        return self.family.moment(k)

    def logpdf(self, angles: ArrayLike) -> FloatArray:
        """The log density, per radian.

        Parameters
        ----------
        angles : array-like
            The angles, in `unit`. They broadcast against the rows.

        Returns
        -------
        numpy.ndarray
            The log density at each angle.
        """
        return self.family.logpdf(self._radians(angles))

    def pdf(self, angles: ArrayLike) -> FloatArray:
        """The probability density, per radian.

        Parameters
        ----------
        angles : array-like
            The angles, in `unit`. They broadcast against the rows.

        Returns
        -------
        numpy.ndarray
            The density at each angle.
        """
        return self.family.pdf(self._radians(angles))

    def cdf(self, angles: ArrayLike) -> FloatArray:
        """The cumulative distribution function.

        Parameters
        ----------
        angles : array-like
            The angles, in `unit`. They broadcast against the rows.

        Returns
        -------
        numpy.ndarray
            The mass from where the unit's range starts (0, or -pi for radians) up to each angle.
        """
        return self.family.probability(self.unit.start, self._radians(angles))

    def quantile(self, q: ArrayLike) -> FloatArray:
        """The quantiles, counted from opposite `direction`, so that no peak is cut in two.

        Parameters
        ----------
        q : array-like
            The probabilities, from 0 to 1. They broadcast against the rows.

        Returns
        -------
        numpy.ndarray
            The quantiles, in `unit`. This is the inverse of `pit`.

        Examples
        --------
        >>> import circtrees as ct
        >>> north = ct.fit_distribution([345, 355, 5, 15, 340, 20], unit="degrees").distribution
        >>> north.quantile([0.1, 0.9]).round().tolist()
        [341.0, 19.0]
        """
        return self.unit.from_radians(self.family.quantile(q))

    def ppf(self, q: ArrayLike) -> FloatArray:
        """The inverse of `cdf`. It cuts a peak at zero in two, and `quantile` does not.

        Parameters
        ----------
        q : array-like
            The probabilities, from 0 to 1.

        Returns
        -------
        numpy.ndarray
            The quantiles, in `unit`.
        """
        return self.family._quantile_from(self.unit.start, q) * self.unit.per_radian

    def probability(self, start: ArrayLike, end: ArrayLike) -> FloatArray:
        """The probability of an arc.

        Parameters
        ----------
        start : array-like
            Where the arc starts, in `unit`.
        end : array-like
            Where the arc ends, in `unit`. It runs upwards from `start`, so the arc from 350 to 10
            degrees is 20 degrees wide.

        Returns
        -------
        numpy.ndarray
            The mass from `start` up to `end`.
        """
        return self.family.probability(self._radians(start), self._radians(end))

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
            Angles in `unit`, with the shape `size` followed by the rows.
        """
        return self.unit.from_radians(self.family.sample(size, random_state))

    def interval(self, level: float = 0.95) -> tuple[FloatArray, FloatArray]:
        """The shortest arc that holds a given probability: a prediction interval.

        Parameters
        ----------
        level : float, default=0.95
            The probability that the arc holds, between 0 and 1.

        Returns
        -------
        start : numpy.ndarray
            Where each arc starts, in `unit`.
        end : numpy.ndarray
            Where each arc ends. It runs upwards, so through the wrap `end` is below `start`.
        """
        start, end = self.family.interval(level)
        return self.unit.from_radians(start), self.unit.from_radians(end)

    def modes(self) -> FloatArray:
        """The directions where each density peaks.

        Returns
        -------
        numpy.ndarray
            A row for each distribution, with its highest mode first. Those with fewer modes than
            others are padded with NaN.
        """
        return self.unit.from_radians(Family.modes(self.family))

    def mode_masses(self) -> FloatArray:
        """The mass of each mode, from the trough before it to the trough after.

        Returns
        -------
        numpy.ndarray
            Laid out as `modes()`. Each row adds up to 1.
        """
        return self.family.mode_masses()

    def highest_density_region(self, level: float = 0.95) -> FloatArray:
        """The smallest part of the circle that holds a given probability: one arc, or several.

        Parameters
        ----------
        level : float, default=0.95
            The probability that the region holds, between 0 and 1.

        Returns
        -------
        numpy.ndarray
            An array of shape (rows, arcs, 2), with the start and end of each arc, going upwards in
            `unit`. The arc with most mass is first, and rows with fewer arcs than others are padded
            with NaN.
        """
        return self.unit.from_radians(self.family.highest_density_region(level))

    def crps(self, angles: ArrayLike) -> FloatArray:
        r"""The continuous ranked probability score (CRPS) under arc distance.

        Parameters
        ----------
        angles : array-like
            The angles, in `unit`. They broadcast against the rows.

        Returns
        -------
        numpy.ndarray
            The score of each observed angle, in `unit`. Lower is better.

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
        return self.family.crps(self._radians(angles)) * self.unit.per_radian

    def log_score(self, angles: ArrayLike) -> FloatArray:
        """The logarithmic score, which is minus the log density per radian.

        Parameters
        ----------
        angles : array-like
            The angles, in `unit`. They broadcast against the rows.

        Returns
        -------
        numpy.ndarray
            The score of each observed angle. Lower is better.
        """
        return self.family.log_score(self._radians(angles))

    def pit(self, angles: ArrayLike) -> FloatArray:
        """The probability integral transform, with the circle cut opposite `direction`.

        Parameters
        ----------
        angles : array-like
            The angles, in `unit`. They broadcast against the rows.

        Returns
        -------
        numpy.ndarray
            Values from 0 to 1, which are uniform if the distributions are calibrated.
        """
        return self.family.pit(self._radians(angles))
