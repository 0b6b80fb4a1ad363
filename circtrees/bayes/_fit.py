"""`ct.bayes.fit` and `ct.bayes.regress`."""

from collections.abc import Mapping
from typing import Any

from circtrees._types import RandomState
from circtrees.angles import UnitLike, as_unit
from circtrees.bayes._posterior import Posterior
from circtrees.bayes.models._groups import split_groups
from circtrees.bayes.models._regression import classical_family
from circtrees.bayes.models._regression_start import regression_spec
from circtrees.bayes.models._sample import sample_spec
from circtrees.bayes.models._spec import Inputs, Observed
from circtrees.bayes.sampling._engine import options, run
from circtrees.data import (
    as_table,
    evaluate,
    inputs,
    parse_formula,
    per_row,
    quote_known,
    select_angles,
    select_rows,
)
from circtrees.families import family_named
from circtrees.regression import specify


def fit(
    angles: Any,
    family: str = "vonmises",
    *,
    method: str = "nuts",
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
) -> Posterior:
    """The posterior of one distribution, from a sample of angles.

    The von Mises is sampled from the angles' sums, so its cost does not grow with their number.

    Parameters
    ----------
    angles : a sequence, array or column, in `unit`.
    family : 'vonmises', 'gcpc', 'cipc', 'cpc' or 'projected_normal'.
    method : 'nuts' to sample, or 'map' for the mode alone.
    unit : 'radians', 'degrees', 'hours', or the period as a number.
    weights : how many times each angle counts.
    missing : 'drop' leaves out and counts the missing angles; 'raise' refuses them.
    wrap : accept angles beyond one full turn.
    priors : distributions by name, such as `{"kappa": pm.Gamma.dist(2, 0.1)}`, with angles in
        radians; or 'flat', for one or for all. The defaults are weak, scaled to the data and
        uniform in direction. The result's `priors` lists them.
    draws, chains : the draws kept from each chain, and the number of chains.
    tune, target_accept : the steps before the draws, and the acceptance rate that sets the step
        size. By default 200 and 0.8 where the posterior is nearly normal, and else 600 and 0.95.
    n_jobs : how many chains run at once; -1 for every core. By default PyMC chooses.
    progress : show a bar on stderr.
    random_state : the seed. The default is a fixed one.

    Returns
    -------
    Posterior

    Warns
    -----
    FitWarning
        Of divergences, an R-hat of 1.01 or more, an ESS below 400, or rival maxima.
    """
    family_named(family)
    given = options(
        method, priors, draws, tune, chains, target_accept, n_jobs, progress, random_state
    )
    unit = as_unit(unit)
    rows = select_angles(angles, unit, weights=weights, missing=missing, wrap=wrap)
    data = Observed(rows.theta.copy(), rows.weights.copy(), Inputs(rows.count.used))
    spec, starts, notes = sample_spec(family, data)
    found = run(spec, data, starts, given)
    shared = found.idata, unit, rows.count, found.spec, data, found.modes, tuple(notes)
    return Posterior(*shared, rows.response, rows.response)._finished(priors)


def regress(
    formula: str,
    data: Any,
    *,
    family: str = "vonmises",
    method: str = "nuts",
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
    method : 'nuts' to sample, or 'map' for the mode alone.
    unit : 'radians', 'degrees', 'hours' or the period, of the response and the offset.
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

    Returns
    -------
    Posterior

    Warns
    -----
    FitWarning
        Of divergences, an R-hat of 1.01 or more, an ESS below 400, or rival maxima.
    """
    family_named(family)
    given = options(
        method, priors, draws, tune, chains, target_accept, n_jobs, progress, random_state
    )
    unit, table = as_unit(unit), as_table(data)
    fixed, named = split_groups(formula)
    named += [cluster] if isinstance(cluster, str) else []
    groupings = list(dict.fromkeys(quote_known(text, table.columns) for text in named))
    by_values = None if isinstance(cluster, str) else cluster
    parsed = parse_formula(fixed, table.columns, most_parts=2)
    rows = select_rows(
        table,
        parsed.response,
        unit,
        needed=[*inputs(*parsed.parts), *groupings],
        weights=weights,
        cluster=by_values,
        offset=offset,
        subset=subset,
        missing=missing,
        wrap=wrap,
    )
    labels = [(text, evaluate(text, rows.table)) for text in groupings]
    if by_values is not None:
        labels.append(("", per_row(table, by_values, "cluster").iloc[rows.positions]))
    shift = quote_known(offset, table.columns) if isinstance(offset, str) else ""
    layout = specify(
        parsed, rows, classical_family(family), None if offset is None else shift, wrap
    )
    spec, observed, starts, notes = regression_spec(family, layout, rows, labels)
    found = run(spec, observed, starts, given)
    shared = found.idata, unit, rows.count, found.spec, observed, found.modes, tuple(notes)
    return Posterior(*shared, formula, rows.response)._finished(priors)
