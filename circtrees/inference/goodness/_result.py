"""The result of a test of fit."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from circtrees._types import FloatArray
from circtrees.errors import InputError
from circtrees.report import SignificanceTest, format_pvalue


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GoodnessOfFit(SignificanceTest):
    """A test of a model's shape, as `ct.goodness_of_fit` returns it.

    Attributes
    ----------
    model : str
        The model, in words.
    title : str
        What was tested, in words.
    null : str
        The null hypothesis, in words.
    pvalue_method : str
        How `pvalue` was found, and what it allows for.
    n_resamples : int
        Always 0, since the test draws no random numbers.
    statistic : float
        Watson's U-squared, less what the estimated parameters explain.
    pvalue : float
        The probability of so large a statistic if the model has the right shape.
    step : float or None
        The step to which the angles were found to be rounded, in `unit`, or None if they were not.
    n_clusters : int
        How many clusters the p-value allows for; 0 for none.
    unit : Unit
        The unit of the angles, with its `name` and `period`.
    rows : RowCount
        How many rows were `used`, and how many were `omitted` for each cause.
    notes : tuple of str
        What needs care in this result. The notes are printed under its summary.

    Examples
    --------
    >>> import circtrees as ct
    >>> angles = ct.families.VonMises(1, 2).sample(100, random_state=0)
    >>> print(ct.goodness_of_fit(ct.fit_distribution(angles)))
    Goodness of fit of the von Mises fit (radians): 100 rows
    Null hypothesis: the model has the right shape
    Watson's U2 0.03573, p = 0.52
    The p-value is from the large-sample distribution, allowing for the estimated parameters.
    The worst arc's share of the rows is 10.2% from its fitted probability.
    """

    model: str
    step: float | None
    _cumulative: FloatArray
    """The share of the probability integral transforms below each of an even grid from 0 to 1."""

    _reported = ("gap", "step")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self._cumulative.ndim != 1 or len(self._cumulative) < 2:
            raise InputError("A test of fit needs the distribution of its transforms.")

    @property
    def gap(self) -> float:
        """The size of the misfit: the most by which any arc's share of the rows is mispredicted.

        This is Kuiper's statistic. Chance alone makes it about 1 / sqrt(n). For a regression or a
        tree, an arc is one between the same two quantiles of each row's distribution.
        """
        return float(np.ptp(self._cumulative - np.linspace(0, 1, len(self._cumulative))))

    @property
    def _verdict(self) -> str:
        return f"Watson's U2 {self.statistic:.4g}, p {format_pvalue(self.pvalue)}"

    def _lines(self) -> list[str]:
        gap = f"The worst arc's share of the rows is {self.gap:.1%} from its fitted probability."
        return [*super()._lines(), gap]

    def _values(self) -> dict[str, Any]:
        return super()._values() | {"model": self.model}
