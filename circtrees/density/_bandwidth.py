"""The result of a search for a bandwidth."""

import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from circtrees._types import FloatArray
from circtrees.angles import Unit
from circtrees.data import RowCount
from circtrees.density._search import Minimum
from circtrees.errors import InputError, Note, check_choice, check_number
from circtrees.families import parameter
from circtrees.report import Result


def describe_length(length: float, unit: Unit) -> str:
    """A length in `unit`, in words: `10 degrees`."""
    named = isinstance(unit.argument, str)
    size = f"{length:.4g}"
    name = unit.name.removesuffix("s") if size == "1" else unit.name
    return f"{size} {name}" if named else f"{size} in {unit.period:g}"


def describe_kernel(kappa: float, unit: Unit) -> str:
    """A concentration, with the width that it stands for where that means something."""
    if kappa < 1:
        return f"{kappa:.6g}"
    width = describe_length(unit.per_radian / math.sqrt(kappa), unit)
    return f"{kappa:.6g} (a kernel's deviation is about {width})"


@dataclass(frozen=True, eq=False, repr=False)
class Bandwidth(Result):
    """The concentration of a von Mises kernel, as chosen by cross-validation.

    `ct.lscv_g` returns one. Pass it to `ct.kde` as `bandwidth`, or to `ct.plot` to see the
    criterion.

    Attributes
    ----------
    kappa : float
        The concentration at the global minimum. Larger is sharper. It has no unit.
    objective : float
        The criterion at that minimum, per radian.
    method : {"lscv_g", "likelihood"}
        The criterion. "likelihood" is minus the mean leave-one-out log density.
    g : float or None
        The constant of LSCV_g, or None for "likelihood".
    unit : Unit
        The unit of the angles, with its `name` and `period`.
    rows : RowCount
        How many rows were `used`, and how many were `omitted` for each cause.
    notes : tuple of str
        What needs care in this result. The notes are printed under its summary.

    Examples
    --------
    >>> import circtrees as ct
    >>> angles = ct.families.VonMises([-1, 2], 8).sample(50, random_state=0).ravel()
    >>> bandwidth = ct.lscv_g(angles)
    >>> bandwidth.minima.round(3)
        kappa  objective
    0  31.528     -0.093
    >>> bandwidth.at_bound
    False
    """

    kappa: float
    objective: float
    method: str
    g: float | None
    unit: Unit
    rows: RowCount
    _kappas: FloatArray
    _objectives: FloatArray
    _other_minima: FloatArray
    notes: tuple[Note, ...] = ()

    def __post_init__(self) -> None:
        check_choice("method", self.method, ("lscv_g", "likelihood"))
        check_number("objective", self.objective)
        if self.method == "lscv_g":
            check_number("g", self.g, 0, exclusive=True)
        object.__setattr__(self, "_kappas", parameter("kappas", self._kappas, 0))
        object.__setattr__(self, "_objectives", parameter("values", self._objectives))
        object.__setattr__(self, "_other_minima", parameter("minima", self._other_minima))
        if self._other_minima.shape[1:] != (2,):
            raise InputError("Each other minimum must be a kappa and an objective.")
        if self._kappas.ndim != 1 or self._kappas.shape != self._objectives.shape:
            raise InputError("The criterion must have one value for each kappa.")
        if len(self._kappas) < 2:
            raise InputError("The criterion must have at least two values.")
        check_number("kappa", self.kappa, self.lower, self.upper)

    @classmethod
    def _of(
        cls, found: Minimum, method: str, g: float | None, unit: Unit, rows: RowCount
    ) -> "Bandwidth":
        arrays = found.kappas, found.values, found.other_minima
        return cls(found.kappa, found.objective, method, g, unit, rows, *arrays)

    @property
    def lower(self) -> float:
        """The least concentration searched."""
        return float(self._kappas[0])

    @property
    def upper(self) -> float:
        """The greatest concentration searched."""
        return float(self._kappas[-1])

    @property
    def at_bound(self) -> bool:
        """Whether the minimum lies at an end of the range, so that a lower one may lie beyond."""
        return self.kappa in (self.lower, self.upper)

    @property
    def curve(self) -> pd.Series:
        """The criterion over the range searched, indexed by kappa."""
        index = pd.Index(self._kappas, name="kappa", copy=True)
        return pd.Series(self._objectives, index, name=self.method, copy=True)

    @property
    def minima(self) -> pd.DataFrame:
        """The `kappa` and `objective` of the global minimum, then of up to four local ones."""
        values = [[self.kappa, self.objective], *self._other_minima.tolist()]
        return pd.DataFrame(values, columns=["kappa", "objective"])

    @property
    def _title(self) -> str:
        return f"LSCV_g (g = {self.g:g})" if self.g is not None else "likelihood cross-validation"

    def _lines(self) -> list[str]:
        end = "; the minimum is at its end" if self.at_bound else ""
        also = "".join(
            f"\nA local minimum lies at kappa {kappa:.6g}, with objective {objective:.8g}."
            for kappa, objective in self._other_minima
        )
        return [
            f"Bandwidth by {self._title}\n{self.rows}\n\n"
            f"kappa      {describe_kernel(self.kappa, self.unit)}\n"
            f"objective  {self.objective:.8g}\n"
            f"range      {self.lower:g} to {self.upper:g}{end}{also}"
        ]

    def _values(self) -> dict[str, Any]:
        names = ("method", "g", "kappa", "objective", "lower", "upper", "at_bound")
        more = {"minima": self.minima.to_dict("records")}
        return {name: getattr(self, name) for name in names} | more

    def _frame(self) -> pd.DataFrame:
        return self.minima
