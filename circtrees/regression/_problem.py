"""Regression on arrays: radians and matrices in, coefficients out, and no warnings."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag, solve_triangular

from circtrees._types import FloatArray
from circtrees.data import first_dependence, triangle
from circtrees.regression._irls import irls
from circtrees.regression._links import link_named
from circtrees.regression.likelihoods._projected import Generalised, Isotropic, Normal
from circtrees.regression.likelihoods._vonmises import Joint, Location
from circtrees.regression.optimise._likelihood import ABSENT, CONSTANT
from circtrees.regression.optimise._newton import (
    MAX_ITER,
    REASONS,
    SETTLED,
    Climb,
    Stopping,
    Watcher,
    climb,
)
from circtrees.regression.optimise._search import Searchable, distinct, search

_DEFAULT = Stopping()
_PROJECTED = {"gcpc": Generalised, "cipc": Isotropic, "projected_normal": Normal}
LEAST_FOR_SEARCH = 10
"""A `max_iter` below this leaves no room for a search."""


@dataclass(frozen=True, eq=False)
class Solution:
    """A maximum. Coefficients are laid out as in `_links`, with kappa and lambda as logs."""

    coefficients: FloatArray
    loglik: float
    n_iter: int
    reason: str
    rivals: FloatArray
    """Other maxima that the search met, one in each row, the highest first."""
    rival_logliks: FloatArray

    @property
    def converged(self) -> bool:
        return self.reason in SETTLED


@dataclass(frozen=True, eq=False)
class Problem:
    """A regression on whitened columns, with weights that average one.

    Whitening mixes the columns linearly and adds no constant, so the model is unchanged.
    """

    model: Searchable
    to_white: FloatArray
    from_white: FloatArray
    mean_weight: float

    def loglik(self, coefficients: FloatArray) -> float:
        with np.errstate(all="ignore"):
            return self.mean_weight * float(self.model.value(self.whiten(coefficients)[None])[0])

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

    @property
    def profiled(self) -> Location | None:
        """The model without kappa, where that is constant and so has a closed form."""
        model = self.model
        return model.location if isinstance(model, Joint) and model.blocks[2] is CONSTANT else None

    def solve(
        self,
        start: FloatArray | None = None,
        *,
        method: str = "mle",
        stopping: Stopping = _DEFAULT,
        kappa_solver: str = "newton_fourier",
        rng: np.random.Generator | None = None,
        watch: Watcher | None = None,
    ) -> Solution:
        """Climb from `start`, which may hold NaN, or else search for the global maximum."""
        profiled = self.profiled
        surface = profiled or self.model
        stopping = replace(stopping, ll_tol=stopping.ll_tol / max(self.mean_weight, 1))

        def complete(at: FloatArray) -> FloatArray:
            return at if profiled is None else profiled.with_kappa(at, kappa_solver)

        def report(step: int, at: FloatArray, change: float) -> None:
            if watch is not None:
                watch(step, complete(at[None])[0] @ self.from_white.T, change)

        with np.errstate(all="ignore"):
            starts = self._starts(surface, start, stopping, rng or np.random.default_rng(0))
            if not surface.size:
                ended = Climb(starts, np.zeros(1), np.zeros(1, dtype=int), np.ones(1, dtype=int))
            elif method == "irls" and profiled is not None:
                ended = irls(profiled, starts[0], stopping, kappa_solver, watch and report)
            else:
                ended = climb(surface, starts[:1], stopping, watch=watch and report)
            found = complete(np.vstack([ended.at, starts[1:]]))
            logliks = self.mean_weight * self.model.value(found)
        found = found @ self.from_white.T
        steps, reason = int(ended.steps[0]), REASONS[ended.reason[0]]
        return Solution(found[0], float(logliks[0]), steps, reason, found[1:], logliks[1:])

    def _filled(self, start: FloatArray) -> FloatArray:
        """A whitened start. Where it has NaN, a slope is zero and mu0 and kappa suit the slopes."""
        model, at, absent = self.model, self.whiten(np.nan_to_num(start)), np.isnan(start)
        first, second = model.spans[:2]
        if not isinstance(model, Joint):
            return at if at[: second.stop].any() else model.origin() + at
        if absent[first].any():
            at[: second.stop] = model.location.orient(at[None, second])[0]
        return model.lift(at[None, : second.stop])[0] if absent[second.stop :].all() else at

    def _starts(
        self,
        surface: Searchable,
        start: FloatArray | None,
        stopping: Stopping,
        rng: np.random.Generator,
    ) -> FloatArray:
        """Where the last climb begins, followed by any rival maxima."""
        if start is not None:
            return self._filled(start)[None, : surface.size]
        if stopping.max_iter < LEAST_FOR_SEARCH or not len(surface.blocks[1]):
            return surface.origin()[None]
        maxima = search(surface, rng)
        close = maxima.at[maxima.value > maxima.value[0] - (10 if surface.n < 1000 else 3)]
        if len(close) == 1 or surface.n >= 1000:
            return close
        ended = climb(surface, close, Stopping(1e-9, 1e-4, 60), lag=12)
        settled = (ended.reason != MAX_ITER) | (ended.value == ended.value.max())
        kept = Climb(
            *(part[settled] for part in (ended.at, ended.value, ended.steps, ended.reason))
        )
        return distinct(surface, kept).at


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
    for at in range(0, len(x), 16_384):
        block[:, at : at + 16_384] = inverse @ x[at : at + 16_384].T
    return block, r


def _inverse(r: FloatArray) -> FloatArray:
    return solve_triangular(r, np.eye(len(r)), check_finite=False) if len(r) else r


def prepare(
    theta: FloatArray,
    x: FloatArray,
    weights: FloatArray | None = None,
    *,
    z: FloatArray | None = None,
    family: str = "vonmises",
    intercept: bool = True,
    overwrite: bool = False,
) -> Problem:
    """Set up a regression of at least two rows.

    For the von Mises, `x` has no constant, and `intercept` says whether mu0 is free or zero. For
    the others `x` holds its own. `z` holds its own too; None means a constant kappa or lambda.
    With `overwrite`, the matrices are whitened in place.
    """
    link = link_named(family)
    weights = np.ones(len(theta)) if weights is None else weights
    mean_weight = float(weights.mean())
    weights = weights if mean_weight == 1 else weights / mean_weight
    block, r = _whitened(x, weights, overwrite)
    shape = [] if link.shape is None else [(CONSTANT, np.eye(1))]
    if z is not None:
        shape = [_whitened(z, weights, overwrite)]
    lead = (CONSTANT, np.eye(1)) if intercept else (ABSENT, np.eye(0))
    blocks, triangles = zip((block, r) if link.projected else lead, (block, r), *shape, strict=True)
    angle = theta if link.projected else theta / 2
    cos_sin = np.empty((2, len(theta)))
    np.cos(angle, out=cos_sin[0])
    np.sin(angle, out=cos_sin[1])
    model: Searchable = (
        _PROJECTED[family](cos_sin, weights, blocks)
        if link.projected
        else Joint(cos_sin, weights, blocks, r)
    )
    to_white = block_diag(*triangles)
    return Problem(model, to_white, _inverse(to_white), mean_weight)
