"""`ct.lscv_g`: a kernel's bandwidth by generalised least-squares cross-validation."""

from dataclasses import replace
from typing import Any

from circtrees.angles import UnitLike, as_unit
from circtrees.data import Rows, read_sample, sharpest_kappa
from circtrees.density._bandwidth import Bandwidth, describe_length
from circtrees.density._criteria import KAPPA_LIMIT, minimise_lscv_g, minimise_lscv_g_by_cluster
from circtrees.errors import DataWarning, InputError, Note, check_number, cure, warn


def lscv_g(
    angles: Any,
    *,
    g: float = 4,
    lower: float = 0,
    upper: float = 60,
    unit: UnitLike = "radians",
    weights: Any = None,
    weight_type: str | None = None,
    missing: str = "drop",
    wrap: bool = False,
    data: Any = None,
    cluster: Any = None,
    subset: Any = None,
) -> Bandwidth:
    r"""Choose a von Mises kernel's bandwidth by generalised least-squares cross-validation.

    This criterion, LSCV_g, varies less from sample to sample than plain least-squares
    cross-validation, which is close to the case g = 1. It makes no allowance for rounded or tied
    angles, whereas `kde` does.

    Parameters
    ----------
    angles : str or array-like
        The sample of angles, in `unit`: a sequence, an array, a column, or the name of one in
        `data`.
    g : float, default=4
        The constant of the criterion: any positive number but 2.
    lower : float, default=0
        The least concentration to search.
    upper : float, default=60
        The greatest concentration to search. It and `upper / g` may be at most 1e8.
    unit : str or float, default="radians"
        The unit of the angles: "radians", "degrees", "hours", "axial_degrees", "axial_radians", or
        the period as a number. The answer does not depend on it.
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
        to be independent. Each cluster is then left out whole. A list of columns names nested
        groups, of which the outermost count.
    subset : str or array-like of bool, default=None
        Which rows to use: True or False for each row or, with `data`, a condition such as "speed >
        0".

    Returns
    -------
    circtrees.results.Bandwidth
        The global minimum in the range, with `kappa`, `objective`, `curve` and `minima`.

    Warns
    -----
    FitWarning
        If the minimum is at either end of the range.
    DataWarning
        If missing values are left out.

    See Also
    --------
    circtrees.kde : Estimate the density with this bandwidth.

    Notes
    -----
    Let :math:`\rho_k(\kappa) = I_k(\kappa) / I_0(\kappa)`, a ratio of modified Bessel functions,
    and :math:`T_k = |\sum_j \exp(i k \theta_j)|^2 - n`. With sums over :math:`k \ge 1`, the
    criterion is

    .. math::

        2\pi\mathrm{LSCV}_g(\kappa) = -\frac{1}{g} + 2\sum_k\rho_k(\kappa)^2\frac{T_k + n}{n^2} + C

    .. math::

        C = 2\sum_k\frac{2\rho_k(\kappa / g) / g - (g - 1)\rho_k(\kappa / 2)}{(g - 2) n (n - 1)} T_k

    The sums :math:`T_k` are found once, so time and memory are linear in the number of angles.

    References
    ----------
    .. [1] The documentation of `bwLscvg` in the R package circularKDE, which credits Zámečník,
       Horová and Hasilová (2025) and Zhang (2015).

    Examples
    --------
    >>> import circtrees as ct
    >>> angles = ct.families.VonMises([-1, 2], 8).sample(50, random_state=0).ravel()
    >>> bandwidth = ct.lscv_g(angles, g=4, upper=100)
    >>> round(bandwidth.kappa, 1)
    31.5
    >>> ct.kde(angles, bandwidth=bandwidth).modes().round(2)
    array([ 2.11, -1.05])
    """
    g = check_g(g)
    lower = check_number("lower", lower, 0)
    upper = check_number("upper", upper, 0, KAPPA_LIMIT)
    if lower >= upper:
        raise InputError(f"lower must be below upper; got lower={lower:g} and upper={upper:g}.")
    if upper / g > KAPPA_LIMIT:
        raise InputError(
            f"upper / g may be at most {KAPPA_LIMIT:g}; got {upper / g:g}. Raise g or lower upper."
        )
    scale = as_unit(unit)
    per_row = {"weights": weights, "weight_type": weight_type, "cluster": cluster, "subset": subset}
    rows = read_sample(angles, scale, data, missing=missing, wrap=wrap, **per_row)
    check_enough(rows)
    if any(cause.startswith("missing") for cause in rows.count.omitted):
        warn(f"Using {rows.count}. Drop the missing values first to silence this.", DataWarning)
    if rows.n_clusters:
        found = minimise_lscv_g_by_cluster(rows, g, lower, upper)
    else:
        found = minimise_lscv_g(rows.theta, rows.weights, rows.left_out, g, lower, upper)
    result = Bandwidth._of(found, "lscv_g", g, scale, rows.count)
    advice = _advice(result, rows)
    notes = [Note("bound", advice)] if advice else []
    return replace(result, notes=(*notes, *rows.dependence_notes()))._warned()


def check_g(g: Any) -> float:
    """Return a g for which the criterion is defined."""
    name = cure("g", "--g")
    number = check_number(name, g, 0, exclusive=True)
    if abs(number - 2) < 1e-6:
        raise InputError(f"{name} cannot be 2: the criterion divides by g - 2. The usual g is 4.")
    return number


def check_enough(rows: Rows) -> None:
    """Refuse a sample from which no row can be left out."""
    rows.check_clusters()
    if rows.left_out.max() >= rows.weights.sum() * (1 - 1e-12):
        raise InputError(
            f"Choosing a bandwidth takes at least 2 angles that carry weight; got {rows.count}. "
            "Pass more, or give kde the bandwidth as a number."
        )


def _advice(result: Bandwidth, rows: Rows) -> str | None:
    """What to try where the minimum is at a bound, or is sharp enough to show the rounding."""
    if result.kappa == result.lower:
        start = f"LSCV_g is least at the lower bound, kappa = {result.lower:g}"
        if result.lower > 0:
            return f"{start}. Try lower=0."
        return (
            f"{start}: the estimate is the uniform density. Try ct.uniformity_test to see if the "
            "angles differ from uniform, or a larger upper if they may form many narrow peaks."
        )
    if not result.at_bound:
        return None
    start = f"LSCV_g is least at the upper bound, kappa = {result.upper:g}."
    larger = f"Try a larger one, such as upper={min(10 * result.upper, KAPPA_LIMIT):g}"
    distinct = rows.readings
    if len(distinct.theta) == 1:
        return f"{start} The angles are all the same. If they were rounded, record more digits."
    if step := rows.step:
        sharpest = sharpest_kappa(step)
        size = describe_length(step * result.unit.per_radian, result.unit)
        then = "Use" if sharpest < 1.5 * result.upper else f"Try upper={sharpest:.0f}, or use"
        return (
            f"{start} The angles are rounded to steps of {size}. Rounding makes ties, which pull "
            f"the criterion down, and past kappa = {sharpest:.4g} the density becomes a comb. "
            f"{then} ct.kde(angles), which keeps below that."
        )
    if len(distinct.theta) < 0.9 * (rows.weights / rows.left_out).sum():
        return (
            f"{start} Many angles are tied, by rounding or by repeated rows, and ties pull the "
            "criterion down without end. Try ct.kde(angles), which leaves tied angles out together."
        )
    return f"{start} {larger}, or ct.kde(angles), which widens the range as needed."
