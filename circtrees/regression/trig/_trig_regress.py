"""`ct.trig_regress`: the regression of an angle on other angles."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from circtrees._random import generator
from circtrees._types import FloatArray, RandomState
from circtrees.angles import UnitLike, as_unit
from circtrees.data import (
    LINE,
    SERIES_ROWS,
    Design,
    Rows,
    Schema,
    are_counts,
    evaluate,
    from_formula,
    learn_design,
    learn_schema,
    to_angles,
    warn_of_unit,
)
from circtrees.errors import InputError, Note, check_count, cure, plural, renamed
from circtrees.regression.trig import _order
from circtrees.regression.trig._basis import check_support, circular_terms
from circtrees.regression.trig._estimator import TITLES, Estimator
from circtrees.regression.trig._fit import TrigFit
from circtrees.regression.trig._problem import LinearProblem, LinearSolution
from circtrees.regression.trig._state import State, whitened

_LEAST_KEPT_SPREAD = 1e-4


def trig_regress(
    formula: str,
    data: Any,
    *,
    order: int | str = 1,
    method: str = "mm",
    joint: bool = True,
    unit: UnitLike = "radians",
    weights: Any = None,
    weight_type: str | None = None,
    cluster: Any = None,
    subset: Any = None,
    missing: str = "drop",
    wrap: bool = False,
    max_order: int = 6,
    n_boot: int = 200,
    tol: float = 1e-10,
    max_iter: int = 500,
    random_state: RandomState = None,
    n_resamples: int | None = None,
    harmonics: int | str | None = None,
    max_harmonics: int | None = None,
) -> TrigFit:
    r"""Regress an angle on one or more other angles, in a way that outliers need not spoil.

    Parameters
    ----------
    formula : str
        The model, such as "v ~ u" or "v ~ u + circular(hour, 24)". Every predictor is an angle, in
        `unit` unless it is written `circular(u, period)`. `circular(u, period, harmonics=2)` gives
        one its own number of harmonics, and `u:w` adds the products of two predictors' harmonics.
    data : DataFrame or dict
        The rows: a pandas, Polars or Arrow table, or a dict of columns.
    order : int or "cv", default=1
        The older name of `harmonics`.
    method : {"mm", "lts", "lms", "huber", "biweight", "ls"}, default="mm"
        The estimator. The MM estimate withstands outliers in the response and in the predictors, up
        to nearly half of the rows, and is close to least squares without them. Least trimmed
        squares and least median of squares are as resistant but less precise. The M estimates
        "huber" and "biweight" withstand outliers in the response only. "ls" is least squares.
    joint : bool, default=True
        Whether to weigh or trim each row by the length of its two-dimensional residual, so that the
        fit does not depend on where zero lies. False fits the cosine and the sine apart, as R's
        MASS would.
    unit : str or float, default="radians"
        The unit of the angles: "radians", "degrees", "hours", "axial_degrees", "axial_radians", or
        the period as a number.
    weights : str or array-like, default=None
        How much each row counts, as a column's name or as values. `weight_type` says what the
        weights mean.
    weight_type : {None, "frequency", "sampling"}, default=None
        "frequency" weights count repeated rows. "sampling" weights, such as survey weights or wind
        speeds, say how much each row matters, and their scale has no effect: a row is left out or
        resampled whole. Fractions are always taken as sampling weights, with a warning if this is
        None.
    cluster : str or array-like, default=None
        A label for each row, such as the animal or the week, as a column's name or as values. Rows
        that share a label are not taken to be independent. Standard errors and cross-validation
        allow for that. A list of columns names nested groups, of which the outermost count.
    subset : str or array-like of bool, default=None
        Which rows to use: a condition such as "speed > 0", or True or False for each row.
    missing : {"drop", "raise"}, default="drop"
        Whether to leave out and count the incomplete rows, or to raise an error.
    wrap : bool, default=False
        Whether to accept angles beyond one period either side of zero. Otherwise they are an error,
        since they are often codes for "missing". Radians may always go two turns.
    max_order : int, default=6
        The older name of `max_harmonics`.
    n_boot : int, default=200
        The older name of `n_resamples`.
    tol : float, default=1e-10
        The reweighting stops once a step moves the fitted vectors by no more than this.
    max_iter : int, default=500
        The reweighting stops, with a warning, after this many steps.
    random_state : int or numpy.random.Generator, default=None
        The seed or generator of the random numbers. None is a fixed seed, so a call repeats. It
        serves the search, the folds and the bootstrap.
    n_resamples : int, default=None
        The number of bootstrap resamples for the standard errors of "lts" and "lms". They are drawn
        when first needed. None means 200.
    harmonics : int or "auto", default=None
        The highest harmonic, or "auto" for the lowest order whose error in 10-fold cross-validation
        is within one standard error of the least. None means 1.
    max_harmonics : int, default=None
        The highest order that "auto" tries. It stops sooner if the data cannot support it. None
        means 6.

    Returns
    -------
    circtrees.results.TrigFit
        The fit, with `table`, `outliers`, `diagnostics` and `predict`.

    Warns
    -----
    FitWarning
        If a predictor covers too short an arc for the order, or the reweighting did not settle.

    See Also
    --------
    circtrees.regress : A regression on predictors that are not angles.

    Notes
    -----
    This is Jammalamadaka and Sarma's circular-circular regression. For a response :math:`v`, a
    predictor :math:`u` and the order :math:`m`,

    .. math::

        E[\cos v] = g_1(u) = a_0 + \sum_{k=1}^{m} (a_k \cos k u + b_k \sin k u)

    and :math:`E[\sin v] = g_2(u)` likewise, with coefficients of its own. The vector
    :math:`g = (g_1, g_2)` points in the predicted direction, and its length is the concentration.

    References
    ----------
    .. [1] Sarma and Jammalamadaka (1993), as cited in the manual of R's circular, `lm.circular`.
    .. [2] A paper of 2021 on robust estimators for the Jammalamadaka–Sarma circular regression
       model, published by Elsevier for King Saud University. Our copy lacks its title and authors.
    .. [3] Huber (1981) and Rousseeuw and Leroy (1987), as cited in the manual of R's MASS, `rlm`
       and `lqs`.

    Examples
    --------
    A vane reads 25 degrees too high, and two of its readings are wild.

    >>> import numpy as np
    >>> import circtrees as ct
    >>> rng = np.random.default_rng(0)
    >>> reference = rng.uniform(0, 360, 60)
    >>> vane = (reference + 25 + rng.normal(0, 5, 60)) % 360
    >>> vane[[3, 40]] = (vane[[3, 40]] + 150) % 360
    >>> table = {"vane": vane, "reference": reference}
    >>> fit = ct.trig_regress("vane ~ reference", table, unit="degrees")
    >>> fit.outliers
    array([ 3, 40])
    >>> fit.predict({"reference": [0, 90]}).round()
    array([ 25., 115.])
    """
    estimator = Estimator(method, joint, tol, max_iter)
    order = renamed("harmonics", harmonics, "order", order, 1)
    by_cv, name = (
        isinstance(order, str) and order in ("auto", "cv"),
        cure("harmonics", "--harmonics"),
    )
    first = 1 if by_cv else check_count(f"{name} (the order), unless it is 'auto',", order)
    max_order = renamed("max_harmonics", max_harmonics, "max_order", max_order, 6)
    max_order = check_count("max_harmonics (max_order)", max_order)
    n_boot = renamed("n_resamples", n_resamples, "n_boot", n_boot, 200)
    n_boot = check_count("n_resamples (n_boot)", n_boot, low=2)
    seed = int(generator(random_state).integers(2**31))
    source, scale = from_formula(formula, data), as_unit(unit)
    per_row = {"weights": weights, "weight_type": weight_type, "cluster": cluster, "subset": subset}
    terms = replace(source, parts=(circular_terms(source.parts[0], scale, first),))
    schema, rows, _ = learn_schema(terms, scale, missing=missing, wrap=wrap, **per_row)
    basis, angles = schema.designs[0], _read_predictors(schema, rows)

    def basis_of(order: int) -> Design:
        return learn_design(circular_terms(source.parts[0], scale, order), rows.table)

    if not rows.counts_rows:  # A part of a repeat can be neither left out nor trimmed.
        scaled = rows.weights / rows.weights.mean()
        rows = replace(rows, weights=scaled, sampling=not are_counts(scaled))
    counts = rows.weights
    notes = _check_basis(basis, estimator, angles, counts, rows)
    losses = np.empty(0)
    if by_cv:
        bases = _supported(basis_of, max_order, estimator, angles, counts)
        first, losses = _cross_validate(bases or [basis], estimator, angles, counts, rows, seed)
        basis = basis_of(first)

    problem, back = whitened(basis, angles, rows.theta, counts)
    parts = estimator.solve(problem, np.random.default_rng(seed))
    fitted = np.vstack([part.beta for part in parts]) @ problem.x[:, :SERIES_ROWS]
    residuals = rows.theta[:SERIES_ROWS] - np.arctan2(fitted[1], fitted[0])
    notes += [*_notes_on_fit(problem, estimator, parts), *rows.dependence_notes(residuals)]
    state = State(
        schema=replace(schema, designs=(basis,)),
        estimator=estimator,
        angles=angles,
        dependence=rows.dependence,
        positions=rows.positions,
        coefficients=np.vstack([part.beta for part in parts]) @ back,
        scales=np.array([part.scale for part in parts]),
        objectives=np.array([part.objective for part in parts]),
        n_boot=n_boot,
        seed=seed,
        small_sample=True,
    )
    converged = all(part.converged for part in parts)
    lines = rows.table.index.to_numpy(dtype=int, copy=True) if _by_line(rows.table) else None
    return TrigFit(first, converged, tuple(notes), state, losses, lines)._warned()


def _by_line(table: pd.DataFrame) -> bool:
    return table.index.name == LINE and table.index.dtype.kind == "i"


def _read_predictors(schema: Schema, rows: Rows) -> FloatArray:
    for predictor in schema.designs[0].factors:
        values, unit = evaluate(predictor.expression, rows.table), predictor.unit or schema.unit
        try:
            warn_of_unit(values, to_angles(values, unit, wrap=schema.wrap), unit)
        except InputError as error:
            raise InputError(
                f"{error}\nEvery predictor here is an angle. To give this one its own period, "
                f"write circular({predictor.expression}, period). For other predictors use regress."
            ) from error
    return schema.angles(rows.table)


def _check_basis(
    basis: Design, estimator: Estimator, angles: FloatArray, counts: FloatArray, rows: Rows
) -> list[Note]:
    needed = estimator.rows_needed(len(basis.names))
    if round(counts.sum()) < needed:
        lower = f"lower {cure('harmonics', '--harmonics')}, " if len(basis.names) > 3 else ""
        raise InputError(
            f"Too few rows: {TITLES[estimator.method]} needs at least {needed} for "
            f"{plural(len(basis.names), 'coefficient')} in each of cos and sin; got {rows.count}. "
            f"Use more rows, {lower}or fit a distribution to the response alone."
        )
    rows.check_clusters()
    return check_support(basis, angles, counts)


def _supported(
    basis_of: Callable[[int], Design],
    max_order: int,
    estimator: Estimator,
    angles: FloatArray,
    counts: FloatArray,
) -> list[Design]:
    """The basis of each order from 1, for as long as the rows of a fold can support it."""
    bases: list[Design] = []
    for order in range(1, max_order + 1):
        try:
            basis = basis_of(order)
            crowded = 0.8 * counts.sum() < estimator.rows_needed(len(basis.names))
            repeated = bases and len(bases[-1].names) == len(basis.names)
            if repeated or crowded or check_support(basis, angles, counts):
                break
        except InputError:
            break
        bases.append(basis)
    return bases


def _cross_validate(
    bases: list[Design],
    estimator: Estimator,
    angles: FloatArray,
    counts: FloatArray,
    rows: Rows,
    seed: int,
) -> tuple[int, FloatArray]:
    rng = np.random.default_rng(seed)
    folds = rows.folds(_order.FOLDS, rng)
    problems = (whitened(basis, angles, rows.theta, counts)[0] for basis in bases)
    chords = np.array([_order.held_out_errors(p, estimator, folds, rng) for p in problems])
    return _order.choose_order(chords, rows, estimator.method != "ls")


def _notes_on_fit(
    problem: LinearProblem, estimator: Estimator, parts: list[LinearSolution]
) -> list[Note]:
    notes = []
    if not all(part.converged for part in parts):
        notes.append(
            Note(
                "convergence",
                f"The reweighting had not settled after {plural(estimator.max_iter, 'step')}. "
                f"{cure('Raise max_iter, or try', 'Try')} another method.",
            )
        )
    for piece, part in zip(estimator.split(problem), parts, strict=True):
        kept = piece.weights * estimator.robustness(piece.lengths(part.beta), part.scale)[0]
        gram = (piece.x * kept) @ piece.x.T / piece.weights.sum()
        if np.linalg.eigvalsh(gram)[0] < _LEAST_KEPT_SPREAD:
            notes.append(
                Note(
                    "trimmed_cover",
                    "The rows that the fit kept cover too short an arc for this order, so the "
                    "curve is arbitrary where it dropped the others. Lower the order, or try "
                    + cure("method='huber'.", "--method huber."),
                )
            )
            break
    return notes
