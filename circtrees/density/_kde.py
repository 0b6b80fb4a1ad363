"""`ct.kde`: a kernel density, and the bandwidth that it takes by default."""

from typing import Any

import numpy as np

from circtrees._types import FloatArray
from circtrees.angles import Unit, UnitLike, as_unit, resultant
from circtrees.data import (
    Rows,
    Sample,
    is_piled,
    read_sample,
    sharpest_kappa,
)
from circtrees.density import _criteria as criteria
from circtrees.density._bandwidth import Bandwidth
from circtrees.density._density import METHODS, KernelDensity
from circtrees.density._lscv import check_enough, check_g
from circtrees.density._mixture import KernelMixture
from circtrees.density._search import Minimum, global_minimum
from circtrees.errors import (
    DataWarning,
    InputError,
    Note,
    check_choice,
    check_number,
    cure,
)
from circtrees.families import trigonometric_moments

_FIRST_UPPER = 60.0
_LAST_UPPER = 1e7
_MOST_PEAKS = 16

_FOLDS = 10
_SMALL = 100
_NOT_UNIFORM = 5.7  # Rayleigh's n R^2, which one of three moments passes by chance 1 time in 100.


def kde(
    angles: Any,
    *,
    bandwidth: float | str | Bandwidth = "lscv_g",
    g: float = 4,
    unit: UnitLike = "radians",
    weights: Any = None,
    weight_type: str | None = None,
    missing: str = "drop",
    wrap: bool = False,
    data: Any = None,
    cluster: Any = None,
    subset: Any = None,
) -> KernelDensity:
    r"""Estimate the density of a sample of angles with a von Mises kernel.

    Where the angles are rounded, a bandwidth that is chosen for you is kept wide enough to hide the
    steps. Where they are tied otherwise, cross-validation leaves the ties out together.

    Parameters
    ----------
    angles : str or array-like
        The sample of angles, in `unit`: a sequence, an array, a column, or the name of one in
        `data`.
    bandwidth : float, Bandwidth or {"lscv_g", "likelihood", "rule_of_thumb"}, default="lscv_g"
        The kernel's concentration kappa (larger is sharper), the result of `lscv_g`, or a way to
        choose it. "lscv_g" is generalised least-squares cross-validation, and "likelihood" is
        likelihood cross-validation. Both search from 0 to 60, and further while the minimum is at
        the end. "rule_of_thumb" is Taylor's rule, which suits one peak only. With under 100 rows,
        Ridout and Linkie's plug-in replaces an "lscv_g" that is under half of it; with more, one
        that flattens a clear peak.
    g : float, default=4
        The constant of LSCV_g: any positive number but 2.
    unit : str or float, default="radians"
        The unit of the angles: "radians", "degrees", "hours", "axial_degrees", "axial_radians", or
        the period as a number.
    weights : str or array-like, default=None
        How much each row counts. `weight_type` says what the weights mean.
    weight_type : {None, "frequency", "sampling"}, default=None
        "frequency" weights count repeated rows. "sampling" weights, such as survey weights or wind
        speeds, say how much each row matters, and their scale has no effect: a row is left out or
        resampled whole. Fractions are always taken as sampling weights, with a warning if this is
        None.
    missing : {"drop", "raise"}, default="drop"
        Whether to leave out and count the incomplete rows, or to raise an error.
    wrap : bool, default=False
        Whether to accept angles beyond one period either side of zero. Otherwise they are an error,
        since they are often codes for "missing". Radians may always go two turns.
    data : DataFrame or dict, default=None
        A table. With it, any argument that has a value for each row may be a column's name or an
        expression.
    cluster : str or array-like, default=None
        A label for each row, such as the animal or the week. Rows that share a label are not taken
        to be independent. Cross-validation leaves each cluster out whole, and `band` resamples
        clusters. A list of columns names nested groups, of which the outermost count.
    subset : str or array-like of bool, default=None
        Which rows to use: True or False for each row or, with `data`, a condition such as "speed >
        0".

    Returns
    -------
    circtrees.results.KernelDensity
        The estimate, with `pdf`, `cdf`, `sample`, `modes` and `band`.

    Warns
    -----
    DataWarning
        If many rows have the very same angle, which is often a code. Also if the rows are a series,
        and `cluster` does not allow for it.
    FitWarning
        If cross-validation wants a kernel so sharp that it must be held back, as with bursts of
        camera-trap pictures.

    See Also
    --------
    circtrees.lscv_g : The criterion alone, over a range that you choose.
    circtrees.fit_mixture : A parametric model of several modes.

    Notes
    -----
    For angles :math:`\theta_1, \ldots, \theta_n` in radians, the estimate is

    .. math::

        \hat{f}(\theta) = \frac{1}{2 \pi I_0(\kappa) n} \sum_i \exp(\kappa \cos(\theta - \theta_i))

    The kernel's standard deviation is about :math:`1 / \sqrt{\kappa}` radians.

    References
    ----------
    .. [1] Hall, Watson and Cabrera (1987) and Taylor (2008), as cited in the manual of R's
       circular, `bw.cv.ml.circular`.
    .. [2] The documentation of `bwLscvg` in the R package circularKDE, which credits Zámečník,
       Horová and Hasilová (2025) and Zhang (2015).

    Examples
    --------
    >>> import circtrees as ct
    >>> angles = ct.families.VonMises([-1, 2], 8).sample(50, random_state=0).ravel()
    >>> density = ct.kde(angles)
    >>> round(density.kappa, 1)
    31.5
    >>> density.modes().round(2)
    array([ 2.11, -1.05])
    """
    scale = as_unit(unit)
    per_row = {"weights": weights, "weight_type": weight_type, "cluster": cluster, "subset": subset}
    rows = read_sample(angles, scale, data, missing=missing, wrap=wrap, names_piles=True, **per_row)
    return density_of_rows(rows, scale, bandwidth, g)._warned()


def density_of_rows(
    rows: Rows, unit: Unit, bandwidth: float | str | Bandwidth, g: float
) -> KernelDensity:
    """`kde` for rows that are already chosen. Warnings are left in its `notes`."""
    g = check_g(g)
    name = cure("bandwidth", "--bandwidth")
    sample = Sample.of(rows.theta, rows.weights)
    distinct = sample.merged()
    if rows.counts_rows:
        sample = distinct
    search, notes = None, list[Note]()
    if isinstance(bandwidth, str):
        check_choice(f"{name}, unless it is a number,", bandwidth, METHODS)
        check_enough(rows)
        method = bandwidth
        kappa, found, notes = _choose(method, rows, sample, distinct, g)
        if found is not None:
            search = Bandwidth._of(
                found, method, g if method == "lscv_g" else None, unit, rows.count
            )
    else:
        given = bandwidth.kappa if isinstance(bandwidth, Bandwidth) else bandwidth
        search = bandwidth if isinstance(bandwidth, Bandwidth) else None
        method, kappa = "given", check_number(name, given, 0, criteria.KAPPA_LIMIT)
    rows.check_clusters()
    mixture = KernelMixture(sample.theta, sample.weights, kappa)
    named = rows.step_in(unit), rows.response, unit, rows.count
    clustered = rows.dependence if rows.n_clusters else None
    notes += rows.dependence_notes()
    return KernelDensity(method, search, *named, mixture, tuple(notes), clustered)


def _choose(
    method: str, rows: Rows, sample: Sample, distinct: Sample, g: float
) -> tuple[float, Minimum | None, list[Note]]:
    """The concentration by a named method, any search behind it, and any notes."""
    as_number = f"pass {cure('bandwidth', '--bandwidth')} as a number"
    notes, step = list[Note](), rows.step
    one = np.ones_like(sample.weights) if rows.counts_rows else sample.weights

    if len(distinct.theta) == 1:
        raise InputError(
            "The angles are all the same, so they say nothing of a bandwidth. "
            f"If they were rounded, record more digits; or {as_number}."
        )
    limit = min(_LAST_UPPER, criteria.KAPPA_LIMIT * g)
    piled = step is None and is_piled(sample)
    if piled:
        limit = min(limit, _FIRST_UPPER)
        notes.append(
            Note(
                "pile",
                f"{sample.weights.max() / sample.weights.sum():.0%} of the rows have the very "
                f"same angle, which no smooth density explains, so kappa is held to {limit:g} at "
                "most. If that angle is a code, such as 0 for calm, leave those rows out; or "
                f"{as_number}.",
                DataWarning,
            )
        )
    if rows.n_clusters:
        return *_by_cluster(method, rows, sample, g, limit), notes
    if piled:
        held = one
    elif step is None:
        # Off a grid, equal angles are copies of one reading, and cannot vouch for each other.
        sample, held = distinct, distinct.weights
    else:
        held, limit = one, min(limit, sharpest_kappa(step))
    found = None
    if method == "rule_of_thumb":
        kappa = min(criteria.rule_of_thumb(sample, criteria.independent_size(sample, held)), limit)
    else:
        found = _widening_search(method, sample, held, g, limit)
        if found.kappa > _FIRST_UPPER and (peaks := _peaks(sample, found.kappa)) > _MOST_PEAKS:
            notes.append(
                Note(
                    "bursts",
                    f"Cross-validation wants kappa = {found.kappa:.0f}, which gives {peaks} "
                    "peaks. That comes of angles in bursts or heaps, such as several pictures of "
                    f"one animal, so kappa is held to {_FIRST_UPPER:g}. Keep one row per burst, "
                    f"or {as_number}.",
                )
            )
            found = _widening_search(method, sample, held, g, _FIRST_UPPER)
        kappa = found.kappa
        if method == "lscv_g":
            kappa = _floored(kappa, sample, criteria.independent_size(sample, held), limit)
    if kappa == limit and not piled and (step is None or limit < sharpest_kappa(step)):
        notes.append(
            Note(
                "bound",
                f"The bandwidth stopped at its limit, kappa = {limit:g}: some angles are almost "
                f"the same. Check for near copies of a row, or {as_number}.",
            )
        )
    return kappa, found, notes


def _floored(kappa: float, sample: Sample, n: float, limit: float) -> float:
    """In a small sample LSCV_g is often least near zero, which erases real peaks.

    A kappa of half the plug-in's or more is sound, since the error hardly changes over that range.
    """
    if n >= _SMALL:
        # Here only a kernel that is all but flat is in doubt, and only if the angles are not.
        lengths = np.abs(trigonometric_moments(sample.theta, sample.weights, 3)) if kappa < 1 else 0
        if n * np.max(lengths) ** 2 < _NOT_UNIFORM:
            return kappa
    floor = min(criteria.plug_in(sample, n), limit)
    return floor if 2 * kappa < floor else kappa


def _by_cluster(
    method: str, rows: Rows, sample: Sample, g: float, limit: float
) -> tuple[float, Minimum | None]:
    """As `_choose`, but that a cluster's own rows may not vouch for a sharp kernel."""
    upper = max(_FIRST_UPPER, 10 / max(resultant(rows.theta, rows.weights).variance, 1e-3))
    upper = min(upper, limit, sharpest_kappa(rows.step) if rows.step else upper)
    if method == "rule_of_thumb":
        return min(criteria.rule_of_thumb(sample, rows.effective_size), upper), None
    if method == "lscv_g":
        found = criteria.minimise_lscv_g_by_cluster(rows, g, 0, upper)
        return _floored(found.kappa, sample, rows.effective_size, upper), found
    fold = rows.folds(_FOLDS)
    parts = [
        (Sample.of(rows.theta[~own], rows.weights[~own]), rows.take(np.flatnonzero(own)))
        for own in fold == np.unique(fold)[:, None]
    ]

    def score(kappa: float) -> float:
        each = ((KernelMixture(rest.theta, rest.weights, kappa), own) for rest, own in parts)
        return -sum(float(own.weights @ fit.logpdf(own.theta)) for fit, own in each) / rows.total

    found = global_minimum(lambda kappas: np.array([*map(score, kappas)]), 0, upper, spacing=0.15)
    return found.kappa, found


def _peaks(sample: Sample, kappa: float) -> int:
    """How many modes reach a tenth of the highest. Lone angles in a tail make lower ones."""
    mixture = KernelMixture(sample.theta, sample.weights, kappa)
    heights = mixture.series(mixture.modes())
    return int(np.count_nonzero(heights > 0.1 * heights.max(initial=0)))


def _widening_search(
    method: str, sample: Sample, held: FloatArray, g: float, limit: float
) -> Minimum:
    """Stop at the first range that holds a minimum: deeper ones far beyond it are mostly noise."""
    upper = min(_FIRST_UPPER, limit)
    while True:
        if method == "lscv_g":
            found = criteria.minimise_lscv_g(sample.theta, sample.weights, held, g, 0, upper)
        else:
            found = criteria.minimise_likelihood_cv(sample, held, upper)
        if found.kappa < upper or upper == limit:
            return found
        upper = min(4 * upper, limit)
