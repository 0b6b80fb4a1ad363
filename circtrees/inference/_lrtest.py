"""The result of a likelihood-ratio test."""

import math
from dataclasses import dataclass, field
from typing import Any

from scipy.special import chdtrc, gammaln

from circtrees.errors import InputError, check_count, check_number
from circtrees.report import PValue, SignificanceTest, format_log_p


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LikelihoodRatioTest(SignificanceTest):
    """A likelihood-ratio test of a model against a larger one that contains it.

    `RegressionFit.compare` returns one.

    Attributes
    ----------
    title : str
        What was tested, in words.
    null : str
        The null hypothesis, in words.
    loglik : float
        The maximised log-likelihood of the larger model.
    null_loglik : float
        The maximised log-likelihood under the null hypothesis.
    df : int
        The degrees of freedom: how many parameters the null hypothesis takes away.
    unit : Unit
        The unit of the angles, with its `name` and `period`.
    rows : RowCount
        How many rows were `used`, and how many were `omitted` for each cause.
    notes : tuple of str
        What needs care in this result. The notes are printed under its summary.
    estimates : dict of str to float
        The values that bear on the test, with angles in `unit`.
    statistic : float
        The likelihood-ratio statistic: twice the difference of the two log-likelihoods.
    pvalue : float
        The probability of so large a statistic under the null hypothesis.
    pvalue_method : str
        How `pvalue` was found, and what it allows for.
    n_clusters : int
        How many clusters the p-value allows for; 0 for none.
    n_resamples : int
        How many samples were drawn under the null hypothesis; 0 for none.
    n_extreme : int
        How many of those gave a statistic at least as large as the data's.

    Examples
    --------
    `x3` does not affect the direction.

    >>> import circtrees as ct
    >>> table = ct.simulate_regression(200, random_state=0)
    >>> small = ct.regress("y ~ x1 + x2", table)
    >>> test = ct.regress("y ~ x1 + x2 + x3", table).compare(small)
    >>> print(f"{test.statistic:.2f} on {test.df} df, p = {test.pvalue:.2f}")
    1.95 on 1 df, p = 0.16
    """

    loglik: float
    null_loglik: float
    df: int
    estimates: dict[str, float] = field(default_factory=dict)
    n_extreme: int = 0

    _reported = ("df", "loglik", "null_loglik", "asymptotic_pvalue")

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("loglik", self.loglik)
        check_number("null_loglik", self.null_loglik)
        check_count("df", self.df)
        if check_count("n_extreme", self.n_extreme, 0) > self.n_resamples:
            raise InputError(f"n_extreme is {self.n_extreme}, of only {self.n_resamples} samples.")

    @property
    def n_boot(self) -> int:
        """Another name for `n_resamples`."""
        return self.n_resamples

    @property
    def asymptotic_pvalue(self) -> float:
        """The p-value from the chi-squared distribution on `df` degrees of freedom."""
        return float(chdtrc(self.df, self.statistic))

    def _asymptotic_text(self) -> str:
        if self.asymptotic_pvalue > 1e-300:
            return format_log_p(math.log(self.asymptotic_pvalue))
        a, x = self.df / 2, self.statistic / 2
        return format_log_p(a * math.log(x) - x - gammaln(a) - math.log(x - a + 1))

    def _pvalue_text(self) -> str:
        if self.pvalue == self.asymptotic_pvalue:
            return self._asymptotic_text()
        return format_log_p(math.log(max(self.pvalue, 1e-300)))

    @property
    def _verdict(self) -> str:
        p = self._pvalue_text()
        if self.pvalue != self.asymptotic_pvalue:
            p += f" (chi-squared: {self._asymptotic_text()})"
        return f"Likelihood ratio {self.statistic:.3f} on {self.df} df, p = {p}"

    def _lines(self) -> list[str]:
        shown = ", ".join(f"{name} = {value:.5g}" for name, value in self.estimates.items())
        return [*super()._lines(), *[f"Estimated {shown}"] * bool(shown)]

    def _values(self) -> dict[str, Any]:
        return super()._values() | {"n_boot": self.n_boot, "estimates": dict(self.estimates)}


def ratio_fields(loglik: float, null_loglik: float, df: int) -> dict[str, Any]:
    """The fields of a test that follow from two fits, with the chi-squared p-value."""
    statistic = max(2 * (loglik - null_loglik), 0.0)
    found = PValue(float(chdtrc(df, statistic)), "the chi-squared distribution").fields()
    return found | {"loglik": loglik, "null_loglik": null_loglik, "df": df, "statistic": statistic}
