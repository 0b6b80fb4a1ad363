"""The result of `ct.bayes.fit_mixture`."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from circtrees._types import FloatArray
from circtrees.angles import Unit
from circtrees.bayes._posterior import Posterior
from circtrees.bayes._relabel import doubts, representatives
from circtrees.bayes._result import PREDICTIVE_DRAWS
from circtrees.bayes._summary import Quantities, quantities
from circtrees.bayes.models._mixture import WEIGHT, MixtureSpec
from circtrees.data import as_series, to_angles
from circtrees.errors import Note, plural
from circtrees.families import Distribution, family_named

_DRAWS = 1000
_BLOCK = 256
_NOTABLE_SHARE = 0.05


@dataclass(frozen=True, eq=False, repr=False)
class MixturePosterior(Posterior):
    """The posterior of a mixture, as `ct.bayes.fit_mixture` returns it.

    It has all that a `Posterior` of one sample has. `params` has the names and units of
    `ct.fit_mixture`'s, such as `mu_1`, `kappa_1` and `weight_1`.

    Attributes
    ----------
    idata : xarray.DataTree or arviz.InferenceData
        The ArviZ data, in radians. `mu` and `kappa` run along the dimension `component`, and
        `weight` along `part`, which has any uniform component last.

    Examples
    --------
    >>> import numpy as np
    >>> import circtrees as ct
    >>> times = np.random.default_rng(0).normal([6] * 60 + [18] * 40, 1.5)
    >>> post = ct.bayes.fit_mixture(times, unit="hours", method="map")
    >>> post.predict_proba([7, 17]).round(2)
    array([[1., 0.],
           [0., 1.]])
    >>> post.distribution.modes().round(1)
    array([ 6.1, 18.1])
    """

    _spec: MixtureSpec

    @property
    def n_components(self) -> int:
        """The number of components, without any uniform one."""
        return self._spec.count

    @property
    def uniform(self) -> bool:
        """Whether there is a uniform component too."""
        return self._spec.uniform

    @cached_property
    def _quantities(self) -> Quantities:
        return replace(quantities(self.idata, var_names=self._spec.shown), labels=self._spec.names)

    def _describe(self, level: float, unit: Unit | None = None) -> pd.DataFrame:
        """Intervals from the curvature are cut off where a range ends."""
        table = super()._describe(level, unit)
        table.loc[~self._quantities.is_angle, "hdi_low"] = table["hdi_low"].clip(lower=0)
        table.loc[table.index.str.startswith(WEIGHT), "hdi_high"] = table["hdi_high"].clip(upper=1)
        return table

    @property
    def distribution(self) -> Distribution:
        """The posterior predictive distribution, with its density, modes, arcs, CRPS and draws."""
        return Distribution(
            self._spec.mixtures(self._thinned(PREDICTIVE_DRAWS)).pooled(), self.unit
        )

    def predict_distribution(
        self, data: Any = None, *, offset: Any = None, draws: int = PREDICTIVE_DRAWS
    ) -> Distribution:
        """Repeat the posterior predictive distribution for each row.

        Parameters
        ----------
        data : DataFrame or dict, default=None
            Any table. Only its number of rows is used. None means the rows that were fitted.
        offset : array-like, default=None
            A mixture has no offset, so leave this out.
        draws : int, default=200
            How many evenly spaced posterior draws to mix. Time and memory grow with it.

        Returns
        -------
        circtrees.results.Distribution
            The same distribution for every row, in `unit`.
        """
        copies = (self._inputs(data, offset)[0].count,)
        return Distribution(
            self._spec.mixtures(self._thinned(draws)).pooled(copies=copies), self.unit
        )

    def predict_proba(self, angles: Any = None, *, wrap: bool = False) -> FloatArray:
        """The posterior probability that each angle came from each component.

        Parameters
        ----------
        angles : array-like, default=None
            The angles, in `unit`. None means the rows that were fitted.
        wrap : bool, default=False
            Whether to accept angles beyond one period either side of zero. Otherwise they are an
            error, since they are often codes for "missing". Radians may always go two turns.

        Returns
        -------
        numpy.ndarray
            A row for each angle, and a column for each component, with any uniform one last. It is
            the mean over up to 1,000 draws. A missing angle gets NaN.
        """
        theta = self._data.theta
        if angles is not None:
            values = as_series([angles] if np.isscalar(angles) else angles, "angles")
            theta = self.unit.to_radians(to_angles(values, self.unit, wrap=wrap))
        distinct, codes = np.unique(theta, return_inverse=True)
        mixtures = self._spec.mixtures(self._thinned(_DRAWS))
        blocks = np.array_split(distinct, len(distinct) // _BLOCK + 1)
        return np.vstack([mixtures.memberships(b[:, None]).mean(axis=1) for b in blocks])[codes]

    @cached_property
    def _mixture_notes(self) -> tuple[Note, ...]:
        return (*self._rounding_notes(), *self._overlap_notes())

    def _rounding_notes(self) -> Iterator[Note]:
        spec = self._spec
        beyond = (self._draws[spec.own[1]] > spec.sharpest).mean(axis=0)
        for k in np.flatnonzero(beyond > _NOTABLE_SHARE) + 1:
            yield (
                Note(
                    f"narrow:{k}",
                    f"Component {k} may be narrower than the rounding of the angles can show. "
                    f"Above about {spec.sharpest:.3g}, {spec.own[1]}_{k} follows only its prior, "
                    "so read it as a lower bound. Its weight may be too high, as it is fitted "
                    "with that width. If it sits on a code, such as 0 for calm, leave those rows "
                    "out.",
                )
            )

    def _overlap_notes(self) -> Iterator[Note]:
        spec, data = self._spec, self._data
        origin = float(self.unit.to_radians(self._table["mean"].iloc[0]))
        theta = representatives(data.theta, data.weights, origin)
        memberships = spec.mixtures(self._thinned(_DRAWS)).memberships(theta[:, None])
        shares = doubts(memberships.swapaxes(0, 1)[..., : spec.count])
        if shares and (worst := max(shares.values())) > _NOTABLE_SHARE:
            first, second = max(shares, key=shares.__getitem__)
            yield (
                Note(
                    "labels",
                    f"The data hardly tell components {first + 1} and {second + 1} apart: in "
                    f"{worst:.0%} of the draws they could as well be exchanged. Their estimates "
                    "depend on the labelling, though the density does not. Try fewer components.",
                )
            )

    @property
    def notes(self) -> tuple[Note, ...]:
        """The warnings that the fit gave."""
        return (*self._mixture_notes, *super().notes)

    @property
    def _title(self) -> str:
        parts = plural(self.n_components, f"{family_named(self.family).title} component")
        return parts + " and a uniform one" * self.uniform

    def _lines(self) -> list[str]:
        return [f"Bayesian mixture of {self._title}: {self.formula}", *super()._lines()[1:]]

    def _values(self) -> dict[str, Any]:
        return {"n_components": self.n_components, "uniform": self.uniform, **super()._values()}
