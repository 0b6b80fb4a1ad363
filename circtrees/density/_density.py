"""A fitted kernel density."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from circtrees._random import generator
from circtrees._types import FloatArray, RandomState
from circtrees.angles import Unit
from circtrees.data import Dependence, RowCount, sharpest_kappa
from circtrees.density._band import confidence_band
from circtrees.density._bandwidth import Bandwidth, describe_kernel, describe_length
from circtrees.density._mixture import KernelMixture
from circtrees.errors import (
    InputError,
    Note,
    check_choice,
    check_count,
    check_number,
    plural,
    renamed,
)
from circtrees.families import Distribution
from circtrees.report import Baseline, format_table

METHODS = ("lscv_g", "likelihood", "rule_of_thumb")
_MODES_SHOWN = 8


@dataclass(frozen=True, eq=False, repr=False)
class KernelDensity(Baseline):
    """A kernel density estimate with a von Mises kernel, as `ct.kde` returns it.

    Angles are in `unit`, and densities are per radian.

    Attributes
    ----------
    method : {"lscv_g", "likelihood", "rule_of_thumb", "given"}
        How `kappa` was chosen.
    bandwidth : Bandwidth or None
        The cross-validation that chose `kappa`, with its criterion, or None if there was none.
    step : float or None
        The step to which the angles were found to be rounded, in `unit`, or None if they were not.
    response : str
        The name of the angles.
    unit : Unit
        The unit of the angles, with its `name` and `period`.
    rows : RowCount
        How many rows were `used`, and how many were `omitted` for each cause.
    notes : tuple of str
        What needs care in this result. The notes are printed under its summary.

    Examples
    --------
    >>> import numpy as np
    >>> import circtrees as ct
    >>> times = np.random.default_rng(0).normal([6] * 60 + [18] * 40, 1.5)
    >>> density = ct.kde(times, bandwidth=10, unit="hours")
    >>> density.pdf([6, 12, 18]).round(3)
    array([0.492, 0.004, 0.285])
    >>> print(density.cdf(12).round(2))
    0.6
    """

    method: str
    bandwidth: Bandwidth | None
    step: float | None
    response: str
    unit: Unit
    rows: RowCount
    _mixture: KernelMixture
    notes: tuple[Note, ...]
    _clustered: Dependence | None = None
    """The rows, if they have clusters. Otherwise the mixture holds all that a band needs."""

    def __post_init__(self) -> None:
        check_choice("method", self.method, (*METHODS, "given"))
        if self.step is not None:
            check_number("step", self.step, 1e-6 * self.unit.period, self.unit.period)
        if self._mixture.copies:
            raise InputError("A density is one distribution, not an array of them.")
        if self._clustered is not None:
            self._clustered.check(self.rows.used)

    @property
    def kappa(self) -> float:
        """The concentration of the kernel. Larger is sharper."""
        return self._mixture.kappa

    @property
    def distribution(self) -> Distribution:
        """The estimate as a distribution, with `quantile`, `probability`, `interval` and so on."""
        return Distribution(self._mixture, self.unit)

    def pdf(self, angles: ArrayLike) -> FloatArray:
        """The estimated density, per radian.

        Parameters
        ----------
        angles : array-like
            The angles at which to evaluate it, in `unit`.

        Returns
        -------
        numpy.ndarray
            The density at each angle.
        """
        return self.distribution.pdf(angles)

    def logpdf(self, angles: ArrayLike) -> FloatArray:
        """The log of the estimated density, which stays accurate far from the data.

        Parameters
        ----------
        angles : array-like
            The angles at which to evaluate it, in `unit`.

        Returns
        -------
        numpy.ndarray
            The log density at each angle, per radian.
        """
        return self.distribution.logpdf(angles)

    def cdf(self, angles: ArrayLike) -> FloatArray:
        """The cumulative distribution function of the estimate.

        Parameters
        ----------
        angles : array-like
            The angles at which to evaluate it, in `unit`.

        Returns
        -------
        numpy.ndarray
            The mass from where the unit's range starts (0, or -pi for radians) up to each angle.
        """
        return self.distribution.cdf(angles)

    def sample(
        self, size: int | tuple[int, ...] | None = None, random_state: RandomState = None
    ) -> FloatArray:
        """Draw random angles from the estimate.

        Parameters
        ----------
        size : int or tuple of int, default=None
            How many angles to draw. None draws one.
        random_state : int or numpy.random.Generator, default=None
            The seed or generator of the random numbers. None gives different numbers on each call.

        Returns
        -------
        numpy.ndarray
            The angles, in `unit`.
        """
        return self.distribution.sample(size, random_state)

    def modes(self) -> FloatArray:
        """The directions at which the density peaks.

        Returns
        -------
        numpy.ndarray
            The modes in `unit`, the highest first. A flat density has none.
        """
        return self.unit.from_radians(self._mixture.modes())

    def band(
        self,
        angles: ArrayLike,
        *,
        level: float = 0.95,
        n_boot: int = 500,
        random_state: RandomState = None,
        n_resamples: int | None = None,
    ) -> tuple[FloatArray, FloatArray]:
        """A pointwise confidence band for the true density.

        It holds at each angle separately. It allows for sampling noise, and for the flattening of a
        peak by the kernel, so it reaches further above a peak than below it. It cannot allow for a
        peak far narrower than the kernel.

        Parameters
        ----------
        angles : array-like
            The angles at which to evaluate it, in `unit`.
        level : float, default=0.95
            The probability that the interval holds, between 0 and 1.
        n_boot : int, default=500
            The older name of `n_resamples`.
        random_state : int or numpy.random.Generator, default=None
            The seed or generator of the random numbers. None is a fixed seed, so a call repeats.
        n_resamples : int, default=None
            The number of bootstrap resamples of the rows. None means 500.

        Returns
        -------
        low : numpy.ndarray
            The lower edge at each angle, per radian.
        high : numpy.ndarray
            The upper edge at each angle, per radian.
        """
        n_boot = renamed("n_resamples", n_resamples, "n_boot", n_boot, 500)
        return confidence_band(
            self._clustered or Dependence(self._mixture.theta, self._mixture.weights),
            self.kappa,
            None if self.step is None else self.step / self.unit.per_radian,
            self.distribution._radians(angles),
            check_number("level", level, 0, 1, exclusive=True),
            check_count("n_resamples (n_boot)", n_boot, low=2),
            generator(random_state),
        )

    def _repeated(self, count: int) -> KernelMixture:
        return self._mixture.repeated((count,))

    def _choice(self) -> str:
        if self.bandwidth is not None and self.kappa > self.bandwidth.kappa:
            return "by the plug-in floor"
        if self.bandwidth is not None:
            return f"by {self.bandwidth._title}"
        return "as given" if self.method == "given" else "by the von Mises rule of thumb"

    def _lines(self) -> list[str]:
        lines = [
            f"Kernel density of {self.response} ({self.unit.name})",
            str(self.rows),
            "",
            f"kappa  {describe_kernel(self.kappa, self.unit)}, {self._choice()}",
        ]
        if self.step is not None:
            sharpest = sharpest_kappa(self.step / self.unit.per_radian)
            if self.kappa >= sharpest * (1 - 1e-9):
                effect = "may show them" if self.method == "given" else "is held back to hide them"
                step = describe_length(self.step, self.unit)
                lines.append(f"The angles are rounded to steps of {step}; the kernel {effect}.")
        modes = self.modes()
        shown = modes[:_MODES_SHOWN]
        columns = {"mode": [*map(self.unit.format, shown)], "density per radian": self.pdf(shown)}
        table = pd.DataFrame(columns, range(1, len(shown) + 1))
        formats = {"density per radian": ".4g"}
        lines += ["", format_table(table, formats) if len(modes) else "The density is flat."]
        if len(modes) > len(shown):
            lines.append(f"and {plural(len(modes) - len(shown), 'lower mode')}")
        return lines

    def _values(self) -> dict[str, Any]:
        grid, density = self._frame().to_numpy().T
        return {
            "response": self.response,
            "method": self.method,
            "kappa": self.kappa,
            "params": {"kappa": self.kappa},
            "bandwidth": None if self.bandwidth is None else self.bandwidth.to_dict(),
            "step": self.step,
            "modes": self.modes().tolist(),
            "grid": grid.tolist(),
            "density": density.tolist(),
        }

    def _frame(self) -> pd.DataFrame:
        grid = self.unit.start + self.unit.period * np.arange(360) / 360
        density = self._mixture.series(self.unit.to_radians(grid))
        return pd.DataFrame({"angle": grid, "density": density})
