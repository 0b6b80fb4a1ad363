"""`ct.bayes.fit_mixture`."""

import itertools
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pymc as pm
from scipy.spatial.distance import cdist

from circtrees._types import FloatArray, IntArray, RandomState
from circtrees.angles import UnitLike, as_unit
from circtrees.bayes._compat import from_groups, groups_of
from circtrees.bayes._mixture import MixturePosterior
from circtrees.bayes._relabel import matching, relabelling, representatives
from circtrees.bayes.models._mixture import MixtureSpec, mixture_priors
from circtrees.bayes.models._priors import with_priors
from circtrees.bayes.models._sample import sample_schema
from circtrees.bayes.models._spec import Inputs, Observed, Point, as_evidence
from circtrees.bayes.sampling._engine import ModeSummary, run
from circtrees.bayes.sampling._options import FitOptions
from circtrees.data import select_angles
from circtrees.errors import InputError, check_count
from circtrees.families import Mixture
from circtrees.inference import mixture_maxima

_RIVALS_WITHIN = 12.0  # Of log-likelihood. A lower maximum holds no share of the posterior.
_MOST_NAMED = 5  # Where priors tell components apart, each order of them is a start.


def fit_mixture(
    angles: Any,
    components: int = 2,
    uniform: bool = False,
    *,
    family: str = "vonmises",
    method: str = "auto",
    unit: UnitLike = "radians",
    weights: Any = None,
    weight_type: str | None = None,
    missing: str = "drop",
    wrap: bool = False,
    priors: Mapping[str, Any] | None = None,
    draws: int = 1000,
    tune: int | None = None,
    chains: int = 4,
    target_accept: float | None = None,
    n_jobs: int | None = None,
    progress: bool = False,
    random_state: RandomState = None,
    sampler: str = "pymc",
) -> MixturePosterior:
    """The posterior of a mixture of von Mises or wrapped Cauchy distributions.

    The draws are relabelled so that each number means one component throughout, wherever zero
    lies. The numbers are those of `ct.fit_mixture`, which puts the heaviest first.

    Parameters
    ----------
    angles : array-like
        A sequence, array or column, in `unit`.
    components : int, default=2
        How many components, without the uniform one.
    uniform : bool, default=False
        Add a uniform component, for guesses, outliers or background.
    family : {"vonmises", "cipc", "wrapped_cauchy"}, default="vonmises"
        The components' family. The last two are the same, and have heavy tails.
    method, unit, weights, weight_type, missing, wrap
        As for `ct.bayes.fit`.
    priors : dict, optional
        Distributions for `mu` and `kappa` (or `omega` and `gamma`), in radians, and for
        `relative_weight`, where `pm.Gamma.dist(a, 1)` makes the weights Dirichlet(a). The
        defaults are uniform, log-normal round the classical fit, and Dirichlet(2). Priors that
        differ between components decide which is which, and the draws are then not relabelled.
    draws, tune, chains, target_accept, n_jobs, progress, random_state, sampler
        As for `ct.bayes.fit`.

    Returns
    -------
    MixturePosterior

    Warns
    -----
    FitWarning
        As `ct.bayes.fit` does; if components cannot be told apart; and if one is narrower than
        the rounding of the angles can show.

    References
    ----------
    Stephens, M. (2000). Dealing with label switching in mixture models. Journal of the Royal
    Statistical Society B, 62, 795-809.

    Examples
    --------
    >>> times = [5.2, 5.9, 6.1, 6.4, 6.65, 7.3, 17.1, 17.8, 18.0, 18.45, 19.2]
    >>> post = ct.bayes.fit_mixture(times, unit="hours", method="map")
    >>> post.params[["mu_1", "mu_2"]].round().tolist()
    [6.0, 18.0]
    """
    given = FitOptions(
        method, priors, draws, tune, chains, target_accept, n_jobs, progress, random_state, sampler
    )
    if isinstance(components, str):
        raise InputError(
            f"components must be a number; got {components!r}. To choose one, see "
            "ct.fit_mixture(angles).n_components, or compare posteriors with az.compare."
        )
    count, unit = check_count("components", components), as_unit(unit)
    chosen = {"weights": weights, "weight_type": weight_type, "missing": missing, "wrap": wrap}
    rows = as_evidence(select_angles(angles, unit, **chosen))
    maxima = mixture_maxima(rows, unit, count, family, uniform, _RIVALS_WITHIN)
    data = Observed(rows.theta.copy(), rows.weights.copy(), Inputs(rows.count.used))
    schema, best = sample_schema(rows, unit, wrap), maxima.mixtures[0]
    parameters = mixture_priors(best, bool(uniform))
    spec = MixtureSpec(parameters, best.components.name, schema, bool(uniform), maxima.sharpest)
    theta = representatives(data.theta, data.weights, float(best.components.location[0]))
    reference, alike = best.memberships(theta)[:, :count], _are_alike(spec, priors, best)
    starts = [
        spec.start_at(one, list(order))
        for one in maxima.mixtures
        for order in (
            matching(one.memberships(theta)[None, :, :count], reference)
            if alike
            else itertools.permutations(range(count))
        )
    ]
    found = run(spec, data, starts, given)
    idata = _relabelled(found.idata, spec, theta, reference) if alike else found.idata
    post = MixturePosterior(idata, found.spec, data, found.modes, maxima.notes)
    if alike and post.method == "smc":
        post = replace(post, _modes=_shared_out(post, theta))
    return post._finished(priors)


def _shared_out(post: MixturePosterior, theta: FloatArray) -> ModeSummary:
    """Give each mode the draws whose density is nearest to its own. SMC visits every labelling."""
    spec, modes = post._spec, post._modes
    values = np.split(modes.values, [spec.count, 2 * spec.count], axis=1)
    peaks = spec.mixtures(dict(zip(spec.shown, values, strict=False)))
    at_draws, at_modes = (x.logpdf(theta[:, None]).T for x in (spec.mixtures(post._draws), peaks))
    nearest = cdist(at_draws, at_modes).argmin(axis=1)
    shares = np.bincount(nearest, minlength=len(at_modes)) / len(nearest)
    order = np.argsort(-shares, kind="stable")
    loglik = post._data.weights @ peaks[order[0]].logpdf(post._data.theta)
    ranked, logp = modes.values[order], modes.logp[order]
    return replace(modes, values=ranked, logp=logp, shares=shares[order], loglik=float(loglik))


def _are_alike(spec: MixtureSpec, priors: Any, best: Mixture) -> bool:
    """Whether every component has the same prior, judged at the classical estimates."""
    start: Point = spec.start_at(best, np.arange(spec.count))
    alike = True
    for parameter in with_priors(spec.parameters, priors):
        if parameter.replacement == "flat" and parameter.support != "circle":
            raise InputError(
                f"A flat prior on {parameter.name!r} leaves a mixture's posterior improper, since "
                "a component may hold no rows. Give a proper one, such as pm.Gamma.dist(2, 0.1)."
            )
        prior = priors.get(parameter.name) if isinstance(priors, Mapping) else None
        if getattr(prior, "ndim", 0):
            values = np.repeat(start[parameter.name][:, None], parameter.shape[0], axis=1)
            logs = pm.logp(prior, values).eval(mode="FAST_COMPILE")
            is_telling = logs.ndim == 2 and bool(np.isfinite(logs).any())
            alike &= is_telling and np.allclose(logs[:, : spec.count], logs[:, :1])
    if not alike and spec.count > _MOST_NAMED:
        raise InputError(
            f"Priors may differ between at most {_MOST_NAMED} components; got {spec.count}. Give "
            "one for all, or write the model with pm.Mixture."
        )
    return alike


def _relabelled(idata: Any, spec: MixtureSpec, theta: FloatArray, reference: FloatArray) -> Any:
    groups = groups_of(idata)
    posterior = groups["posterior"].copy(deep=True)
    draws = {name: x.to_numpy().reshape(-1, x.shape[-1]) for name, x in posterior.items()}
    memberships = spec.mixtures(draws).memberships(theta[:, None])[..., : spec.count]
    order: IntArray = relabelling(memberships.swapaxes(0, 1), reference)
    for name, values in draws.items():
        moved = np.take_along_axis(values, order, axis=1)
        whole = np.hstack([moved, values[:, spec.count :]])
        posterior[name] = posterior[name].copy(data=whole.reshape(posterior[name].shape))
    return from_groups(groups | {"posterior": posterior})
