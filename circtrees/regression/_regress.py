"""`ct.regress`: from a formula and a table to a fitted regression."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from circtrees import special
from circtrees._random import generator
from circtrees._types import FloatArray, RandomState
from circtrees.angles import UnitLike, wrap as wrapped
from circtrees.data import (
    SERIES_ROWS,
    Rows,
    from_formula,
    learn_schema,
)
from circtrees.errors import (
    InputError,
    Note,
    check_choice,
    check_count,
    check_number,
    cure,
    listing,
    plural,
)
from circtrees.families import Harmonics, family_named, link_named
from circtrees.fitting import VCOVS, Problem, Solution, Stopping, Watcher, regression_covariances
from circtrees.inference import best_order, orders
from circtrees.regression._alternatives import alternative_note
from circtrees.regression._degenerate import bare_level_note, constant_notes
from circtrees.regression._diagnostics import diagnose
from circtrees.regression._fitted_rows import FittedRows, kept_predictors
from circtrees.regression._layout import CoefficientLayout
from circtrees.regression._linear import LinkCheck
from circtrees.regression._result import RegressionFit
from circtrees.regression._start import read_start
from circtrees.report import Criteria, give_warnings


def regress(
    formula: str,
    data: Any,
    *,
    family: str = "vonmises",
    method: str = "mle",
    unit: UnitLike = "radians",
    weights: Any = None,
    cluster: Any = None,
    offset: Any = None,
    subset: Any = None,
    missing: str = "drop",
    wrap: bool = False,
    vcov: str | None = None,
    start: Any = None,
    tol: float = 1e-10,
    ll_tol: float = 1e-6,
    max_iter: int = 500,
    kappa_solver: str = "newton_fourier",
    verbose: bool = False,
    random_state: RandomState = None,
    link: str = "tan_half",
    weight_type: str | None = None,
    harmonics: int | str | None = None,
) -> RegressionFit:
    r"""Regress an angle on numbers, factors, splines, other angles and compositions.

    The fit is by maximum likelihood, and needs no starting values. These likelihoods can have many
    maxima. Without `start` the highest is searched for, unless it is a spike that chance could
    give.

    Parameters
    ----------
    formula : str
        The model, such as "time ~ bs(age, df=4) + sex". Terms after a `|` act on log kappa, or on
        the GCPC's log lambda. The intercept of the von Mises is `mu0`, and "- 1" holds it at zero.
        Write a predictor that is an angle as `circular(x, period)`.
    data : DataFrame or dict
        The rows: a pandas, Polars or Arrow table, or a dict of columns.
    family : {"vonmises", "gcpc", "cipc", "projected_normal", "gvm"}, default="vonmises"
        The distribution of the response. The projected Cauchy families "gcpc" and "cipc" have heavy
        tails. In "gvm", the generalised von Mises, each harmonic of the log density is linear in
        the terms.
    method : {"mle", "irls"}, default="mle"
        "mle" is Newton's method. "irls" is Fisher and Lee's iteratively reweighted least squares,
        which is for the von Mises with a constant kappa. Both maximise the same likelihood.
    unit : str or float, default="radians"
        The unit of the angles: "radians", "degrees", "hours", "axial_degrees", "axial_radians", or
        the period as a number.
    weights : str or array-like, default=None
        How much each row counts, as a column's name or as values. `weight_type` says what the
        weights mean.
    cluster : str or array-like, default=None
        A label for each row, such as the animal or the week, as a column's name or as values. Rows
        that share a label are not taken to be independent. A list of columns names nested groups,
        or two crossed ones.
    offset : str or array-like, default=None
        A known angle for each row, in `unit`, which is added to the fitted direction. If it is a
        column's name or an expression, it is read from new rows too.
    subset : str or array-like of bool, default=None
        Which rows to use: a condition such as "speed > 0", or True or False for each row.
    missing : {"drop", "raise"}, default="drop"
        Whether to leave out and count the incomplete rows, or to raise an error.
    wrap : bool, default=False
        Whether to accept angles beyond one period either side of zero. Otherwise they are an error,
        since they are often codes for "missing". Radians may always go two turns.
    vcov : {None, "info", "sandwich", "fisher_lee"}, default=None
        The covariance of the estimates. "info" is the inverse information. "sandwich" holds if the
        model is wrong or the rows are clustered. "fisher_lee" is that of R's `lm.circular`, which
        takes `mu0` as known. None means "sandwich" with `cluster` or sampling weights, and
        otherwise "info".
    start : dict, sequence or float, default=None
        Where to climb from, with no search. Give values by name as in `params`, of which any may be
        left out; or all of them in order; or the slopes alone; or one number for every slope.
    tol : float, default=1e-10
        The fit stops when no coefficient moves by more than this, on columns scaled to a mean
        square of one.
    ll_tol : float, default=1e-6
        The fit stops when the log-likelihood moves by less than this. Zero turns this rule off.
    max_iter : int, default=500
        The fit stops, with a warning, after this many steps. Below 10 there is no search.
    kappa_solver : str, default="newton_fourier"
        How a constant von Mises kappa is found from the mean resultant length. "newton_fourier" and
        "bracket" are exact. "banerjee" and "best_fisher" are approximations, and R's circular
        package uses the last.
    verbose : bool, default=False
        Whether to print each step of the last climb.
    random_state : int or numpy.random.Generator, default=None
        The seed or generator of the random numbers. None is a fixed seed, so a call repeats.
    link : {"tan_half", "identity"}, default="tan_half"
        The link of the von Mises. The identity link does not depend on where a column's zero lies
        or on a factor's base level, and lets the direction wind round the circle.
    weight_type : {None, "frequency", "sampling"}, default=None
        "frequency" weights count repeated rows. "sampling" weights, such as survey weights or wind
        speeds, say how much each row matters, and their scale has no effect. None takes the weights
        as frequencies, with a warning if any is a fraction.
    harmonics : int or "auto", default=None
        The number of harmonics of the family "gvm", at most 12. None means 2, and "auto" takes the
        best number by BIC, up to 6.

    Returns
    -------
    circtrees.results.RegressionFit
        The fit, with `table`, `effects`, `predict` and `predict_distribution`.

    Warns
    -----
    FitWarning
        If another link or family fits clearly better, the location is not identified, the fit lies
        where the link is flat, several maxima are nearly equal, or the climb did not converge. Also
        if an interaction depends on the link, a predictor is constant, or a level has too few rows
        for its concentration.
    DataWarning
        If the residuals of neighbouring rows are correlated, as in a time series, and there is no
        `cluster`.

    See Also
    --------
    circtrees.bayes.regress : The Bayesian fit, which also takes random effects.
    circtrees.trig_regress : A robust regression on other angles.

    Notes
    -----
    Let :math:`x` be a row's columns before the `|`, and :math:`z` those after it. The von Mises
    model has

    .. math::

        \mu = \mu_0 + 2 \arctan(x^T \beta)

    or :math:`\mu = \mu_0 + x^T \beta` with the identity link. Its concentration is constant, or

    .. math::

        \log \kappa = z^T \gamma

    In the projected families the mean vector in the plane is :math:`B^T x`, so it sets direction
    and concentration together. Coefficients act on radians, whatever the unit.

    With clusters or sampling weights the sandwich is corrected for leverage (CR2), and tests and
    intervals use Student's t with Satterthwaite's degrees of freedom. Two crossed clusters get the
    two-way sandwich of Cameron, Gelbach and Miller.

    References
    ----------
    .. [1] Fisher and Lee (1992), as cited in the manual of R's circular, `lm.circular`.
    .. [2] Lang, M. N. *Circular Regression Models and Regression Trees with circtree.* Vignette of
       the R package circtree.
    .. [3] Rahjouei, A. (2026). *Optimization of Circular-Linear Regression Algorithm.* Technical
       report.
    .. [4] Tsagris, M. and Alzeley, O. (2026). *On the generalized circular projected Cauchy
       distribution.* arXiv:2603.04030.
    .. [5] Presnell, Morrison and Littell (1998), as cited in Tsagris and Alzeley (2026).
    .. [6] Bell and McCaffrey (2002) and Pustejovsky and Tipton (2017), as cited in the description
       of R's clubSandwich.

    Examples
    --------
    The true slopes are 5 and 2, and the log concentration is 3 + 3 `x3`.

    >>> import circtrees as ct
    >>> table = ct.simulate_regression(300, random_state=0)
    >>> fit = ct.regress("y ~ x1 + x2 | x3", table)
    >>> fit.table[["estimate", "se"]].round(2)
                         estimate    se
    mu0                      2.50  0.01
    x1                       5.06  0.07
    x2                       2.03  0.05
    log_kappa:Intercept      3.18  0.08
    log_kappa:x3             3.27  0.42
    """
    family, link = family_named(family).name, link_named(family, link).name
    if method in ("map", "nuts", "smc"):
        raise InputError(f"method={method!r} is Bayesian: call ct.bayes.regress with it.")
    check_choice("method", method, ("mle", "irls"))
    check_choice("kappa_solver", kappa_solver, special.KAPPA_SOLVERS)
    check_choice("vcov", "info" if vcov is None else vcov, VCOVS)
    stopping = Stopping(
        check_number("tol", tol, 0),
        check_number("ll_tol", ll_tol, 0),
        check_count("max_iter", max_iter),
    )
    rng = generator(random_state)
    per_row = {"weights": weights, "cluster": cluster, "offset": offset, "subset": subset}
    source = from_formula(formula, data, most_parts=2)
    schema, rows, _ = learn_schema(
        source, unit, missing=missing, wrap=wrap, weight_type=weight_type, crossed=True, **per_row
    )
    vcov = vcov or ("info" if rows.independent else "sandwich")

    def fit(order: int | None) -> tuple[CoefficientLayout, Problem, Solution]:
        layout = CoefficientLayout(
            family, schema, link if order is None else Harmonics.name_of(order)
        )
        problem = _set_up(layout, rows)
        _check_options(problem, method, vcov, kappa_solver)
        solution = problem.solve(
            None if start is None else read_start(start, layout),
            method=method,
            stopping=stopping,
            kappa_solver=kappa_solver,
            rng=rng,
            watch=_tracer(problem) if verbose else None,
        )
        return layout, problem, solution

    tried = orders(family, harmonics, rows)
    if start is not None and len(tried) > 1:
        raise InputError("A start is for one number of harmonics. Give that number, or no start.")
    layout, problem, solution = best_order(tried, fit, lambda one: _bic(*one[1:], rows))
    if not np.isfinite(solution.loglik):
        raise InputError("The likelihood overflows. Rescale the columns, or give a nearer start.")

    spreads, dof = regression_covariances(problem, solution.coefficients)
    dof = dof if vcov == "sandwich" else None
    notes = [*constant_notes(layout.location, rows, source.table)]
    if bare := bare_level_note(layout, rows):
        notes.append(bare)
    else:
        notes += diagnose(problem, solution, spreads["info"], layout.names)
    if not rows.independent:
        notes += _dependence_notes(vcov, rows, dof, layout.names)
    fitted = layout.link.from_predictors(problem.predictors(solution.coefficients), rows.offset)
    del problem
    linear = None
    if start is None and solution.converged and not bare:
        if advice := alternative_note(layout, rows, fitted, may_add_bar=vcov != "fisher_lee"):
            notes.insert(0, advice)
        if not any(factor.constant for factor in layout.location.factors):
            check = LinkCheck(layout, rows, solution.coefficients, spreads[vcov], fitted)
            notes += check.interaction_notes(dof)
            linear = None if vcov == "fisher_lee" else check.linear_fit()
    notes += rows.series_notes(rows.theta[:SERIES_ROWS] - fitted.location[:SERIES_ROWS])
    return RegressionFit(
        family=family,
        link=layout.link_name,
        method=method,
        loglik=solution.loglik,
        vcov=vcov,
        n_clusters=rows.n_clusters,
        stop_reason=solution.reason,
        n_iter=solution.n_iter,
        notes=give_warnings(notes),
        _schema=schema,
        _coefficients=solution.coefficients,
        _covariances=spreads,
        _other_maxima=np.column_stack([solution.other_maxima, solution.other_logliks]),
        _fitted_rows=FittedRows(rows.dependence, fitted, kept_predictors(rows, schema.designs)),
        _design_effect=rows.design_effect,
        _dof=dof,
        _small_sample=rows.independent and vcov != "fisher_lee",
        _linear=linear,
    )


def _bic(problem: Problem, solution: Solution, rows: Rows) -> float:
    """Infinite where the likelihood has no maximum."""
    model = problem.model
    if model.link.limit_note(model.predictors(problem.whiten(solution.coefficients)[None])):
        return math.inf
    return Criteria.of(rows).bic(solution.loglik, model.size)


def _dependence_notes(vcov: str, rows: Rows, dof: Any, names: Sequence[str]) -> Iterator[Note]:
    if vcov != "sandwich":
        if not rows.n_clusters:
            text = "With sampling weights only the sandwich's errors hold. Leave vcov out."
            yield Note("vcov", text)
    elif lost := [name for name, own in zip(names, dof, strict=True) if np.isnan(own)]:
        yield Note(
            "single_cluster",
            f"Each of {listing(lost)} rests on a single cluster or row, so its error cannot be "
            "measured. Merge levels that only one holds, or use finer clusters.",
        )
    else:
        yield from rows.few_units_notes()


def _check_options(problem: Problem, method: str, vcov: str, kappa_solver: str) -> None:
    if problem.model.profiled is not None:
        return
    for name, value, refused in (
        ("method", method, method == "irls"),
        ("vcov", vcov, vcov == "fisher_lee"),
        ("kappa_solver", kappa_solver, kappa_solver != "newton_fourier"),
    ):
        if refused:
            option = cure(f"{name}={value!r}", f"--{name.replace('_', '-')} {value}")
            raise InputError(
                f"{option} is for the von Mises with a constant kappa, so with no '|' in the "
                "formula. Leave it out: the default, with method 'mle', fits every model."
            )


def _set_up(layout: CoefficientLayout, rows: Rows) -> Problem:
    size = len(layout.names)
    if rows.count.used < (least := max(size + layout.link.projected, 2)):
        raise InputError(
            f"Too few rows: {plural(size, 'parameter')} need at least {least}, and there "
            f"{'is' if rows.count.used == 1 else 'are'} {rows.count}. Use more rows or fewer terms."
        )
    theta = rows.theta if rows.offset is None else wrapped(rows.theta - rows.offset)
    if layout.location.intercept:
        family_named(layout.family)._check_sample(theta, rows.weights)
    x, z = layout.checked_matrices(rows)
    return layout.prepare(theta, x, z, rows.weights, dependence=rows.dependence, overwrite=True)


def _tracer(problem: Problem) -> Watcher:
    def show(step: int, coefficients: FloatArray, change: float) -> None:
        loglik = problem.loglik(coefficients)
        print(f"Iteration {step}: log-likelihood {loglik:.9f}, largest change {change:.2e}")

    return show
