"""`fit_mixture`: maximum likelihood for a mixture, and the choice of its size."""

import itertools
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from circtrees import special
from circtrees.angles import TAU, Unit, UnitLike, as_unit, wrap as wrapped
from circtrees.data import Rows, Sample, is_piled, read_sample, sharpest_kappa
from circtrees.errors import InputError, Note, check_count, cure, plural
from circtrees.families import Mixture, Parametric, family_named, refusal
from circtrees.latent.mixture._errors import errors_of
from circtrees.latent.mixture._likelihood import MixtureLikelihood
from circtrees.latent.mixture._notes import maximum_notes
from circtrees.latent.mixture._points import Points
from circtrees.latent.mixture._result import MixtureFit, free_parameters
from circtrees.latent.mixture._search import LEAST_READINGS, MixtureMaximum, maxima_by_size
from circtrees.report import Criteria

_MOST_CHOSEN = 10  # Beyond this a mixture is only a density estimate, which `kde` gives faster.
_PATIENCE = 2  # Evenly spread modes can make BIC rise once before it falls.


def fit_mixture(
    angles: Any,
    components: int | str = "auto",
    family: str = "vonmises",
    uniform: bool = False,
    *,
    unit: UnitLike = "radians",
    weights: Any = None,
    weight_type: str | None = None,
    cluster: Any = None,
    missing: str = "drop",
    wrap: bool = False,
    data: Any = None,
    subset: Any = None,
) -> MixtureFit:
    r"""Fit a mixture of distributions from one family, by maximum likelihood.

    The search needs no start and uses no random numbers. No component may be narrower than the
    rounding of the angles can show, or be a spike on fewer than five of them.

    Parameters
    ----------
    angles : str or array-like
        The sample of angles, in `unit`: a sequence, an array, a column, or the name of one in
        `data`.
    components : int or "auto", default="auto"
        The number of components, without the uniform one. "auto" takes the number with the lowest
        BIC, up to 10.
    family : {"vonmises", "cipc", "projected_normal"}, default="vonmises"
        The components' family. "cipc", the wrapped Cauchy, has heavy tails.
    uniform : bool, default=False
        Whether to add a uniform component, for guesses, outliers or background.
    unit : str or float, default="radians"
        The unit of the angles: "radians", "degrees", "hours", "axial_degrees", "axial_radians", or
        the period as a number.
    weights : str or array-like, default=None
        How much each row counts. `weight_type` says what the weights mean.
    weight_type : {None, "frequency", "sampling"}, default=None
        "frequency" weights count repeated rows. "sampling" weights, such as survey weights or wind
        speeds, say how much each row matters, and their scale has no effect. None takes the weights
        as frequencies, with a warning if any is a fraction.
    cluster : str or array-like, default=None
        A label for each row, such as the animal or the week. Rows that share a label are not taken
        to be independent. The standard errors and BIC allow for that. A list of columns names
        nested groups, of which the outermost count.
    missing : {"drop", "raise"}, default="drop"
        Whether to leave out and count the incomplete rows, or to raise an error.
    wrap : bool, default=False
        Whether to accept angles beyond one period either side of zero. Otherwise they are an error,
        since they are often codes for "missing". Radians may always go two turns.
    data : DataFrame or dict, default=None
        A table. With it, any argument that has a value for each row may be a column's name or an
        expression.
    subset : str or array-like of bool, default=None
        Which rows to use: True or False for each row or, with `data`, a condition such as "speed >
        0".

    Returns
    -------
    circtrees.results.MixtureFit
        The fit, with `n_components`, `table`, `loglik`, `bic`, `predict_proba` and `distribution`.

    See Also
    --------
    circtrees.bayes.fit_mixture : A posterior for the same model.
    circtrees.kde : A density with no model.

    Notes
    -----
    With component densities :math:`f_k` and weights :math:`w_k` that sum to 1, the density is

    .. math::

        f(\theta) = \frac{w_0}{2 \pi} + \sum_{k=1}^{K} w_k f_k(\theta)

    where :math:`w_0` is zero unless `uniform` is True. A component need not be a group: one skewed
    peak takes two or three. The standard errors take the number of components as known.

    References
    ----------
    .. [1] Jammalamadaka and SenGupta (2001), as cited in the manual of R's circular,
       `mle.vonmises`.

    Examples
    --------
    >>> import numpy as np
    >>> import circtrees as ct
    >>> times = np.random.default_rng(0).normal([6] * 60 + [18] * 40, 1.5)
    >>> ct.fit_mixture(times, unit="hours").table[["weight", "mu", "kappa"]].round(2)
               weight     mu  kappa
    component
    1             0.6   6.12   8.55
    2             0.4  18.13   6.33
    """
    chosen = as_unit(unit)
    per_row = {"weights": weights, "weight_type": weight_type, "cluster": cluster, "subset": subset}
    rows = read_sample(
        angles, chosen, data, missing=missing, wrap=wrap, names_piles=True, **per_row
    )
    return _mixture_of(rows, chosen, components, family, uniform)._warned()


def _can_mix(family: type[Parametric]) -> bool:
    return len(family._shapes) == 1


def _likelihood(rows: Rows, family: str, uniform: bool) -> MixtureLikelihood:
    if not _can_mix(kind := family_named(family)):
        raise refusal(kind, "mixture, which needs a direction and one concentration", _can_mix)
    if not isinstance(uniform, bool | np.bool_):
        raise InputError(f"uniform must be True or False; got {uniform!r}.")
    narrowest = (special.KAPPA_MAX if rows.step is None else sharpest_kappa(rows.step)) ** -0.5
    return MixtureLikelihood(_points(rows), kind, bool(uniform), narrowest)


@dataclass(frozen=True, eq=False)
class MixtureMaxima:
    """The fit and other maxima, the greatest concentration allowed, and any notes on the rows."""

    mixtures: list[Mixture]
    sharpest: float
    notes: tuple[Note, ...]


def mixture_maxima(
    rows: Rows, unit: Unit, components: int, family: str, uniform: bool
) -> MixtureMaxima:
    """The highest maxima: starts for a sampler."""
    likelihood = _likelihood(rows, family, uniform)
    best = _heaviest_first(_of_size(likelihood, components, rows.step))
    found = [_distribution(replace(best, coef=coef)) for coef in (best.coef, *best.others)]
    notes = *_pile_notes(rows, unit), *_series_notes(found[0], rows)
    return MixtureMaxima(found, float(likelihood.concentration(likelihood.narrowest)), notes)


def _mixture_of(rows: Rows, unit: Unit, components: Any, family: str, uniform: bool) -> MixtureFit:
    rows.check_clusters()
    likelihood = _likelihood(rows, family, uniform)
    scale = rows.total / likelihood.points.weights.sum()
    notes, tried = list(_pile_notes(rows, unit)), list[float]()
    if isinstance(components, str) and components == "auto":
        most = min(_most_components(likelihood, rows.step), _MOST_CHOSEN)
        best, tried = _lowest_bic(likelihood, most, 3 * Criteria.of(rows).charge("bic") / scale)
        if len(best.coef) // 3 == _MOST_CHOSEN:
            text = (
                f"BIC still fell at {_MOST_CHOSEN} components, where the choice stops. They "
                f"describe a shape, not groups: try {cure('ct.kde', 'circtrees density')}."
            )
            notes.append(Note("many_components", text))
    else:
        best = _of_size(likelihood, components, rows.step)
    best = _heaviest_first(best)
    fitted, step = _distribution(best), rows.step_in(unit)
    errors = errors_of(best, fitted, rows)
    notes += maximum_notes(best, step, errors.matrix)
    return MixtureFit(
        family=likelihood.family.name,
        uniform=likelihood.uniform,
        response=rows.response,
        unit=unit,
        rows=rows.count,
        loglik=float(scale * best.loglik),
        step=step,
        converged=bool(best.converged),
        notes=(*notes, *rows.few_units_notes(), *_series_notes(fitted, rows)),
        _fitted=fitted,
        _errors=errors,
        _logliks=scale * np.array(tried),
        _dependence=rows.dependence,
    )


def _points(rows: Rows) -> Points:
    """Off a grid, equal angles are copies of one reading, and cannot vouch for a component."""
    weights = Sample.of(rows.theta, rows.weights).merged().weights
    counts = np.ones(len(weights)) if rows.step is None else rows.readings.weights
    return Points(rows.readings.theta, weights * (counts.sum() / weights.sum()), counts, 0 * counts)


def _pile_notes(rows: Rows, unit: Unit) -> tuple[Note, ...]:
    readings = rows.readings
    if rows.step is not None or len(readings.theta) == 1 or not is_piled(readings):
        return ()
    top = readings.weights.argmax()
    text = (
        f"{readings.weights[top] / readings.weights.sum():.0%} of the rows have the very same "
        f"angle, {unit.format(float(unit.from_radians(readings.theta[top])))}, which no smooth "
        "density explains. If it is a code, such as 0 for calm, leave those rows out."
    )
    return (Note("pile", text),)


def _most_components(likelihood: MixtureLikelihood, step: float | None) -> int:
    """Each needs its readings, and a grid of m values can tell only m - 1 parameters."""
    most = int(likelihood.points.readings.sum()) // LEAST_READINGS
    if step is not None:
        most = min(most, (round(TAU / step) - 1 - free_parameters(0, likelihood.uniform)) // 3)
    return max(most, 1)


def _of_size(likelihood: MixtureLikelihood, components: Any, step: float | None) -> MixtureMaximum:
    name, most = cure("components", "--components"), _most_components(likelihood, step)
    count = check_count(f"{name}, unless it is 'auto',", components)
    if count > most:
        readings = int(likelihood.points.readings.sum())
        cause = f"each needs {LEAST_READINGS} separate angles, and the sample has {readings:,}"
        if step is not None and readings >= count * LEAST_READINGS:
            cause = f"the angles are rounded to {round(TAU / step)} values round the circle"
        raise InputError(
            f"Cannot fit {plural(count, 'component')}: {cause}. Set {name} to at most {most}."
        )
    return next(itertools.islice(maxima_by_size(likelihood), count - 1, None))


def _lowest_bic(
    likelihood: MixtureLikelihood, most: int, charge: float
) -> tuple[MixtureMaximum, list[float]]:
    """The choice, and each size's log-likelihood. BIC takes `charge` from it for a component."""
    found: list[MixtureMaximum] = []
    best = 0
    for one in itertools.islice(maxima_by_size(likelihood), most):
        found.append(one)
        added = len(found) - 1 - best
        if one.loglik - found[best].loglik > added * charge and not one.restrained:
            best += added
        elif added >= _PATIENCE:
            break
    spikes = [one.restrained and one is not found[best] for one in found]
    return found[best], [
        math.nan if s else one.loglik for s, one in zip(spikes, found, strict=True)
    ]


def _heaviest_first(best: MixtureMaximum) -> MixtureMaximum:
    count = len(best.coef) // 3
    order = np.argsort(-best.likelihood.parts(best.coef).weight[:count], kind="stable")
    shaped = best.coef[: 3 * count].reshape(3, count)[:, order]
    return replace(best, coef=np.append(shaped, best.coef[3 * count :]))


def _distribution(best: MixtureMaximum) -> Mixture:
    likelihood = best.likelihood
    mu, width, weight = likelihood.parts(best.coef)
    coefficients = np.zeros((len(weight), 2))
    coefficients[: len(mu)] = np.column_stack([wrapped(mu), likelihood.concentration(width)])
    return Mixture(likelihood.family._from_coefficients(coefficients), weight / weight.sum())


def _series_notes(fitted: Mixture, rows: Rows) -> list[Note]:
    """Residuals are from the likeliest component, so that a table sorted by group is no series."""
    theta = rows.theta[:2000]
    nearest = fitted.components.location[fitted.memberships(theta).argmax(axis=1)]
    return rows.series_notes(theta - nearest)
