"""`ct.bayes.fit` and `ct.bayes.regress`."""

from collections.abc import Mapping
from typing import Any

from circtrees._types import RandomState
from circtrees.angles import UnitLike, as_unit
from circtrees.bayes._posterior import Posterior
from circtrees.bayes.models._registry import bayesian_family
from circtrees.bayes.models._regression_start import regression_spec
from circtrees.bayes.models._sample import SampleSpec, sample_schema
from circtrees.bayes.models._spec import Inputs, Observed, as_evidence
from circtrees.bayes.sampling._engine import run
from circtrees.bayes.sampling._options import FitOptions
from circtrees.data import (
    beside,
    from_formula,
    learn_schema,
    per_row,
    select_angles,
)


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
) -> Posterior:
    """The posterior of one distribution, from a sample of angles.

    The von Mises is sampled from the angles' sums, so its cost does not grow with their number.

    Parameters
    ----------
    angles : a sequence, array or column, in `unit`.
    family : 'vonmises', 'gcpc', 'cipc', 'cpc' or 'projected_normal'.
    method : {"auto", "nuts", "smc", "map"}, default="auto"
        "nuts" and "smc" sample, and "map" finds the mode alone. Sequential Monte Carlo (SMC) needs
        proper priors, copes with many maxima, and gives the evidence. "auto" is NUTS, or SMC with
        a note where NUTS cannot be trusted.
    unit : {"radians", "degrees", "hours", "axial_degrees", "axial_radians"} or float
        The unit, or the period.
    weights : how many times each angle counts.
    missing : 'drop' leaves out and counts the missing angles; 'raise' refuses them.
    wrap : accept angles beyond one full turn.
    priors : distributions by name, such as `{"kappa": pm.Gamma.dist(2, 0.1)}`, with angles in
        radians; or 'flat', for one or for all. The defaults are weak, scaled to the data and
        uniform in direction. The result's `priors` lists them.
    draws, chains : the draws kept from each chain, and the number of chains. For SMC, the
        particles of each run, and the number of independent runs.
    tune, target_accept : the steps before the draws, and the acceptance rate that sets the step
        size. By default 200 and 0.8 where the posterior is nearly normal, and else 600 and 0.95.
        SMC uses neither.
    n_jobs : how many chains run at once; -1 for every core. By default PyMC chooses.
    progress : show a bar on stderr.
    random_state : the seed. The default is a fixed one.
    weight_type : {"frequency", "sampling"}, optional
        Sampling weights are scaled to sum to Kish's effective number of rows, which makes the
        posterior as wide as it should be if they have nothing to do with the errors.
    sampler : {"pymc", "nutpie", "numpyro"}, default="pymc"
        Whose NUTS to run. The other two must be installed. They take some seconds more to compile,
        then sample faster, and do not jump between rival maxima.

    Returns
    -------
    Posterior

    Warns
    -----
    FitWarning
        Of divergences, trajectories cut short at the tree depth, an R-hat of 1.01 or more, an ESS
        below 400, a single chain, rival maxima, or a posterior on which NUTS cannot be trusted.
    """
    bayesian_family(family)
    given = FitOptions(
        method, priors, draws, tune, chains, target_accept, n_jobs, progress, random_state, sampler
    )
    unit = as_unit(unit)
    chosen = {"weights": weights, "weight_type": weight_type, "missing": missing, "wrap": wrap}
    rows = as_evidence(select_angles(angles, unit, **chosen))
    data = Observed(rows.theta.copy(), rows.weights.copy(), Inputs(rows.count.used))
    parameters, starts, notes = bayesian_family(family).priors(family, data)
    schema = sample_schema(rows, unit, wrap)
    found = run(SampleSpec(parameters, family, schema), data, starts, given)
    return Posterior(found.idata, found.spec, data, found.modes, tuple(notes))._finished(priors)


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
    """The posterior of a regression, with the formulas and the models of `ct.regress`.

    Chains start round the classical fit and its rival maxima, twice as widely spread as the
    posterior, and jump between those maxima.

    Parameters
    ----------
    formula : such as 'direction ~ speed + (1 | site) | speed'. Terms after a `|` act on log kappa,
        or on the GCPC's log lambda. `(1 | site)` turns each site's distributions by an angle of
        its own, which is normal with mean 0 and standard deviation `sd_site`.
    data : a pandas, Polars or Arrow table, or a dict of columns.
    family : 'vonmises', 'gcpc', 'cipc', 'projected_normal', or 'cpc', which is the CIPC's
        regression with one scatter matrix for all rows.
    method : {"auto", "nuts", "smc", "map"}, default="auto"
        As for `ct.bayes.fit`.
    unit : {"radians", "degrees", "hours", "axial_degrees", "axial_radians"} or float
        The unit of the response and the offset, or the period.
    weights : a column's name or values. A row counts that many times.
    cluster : a column's name or values: the same as adding `(1 | cluster)` to the formula.
    offset : a column's name, an expression or values: an angle added to each row's direction.
    subset : a condition such as 'speed > 0', or true or false for each row.
    missing : 'drop' leaves out incomplete rows and counts them; 'raise' refuses them.
    wrap : accept angles that go round more than once.
    priors : distributions by name, such as `{"beta": pm.Normal.dist(0, 1)}`, per radian; or
        'flat', for one or for all. The defaults are weak, scaled to the data and uniform in
        direction. The result's `priors` lists them.
    draws, tune, chains, target_accept, n_jobs, progress, random_state : as for `ct.bayes.fit`.
    link : {"tan_half", "identity"}, default="tan_half"
        For the von Mises, as in `ct.regress`. With the identity link the prior of the direction is
        on `mu_at_means`, where each column is at its mean, and `mu0` follows from it.
    weight_type : {"frequency", "sampling"}, optional
        As for `ct.bayes.fit`.
    sampler : {"pymc", "nutpie", "numpyro"}, default="pymc"
        As for `ct.bayes.fit`.

    Returns
    -------
    Posterior

    Warns
    -----
    FitWarning
        As `ct.bayes.fit` does; if another link or family fits clearly better; and if the rows seem
        to be a series.
    """
    bayesian_family(family)
    given = FitOptions(
        method, priors, draws, tune, chains, target_accept, n_jobs, progress, random_state, sampler
    )
    source = from_formula(formula, data, most_parts=2, groups=True, cluster=cluster)
    cluster = None if isinstance(cluster, str) else cluster
    chosen = {"weights": weights, "cluster": cluster, "offset": offset, "subset": subset}
    schema, rows, _ = learn_schema(
        source, unit, missing=missing, wrap=wrap, weight_type=weight_type, **chosen
    )
    if cluster is not None:
        cluster = per_row(source.table, beside(data, cluster), "cluster").iloc[rows.positions]
    spec, observed, starts, notes = regression_spec(
        family, link, schema, as_evidence(rows), cluster
    )
    found = run(spec, observed, starts, given)
    return Posterior(found.idata, found.spec, observed, found.modes, tuple(notes))._finished(priors)
