"""Regression on arrays: radians and matrices in, coefficients out, and no warnings."""

from collections.abc import Callable
from dataclasses import astuple, dataclass, replace
from typing import Any

import numpy as np
from scipy.linalg import block_diag, solve_triangular

from circtrees._types import FloatArray
from circtrees.data import Dependence, first_dependence, triangle
from circtrees.families import (
    CIPCLink,
    GCPCLink,
    Identity,
    Link,
    MeanVector,
    TanHalf,
    VonMises,
    link_named,
)
from circtrees.fitting._irls import irls
from circtrees.fitting._newton import (
    CAUTIOUS,
    SETTLED,
    Climb,
    Held,
    Stopping,
    Watcher,
    climb,
)
from circtrees.fitting._objective import ABSENT, CONSTANT, Objective
from circtrees.fitting._search import ascend, distinct, search
from circtrees.fitting.starts._cauchy import CIPCObjective, GCPCObjective
from circtrees.fitting.starts._identity import IdentityObjective
from circtrees.fitting.starts._mean_vector import MeanVectorObjective
from circtrees.fitting.starts._tan_half import TanHalfObjective

_DEFAULT = Stopping()
_LEAST_FOR_SEARCH = 10  # A smaller `max_iter` is fewer steps than the search itself would take.
_POLISHED_ROWS = 1000  # Below this, it costs little to climb each lower maximum to its top.
_POLISH = Stopping(1e-9, 1e-4, 60)  # To the digits that `fit.maxima` prints, or else drop it.
_LISTED, _LISTED_SMALL = 3, 10
"""How far below the best a maximum is listed: past the warning's limit, or more if it is cheap."""
_CHUNK = 16_384  # Rows whitened at a time, so that no second copy of the columns is made.

_OBJECTIVES: tuple[tuple[type[Link], type[Objective]], ...] = (
    (TanHalf, TanHalfObjective),
    (Identity, IdentityObjective),
    (GCPCLink, GCPCObjective),
    (CIPCLink, CIPCObjective),
    (MeanVector, MeanVectorObjective),
)
"""The starts that suit each kind of link."""


@dataclass(frozen=True, eq=False)
class Solution:
    """A maximum. Coefficients are the location's, then the shapes' linear predictors'."""

    coefficients: FloatArray
    loglik: float
    n_iter: int
    reason: str
    other_maxima: FloatArray
    """Other maxima that the search met, one in each row, the highest first."""
    other_logliks: FloatArray
    is_nearest_to_null: bool = False
    """Whether the slopes are too weak to tell maxima apart, so the one nearest zero is taken."""

    @property
    def converged(self) -> bool:
        return self.reason in SETTLED


@dataclass(frozen=True, eq=False)
class Problem:
    """A regression on whitened columns, with weights that average one.

    Whitening mixes the columns linearly, and shifts them only where mu0 takes that up, so the
    model is unchanged.
    """

    model: Objective
    to_white: FloatArray
    from_white: FloatArray
    mean_weight: float
    dependence: Dependence

    def loglik(self, coefficients: FloatArray) -> float:
        with np.errstate(all="ignore"):
            return self.mean_weight * float(self.model.loglik(self.whiten(coefficients)[None])[0])

    def whiten(self, coefficients: FloatArray) -> FloatArray:
        return coefficients @ self.to_white.T

    def predictors(self, coefficients: FloatArray) -> list[FloatArray]:
        """The linear predictors of the rows, as `Link.from_predictors` takes them."""
        return [one[0] for one in self.model.predictors(self.whiten(coefficients)[None])]

    def scores(self, coefficients: FloatArray) -> FloatArray:
        """Each row's unweighted gradient, (rows, coefficients)."""
        with np.errstate(all="ignore"):
            return self.model.scores(self.whiten(coefficients)) @ self.to_white

    def hessian(self, coefficients: FloatArray) -> FloatArray:
        """The second derivatives of the weighted log-likelihood."""
        with np.errstate(all="ignore"):
            white = self.model.derivatives(self.whiten(coefficients)[None])[2][0]
        return self.mean_weight * self.to_white.T @ white @ self.to_white

    def design_effect(self, coef: FloatArray) -> float:
        """That of the direction's scores at whitened `coef`."""
        if self.dependence.independent:
            return 1.0
        turn = self.model.terms_at(coef[None], slice(None), derivatives=True).first[0]
        return self.dependence.design_effect_of(turn.T)

    def solve(
        self,
        start: FloatArray | None = None,
        *,
        method: str = "mle",
        stopping: Stopping = _DEFAULT,
        kappa_solver: str = "newton_fourier",
        rng: np.random.Generator | None = None,
        watch: Watcher | None = None,
        quick: bool = False,
    ) -> Solution:
        """Climb from `start`, which may hold NaN, or else search for the global maximum.

        Where the slopes do little, the highest maximum is a spike through a few outliers. The one
        nearest to no effect is then taken, unless the other is higher than chance could make it.
        `quick` climbs from the likeliest few starts, in place of a search.
        """
        model: Any = self.model
        profiled = model.profiled
        objective = profiled or self.model
        stopping = replace(stopping, ll_tol=stopping.ll_tol / max(self.mean_weight, 1))

        def complete(coef: FloatArray) -> FloatArray:
            return coef if profiled is None else model.with_shape(coef, kappa_solver)

        def report(step: int, coef: FloatArray, change: float) -> None:
            if watch is not None:
                watch(step, complete(coef[None])[0] @ self.from_white.T, change)

        with np.errstate(all="ignore"):
            rng = rng or np.random.default_rng(0)
            if quick:
                starts = ascend(objective, objective.starts(1, rng)).coef[:1]
            else:
                starts = self._starts(objective, start, stopping, rng)
            nearest = (
                None if start is not None else self._nearest_to_null(objective, starts[0], complete)
            )
            if nearest is not None:
                others = np.abs(objective.value(starts) - objective.value(nearest)) > 1e-3
                starts = np.vstack([nearest, starts[others]])
            if not objective.size:
                ended = Climb(starts, np.zeros(1), np.zeros(1, dtype=int), SETTLED[:1])
            elif method == "irls" and profiled is not None:
                ended = irls(profiled, starts[0], stopping, kappa_solver, watch and report)
            else:
                ended = climb(
                    objective, starts[:1], stopping, first_radius=CAUTIOUS, watch=watch and report
                )
            found = complete(np.vstack([ended.coef, starts[1:]]))
            logliks = self.mean_weight * self.model.loglik(found)
        found = found @ self.from_white.T
        steps, reason = int(ended.steps[0]), str(ended.reason[0])
        other_maxima = found[1:], logliks[1:]
        return Solution(
            found[0], float(logliks[0]), steps, reason, *other_maxima, nearest is not None
        )

    def _nearest_to_null(
        self, objective: Objective, best: FloatArray, complete: Callable[[FloatArray], FloatArray]
    ) -> FloatArray | None:
        """The maximum above zero slopes, if neither it nor `best` does more than chance can."""
        if not self.model.chance_gain or not len(self.model.triangle):
            return None
        slopes, none = objective.spans[1], objective.origin()[None]
        limit = self.model.chance_gain * self.design_effect(self.model.origin()) / self.mean_weight
        highest = self.model.value(complete(best[None]))[0]
        # With no slopes, any terms for the shape must still be fitted.
        flat = none
        if not self.model.profiled:
            flat = climb(Held(objective, slopes), none, _POLISH, first_radius=CAUTIOUS).coef
        level = self.model.value(complete(flat))[0]
        if highest - level > 2 * limit:
            return None
        nearest = climb(objective, none, _POLISH, first_radius=CAUTIOUS).coef
        reached = self.model.value(complete(nearest))[0]
        if max(reached - level, highest - reached) >= limit:
            return None
        # With a coefficient for each group of rows, the highest maximum is their own means.
        return None if highest > reached and _is_saturated(objective.blocks[1]) else nearest

    def _starts(
        self,
        objective: Objective,
        start: FloatArray | None,
        stopping: Stopping,
        rng: np.random.Generator,
    ) -> FloatArray:
        """Where the last climb begins, followed by any other maxima."""
        if start is not None:
            coef = self.model.complete_start(self.whiten(np.nan_to_num(start)), np.isnan(start))
            return coef[None, : objective.size]
        if stopping.max_iter < _LEAST_FOR_SEARCH or not self.model.needs_search:
            return objective.origin()[None]
        maxima = search(objective, rng)
        small = objective.n < _POLISHED_ROWS
        close = maxima.coef[maxima.value > maxima.value[0] - (_LISTED_SMALL if small else _LISTED)]
        if len(close) == 1 or not small:
            return close
        ended = climb(objective, close, _POLISH, lag=_LISTED_SMALL + 2)
        settled = (ended.reason != "max_iter") | (ended.value == ended.value.max())
        return distinct(objective, Climb(*(part[settled] for part in astuple(ended)))).coef


def _is_saturated(columns: FloatArray) -> bool:
    """Whether the rows fall into no more groups than mu0 and these whitened columns can fit."""
    keys = np.sort(np.random.default_rng(0).normal(size=len(columns)) @ columns)
    return bool(np.count_nonzero(np.diff(keys) > 1e-9) <= len(columns))


def _whitened(x: FloatArray, weights: FloatArray, overwrite: bool) -> tuple[FloatArray, FloatArray]:
    """The block of orthonormal columns, and the triangle that takes coefficients to theirs."""
    if not x.shape[1]:
        return np.empty((0, len(x))), np.empty((0, 0))
    r = triangle(x, weights)
    if first_dependence(r):
        # The climb copes with a flat direction, so collinear columns are only scaled.
        lengths = np.hypot.reduce(r, axis=0)
        r = np.diag(np.where(lengths > 0, lengths, 1))
    inverse = _inverse(r).T
    block = x.T if overwrite and x.flags.f_contiguous else np.empty(x.shape[::-1])
    for coef in range(0, len(x), _CHUNK):
        block[:, coef : coef + _CHUNK] = inverse @ x[coef : coef + _CHUNK].T
    return block, r


def _inverse(r: FloatArray) -> FloatArray:
    return solve_triangular(r, np.eye(len(r)), check_finite=False) if len(r) else r


def prepare(
    theta: FloatArray,
    x: FloatArray,
    weights: FloatArray | None = None,
    *,
    z: FloatArray | None = None,
    link: Link | None = None,
    dependence: Dependence | None = None,
    penalty: FloatArray | None = None,
    intercept: bool = True,
    overwrite: bool = False,
) -> Problem:
    """Set up a regression of at least two rows.

    For a mean vector, `x` holds its own constant. Otherwise it has none, and `intercept` says
    whether mu0 is free or zero. `z` holds its own; None means a constant shape. `link` is by
    default the von Mises's. `penalty` is S, where b'Sb / 2 is taken from the log-likelihood.
    With `overwrite`, the matrices are whitened in place.
    """
    link = link or link_named(VonMises.name)
    weights = np.ones(len(theta)) if weights is None else weights
    dependence, mean_weight = dependence or Dependence(theta, weights), float(weights.mean())
    weights = weights if mean_weight == 1 else weights / mean_weight
    centre = weights @ x / len(x) if link.linear and intercept else None
    block, r = _whitened(x if centre is None else x - centre, weights, overwrite)
    shape = [(CONSTANT, np.eye(1))] * len(link.shapes)
    if z is not None:
        shape[0] = _whitened(z, weights, overwrite)
    mu0 = (CONSTANT, np.eye(1)) if intercept else (ABSENT, np.eye(0))
    first = (block, r) if link.projected else mu0
    blocks, triangles = zip(first, *[(block, r)] * (link.count - 1), *shape, strict=True)
    angle = theta * link.angle_factor
    cos_sin = np.empty((2, len(theta)))
    np.cos(angle, out=cos_sin[0])
    np.sin(angle, out=cos_sin[1])
    to_white = block_diag(*triangles)
    if centre is not None:
        to_white[0, 1 : 1 + len(centre)] = centre
    from_white = _inverse(to_white)
    penalty = None if penalty is None else from_white.T @ penalty @ from_white / mean_weight
    kind = next(kind for base, kind in _OBJECTIVES if isinstance(link, base))
    model = kind(link, cos_sin, weights, blocks, r, penalty)
    return Problem(model, to_white, from_white, mean_weight, dependence)
