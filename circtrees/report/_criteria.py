"""AIC and BIC. Every model's are defined here.

The log-likelihood and the number of rows are both divided by the rows' design effect, which is 1
for independent rows. It belongs to the rows and not to a model, so all fits to them compare.
"""

import math
from dataclasses import dataclass
from typing import Any

from circtrees.data import Dependence
from circtrees.errors import check_number


@dataclass(frozen=True)
class Criteria:
    """The information criteria of fits to rows with this total weight and design effect."""

    total: float
    design_effect: float

    def __post_init__(self) -> None:
        check_number("The design effect", self.design_effect, 0, exclusive=True)

    @classmethod
    def of(cls, rows: Dependence) -> "Criteria":
        return cls(rows.total, rows.design_effect)

    @property
    def effective_size(self) -> float:
        return self.total / self.design_effect

    def charge(self, criterion: str) -> float:
        """The log-likelihood that one more parameter must gain, by "aic" or by "bic"."""
        return self.design_effect * (1 if criterion == "aic" else math.log(self.effective_size) / 2)

    def aic(self, loglik: Any, df: Any) -> Any:
        return 2 * (df * self.charge("aic") - loglik) / self.design_effect

    def bic(self, loglik: Any, df: Any) -> Any:
        return 2 * (df * self.charge("bic") - loglik) / self.design_effect

    def lines(self) -> list[str]:
        """What a summary says of rows that are not independent."""
        size = f"{self.effective_size:,.1f}"
        return [f"AIC and BIC take the effective sample size, {size}."] * (self.design_effect != 1)
