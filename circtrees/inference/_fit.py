"""`fit_distribution`: maximum likelihood for one sample."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from circtrees._types import FloatArray
from circtrees.angles import Unit, UnitLike, as_unit
from circtrees.data import Rows, read_sample
from circtrees.errors import InputError, Note, check_choice, check_number, listing
from circtrees.families import Estimate, Parametric, family_named
from circtrees.fitting import estimate, invert_information, sample_covariance
from circtrees.inference._distribution_fit import DistributionFit
from circtrees.inference._order import best_order, orders
from circtrees.special import KAPPA_SOLVERS

_TOO_FEW = Note(
    "no_error",
    "Too few rows or clusters carry the weight to measure a standard error. "
    "Check the largest weights, or use finer clusters.",
)
_OPEN = "The likelihood is flat in {}, so there is no standard error. Try a simpler family."


def fit_distribution(
    angles: Any,
    family: str = "vonmises",
    *,
    unit: UnitLike = "radians",
    weights: Any = None,
    weight_type: str | None = None,
    start: Any = None,
    kappa_solver: str = "newton_fourier",
    missing: str = "drop",
    wrap: bool = False,
    harmonics: int | str | None = None,
    data: Any = None,
    cluster: Any = None,
    subset: Any = None,
) -> DistributionFit:
    r"""Fit one distribution to a sample of angles, by maximum likelihood.

    The fit searches for the global maximum, and uses no random numbers. Its `maxima` lists the
    other maxima that it met.

    Parameters
    ----------
    angles : str or array-like
        The sample of angles, in `unit`: a sequence, an array, a column, or the name of one in
        `data`.
    family : {"vonmises", "gcpc", "cipc", "cpc", "projected_normal", "gvm"}, default="vonmises"
        The distribution. The von Mises and the projected normal have one mode and light tails. The
        projected Cauchy families have heavy tails: "cipc" is the wrapped Cauchy, "gcpc" may have
        two modes, and "cpc" may also be skewed. "gvm" is the generalised von Mises, for several
        modes, skew or a flat top. `ct.families` defines them all.
    unit : str or float, default="radians"
        The unit of the angles: "radians", "degrees", "hours", "axial_degrees", "axial_radians", or
        the period as a number.
    weights : str or array-like, default=None
        How much each row counts. `weight_type` says what the weights mean.
    weight_type : {None, "frequency", "sampling"}, default=None
        "frequency" weights count repeated rows. "sampling" weights, such as survey weights or wind
        speeds, say how much each row matters, and their scale has no effect. None takes the weights
        as frequencies, with a warning if any is a fraction.
    start : sequence or dict, default=None
        Parameters to climb from instead of searching, by name or in the order of the fit's
        `params`, with the location in `unit`. The answer is then the nearest maximum.
    kappa_solver : str, default="newton_fourier"
        How a constant von Mises kappa is found from the mean resultant length. "newton_fourier" and
        "bracket" are exact. "banerjee" and "best_fisher" are approximations, and R's circular
        package uses the last.
    missing : {"drop", "raise"}, default="drop"
        Whether to leave out and count the incomplete rows, or to raise an error.
    wrap : bool, default=False
        Whether to accept angles beyond one period either side of zero. Otherwise they are an error,
        since they are often codes for "missing". Radians may always go two turns.
    harmonics : int or "auto", default=None
        The number of harmonics of the family "gvm", at most 12. None means 2, and "auto" takes the
        best number by BIC, up to 6.
    data : DataFrame or dict, default=None
        A table. With it, any argument that has a value for each row may be a column's name or an
        expression.
    cluster : str or array-like, default=None
        A label for each row, such as the animal or the week. Rows that share a label are not taken
        to be independent. A list of columns names nested groups, of which the outermost count.
    subset : str or array-like of bool, default=None
        Which rows to use: True or False for each row or, with `data`, a condition such as "speed >
        0".

    Returns
    -------
    circtrees.results.DistributionFit
        The fit, with `params`, `se`, `loglik`, `distribution` and `profile_interval`.

    Raises
    ------
    InputError
        If the likelihood has no maximum, as for a projected Cauchy family when half or more of the
        angles are identical.

    Warns
    -----
    FitWarning
        If a concentration is capped, a parameter is not determined, or the search stopped short.
    DataWarning
        If the rows are a series, and `cluster` does not allow for it.

    See Also
    --------
    circtrees.compare_families : Choose a family by AIC.
    circtrees.goodness_of_fit : Test the fitted shape.
    circtrees.bayes.fit : A posterior for the same model.

    Notes
    -----
    With weights :math:`w_i` and the family's density :math:`f`, the fit maximises

    .. math::

        \ell = \sum_i w_i \log f(\theta_i)

    For the von Mises, :math:`\hat{\mu}` is the mean direction, and :math:`\hat{\kappa}` makes
    :math:`I_1(\kappa) / I_0(\kappa)` equal to the mean resultant length. With clusters or sampling
    weights the covariance is a sandwich, corrected for leverage, and intervals use Student's t.

    References
    ----------
    .. [1] Jammalamadaka and SenGupta (2001), as cited in the manual of R's circular,
       `mle.vonmises`.
    .. [2] Tsagris, M. and Alzeley, O. (2026). *On the generalized circular projected Cauchy
       distribution.* arXiv:2603.04030.
    .. [3] Best and Fisher (1981), as cited in the manual of R's circular, `A1inv`.
    .. [4] Banerjee and others (2005), as cited in Lang's vignette of the R package circtree.

    Examples
    --------
    >>> import circtrees as ct
    >>> headings = [350, 10, 20, 355, 5, 40, 338, 17]
    >>> ct.fit_distribution(headings, unit="degrees").table.round(1)
           estimate   se
    mu          6.8  6.4
    kappa      10.4  5.1
    """
    chosen = as_unit(unit)
    per_row = {"weights": weights, "weight_type": weight_type, "cluster": cluster, "subset": subset}
    rows = read_sample(angles, chosen, data, missing=missing, wrap=wrap, **per_row)
    options = {"start": start, "kappa_solver": kappa_solver, "harmonics": harmonics}
    return fit_rows(rows, family, chosen, **options)._warned()


def fit_rows(
    rows: Rows,
    family: str,
    unit: Unit,
    *,
    start: Any = None,
    kappa_solver: str = "newton_fourier",
    harmonics: int | str | None = None,
) -> DistributionFit:
    """Fit rows that are already chosen. Warnings are left in the fit's `notes`."""
    kind = family_named(family)
    check_choice("kappa_solver", kappa_solver, KAPPA_SOLVERS)
    tried = orders(family, harmonics, rows)
    if start is not None and tried != [None]:
        raise InputError(f"Leave start out: the {kind.title} has only one maximum.")
    point = None if start is None else _checked_start(start, kind, unit)
    options: dict[str, Any] = (
        {} if kappa_solver == "newton_fourier" else {"kappa_solver": kappa_solver}
    )
    if not options.keys() <= {*kind._options}:
        raise InputError(f"Leave kappa_solver out: it is for the von Mises, not the {kind.title}.")

    def fit(order: int | None) -> DistributionFit:
        chosen = options if order is None else {"harmonics": order}
        best = estimate(kind, rows.theta, rows.weights, start=point, **chosen)
        return _result(best, rows, kind.name, unit)

    return best_order(tried, fit, lambda one: math.inf if one._troubles else one.bic)


def _result(best: Estimate, rows: Rows, family: str, unit: Unit) -> DistributionFit:
    fitted, information = best.distribution, best.information
    if information is None:
        information = -np.tensordot(rows.weights, fitted.hessian(rows.theta), axes=1)
    names = np.array(fitted.coefficient_names)
    information = np.where(np.diag(np.isin(names, best.held)), np.nan, information)
    errors = sample_covariance(information, lambda: fitted.scores(rows.theta), rows)
    notes = best.warnings
    if not notes and np.isnan(errors.matrix).any():
        flat = names[np.isnan(np.diag(invert_information(information)))].tolist()
        notes = (Note("no_error", _OPEN.format(listing(flat))) if flat else _TOO_FEW,)
    maxima = [[*one.distribution._coefficients, one.loglik] for one in (best, *best.other_maxima)]
    return DistributionFit(
        family=family,
        response=rows.response,
        unit=unit,
        rows=rows.count,
        converged=best.converged,
        notes=(*notes, *rows.dependence_notes()),
        _maxima=np.array(maxima),
        _errors=errors,
        _dependence=rows.dependence,
    )


def checked_angle(name: str, value: Any, unit: Unit) -> float:
    """One angle that is an argument, held to the range rule, in radians."""
    if unit.out_of_range(np.array(check_number(name, value))):
        raise InputError(
            f"{name} is {value:g}, which is more than a full turn in {unit.name}. "
            "Give it in the unit of the angles."
        )
    return float(unit.to_radians(value))


def _checked_start(start: Any, kind: type[Parametric], unit: Unit) -> FloatArray:
    names = kind.coefficient_names
    if isinstance(start, kind) and not start.shape:
        return start._coefficients
    if isinstance(start, Mapping | pd.Series):
        values = [start[name] for name in names] if set(start.keys()) == set(names) else []
    else:
        values = list(start) if np.iterable(start) else []
    if len(values) != len(names):
        raise InputError(f"start must give {listing(names)} for the {kind.title}; got {start!r}.")
    rest = [check_number(f"start's {k}", v) for k, v in zip(names[1:], values[1:], strict=True)]
    point = np.array([checked_angle(f"start's {names[0]}", values[0], unit), *rest])
    kind._from_coefficients(point)
    return point
