"""`correlation`: of an angle with an angle, or with a number."""

from typing import Any

import numpy as np
import pandas as pd

from circtrees._types import FloatArray, RandomState
from circtrees.angles import Unit, UnitLike, as_unit
from circtrees.data import (
    SERIES_ROWS,
    Rows,
    as_series,
    beside,
    in_subset,
    per_row,
    sample_table,
    select_rows,
    to_angles,
    to_numbers,
    warn_of_codes,
    warn_of_unit,
)
from circtrees.errors import InputError, Note, check_choice, plural
from circtrees.inference.basics import _association as association
from circtrees.inference.basics._checks import check_sample, identical
from circtrees.inference.basics._resampling import N_RESAMPLES, Resampler
from circtrees.inference.basics._result import Correlation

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
    data: Any = None,
) -> Correlation:
    r"""Measure and test how an angle goes with another angle, or with a number.

    A correlation of two angles measures only turning together. An angle that swings back and forth
    with another can have none, and `trig_regress` fits such curves.

    Parameters
    ----------
    a : str or array-like
        The first member of each pair, which is an angle.
    b : str or array-like
        The second member of each pair: an angle, or a number if `linear` is True.
    method : {"fisher_lee", "jammalamadaka_sengupta"}, default="fisher_lee"
        The coefficient for two angles. Fisher and Lee's is 1 where `b` is `a` plus a constant, and
        -1 where it is a constant less `a`. Jammalamadaka and SenGupta's is that of the sines about
        the two mean directions, so it needs each angle to have a clear one.
    linear : bool, default=False
        Whether `b` is a number. The estimate is then Mardia's linear-circular correlation: the
        multiple correlation of `b` with the cosine and sine of `a`. It has no sign.
    unit : str or float, or a pair of them, default="radians"
        The unit of the angles: "radians", "degrees", "hours", "axial_degrees", "axial_radians", or
        the period as a number. A pair, such as `("hours", "degrees")`, gives one for each angle.
    weights : str or array-like, default=None
        How much each row counts. `weight_type` says what the weights mean.
    weight_type : {None, "frequency", "sampling"}, default=None
        "frequency" weights count repeated rows. "sampling" weights, such as survey weights or wind
        speeds, say how much each row matters, and their scale has no effect. None takes the weights
        as frequencies, with a warning if any is a fraction.
    cluster : str or array-like, default=None
        A label for each row, such as the animal or the week. Rows that share a label are not taken
        to be independent. A list of columns names nested groups, of which the outermost count.
    subset : str or array-like of bool, default=None
        Which rows to use: True or False for each row or, with `data`, a condition such as "speed >
        0".
    missing : {"drop", "raise"}, default="drop"
        Whether to leave out and count the incomplete rows, or to raise an error.
    wrap : bool, default=False
        Whether to accept angles beyond one period either side of zero. Otherwise they are an error,
        since they are often codes for "missing". Radians may always go two turns.
    n_resamples : int, default=9999
        The most random resamples to draw for a p-value that has no formula. The least p-value that
        they can give is 1 / (`n_resamples` + 1).
    random_state : int or numpy.random.Generator, default=None
        The seed or generator of the random numbers. None is a fixed seed, so a call repeats.
    data : DataFrame or dict, default=None
        A table. With it, any argument that has a value for each row may be a column's name or an
        expression.

    Returns
    -------
    circtrees.results.Correlation
        The result, with `estimate` and `pvalue`. `pvalue_method` says how that was found.

    See Also
    --------
    circtrees.trig_regress : Predict one angle from another.

    Notes
    -----
    With :math:`A_{ij} = \sin(a_i - a_j)`, :math:`B_{ij} = \sin(b_i - b_j)` and sums over all pairs
    of rows, Fisher and Lee's coefficient is

    .. math::

        r = \frac{\sum A_{ij} B_{ij}}{\sqrt{\sum A_{ij}^2 \sum B_{ij}^2}}

    Jammalamadaka and SenGupta's has the same form, with :math:`\sin(a_i - \bar{a})` and
    :math:`\sin(b_i - \bar{b})` about the mean directions, and sums over the rows.

    References
    ----------
    .. [1] Fisher and Lee (1983), as cited in the documentation of pycircstat2.
    .. [2] Jammalamadaka and Sarma (1988), as cited in the manual of R's circular, `cor.circular`.

    Examples
    --------
    >>> import circtrees as ct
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
    rows, second, name = _pairs(
        a, b, data, *units, weight_type=weight_type, missing=missing, wrap=wrap, **options
    )
    names = rows.response, name
    check_sample(rows, names[0], _FEWEST)
    if not linear and (problem := identical(second, name)):
        raise InputError(problem)
    title, prepare = _LINEAR if linear else _METHODS[method]
    found = prepare(rows, second, names)
    notes = [*found.notes, *rows.few_units_notes(names[0]), *_series_notes(rows, found)]
    drawn = np.random.default_rng(0).choice(len(second), min(len(second), _MOST_DRAWN), False)
    return Correlation(
        method="linear" if linear else method,
        title=title,
        null=f"{names[0]} and {name} are unrelated",
        unit=units[0],
        notes=tuple(notes),
        statistic=found.estimate(rows),
        _names=names,
        _second_unit=units[1],
        _pairs=np.column_stack([rows.theta[drawn], second[drawn]]),
        rows=rows.count,
        **found.pvalue(rows, resampler).fields(rows),
    )._warned()


def _series_notes(rows: Rows, found: association.Association) -> list[Note]:
    """A note if both members are series. Sorting related pairs by one of them does not count."""
    x, y = (columns[:SERIES_ROWS, -1] for columns in (found.right, found.left))
    if not (rows.series_notes() and rows.series_notes(x := x / (np.ptp(x) or 1))):
        return []
    powers = np.vander(x, 6)
    return rows.series_notes((y - powers @ np.linalg.lstsq(powers, y)[0]) / (np.ptp(y) or 1))


def _units(unit: Any, linear: bool) -> tuple[Unit, Unit | None]:
    if not isinstance(unit, tuple | list):
        return as_unit(unit), None if linear else as_unit(unit)
    if linear or len(unit) != 2:
        raise InputError(f"unit must be one unit, or one for each of two angles; got {unit!r}.")
    return as_unit(unit[0]), as_unit(unit[1])


def _pairs(
    a: Any, b: Any, data: Any, unit: Unit, second_unit: Unit | None, **options: Any
) -> tuple[Rows, FloatArray, str]:
    """The complete pairs: the rows of `a`, and the values and name of `b`."""
    named = {key: options[key] for key in ("weights", "cluster", "subset")}
    table, first = sample_table(a, data, "a", b=b, **named)
    if data is not None:
        b, options = beside(data, b), options | {k: beside(data, v) for k, v in named.items()}
    if not isinstance(b, str) and len(first) != len(second := as_series(b, "b")):
        raise InputError(
            f"a and b must be pairs, of equal length, but a has {plural(len(first), 'value')} and "
            f"b has {len(second):,}. To compare two separate samples, use ct.homogeneity_test."
        )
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
    rows = select_rows(table, first, unit, needed=[pd.Series(values, name=name)], **options)
    return rows, values[rows.positions], name
