"""`correlation`: of an angle with an angle, or with a number."""

from typing import Any

import numpy as np
import pandas as pd

from circtrees._types import FloatArray, RandomState
from circtrees.angles import Unit, UnitLike, as_unit
from circtrees.data import (
    Rows,
    as_series,
    in_subset,
    per_row,
    quote,
    select_rows,
    to_angles,
    to_numbers,
    warn_of_codes,
    warn_of_unit,
)
from circtrees.errors import InputError, check_choice, plural
from circtrees.inference._series import series_notes
from circtrees.inference.basics import _association as association
from circtrees.inference.basics._groups import (
    SERIES_ROWS,
    few_units_notes,
    identical,
    one_cluster,
    refuse,
    series_notes_of,
    too_few,
    values_only,
)
from circtrees.inference.basics._resampling import N_RESAMPLES, Resampler
from circtrees.inference.basics._result import Correlation, pvalue_fields

_METHODS = {
    "fisher_lee": ("Fisher-Lee correlation", association.fisher_lee),
    "jammalamadaka_sengupta": (
        "Jammalamadaka-SenGupta correlation",
        association.jammalamadaka_sengupta,
    ),
}
_LINEAR = ("Mardia's linear-circular correlation", association.linear)
_FEWEST = 4  # A cosine passes through any three points.
_MOST_DRAWN = 3000


def correlation(
    a: Any,
    b: Any,
    method: str = "fisher_lee",
    *,
    linear: bool = False,
    unit: UnitLike | tuple[UnitLike, UnitLike] = "radians",
    weights: Any = None,
    weight_type: str | None = None,
    cluster: Any = None,
    subset: Any = None,
    missing: str = "drop",
    wrap: bool = False,
    n_resamples: int = N_RESAMPLES,
    random_state: RandomState = None,
) -> Correlation:
    """Measure and test how an angle goes with another angle, or with a number.

    Parameters
    ----------
    a, b : array-like
        The two members of each pair. `a` is an angle, and so is `b` unless `linear` is True.
    method : {"fisher_lee", "jammalamadaka_sengupta"}, default="fisher_lee"
        For two angles. Fisher and Lee's is 1 where b is a plus a constant, and -1 where it is a
        constant less a. Jammalamadaka and SenGupta's is that of the sines about the two mean
        directions, so it needs each angle to have a clear one.
    linear : bool, default=False
        `b` is a number. The estimate is then Mardia's: the multiple correlation of `b` with the
        cosine and sine of `a`. It has no sign.
    unit : str or float, or a pair of them, default="radians"
        The unit of both angles, or one for each, such as ("hours", "degrees").
    weights, weight_type, cluster, subset, missing, wrap
        As for `uniformity_test`, with one value for each pair.
    n_resamples : int, default=9999
        The most random permutations or sign flips to use where no formula holds.
    random_state : int or numpy.random.Generator, optional
        Their seed. The default is a fixed one, so the same call gives the same answer.

    Returns
    -------
    Correlation
        With `estimate` and `pvalue`. `pvalue_method` says how that was found.

    Examples
    --------
    >>> wind = [10, 50, 95, 140, 200, 260, 300, 340]
    >>> flight = [40, 75, 130, 165, 235, 285, 335, 5]
    >>> round(ct.correlation(wind, flight, unit="degrees").estimate, 2)
    0.99
    """
    check_choice("method", method, _METHODS)
    if not isinstance(linear, bool | np.bool_):
        raise InputError(f"linear must be True or False; got {linear!r}.")
    if linear and method != "fisher_lee":
        raise InputError(f"{method!r} is for two angles. Leave out method, or linear=True.")
    units = _units(unit, bool(linear))
    resampler = Resampler.of(n_resamples, random_state)
    options = {"weights": weights, "cluster": cluster, "subset": subset}
    values_only(a=a, b=b, **options)
    rows, second, name = _pairs(
        a, b, *units, weight_type=weight_type, missing=missing, wrap=wrap, **options
    )
    names = rows.response, name
    refuse(too_few(rows, names[0], _FEWEST) or one_cluster(rows, names[0]))
    refuse(identical(rows.theta, names[0]) or (None if linear else identical(second, name)))
    title, prepare = _LINEAR if linear else _METHODS[method]
    found = prepare(rows, second, names)
    notes = [*found.notes, *few_units_notes(rows, names[0])]
    if rows.cluster is None:
        notes += _series_notes(rows.theta, found)
    drawn = np.random.default_rng(0).choice(len(second), min(len(second), _MOST_DRAWN), False)
    return Correlation(
        method="linear" if linear else method,
        title=title,
        null=f"{names[0]} and {name} are unrelated",
        unit=units[0],
        notes=tuple(notes),
        estimate=found.estimate(rows),
        _names=names,
        _second_unit=units[1],
        _pairs=np.column_stack([rows.theta[drawn], second[drawn]]),
        **pvalue_fields(found.pvalue(rows, resampler), rows),
    )._warned()


def _series_notes(theta: FloatArray, found: association.Association) -> tuple[str, ...]:
    """A note if both members are series. Sorting related pairs by one of them does not count."""
    x, y = (columns[:SERIES_ROWS, -1] for columns in (found.right, found.left))
    if not (series_notes_of(theta) and series_notes(x := x / (np.ptp(x) or 1))):
        return ()
    powers = np.vander(x, 6)
    return series_notes((y - powers @ np.linalg.lstsq(powers, y)[0]) / (np.ptp(y) or 1))


def _units(unit: Any, linear: bool) -> tuple[Unit, Unit | None]:
    if not isinstance(unit, tuple | list):
        return as_unit(unit), None if linear else as_unit(unit)
    if linear or len(unit) != 2:
        raise InputError(f"unit must be one unit, or one for each of two angles; got {unit!r}.")
    return as_unit(unit[0]), as_unit(unit[1])


def _pairs(
    a: Any, b: Any, unit: Unit, second_unit: Unit | None, **options: Any
) -> tuple[Rows, FloatArray, str]:
    """The complete pairs: the rows of `a`, and the values and name of `b`."""
    first, second = as_series(a, "a"), as_series(b, "b")
    if len(first) != len(second):
        raise InputError(
            f"a and b must be pairs, of equal length, but a has {plural(len(first), 'value')} and "
            f"b has {len(second):,}. To compare two separate samples, use ct.homogeneity_test."
        )
    table = pd.DataFrame(index=first.index)
    second = per_row(table, b, "b")
    name = "b" if str(second.name) == str(first.name) else str(second.name)
    inside: Any = slice(None) if options["subset"] is None else in_subset(table, options["subset"])
    values, given = np.full(len(table), np.nan), second.iloc[inside]
    if second_unit is None:
        values[inside] = numbers = to_numbers(given)
        warn_of_codes(given, numbers)
    else:
        angles = to_angles(given, second_unit, wrap=options["wrap"])
        warn_of_unit(given, angles, second_unit)
        values[inside] = second_unit.to_radians(angles)
    table[name] = values
    rows = select_rows(table, first, unit, needed=[quote(name)], **options)
    return rows, values[rows.positions], name
