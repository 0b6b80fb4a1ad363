"""What `Posterior` and `LeafPosterior` share."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
import pymc as pm

from circtrees._random import generator, simulation_generator
from circtrees._types import FloatArray, RandomState
from circtrees.angles import Unit
from circtrees.bayes._arcs import describe_spread, mean_direction
from circtrees.bayes._arviz_groups import GROUPS, log_prior_group, predictive_group, prior_groups
from circtrees.bayes._compat import from_groups, groups_of, is_idata
from circtrees.bayes._predictive import Predictive
from circtrees.bayes._summary import Quantities, quantities
from circtrees.bayes.models._pointwise import row_groups
from circtrees.bayes.models._spec import Draws, Inputs, ModelSpec, Observed
from circtrees.bayes.models._users_model import users_model
from circtrees.bayes.sampling._engine import ModeSummary
from circtrees.bayes.sampling._report import SamplerReport
from circtrees.bayes.sampling._target import in_double_precision
from circtrees.data import Schema
from circtrees.errors import InputError, Note, check_choice, check_count, check_number, cure
from circtrees.families import Distribution, Family
from circtrees.report import FormulaResult, format_table

MOST_R_HAT = 1.01
LEAST_ESS = 400
PREDICTIVE_DRAWS = 200
_BLOCK = 2**19


@dataclass(frozen=True, eq=False, repr=False)
class BayesianResult(FormulaResult):
    """Draws, with the model and the rows that they came from."""

    idata: Any
    _spec: ModelSpec
    _data: Observed
    _modes: ModeSummary
    _model_notes: tuple[Note, ...]

    def __post_init__(self) -> None:
        groups = groups_of(self.idata) if is_idata(self.idata) else {}
        posterior, modes = groups.get("posterior", {}), self._modes
        for name, shape in self._shapes.items():
            found = posterior.get(name)
            if found is None or found.dims[:2] != ("chain", "draw") or found.shape[2:] != shape:
                raise InputError(f"The draws of {name!r} do not match the model. Fit it again.")
        size = sum(math.prod(self._shapes[name]) for name in self._spec.shown)
        if (
            self._data.inputs.count != self.rows.used
            or modes.values.shape != (len(modes.logp), size)
            or modes.shares.shape != modes.logp.shape
            or modes.se.shape != (0 if "sample_stats" in groups else size,)
        ):
            raise InputError("A posterior's modes or rows do not match its model. Fit it again.")
        computed = row_groups(self._spec, self._draws, self._data, posterior)
        object.__setattr__(self, "idata", from_groups(groups | (computed | groups)))

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def _finished(self, priors: Any) -> Self:
        """Keep the user's priors for `model`, and give the warnings."""
        vars(self)["_priors"] = dict(priors) if isinstance(priors, Mapping) else {}
        return self._warned()

    @property
    def _schema(self) -> Schema:
        return self._spec.schema

    @property
    def _shapes(self) -> dict[str, tuple[int, ...]]:
        return {p.name: p.shape for p in self._spec.parameters} | self._spec.derived

    @cached_property
    def _draws(self) -> Draws:
        posterior = groups_of(self.idata)["posterior"]
        return {
            name: np.array(posterior[name], dtype=float).reshape(-1, *shape)
            for name, shape in self._shapes.items()
        }

    def _thinned(self, count: int) -> Draws:
        total = len(next(iter(self._draws.values())))
        chosen = np.linspace(0, total - 1, min(check_count("draws", count), total)).astype(int)
        return {name: values[chosen] for name, values in self._draws.items()}

    @cached_property
    def _quantities(self) -> Quantities:
        return quantities(self.idata, var_names=self._spec.shown)

    @property
    def _table_unit(self) -> Unit:
        return self.unit

    def _describe(self, level: float, unit: Unit | None = None) -> pd.DataFrame:
        return self._quantities.table(unit or self._table_unit, level)

    def _frame(self) -> pd.DataFrame:
        return self.table if self._table_unit == self.unit else self._describe(0.95, self.unit)

    @cached_property
    def _table(self) -> pd.DataFrame:
        return self._describe(0.95)

    @cached_property
    def model(self) -> pm.Model:
        """The PyMC model, with the observed angles as `y`, in radians."""
        priors, posterior = vars(self).get("_priors", {}), groups_of(self.idata)["posterior"]
        return users_model(self._spec, self._data, priors, posterior, self._modes.values[0])

    @property
    def priors(self) -> dict[str, str]:
        """Each prior in words, under the name by which the argument `priors` replaces it."""
        return {parameter.name: str(parameter) for parameter in self._spec.parameters}

    @property
    def table(self) -> pd.DataFrame:
        """The columns of `ct.bayes.summary` for each parameter, with 95% intervals."""
        return self._table.copy()

    @property
    def params(self) -> pd.Series:
        """The posterior means by name, which are circular for angles; or the mode for "map"."""
        return self.table["mean"].rename("estimate")

    @property
    def se(self) -> pd.Series:
        """The posterior standard deviations by name; or errors from the curvature for "map"."""
        return self.table["sd"].rename("se")

    def confint(self, level: float = 0.95) -> pd.DataFrame:
        """Credible intervals for `params`.

        Parameters
        ----------
        level : float, default=0.95
            The probability that the interval holds, between 0 and 1.

        Returns
        -------
        pandas.DataFrame
            A row for each parameter, with the columns `low` and `high`. They are highest-density
            intervals, or for "map" intervals from the curvature. An arc runs upwards from `low`.
        """
        return self._describe(level)[["hdi_low", "hdi_high"]].set_axis(["low", "high"], axis=1)

    @property
    def loglik(self) -> float:
        """The log-likelihood at the posterior's chief mode, per radian."""
        return self._modes.loglik

    @property
    def _sampled(self) -> bool:
        return not self._modes.se.size

    @property
    def _report(self) -> SamplerReport:
        return SamplerReport(groups_of(self.idata)["sample_stats"])

    @property
    def divergences(self) -> int:
        """How many trajectories diverged after tuning."""
        return self._report.divergences if self._sampled else 0

    @property
    def method(self) -> str:
        """The method that was used: "nuts", "smc" or "map"."""
        return self._report.method if self._sampled else "map"

    @property
    def log_evidence(self) -> float | None:
        """The log marginal likelihood, per radian, if the method was "smc"; otherwise None."""
        return self._report.evidence[0] if self.method == "smc" else None

    @property
    def converged(self) -> bool:
        """Whether every R-hat is below 1.01 and the sampler shows no sign of bias.

        For "map" it says whether the search ended at a maximum.
        """
        if not self._sampled:
            return self._modes.converged
        return self._report.sound and bool((self._table["r_hat"] < MOST_R_HAT).all())

    @property
    def notes(self) -> tuple[Note, ...]:
        """The warnings that the fit gave."""
        return (*self._model_notes, *self._convergence_notes())

    def _convergence_notes(self) -> Iterator[Note]:
        table, report = self._table, self._report
        more = cure("draws and tune", "--draws and --tune")
        more = cure("draws", "--draws") if report.method == "smc" else more
        yield from report.notes()
        if table["r_hat"].max() >= MOST_R_HAT:
            yield (
                Note(
                    "r_hat",
                    f"The chains disagree: R-hat is {table['r_hat'].max():.3f} for "
                    f"{table['r_hat'].round(9).idxmax()!r}, and should be below {MOST_R_HAT}. Do "
                    f"not use the estimates yet. Raise {more}, or use fewer terms.",
                )
            )
        # Two weights that sum to 1 have equal diagnostics, and rounding error must not pick one.
        ess = table[["ess_bulk", "ess_tail"]].min(axis=1).fillna(1)
        if ess.min() < LEAST_ESS:
            yield (
                Note(
                    "ess",
                    f"The effective sample size (ESS) is only {ess.min():.0f} for "
                    f"{ess.round(6).idxmin()!r}; intervals need {LEAST_ESS}. "
                    f"Raise {cure('draws', '--draws')}.",
                )
            )
        if report.stats.sizes["chain"] == 1:
            yield (
                Note(
                    "one_chain",
                    "One chain cannot show convergence, since R-hat compares chains. So the fit "
                    f"does not count as converged. Use {cure('chains=4', '--chains 4')}.",
                )
            )
        elif table["r_hat"].isna().any():
            yield (
                Note(
                    "no_r_hat",
                    f"There is no R-hat for {table['r_hat'].isna().idxmax()!r}: its draws are too "
                    f"few or all the same. So the fit does not count as converged. Raise {more}.",
                )
            )

    def _inputs(self, data: Any, offset: Any) -> tuple[Inputs, pd.Index]:
        if data is None:
            return self._data.inputs, pd.RangeIndex(self.n)
        return self._spec.read(data, offset)

    def _components(self, draws: Draws, inputs: Inputs) -> Family:
        """Rows by draws."""
        family = self._spec.components(draws, inputs)
        shape = inputs.count, len(next(iter(draws.values())))
        return family if family.shape == shape else family._take(slice(None), shape)

    def _directions(self, inputs: Inputs, count: int) -> Iterator[FloatArray]:
        """The direction of each row under each draw, a block of rows at a time."""
        draws, step = self._thinned(count), max(_BLOCK // count, 1)
        for start in range(0, max(inputs.count, 1), step):
            family = self._components(draws, inputs[start : start + step])
            yield np.broadcast_to(family.location, family.shape)

    def predict(self, data: Any = None, *, offset: Any = None) -> FloatArray:
        """Predict the posterior mean direction of each row.

        Parameters
        ----------
        data : DataFrame or dict, default=None
            The rows to predict: a table with the columns that the model reads. None means the rows
            that were fitted.
        offset : array-like, default=None
            The offset of each row, in `unit`. It is needed only if the model's offset was given as
            values and not as a column.

        Returns
        -------
        numpy.ndarray
            The directions, in `unit`. A row with a missing predictor gets NaN.
        """
        blocks = self._directions(self._inputs(data, offset)[0], PREDICTIVE_DRAWS)
        return self.unit.from_radians(np.concatenate([mean_direction(b, 1) for b in blocks]))

    def predict_distribution(
        self, data: Any = None, *, offset: Any = None, draws: int = PREDICTIVE_DRAWS
    ) -> Distribution:
        """Predict the posterior predictive distribution of each row.

        It is a mixture over draws, so it carries the uncertainty of the parameters, and for a group
        that the fit never saw, the spread between groups.

        Parameters
        ----------
        data : DataFrame or dict, default=None
            The rows to predict: a table with the columns that the model reads. None means the rows
            that were fitted.
        offset : array-like, default=None
            The offset of each row, in `unit`. It is needed only if the model's offset was given as
            values and not as a column.
        draws : int, default=200
            How many evenly spaced posterior draws to mix. Time and memory grow with it.

        Returns
        -------
        circtrees.results.Distribution
            The distributions in `unit`, with `logpdf`, `interval`, `crps` and more.
        """
        components = self._components(self._thinned(draws), self._inputs(data, offset)[0])
        return Distribution(Predictive(components), self.unit)

    def predict_band(self, data: Any, *, level: float = 0.95, offset: Any = None) -> pd.DataFrame:
        """Predict the mean direction of each row, with its credible arc.

        For where new angles will fall, see `predict_distribution`.

        Parameters
        ----------
        data : DataFrame or dict
            The rows to predict: a table with the columns that the model reads.
        level : float, default=0.95
            The probability that the interval holds, between 0 and 1.
        offset : array-like, default=None
            The offset of each row, in `unit`. It is needed only if the model's offset was given as
            values and not as a column.

        Returns
        -------
        pandas.DataFrame
            The `direction` of each row, its posterior standard deviation `se`, and its credible
            arc, which runs upwards from `low` to `high`. All are in `unit`.

        Raises
        ------
        InputError
            If the method was "map", which has no draws.
        """
        self._need_draws("A credible band")
        level = check_number("level", level, 0, 1, exclusive=True)
        inputs, index = self._inputs(data, offset)
        blocks = [describe_spread(block.T, level) for block in self._directions(inputs, 1000)]
        _, sd, low, high = np.concatenate(blocks, axis=1)
        arc = {"low": self.unit.from_radians(low), "high": self.unit.from_radians(high)}
        direction = self.predict(data, offset=offset)
        return pd.DataFrame({"direction": direction, **arc, "se": sd * self.unit.per_radian}, index)

    def replicate(self, draws: int = 100, *, random_state: RandomState = None) -> FloatArray:
        """Simulate copies of the data, for posterior predictive checks.

        Parameters
        ----------
        draws : int, default=100
            The number of copies.
        random_state : int or numpy.random.Generator, default=None
            The seed or generator of the random numbers. None gives different numbers on each call.

        Returns
        -------
        numpy.ndarray
            Angles in `unit`, with a row for each copy and a column for each fitted row.
        """
        chosen = self._thinned(draws)
        copies = -(-draws // len(next(iter(chosen.values()))))
        family = self._components(chosen, self._data.inputs)
        theta = family.sample(copies, simulation_generator(random_state))
        return self.unit.from_radians(theta.transpose(0, 2, 1).reshape(-1, self.n)[:draws])

    def add_groups(self, *groups: str, random_state: RandomState = None) -> Any:
        """Add to `idata` what ArviZ's predictive checks and prior sensitivity need.

        Parameters
        ----------
        *groups : str
            Any of "posterior_predictive", "prior" and "log_prior"; all three if none is named.
            "prior" has 1,000 draws, and brings "prior_predictive" with it. A group that is there
            already stays as it is.
        random_state : int or numpy.random.Generator, default=None
            The seed or generator of the random numbers. None is a fixed seed, so a call repeats.

        Returns
        -------
        xarray.DataTree or arviz.InferenceData
            The result's `idata`, in radians. `ct.save` keeps the new groups, except for copies of
            the angles with over a million values.
        """
        for name in groups:
            check_choice("Each group", name, GROUPS)
        known, rng = groups_of(self.idata), generator(random_state)
        wanted = set(groups or GROUPS) - set(known)
        if "prior" in (groups or GROUPS) and "prior_predictive" not in known:
            wanted.add("prior")
        if wanted - {"prior"}:
            self._need_draws(f"The group {min(wanted - {'prior'})!r}")
        spec, data, posterior = self._spec, self._data, known["posterior"]
        with in_double_precision():
            if wanted - {"posterior_predictive"}:
                model = spec.model(data, vars(self).get("_priors", {}), quick=True)
            if "prior" in wanted:
                known |= prior_groups(model, spec, data, rng)
            if "log_prior" in wanted:
                known["log_prior"] = log_prior_group(model, spec, posterior)
        if "posterior_predictive" in wanted:
            known["posterior_predictive"] = predictive_group(
                spec, self._draws, data, posterior, rng
            )
        object.__setattr__(self, "idata", from_groups(known))
        return self.idata

    def _need_draws(self, what: str) -> None:
        if not self._sampled:
            method = cure("method='nuts'", "--method nuts")
            raise InputError(f"{what} needs draws, and this is only a mode. Fit with {method}.")

    def _sampling_line(self) -> str:
        return "\n".join([self._report.line(), *self._report.evidence_lines()])

    def _values(self) -> dict[str, Any]:
        table = self._table
        diagnostics = ("ess_bulk", "ess_tail", "r_hat") if self._sampled else ()
        return {
            "formula": self.formula,
            "params": table["mean"].to_dict(),
            "se": table["sd"].to_dict(),
            **{name: table[name].to_dict() for name in ("hdi_low", "hdi_high", *diagnostics)},
            "loglik": self.loglik,
            "divergences": self.divergences,
            "converged": self.converged,
            **(self._report.values() if self._sampled else {}),
            "priors": self.priors,
        }


def format_draws(table: pd.DataFrame) -> str:
    """A summary as text, with each diagnostic to the digits that matter."""
    formats = {"ess_bulk": ".0f", "ess_tail": ".0f", "r_hat": ".3f"}
    return format_table(table.drop(columns="mcse_mean", errors="ignore"), formats)
