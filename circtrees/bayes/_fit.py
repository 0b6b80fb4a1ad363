"""`ct.bayes.fit` and `ct.bayes.regress`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from circtrees._types import RandomState
from circtrees.angles import Unit, UnitLike, as_unit
from circtrees.bayes._posterior import Posterior
from circtrees.bayes.models._registry import bayesian_family
from circtrees.bayes.models._regression_start import regression_spec
from circtrees.bayes.models._sample import SampleSpec, sample_schema
from circtrees.bayes.models._spec import Inputs, Observed, as_evidence
from circtrees.bayes.sampling._engine import run
from circtrees.bayes.sampling._options import FitOptions
from circtrees.data import (
    Rows,
    beside,
    cluster_labels,
    cluster_names,
    from_formula,
    learn_schema,
    read_sample,
)
from circtrees.errors import InputError, Note
from circtrees.families import family_named
from circtrees.inference import fit_rows
from circtrees.report import joined


def fit(
    angles: Any,
    family: str = "vonmises",
    *,
    method: str = "auto",
    unit: UnitLike = "radians",
    weights: Any = None,
    missing: str = "drop",
    wrap: bool = False,
    priors: Mapping[str, Any] | str | None = None,
    draws: int = 1000,
    tune: int | None = None,
    chains: int = 4,
    target_accept: float | None = None,
    n_jobs: int | None = None,
    progress: bool = False,
    random_state: RandomState = None,
    weight_type: str | None = None,
    sampler: str = "pymc",
    data: Any = None,
    cluster: Any = None,
    subset: Any = None,
) -> Posterior:
    r"""Find the posterior of one distribution, from a sample of angles.

    The von Mises is sampled from the angles' sums, so its cost does not grow with their number.

    Parameters
    ----------
    angles : str or array-like
        The sample of angles, in `unit`: a sequence, an array, a column, or the name of one in
        `data`.
    family : {"vonmises", "gcpc", "cipc", "cpc", "projected_normal"}, default="vonmises"
        The distribution, as in `ct.fit_distribution`.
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
    missing : {"drop", "raise"}, default="drop"
        Whether to leave out and count the incomplete rows, or to raise an error.
    wrap : bool, default=False
        Whether to accept angles beyond one period either side of zero. Otherwise they are an error,
        since they are often codes for "missing". Radians may always go two turns.
    priors : dict or "flat", default=None
        Unnamed PyMC distributions by parameter, such as `{"kappa": pm.Gamma.dist(2, 0.1)}`, with
        angles in radians; or "flat", for one parameter or for all. The defaults are weak, scaled to
        the data and uniform in direction. The result's `priors` lists them.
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
    weight_type : {None, "frequency", "sampling"}, default=None
        "frequency" weights count repeated rows. "sampling" weights, such as survey weights or wind
        speeds, are scaled to sum to Kish's effective sample size, which gives the posterior the
        right width if they are unrelated to the errors. None takes the weights as frequencies, with
        a warning if any is a fraction.
    sampler : {"pymc", "nutpie", "numpyro"}, default="pymc"
        Which library's NUTS to run. The last two must be installed. They take some seconds more to
        compile, then sample faster, and do not jump between rival maxima.
    data : DataFrame or dict, default=None
        A table. With it, any argument that has a value for each row may be a column's name or an
        expression.
    cluster : str or array-like, default=None
        A label for each row, such as the animal or the week. Rows that share a label are not taken
        to be independent. The likelihood is then weighted down by the largest design effect of any
        parameter. A list of columns names nested groups, of which the outermost count.
    subset : str or array-like of bool, default=None
        Which rows to use: True or False for each row or, with `data`, a condition such as "speed >
        0".

    Returns
    -------
    circtrees.results.Posterior
        The posterior, with `table`, `confint`, `predict_distribution` and ArviZ's `idata`.

    Warns
    -----
    FitWarning
        If draws diverge, trajectories are cut short at the tree depth, an R-hat is 1.01 or more, an
        effective sample size is below 400, there is only one chain, the posterior has rival maxima,
        or NUTS cannot be trusted on it.

    See Also
    --------
    circtrees.fit_distribution : The maximum-likelihood fit.

    Notes
    -----
    With weights :math:`w_i`, the family's density :math:`f` and a prior :math:`p` on its parameters
    :math:`\psi`, the posterior is

    .. math::

        p(\psi \mid \theta) \propto p(\psi) \prod_i f(\theta_i \mid \psi)^{w_i}

    By default the location is uniform on the circle. `kappa` or `gamma` is exponential, with a mean
    of five times a rough estimate and at least 5, and `lam` is LogNormal(0, 1.5). Priors that are
    scaled to the data suit estimation and cross-validation, but not Bayes factors.

    References
    ----------
    .. [1] Hoffman and Gelman (2011), as cited in the documentation of PyMC, `NUTS`.
    .. [2] Ching and Chen (2007) and Minson, Simons and Beck (2013), as cited in the documentation
       of PyMC, `sample_smc`.
    .. [3] Vehtari and others (2021), as cited in the documentation of ArviZ, `rhat`.

    Examples
    --------
    Leave out `method="map"` to sample the whole posterior.

    >>> import circtrees as ct
    >>> headings = [350, 10, 20, 355, 5, 40, 338, 17]
    >>> post = ct.bayes.fit(headings, unit="degrees", method="map")
    >>> post.params.round(1).to_dict()
    {'mu': 6.8, 'kappa': 9.9}
    """
    family = family_named(family).name
    bayesian_family(family)
    given = FitOptions(
        method, priors, draws, tune, chains, target_accept, n_jobs, progress, random_state, sampler
    )
    unit = as_unit(unit)
    per_row = {"weights": weights, "weight_type": weight_type, "cluster": cluster, "subset": subset}
    rows = read_sample(angles, unit, data, missing=missing, wrap=wrap, **per_row)
    series = rows.series_notes()
    rows, evidence = _tempered(rows, family, unit) if rows.n_clusters else (as_evidence(rows), [])
    observed = Observed(rows.theta, rows.weights, Inputs(rows.count.used))
    parameters, starts, notes = bayesian_family(family).priors(family, observed)
    found = run(
        SampleSpec(parameters, family, sample_schema(rows, unit, wrap)), observed, starts, given
    )
    notes += [*evidence, *series]
    return Posterior(found.idata, found.spec, observed, found.modes, tuple(notes))._finished(priors)


def _tempered(rows: Rows, family: str, unit: Unit) -> tuple[Rows, list[Note]]:
    """Clustered rows, weighted down until no parameter is surer than the sandwich makes it."""
    factor = max(fit_rows(rows, family, unit)._errors.widening(0.95).max(), rows.weight_effect)
    text = (
        f"With {joined(rows.allowances)}, the likelihood is that of {rows.total / factor:,.1f} "
        "independent rows, which suits the least certain parameter and is cautious for the others. "
        "To model the clusters, pass them to ct.bayes.regress('y ~ 1')."
    )
    notes = [Note("tempered", text, None), *rows.few_units_notes()]
    return replace(rows, weights=rows.weights / factor), notes


def regress(
    formula: str,
    data: Any,
    *,
    family: str = "vonmises",
    method: str = "auto",
    unit: UnitLike = "radians",
    weights: Any = None,
    cluster: Any = None,
    offset: Any = None,
    subset: Any = None,
    missing: str = "drop",
    wrap: bool = False,
    priors: Mapping[str, Any] | str | None = None,
    draws: int = 1000,
    tune: int | None = None,
    chains: int = 4,
    target_accept: float | None = None,
    n_jobs: int | None = None,
    progress: bool = False,
    random_state: RandomState = None,
    link: str = "tan_half",
    weight_type: str | None = None,
    sampler: str = "pymc",
) -> Posterior:
    r"""Find the posterior of a regression or a mixed model, with the formulas of `ct.regress`.

    Chains start round the classical fit and its rival maxima, twice as widely spread as the
    posterior, and jump between those maxima.

    Parameters
    ----------
    formula : str
        The model, such as "direction ~ speed + (1 | site) | speed". Terms after a `|` outside
        brackets act on log kappa, or on the GCPC's log lambda. Terms in brackets are group-level
        (random) effects, as the notes below describe.
    data : DataFrame or dict
        The rows: a pandas, Polars or Arrow table, or a dict of columns.
    family : {"vonmises", "gcpc", "cipc", "projected_normal", "cpc"}, default="vonmises"
        The distribution of the response, as in `ct.regress`. "cpc" is the CIPC's regression with
        one scatter matrix for all rows.
    method : {"auto", "nuts", "smc", "map"}, default="auto"
        "nuts" is the No-U-Turn sampler. "smc" is sequential Monte Carlo, which needs proper priors,
        copes with many maxima and gives the marginal likelihood. "map" finds only the posterior
        mode, with errors from its curvature. "auto" is NUTS, or SMC with a note where NUTS cannot
        be trusted.
    unit : str or float, default="radians"
        The unit of the angles: "radians", "degrees", "hours", "axial_degrees", "axial_radians", or
        the period as a number.
    weights : str or array-like, default=None
        How much each row counts, as a column's name or as values. `weight_type` says what the
        weights mean.
    cluster : str or array-like, default=None
        A label for each row, such as the animal or the week, as a column's name or as values. It is
        the same as adding `(1 | cluster)` to the formula. A list of columns adds such a term for
        each.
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
    priors : dict or "flat", default=None
        Unnamed PyMC distributions by parameter, such as `{"beta": pm.Normal.dist(0, 1)}`, per
        radian; or "flat", for one parameter or for all. The defaults are weak, scaled to the data
        and uniform in direction. The result's `priors` lists them.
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
    link : {"tan_half", "identity"}, default="tan_half"
        The link of the von Mises, as in `ct.regress`. With the identity link the prior of the
        direction is on `mu_at_means`, where each column is at its mean, and `mu0` follows from it.
    weight_type : {None, "frequency", "sampling"}, default=None
        "frequency" weights count repeated rows. "sampling" weights, such as survey weights or wind
        speeds, are scaled to sum to Kish's effective sample size, which gives the posterior the
        right width if they are unrelated to the errors. None takes the weights as frequencies, with
        a warning if any is a fraction.
    sampler : {"pymc", "nutpie", "numpyro"}, default="pymc"
        Which library's NUTS to run. The last two must be installed. They take some seconds more to
        compile, then sample faster, and do not jump between rival maxima.

    Returns
    -------
    circtrees.results.Posterior
        The posterior, with `table`, `effects`, `predict_distribution` and ArviZ's `idata`.

    Warns
    -----
    FitWarning
        If draws diverge, trajectories are cut short at the tree depth, an R-hat is 1.01 or more, an
        effective sample size is below 400, there is only one chain, the posterior has rival maxima,
        or NUTS cannot be trusted on it. Also if another link or family fits clearly better, or the
        rows seem to be a time series.

    See Also
    --------
    circtrees.regress : The maximum-likelihood fit, and the formulas of the models.

    Notes
    -----
    A group term gives each level of a grouping effects of its own, which are normal about zero with
    standard deviations that are learned. The spelling is that of R's lme4 and brms.

    - `(1 | site)` is a random intercept. It turns each site's distributions by an angle of its own,
      with standard deviation `sd_site`.
    - `(1 + x | site)`, or `(x | site)`, adds a random slope, which is correlated with the
      intercept. `(1 + x || site)` makes the two uncorrelated, and `(0 + x | site)` is a slope
      alone.
    - `(1 | site/plot)` is nested. It stands for `(1 | site) + (1 | site:plot)`.
    - `(1 | observer) + (1 | day)` gives crossed effects.
    - After the formula's own `|`, any of these acts on log kappa, or on the GCPC's log lambda.

    For the von Mises with a random intercept :math:`u_j` and a random slope :math:`b_j`, a row of
    level :math:`j` has the mean direction

    .. math::

        \mu = \mu_0 + u_j + 2 \arctan(x (\beta + b_j))

    With a projected family, a level's slope instead turns its distributions by that many radians
    for each unit. The effects of different terms are independent. A level that the fit never saw is
    predicted with the spread between levels. Centre a column that lies far from zero, since a
    level's intercept is its effect where the column is 0.

    References
    ----------
    .. [1] Fisher and Lee (1992), as cited in the manual of R's circular, `lm.circular`.
    .. [2] Tsagris, M. and Alzeley, O. (2026). *On the generalized circular projected Cauchy
       distribution.* arXiv:2603.04030.
    .. [3] Hoffman and Gelman (2011), as cited in the documentation of PyMC, `NUTS`.
    .. [4] Ching and Chen (2007) and Minson, Simons and Beck (2013), as cited in the documentation
       of PyMC, `sample_smc`.

    Examples
    --------
    Each of six birds has a heading of its own. Leave out `method="map"` to sample the whole
    posterior.

    >>> import numpy as np
    >>> import circtrees as ct
    >>> rng = np.random.default_rng(0)
    >>> bird, wind = np.arange(120) % 6, rng.normal(0, 1, 120)
    >>> heading = rng.vonmises(1 + 2 * np.arctan(0.3 * wind) + rng.normal(0, 0.4, 6)[bird], 20)
    >>> table = {"heading": heading, "wind": wind, "bird": bird}
    >>> post = ct.bayes.regress("heading ~ wind + (1 | bird)", table, method="map")
    >>> post.params.round(1).to_dict()
    {'mu0': 1.0, 'wind': 0.3, 'kappa': 21.6, 'sd_bird': 0.3}
    """
    family = family_named(family).name
    bayesian_family(family)
    given = FitOptions(
        method, priors, draws, tune, chains, target_accept, n_jobs, progress, random_state, sampler
    )
    source = from_formula(formula, data, most_parts=2, groups=True, cluster=cluster)
    if names := cluster_names(cluster, source.table):
        cluster_labels(source.table, names)  # It warns of a sum.
        cluster = None
    chosen = {"weights": weights, "cluster": cluster, "offset": offset, "subset": subset}
    schema, rows, _ = learn_schema(
        source, unit, missing=missing, wrap=wrap, weight_type=weight_type, **chosen
    )
    if cluster is not None:
        cluster, *others = cluster_labels(source.table, beside(data, cluster))
        if others:
            raise InputError("For several groupings, name their columns: cluster=['a', 'b'].")
        cluster = cluster.iloc[rows.positions]
    spec, observed, starts, notes = regression_spec(
        family, link, schema, as_evidence(rows), cluster
    )
    found = run(spec, observed, starts, given)
    return Posterior(found.idata, found.spec, observed, found.modes, tuple(notes))._finished(priors)
