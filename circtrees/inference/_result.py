"""How results print, in a terminal and in a notebook."""

import html
import math
from abc import ABC, abstractmethod
from typing import Any


class Text(str):
    """Text that shows as itself at a prompt and in a notebook, not as a quoted string."""

    __slots__ = ()

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self)}</pre>"


class Result(ABC):
    """Base of every result. Subclass it as `@dataclass(frozen=True, eq=False, repr=False)`."""

    @abstractmethod
    def summary(self) -> Text:
        """The result as text."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """The result as plain Python values, with angles in the user's unit."""

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


def format_log_p(log_p: float) -> str:
    """A p-value from its natural log, to two digits, even far below the smallest float."""
    if not math.isfinite(log_p):
        return "0" if log_p < 0 else "-"
    if log_p > math.log(1e-3):
        return f"{math.exp(log_p):.2g}"
    if log_p < -1e12:  # The log itself no longer has the digits to give a mantissa.
        return "0"
    exponent, rest = divmod(log_p / math.log(10), 1)
    exponent, mantissa = int(exponent), round(10**rest, 1)
    return f"{mantissa:.1f}e{exponent}" if mantissa < 10 else f"1.0e{exponent + 1}"
