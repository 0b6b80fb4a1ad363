"""Exceptions, warnings, and the small checks that raise them."""

import difflib
import math
import numbers
import sys
import warnings
from collections.abc import Iterable
from contextvars import ContextVar
from types import FrameType
from typing import Any

__all__ = ["CirctreesWarning", "DataWarning", "FitWarning", "InputError"]


class InputError(ValueError):
    """The error for data or an argument that cannot be used.

    It is a `ValueError`. Its message names the cause and the cure.

    Examples
    --------
    The code 990 is not an angle, so it is refused rather than wrapped to 270 degrees.

    >>> import circtrees as ct
    >>> try:
    ...     ct.fit_distribution([350, 10, 990], unit="degrees")
    ... except ct.InputError as error:
    ...     print("990" in str(error))
    True
    """


class CirctreesWarning(UserWarning):
    """The base of every warning that this package gives.

    Filter it to silence `DataWarning` and `FitWarning` together, or to turn them into errors.

    Examples
    --------
    A warning that is silenced still stays in the result's `notes`.

    >>> import warnings
    >>> import circtrees as ct
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", ct.CirctreesWarning)
    ...     fit = ct.fit_distribution([40, 40, 40], unit="degrees")
    >>> len(fit.notes)
    1
    """


class DataWarning(CirctreesWarning):
    """The warning that the data may not mean what they seem to say.

    It is given for a likely code for "missing", a likely wrong unit, or rows that look like a time
    series but have no `cluster`, among other causes.

    Examples
    --------
    These angles are called degrees, but look like radians.

    >>> import warnings
    >>> import numpy as np
    >>> import circtrees as ct
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always", ct.DataWarning)
    ...     fit = ct.fit_distribution(np.linspace(0.1, 6.2, 40), unit="degrees")
    >>> caught[0].category.__name__
    'DataWarning'
    """


class FitWarning(CirctreesWarning):
    """The warning that a fit has ended, but its answer needs care.

    It is given for a capped parameter, rival maxima or a lack of convergence, among other causes.
    The result keeps the text in its `notes`.

    Examples
    --------
    Identical angles have no finite concentration.

    >>> import warnings
    >>> import circtrees as ct
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always", ct.FitWarning)
    ...     fit = ct.fit_distribution([40, 40, 40], unit="degrees")
    >>> caught[0].category.__name__
    'FitWarning'
    """


class DependenceWarning(DataWarning, FitWarning):
    """The rows hold less than their number suggests. A filter for either base catches it."""


class Note(str):
    """A sentence on what needs care in a result. A result has one note of each `kind`.

    `category` is the warning that gives it, or None for a note that is only printed.
    """

    kind: str
    category: type[CirctreesWarning] | None

    def __new__(
        cls, kind: str, text: str, category: type[CirctreesWarning] | None = FitWarning
    ) -> "Note":
        note = super().__new__(cls, text)
        note.kind, note.category = kind, category
        return note

    def __reduce__(self) -> tuple[Any, ...]:
        return Note, (self.kind, str(self), self.category)

    def about(self, subject: str, lead: str = "") -> "Note":
        """The note for one group or leaf, which another's note of the same kind does not repeat."""
        return Note(f"{self.kind}:{subject}", lead + self, self.category)


on_command_line: ContextVar[bool] = ContextVar("on_command_line", default=False)


def cure(python: str, command_line: str) -> str:
    """Spell an option the way this user types it: `cure("wrap=True", "--wrap")`."""
    return command_line if on_command_line.get() else python


def warn(message: str, category: type[CirctreesWarning]) -> None:
    """Warn, pointing at the first caller outside this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "circtrees":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def plural(count: Any, noun: str) -> str:
    """`1 row`, `1,200 rows`."""
    return f"{count:,.0f} {noun}{'' if count == 1 else 's'}"


def listing(items: Iterable[object], most: int = 12) -> str:
    """The first few items, quoted, and how many follow."""
    shown = [repr(item) for item in items]
    rest = f" and {len(shown) - most:,} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + rest


def nearest(name: object, options: Iterable[object]) -> str:
    """A sentence that suggests the closest option, or nothing where none is close."""
    folded = {str(option).casefold(): option for option in options}
    close = difflib.get_close_matches(str(name).casefold(), folded, n=1)
    return f" Did you mean {folded[close[0]]!r}?" if close else ""


def check_choice(name: str, value: object, options: Iterable[object]) -> None:
    """Refuse a value that is not one of the options."""
    valid = list(options)
    if not (value is None or isinstance(value, str)) or value not in valid:
        raise InputError(
            f"{name} must be one of {listing(valid)}; got {value!r}.{nearest(value, valid)}"
        )


def check_number(
    name: str,
    value: Any,
    low: float = -math.inf,
    high: float = math.inf,
    *,
    exclusive: bool = False,
) -> float:
    """Return a finite number from `low` to `high`, or strictly between them if `exclusive`."""
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    number = float(value) if real else math.nan
    if math.isfinite(number) and (low < number < high if exclusive else low <= number <= high):
        return number
    above, below = ("above", "below") if exclusive else ("at least", "at most")
    limits = [f" {word} {x:g}" for word, x in ((above, low), (below, high)) if math.isfinite(x)]
    raise InputError(f"{name} must be a finite number{' and'.join(limits)}; got {value!r}.")


def check_count(name: str, value: Any, low: int = 1) -> int:
    """Return a whole number of at least `low`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < low:
        raise InputError(f"{name} must be a whole number, at least {low}; got {value!r}.")
    return int(value)


def renamed(name: str, value: Any, old_name: str, old_value: Any, old_default: Any = None) -> Any:
    """The value of an option that has two spellings. The newer one defaults to None."""
    if value is None:
        return old_value
    if old_value != old_default:
        raise InputError(f"{name} and {old_name} are the same option. Pass only {name}.")
    return value
