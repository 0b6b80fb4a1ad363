"""The result of `ct.bayes.fit` and `ct.bayes.regress`."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from circtrees.angles import RADIANS, Unit
from circtrees.bayes._result import BayesianResult, format_draws
from circtrees.bayes._summary import Quantities, quantities
from circtrees.bayes.models._regression import RegressionSpec
from circtrees.bayes.models._sample import SampleSpec
from circtrees.errors import InputError, Note, cure, plural
from circtrees.families import family_named
from circtrees.regression import NEAR_EQUAL, Effects, kept_table, scale_text, shown_rows
from circtrees.report import wald_intervals

_NOTABLE_SHARE = 0.05


@dataclass(frozen=True, eq=False, repr=False)
class Posterior(BayesianResult):
    """The posterior of one distribution or of a regression.

    `ct.bayes.fit` and `ct.bayes.regress` return one. `params` has the names and units of the
    classical fit: the location of one sample is in `unit`, and a regression's coefficients act on
    radians. Predictions are in `unit`. For one sample, `formula` is the sample's name.

    Attributes
    ----------
    idata : xarray.DataTree or arviz.InferenceData
        The ArviZ data, in radians: `posterior`, `sample_stats`, `observed_data` and the pointwise
        `log_likelihood`, which is computed when first read. Pass it to `az.loo` or `az.compare`.
        For "map" the posterior is one draw, the mode.

    Examples
    --------
    >>> import circtrees as ct
    >>> headings = [350, 10, 20, 355, 5, 40, 338, 17]
    >>> post = ct.bayes.fit(headings, unit="degrees", method="map")
    >>> post.confint(0.9).round(1)
             low  high
    mu     356.0  17.7
    kappa    4.5  22.1
    >>> post.priors["mu"]
    'uniform on the circle'
    """

    _spec: SampleSpec | RegressionSpec

    @property
    def family(self) -> str:
        """The family's name."""
        return self._spec.family

    @property
    def _table_unit(self) -> Unit:
        return self.unit if isinstance(self._spec, SampleSpec) else RADIANS

    @cached_property
    def _quantities(self) -> Quantities:
        found = quantities(self.idata, var_names=self._spec.shown)
        is_sample = isinstance(self._spec, SampleSpec)
        return found if is_sample else replace(found, labels=self._spec.names)  # type: ignore[union-attr]

    def _describe(self, level: float, unit: Unit | None = None) -> pd.DataFrame:
        if self._sampled:
            return super()._describe(level, unit)
        own, unit, se = self._quantities, unit or self._table_unit, self._modes.se
        mode = own.draws[0, 0]
        # A positive parameter's interval is made on the log scale, and an arc is at most a turn.
        positive = {p.name for p in self._spec.parameters if p.support == "positive"}
        positive |= {"gamma", "lam"} if isinstance(self._spec, SampleSpec) else set()
        logs = np.array([label in positive for label in own.labels]) & (mode > 0)
        half = wald_intervals(own.labels, 0 * mode, se, level)["high"].to_numpy()
        half = np.where(own.is_angle, np.minimum(half, np.pi * (1 - 1e-9)), half)
        factor = np.exp(np.minimum(half / np.where(logs, mode, 1), 500))
        ends = np.where(logs, [mode / factor, mode * factor], [mode - half, mode + half])
        mean, low, high = own.in_unit(np.vstack([mode, ends]), unit)
        columns = {"mean": mean, "sd": se * own.scales(unit), "hdi_low": low, "hdi_high": high}
        return pd.DataFrame(columns, index=list(own.labels))

    @property
    def maxima(self) -> pd.DataFrame:
        """The posterior's modes, found by climbing from the classical maxima, the chief one first.

        Beside the parameters are the unnormalised `log_posterior`, and each mode's `share` of the
        posterior: by Laplace's approximation, or for SMC that of the draws nearest to it.
        """
        own, modes = self._quantities, self._modes
        values = np.column_stack([own.in_unit(modes.values, self._table_unit), modes.logp])
        table = pd.DataFrame(values, columns=[*own.labels, "log_posterior"])
        table.insert(table.shape[1], "share", modes.shares, allow_duplicates=True)
        return table

    def effects(self, level: float = 0.95) -> pd.DataFrame:
        """The average marginal effects: how far each term turns the mean direction, in `unit`.

        In a mixed model they are for a level whose own effects are zero.

        Parameters
        ----------
        level : float, default=0.95
            The probability that the interval holds, between 0 and 1.

        Returns
        -------
        pandas.DataFrame
            The table of `RegressionFit.effects`, with posterior means and equal-tailed intervals
            from up to 1,000 draws. For "map" it has the mode, and intervals from the curvature.

        Raises
        ------
        InputError
            If the posterior is of one sample, which has no terms.
        """
        if not isinstance(self._spec, RegressionSpec):
            raise InputError("One sample has no terms. Fit a regression with ct.bayes.regress.")
        if self._effects is None:
            raise InputError(
                "This posterior was saved without its predictors, which effects need. Fit it again."
            )
        return self._effects.frame(level)

    @property
    def _effects(self) -> Effects | None:
        spec, modes = self._spec, self._modes
        if not isinstance(spec, RegressionSpec) or spec.predictors is None:
            return None
        size = spec.layout.location_size
        rows = kept_table(spec.predictors, self.n), self._data.weights[shown_rows(self.n)]
        if modes.correlation is None:
            return Effects(spec.layout, *rows, spec.flatten(self._thinned(1000))[:, :size].T)
        covariance = (modes.correlation * np.outer(modes.se, modes.se))[:size, :size]
        return Effects(spec.layout, *rows, modes.values[0, :size], covariance)

    def _convergence_notes(self) -> Iterator[Note]:
        modes, where = self._modes, cure("the result's maxima", "maxima in --json")
        if self._sampled:
            yield from super()._convergence_notes()
            elsewhere, report = 1 - modes.shares[0], self._report
            if elsewhere > _NOTABLE_SHARE and (self.method == "smc" or report.sampler == "pymc"):
                how = "draws cover them all" if self.method == "smc" else "chains jump between them"
                yield (
                    Note(
                        "maxima",
                        f"The posterior has rival maxima, with about {elsewhere:.0%} of its mass. "
                        f"The {how}, so a mean may lie where there is little. See {where} and the "
                        "picture; predictions allow for them all.",
                    )
                )
            return
        nuts = cure("method='nuts'", "--method nuts")
        if not modes.converged or np.isnan(modes.se).any():
            yield (
                Note(
                    "no_peak",
                    "The posterior has no clear peak: it is flat, or highest at the edge of a "
                    f"parameter's range. Use {nuts}, or fewer terms.",
                )
            )
        elif near := int(np.count_nonzero(modes.logp[1:] > modes.logp[0] - NEAR_EQUAL)):
            yield (
                Note(
                    "maxima",
                    f"The posterior has rival maxima: {plural(near, 'other')} came within "
                    f"{NEAR_EQUAL:g} of this one's log density. See {where}, and prefer {nuts}.",
                )
            )

    def _lines(self) -> list[str]:
        spec, table = self._spec, self._frame()
        wraps = (table["hdi_low"] > table["hdi_high"]).any()
        is_sample = isinstance(spec, SampleSpec)
        kind = f"{family_named(self.family).title} {'fit' if is_sample else 'regression'}"
        if isinstance(spec, RegressionSpec) and spec.layout.link.linear:
            kind += " with the identity link"
        if self._sampled:
            ending = f"Intervals are 95% highest-density. {self._sampling_line()}"
        else:
            names = {"mean": "mode", "sd": "se", "hdi_low": "low", "hdi_high": "high"}
            table = table.rename(columns=names)
            ending = (
                f"MAP, with 95% intervals from the curvature. Log-likelihood {self.loglik:,.3f}."
            )
        if wraps:
            ending += "\nAn interval whose low end is the larger runs upwards through the wrap."
        lines = [f"Bayesian {kind}: {self.formula}", f"{self.rows}; {self.unit.name}", ""]
        lines += [
            format_draws(table),
            "",
            *(self._effects.lines() if self._effects else ()),
            ending,
        ]
        if not is_sample and not self.unit.is_radians:
            lines.append(f"{scale_text(self.unit, self.params)}.")
            if self._quantities.is_length.any():
                lines[-1] += f" The spread of the groups' directions is in {self.unit.name}."
        if (rivals := len(self._modes.logp) - 1) > 0:
            share = 1 - self._modes.shares[0]
            lines.append(f"Rival maxima: {rivals}, with about {share:.1%} of the posterior.")
        lines += ["Priors:", *(f"  {name} ~ {text}" for name, text in self.priors.items())]
        return lines

    def _values(self) -> dict[str, Any]:
        head: dict[str, Any] = {"family": self.family, "method": self.method}
        if isinstance(self._spec, RegressionSpec):
            head["link"] = self._spec.link
        if effects := self._effects:
            head["effects"] = effects.frame(0.95).to_dict("index")
        maxima = self.maxima
        records = [
            dict(zip(maxima.columns, row, strict=True)) for row in maxima.to_numpy().tolist()
        ]
        return {**head, **super()._values(), "maxima": records}
