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
from circtrees.data import read_sample
from circtrees.errors import InputError, check_count
from circtrees.families import Mixture, family_named, refusal
from circtrees.latent import mixture_maxima

_MIXED = ("vonmises", "cipc")  # Whose PyMC distributions take a direction and a concentration.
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
    data: Any = None,
    cluster: Any = None,
    subset: Any = None,
) -> MixturePosterior:
    r"""Find the posterior of a mixture of von Mises or wrapped Cauchy distributions.

    The draws are relabelled so that each number means one component throughout, wherever zero lies.
    The numbers are those of `ct.fit_mixture`, which puts the heaviest first. The rows are taken to
    be independent.

    Parameters
    ----------
    angles : str or array-like
        The sample of angles, in `unit`: a sequence, an array, a column, or the name of one in
        `data`.
    components : int, default=2
        The number of components, without the uniform one.
    uniform : bool, default=False
        Whether to add a uniform component, for guesses, outliers or background.
    family : {"vonmises", "cipc", "wrapped_cauchy"}, default="vonmises"
        The components' family. The last two are the same, and have heavy tails.
    method : {"auto", "nuts", "smc", "map"}, default="auto"
        "nuts" is the No-U-Turn sampler. "smc" is sequential Monte Carlo, which needs proper priors,
        copes with many maxima and gives the marginal likelihood. "map" finds only the posterior
        mode, with errors from its curvature. "auto" is NUTS, or SMC with a note where NUTS cannot
        be trusted.
    unit : str or float, default="radians"
        The unit of the angles: "radians", "degrees", "hours", "axial_degrees", "axial_radians", or
        the period as a number.
    weights : str or array-like, default=None
        How much each row counts. `weight_type` says what the weights mean.
    weight_type : {None, "frequency", "sampling"}, default=None
        "frequency" weights count repeated rows. "sampling" weights, such as survey weights or wind
        speeds, are scaled to sum to Kish's effective sample size, which gives the posterior the
        right width if they are unrelated to the errors. None takes the weights as frequencies, with
        a warning if any is a fraction.
    missing : {"drop", "raise"}, default="drop"
        Whether to leave out and count the incomplete rows, or to raise an error.
    wrap : bool, default=False
        Whether to accept angles beyond one period either side of zero. Otherwise they are an error,
        since they are often codes for "missing". Radians may always go two turns.
    priors : dict, default=None
        Unnamed PyMC distributions for `mu` and `kappa` (or `omega` and `gamma`), in radians, and
        for `relative_weight`, where `pm.Gamma.dist(a, 1)` makes the weights Dirichlet(a). The
        defaults are uniform, log-normal round the classical fit, and Dirichlet(2). Priors that
        differ between components decide which is which, and the draws are then not relabelled.
    draws : int, default=1000
        The number of draws kept from each chain. For SMC it is the number of particles in each run,
        of which at least 500 are used.
    tune : int, default=None
        The number of tuning steps of NUTS before the draws. None means 200 where the posterior is
        nearly normal, and otherwise 600.
    chains : int, default=4
        The number of chains, or of independent runs of SMC.
    target_accept : float, default=None
        The acceptance rate that sets the step size of NUTS. None means 0.8 where the posterior is
        nearly normal, and otherwise 0.95.
    n_jobs : int, default=None
        How many chains run at once. -1 uses every core, and None lets PyMC choose.
    progress : bool, default=False
        Whether to show a progress bar on standard error.
    random_state : int or numpy.random.Generator, default=None
        The seed or generator of the random numbers. None is a fixed seed. A seed repeats a fit's
        statistics, but not always its every draw.
    sampler : {"pymc", "nutpie", "numpyro"}, default="pymc"
        Which library's NUTS to run. The last two must be installed. They take some seconds more to
        compile, then sample faster, and do not jump between rival maxima.
    data : DataFrame or dict, default=None
        A table. With it, any argument that has a value for each row may be a column's name or an
        expression.
    cluster : str or array-like, default=None
        Not supported: anything but None is an error that names what to use instead.
    subset : str or array-like of bool, default=None
        Which rows to use: True or False for each row or, with `data`, a condition such as "speed >
        0".

    Returns
    -------
    circtrees.results.MixturePosterior
        The posterior, with `table`, `predict_proba`, `distribution` and ArviZ's `idata`.

    Warns
    -----
    FitWarning
        If draws diverge, trajectories are cut short at the tree depth, an R-hat is 1.01 or more, an
        effective sample size is below 400, there is only one chain, the posterior has rival maxima,
        or NUTS cannot be trusted on it. Also if components cannot be told apart, or one is narrower
        than the rounding of the angles can show.

    See Also
    --------
    circtrees.fit_mixture : The maximum-likelihood fit, which can choose the number of components.

    Notes
    -----
    With component densities :math:`f_k` and weights :math:`w_k` that sum to 1, the density is

    .. math::

        f(\theta) = \frac{w_0}{2 \pi} + \sum_{k=1}^{K} w_k f_k(\theta)

    where :math:`w_0` is zero unless `uniform` is True. Label switching is undone by Stephens's
    relabelling algorithm.

    References
    ----------
    .. [1] Hoffman and Gelman (2011), as cited in the documentation of PyMC, `NUTS`.
    .. [2] Ching and Chen (2007) and Minson, Simons and Beck (2013), as cited in the documentation
       of PyMC, `sample_smc`.

    Examples
    --------
    Leave out `method="map"` to sample the whole posterior.

    >>> import numpy as np
    >>> import circtrees as ct
    >>> times = np.random.default_rng(0).normal([6] * 60 + [18] * 40, 1.5)
    >>> post = ct.bayes.fit_mixture(times, unit="hours", method="map")
    >>> post.params[["mu_1", "mu_2", "weight_1"]].round(1).to_dict()
    {'mu_1': 6.1, 'mu_2': 18.1, 'weight_1': 0.6}
    """
    given = FitOptions(
        method, priors, draws, tune, chains, target_accept, n_jobs, progress, random_state, sampler
    )
    if isinstance(components, str):
        raise InputError(
            f"components must be a number; got {components!r}. To choose one, see "
            "ct.fit_mixture(angles).n_components, or compare posteriors with az.compare."
        )
    if family_named(family).name not in _MIXED:
        raise refusal(family_named(family), "Bayesian mixture", lambda other: other.name in _MIXED)
    count, unit = check_count("components", components), as_unit(unit)
    if cluster is not None:
        raise InputError(
            "A Bayesian mixture takes its rows to be independent. For errors that allow for "
            "clusters, pass cluster= to ct.fit_mixture."
        )
    per_row = {"weights": weights, "weight_type": weight_type, "subset": subset}
    rows = as_evidence(
        read_sample(angles, unit, data, missing=missing, wrap=wrap, names_piles=True, **per_row)
    )
    maxima = mixture_maxima(rows, unit, count, family, uniform)
    observed = Observed(rows.theta.copy(), rows.weights.copy(), Inputs(rows.count.used))
    schema, best = sample_schema(rows, unit, wrap), maxima.mixtures[0]
    parameters = mixture_priors(best, bool(uniform))
    spec = MixtureSpec(parameters, best.components.name, schema, bool(uniform), maxima.sharpest)
    theta = representatives(rows.theta, rows.weights, float(best.components.location[0]))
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
    found = run(spec, observed, starts, given)
    idata = _relabelled(found.idata, spec, theta, reference) if alike else found.idata
    post = MixturePosterior(idata, found.spec, observed, found.modes, maxima.notes)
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
