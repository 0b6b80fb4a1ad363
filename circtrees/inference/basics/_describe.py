"""`describe`: the summary statistics of a sample, or of each of its groups."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from circtrees._types import FloatArray, RandomState
from circtrees.angles import Unit, UnitLike, as_unit, resultant
from circtrees.data import Groups, Rows, Sample, read_groups
from circtrees.errors import InputError, Note, check_number, listing
from circtrees.inference.basics._checks import check_sample, check_size
from circtrees.inference.basics._description import Description, Summaries
from circtrees.inference.basics._petals import petals_of
from circtrees.inference.basics._resampling import N_RESAMPLES, Resampler
from circtrees.inference.basics._statistics import median
from circtrees.inference.basics._uniformity import METHODS, rotation_pvalue
from circtrees.report import critical_value, give_warnings

_STATISTICS = ("mean", "median", "resultant", "sd", "low", "high", "skewness", "kurtosis", "pvalue")
_DIRECTIONS = ("mean", "median", "low", "high")
_NO_LENGTH = 1e-12  # A shorter resultant is rounding error, and has no direction.
_MOST_NOTES = 5


def describe(
    angles: Any,
    by: Any = None,
    *,
    unit: UnitLike = "radians",
    level: float = 0.95,
    weights: Any = None,
    weight_type: str | None = None,
    cluster: Any = None,
    subset: Any = None,
    missing: str = "drop",
    wrap: bool = False,
    n_resamples: int = N_RESAMPLES,
    random_state: RandomState = None,
    data: Any = None,
) -> Description:
    r"""Summarise a sample of angles, or each of its groups.

    `ct.plot` draws their rose diagrams.

    Parameters
    ----------
    angles : str or array-like
        The sample of angles, in `unit`: a sequence, an array, a column, or the name of one in
        `data`.
    by : str or array-like, default=None
        A label for each angle, which splits one sample into groups.
    unit : str or float, default="radians"
        The unit of the angles: "radians", "degrees", "hours", "axial_degrees", "axial_radians", or
        the period as a number.
    level : float, default=0.95
        The probability that the interval holds the true mean direction, between 0 and 1.
    weights : str or array-like, default=None
        How much each row counts. `weight_type` says what the weights mean.
    weight_type : {None, "frequency", "sampling"}, default=None
        "frequency" weights count repeated rows. "sampling" weights, such as survey weights or wind
        speeds, say how much each row matters, and their scale has no effect. None takes the weights
        as frequencies, with a warning if any is a fraction.
    cluster : str or array-like, default=None
        A label for each row, such as the animal or the week. Rows that share a label are not taken
        to be independent. Clusters change the interval and the p-value, not the estimates. A list
        of columns names nested groups, of which the outermost count.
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
    circtrees.results.Description
        A DataFrame with a row for each group and these columns. Angles are in `unit`.

        - `n` is the number of rows. `weight` and `clusters` follow it where they apply.
        - `mean` is the direction of the sum of the unit vectors.
        - `median` is the direction with the least mean distance to the angles. If several lie
          apart, it is the one nearest the mean, with a note.
        - `resultant` is the mean resultant length, from 0 for no direction to 1 for no spread.
        - `sd` is the circular standard deviation.
        - `low` and `high` are a confidence interval for the mean, which assumes no family. It runs
          upwards from `low`, and may pass zero. Both are NaN where the data allow any direction.
        - `skewness` and `kurtosis` are Mardia's standardised measures.
        - `pvalue` is that of Hermans and Rasson's test of uniformity.

    See Also
    --------
    circtrees.uniformity_test : Test for a preferred direction.
    circtrees.homogeneity_test : Test whether the groups differ.

    Notes
    -----
    The mean direction :math:`\bar{\theta}` and the mean resultant length :math:`R` are given by

    .. math::

        R \exp(i \bar{\theta}) = \frac{1}{n} \sum_{j=1}^{n} \exp(i \theta_j)

    The circular standard deviation is :math:`\sqrt{-2 \log R}` radians. With :math:`a_2` and
    :math:`b_2` the mean cosine and sine of :math:`2 (\theta - \bar{\theta})`, the skewness is
    :math:`b_2 / (1 - R)^{3/2}` and the kurtosis is :math:`(a_2 - R^4) / (1 - R)^2`. In an axial
    unit, :math:`R`, the skewness and the kurtosis are those of the doubled angles.

    References
    ----------
    .. [1] Mardia (1972) and Fisher (1993), as cited in the manual of R's circular, `sd.circular`.
    .. [2] Hermans and Rasson; Landler and others (2019), as cited in the manual of R's CircMLE,
       `HR_test`.

    Examples
    --------
    >>> import circtrees as ct
    >>> headings = [350, 10, 20, 355, 5, 40, 170, 185, 150, 200, 192]
    >>> season = ["spring"] * 6 + ["autumn"] * 5
    >>> table = ct.describe(headings, by=season, unit="degrees")
    >>> table[["n", "mean", "median", "resultant", "low", "high"]].round(2)
            n    mean  median  resultant     low    high
    group
    autumn  5  179.56   185.0       0.95  153.70  205.42
    spring  6    9.86     7.5       0.96  350.22   29.50
    """
    chosen = as_unit(unit)
    per_row = {"weights": weights, "weight_type": weight_type, "cluster": cluster, "subset": subset}
    groups = read_groups([angles], by, chosen, data, missing=missing, wrap=wrap, **per_row)
    return _summarise(groups, chosen, level, random_state, n_resamples).table(groups.labels)


def _summarise(
    groups: Groups, unit: Unit, level: float, random_state: RandomState, n_resamples: int
) -> Summaries:
    level, rows = check_number("level", level, 0, 1, exclusive=True), groups.rows
    check_size(rows, rows.response)
    records, problems, vague, resampled = [], list[Note](), [], False
    for name, sample in zip(groups.names, groups.samples, strict=True):
        ordered = Sample.of(sample.theta, sample.weights)
        records.append(record := _estimates(ordered))
        record["median"], several = median(ordered.theta, ordered.weights)
        if several:
            text = f"{name!r} has several medians, with worse angles between. One is shown."
            problems.append(Note(f"medians:{name}", text, None))
        try:
            check_sample(sample, name)
        except InputError as error:
            problems.append(Note(f"too_small:{name}", f"{error} It has no interval and no test."))
            continue
        record["low"], record["high"] = _interval(sample, record, level)
        vague += [name] * math.isnan(record["low"])
        resampler = Resampler.of(n_resamples, random_state)
        found = rotation_pvalue(METHODS["hermans_rasson"], sample, resampler)
        record["pvalue"], resampled = found.value, resampled or bool(found.n_resamples)
        problems += (note.about(name) for note in sample.tie_notes(name))
    notes = [*_first_few(problems), *groups.dependence_notes()]
    if vague:
        text = f"The mean of {listing(vague)} could lie anywhere, so it has no interval."
        notes.append(Note("no_interval", text, None))
    return Summaries(
        response=rows.response,
        by=None if groups.labels.name is None else str(groups.labels.name),
        labels=tuple(
            x if type(x) in (bool, int, float) else str(x) for x in groups.labels.tolist()
        ),
        columns=_columns(groups, records, unit),
        level=level,
        resampled=resampled,
        petals=petals_of(groups, unit),
        unit=unit,
        rows=rows.count,
        notes=give_warnings(notes),
    )


def _first_few(problems: list[Note]) -> Iterator[Note]:
    yield from problems[:_MOST_NOTES]
    if len(problems) > _MOST_NOTES:
        yield Note(
            "more", f"There are {len(problems) - _MOST_NOTES:,} more such notes on other groups."
        )


def _columns(groups: Groups, records: list[dict[str, float]], unit: Unit) -> dict[str, FloatArray]:
    rows = groups.rows
    columns = {"n": np.bincount(groups.codes).astype(float)}
    if not rows.sampling and (rows.weights != 1).any():
        columns["weight"] = groups.sizes
    if rows.cluster is not None:
        columns["clusters"] = np.array(
            [sample.n_clusters for sample in groups.samples], dtype=float
        )
    for name in _STATISTICS:
        values = np.array([record.get(name, math.nan) for record in records])
        columns[name] = unit.from_radians(values) if name in _DIRECTIONS else values
    columns["sd"] *= unit.per_radian
    return columns


def _estimates(sample: Sample) -> dict[str, float]:
    """The statistics that exist for this sample, in radians."""
    fit, shares = resultant(sample.theta, sample.weights), sample.weights / sample.weights.sum()
    found = {"resultant": 1 - fit.variance}
    if found["resultant"] < _NO_LENGTH:
        return found | {"resultant": 0.0, "sd": math.inf}
    v = fit.variance
    found |= {"mean": fit.mu, "sd": math.sqrt(-2 * math.log1p(-v))}
    if v < 1e-24:
        return found
    # In terms of 1 - cos, the second moments keep their digits for angles that nearly agree.
    drops = 2 * np.sin((sample.theta - fit.mu) / 2) ** 2
    weighted = shares * drops
    skewness = -2 * (weighted @ np.sin(sample.theta - fit.mu)) / v**1.5
    kurtosis = 2 * (weighted @ drops) / v**2 - 6 + 4 * v - v**2
    return found | {"skewness": float(skewness), "kurtosis": float(kurtosis)}


def _interval(rows: Rows, estimates: dict[str, float], level: float) -> tuple[float, float]:
    """The directions from which the sum of the unit vectors strays no more than by chance."""
    if "mean" not in estimates:
        return math.nan, math.nan
    mu, length = estimates["mean"], estimates["resultant"]
    across = _margin(np.sin(rows.theta - mu), rows, level)
    # Two opposite modes leave little error across the mean, though it may point the other way.
    along = _margin(np.cos(rows.theta - mu) - length, rows, level)
    if not (across < length and along < length):
        return math.nan, math.nan
    return mu - math.asin(across / length), mu + math.asin(across / length)


def _margin(residuals: FloatArray, rows: Rows, level: float) -> float:
    """Half the width of the interval for the mean from which these are the departures."""
    found: Any = rows.sandwich_of_means(residuals[:, None])
    return (
        float(critical_value(level, found.dof.item())) * math.sqrt(found.meat.item()) / rows.total
    )
