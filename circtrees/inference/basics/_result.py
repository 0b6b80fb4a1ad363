"""The results of the tests of uniformity, homogeneity and correlation."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from circtrees._types import FloatArray
from circtrees.angles import Unit
from circtrees.errors import InputError, check_number
from circtrees.inference.basics._petals import check_petals
from circtrees.report import SignificanceTest, format_pvalue


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class HypothesisTest(SignificanceTest):
    """A test, as `ct.uniformity_test` and `ct.homogeneity_test` return it.

    Attributes
    ----------
    method : str
        The name of the test, as an argument.
    title : str
        What was tested, in words.
    null : str
        The null hypothesis, in words.
    pvalue : float
        The probability of so large a statistic under the null hypothesis.
    pvalue_method : str
        How `pvalue` was found, and what it allows for.
    n_resamples : int
        How many random rotations, permutations or sign flips `pvalue` took; 0 for a formula.
    n_clusters : int
        How many clusters the p-value allows for; 0 for none.
    unit : Unit
        The unit of the angles, with its `name` and `period`.
    rows : RowCount
        How many rows were `used`, and how many were `omitted` for each cause.
    notes : tuple of str
        What needs care in this result. The notes are printed under its summary.
    statistic : float
        The test statistic. Weights count in it as repeated rows, and clusters do not enter it.
    samples : tuple of str
        The name of each sample or group.

    Examples
    --------
    >>> import circtrees as ct
    >>> headings = [350, 10, 80, 355, 5, 140, 338, 17]
    >>> print(ct.uniformity_test(headings, "rayleigh", unit="degrees"))
    Rayleigh test of uniformity (degrees): 8 rows
    Null hypothesis: the distribution of angles is uniform
    mean resultant length = 0.6845, p = 0.018
    The p-value is from 9,999 random rotations.
    """

    method: str
    samples: tuple[str, ...]
    _symbol: str
    _petals: FloatArray

    def __post_init__(self) -> None:
        super().__post_init__()

        check_petals(self._petals, len(self.samples))

    @property
    def _verdict(self) -> str:
        return f"{self._symbol} = {self.statistic:.4g}, p {format_pvalue(self.pvalue)}"

    def _values(self) -> dict[str, Any]:
        return super()._values() | {"method": self.method, "samples": list(self.samples)}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Correlation(SignificanceTest):
    """A correlation coefficient and its test, as `ct.correlation` returns them.

    Attributes
    ----------
    method : {"fisher_lee", "jammalamadaka_sengupta", "linear"}
        Which coefficient it is.
    title : str
        What was tested, in words.
    null : str
        The null hypothesis, in words.
    pvalue : float
        The probability of an estimate so far from zero, if the two are unrelated.
    pvalue_method : str
        How `pvalue` was found, and what it allows for.
    n_resamples : int
        How many random rotations, permutations or sign flips `pvalue` took; 0 for a formula.
    n_clusters : int
        How many clusters the p-value allows for; 0 for none.
    unit : Unit
        The unit of the angles, with its `name` and `period`. Where the two angles differ in unit,
        it is that of the first.
    rows : RowCount
        How many rows were `used`, and how many were `omitted` for each cause.
    notes : tuple of str
        What needs care in this result. The notes are printed under its summary.
    statistic : float
        The same as `estimate`.

    Examples
    --------
    >>> import circtrees as ct
    >>> hour = [1, 13, 7, 22, 10, 4, 16, 19]
    >>> temperature = [11, 21, 12, 15, 18, 9, 20, 19]
    >>> found = ct.correlation(hour, temperature, linear=True, unit="hours")
    >>> found.method, round(found.estimate, 2)
    ('linear', 0.98)
    """

    method: str
    _names: tuple[str, str]
    _second_unit: Unit | None
    """None where the second column is a number."""
    _pairs: FloatArray
    """Some of the pairs, for the picture, with angles in radians."""

    _reported = ("estimate",)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("estimate", self.estimate, -1, 1)
        if self._pairs.shape[1:] != (2,) or not np.isfinite(self._pairs).all():
            raise InputError("A correlation's pairs must be two columns of numbers.")

    @property
    def estimate(self) -> float:
        """The coefficient: from -1 to 1 for two angles, and 0 to 1 for an angle and a number."""
        return self.statistic

    @property
    def _verdict(self) -> str:
        return f"r = {self.estimate:.4g}, p {format_pvalue(self.pvalue)}"

    def _values(self) -> dict[str, Any]:
        return super()._values() | {"method": self.method}
