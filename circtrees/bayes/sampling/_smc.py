"""Tempered sequential Monte Carlo (SMC), as a kernel for `pm.sample_smc`.

A population of particles is drawn from the prior. Stage by stage the likelihood gains weight, and
the particles are resampled and moved. No gradient and no mode is needed, and the weights give the
evidence.
"""

import math
import time
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pymc.logprob.utils import local_check_parameter_to_ninf_switch
from pymc.smc.kernels import SMC_KERNEL
from pytensor.compile import SharedVariable
from pytensor.graph import rewrite_graph, vectorize_graph
from pytensor.graph.rewriting.basic import out2in
from pytensor.graph.traversal import graph_inputs
from scipy.optimize import brentq
from scipy.special import logsumexp

from circtrees._types import BoolArray, FloatArray, IntArray
from circtrees.angles import wrap
from circtrees.bayes._distances import difference
from circtrees.bayes.sampling._nuts import quiet
from circtrees.bayes.sampling._options import FitOptions
from circtrees.bayes.sampling._prior import prior_vectors
from circtrees.bayes.sampling._proposals import DifferentialEvolution, MixtureDraw
from circtrees.bayes.sampling._report import EVIDENCE
from circtrees.bayes.sampling._target import INTERPRETED, Layout
from circtrees.errors import InputError

_LEAST_PARTICLES = 500
_THRESHOLD = 0.9
"""The share of the effective sample size that a stage keeps. With PyMC's 0.5, a mode that narrows
quickly loses its particles before they can be replaced."""
_TRAVEL, _LAST_TRAVEL = 2.0, 8.0
"""A stage ends when the squared jumps add up to so many variances. 2 is one independent draw."""
_LEAST_LIMIT = 10
"""Or it ends after so many rounds of moves, and one more for each coordinate."""
_BLOCK = 2**15


class Densities:
    """The log prior and the log-likelihood of many unconstrained vectors at once."""

    def __init__(self, layout: Layout) -> None:
        vector = pt.tensor("vector", shape=(layout.size,), dtype="float64")
        vectors = pt.tensor("vectors", shape=(None, layout.size), dtype="float64")
        parts = [
            layout.substituted(x, vector) for x in (layout.model.varlogp, layout.model.datalogp)
        ]
        # Once vectorised, a failed check would raise for all rows, and not rule out its own.
        unchecked = out2in(local_check_parameter_to_ninf_switch)
        parts = rewrite_graph(parts, include=(), custom_rewrite=unchecked)
        data = [v for v in graph_inputs(parts) if isinstance(v, SharedVariable)]
        longest = max((max(v.get_value(borrow=True).shape, default=1) for v in data), default=1)
        self.block = max(_BLOCK // longest, 1)
        self.function = pm.compile([vectors], vectorize_graph(parts, {vector: vectors}))

    def __call__(self, vectors: FloatArray) -> FloatArray:
        """Two rows, with -inf for what cannot be computed."""
        starts = range(0, len(vectors), self.block)
        with np.errstate(all="ignore"):
            values = np.hstack([self.function(vectors[i : i + self.block]) for i in starts])
        return np.where(np.isfinite(values), values, -np.inf)


def next_step(loglik: FloatArray, most: float, share: float) -> float:
    """The rise in the likelihood's power, up to `most`, that leaves `share` of the sample size."""
    gaps = loglik[np.isfinite(loglik)] - loglik.max()

    def excess(log_step: float) -> float:
        weights = np.exp(math.exp(log_step) * gaps)
        return float(weights.sum() ** 2 / (weights @ weights) - share * len(gaps))

    return most if excess(math.log(most)) >= 0 else math.exp(brentq(excess, -745, math.log(most)))


class ManyModes(SMC_KERNEL):
    """Moves that suit several modes and angles. PyMC's own kernels assume one normal."""

    beta: float
    stats_dtypes_shapes = SMC_KERNEL.stats_dtypes_shapes | {"moves": (int, [])}

    def __init__(
        self, *args: Any, densities: Densities, periodic: BoolArray, **kwargs: Any
    ) -> None:
        super().__init__(*args, **kwargs)
        self.densities, self.periodic, self.moves = densities, periodic, 0

    def setup_kernel(self) -> None:
        self.prior_logp, self.likelihood_logp = self.densities(self.tempered_posterior)

    def update_beta_and_weights(self) -> None:
        # PyMC's own search stops at steps of 1e-6, and a million rows need smaller ones.
        self.iteration += 1
        rest = 1 - self.beta
        step = next_step(self.likelihood_logp, rest, self.threshold)
        self.beta = 1.0 if step == rest else self.beta + step
        log_weights = step * self.likelihood_logp
        total = logsumexp(log_weights)
        self.weights = np.exp(log_weights - total)
        self.weights /= self.weights.sum()
        self.log_marginal_likelihood += total - math.log(self.draws)

    def _move(self, movers: IntArray, propose: Any) -> FloatArray:
        """One Metropolis step for these particles. Returns their mean squared jumps."""
        particles, rng = self.tempered_posterior, self.rng
        proposals, log_ratio = propose(particles[movers], rng)
        proposals[:, self.periodic] = wrap(proposals[:, self.periodic])
        prior, loglik = self.densities(proposals)
        logp = prior + self.beta * loglik
        needed = self.tempered_posterior_logp[movers] - rng.exponential(size=len(movers))
        taken = logp + log_ratio > needed
        moved = movers[taken]
        jumps = difference(proposals[taken], particles[moved], self.periodic)
        particles[moved], self.tempered_posterior_logp[moved] = proposals[taken], logp[taken]
        self.prior_logp[moved], self.likelihood_logp[moved] = prior[taken], loglik[taken]
        return (jumps**2).sum(axis=0) / len(movers)

    def mutate(self) -> None:
        # One half stands still to guide the other, which keeps each step reversible. Relatives lie
        # side by side, so few particles are guided by their own copies.
        halves = np.array_split(np.arange(self.draws), 2)
        self.moves = 0
        for movers, others in (halves, halves[::-1]):
            guides = self.tempered_posterior[others]
            gaps = difference(guides, self.rng.permutation(guides), self.periodic)
            left = (_TRAVEL if self.beta < 1 else _LAST_TRAVEL) * (gaps**2).mean(axis=0) / 2
            fresh = MixtureDraw(guides, self.periodic, self.rng)
            step = DifferentialEvolution(guides, self.periodic)
            for _ in range(_LEAST_LIMIT + len(left)):
                left -= sum(self._move(movers, propose) for propose in (fresh, fresh, step))
                self.moves += 3
                if (left <= 0).all():
                    break

    def sample_stats(self) -> dict[str, Any]:
        return {EVIDENCE: self.log_marginal_likelihood, "beta": self.beta, "moves": self.moves}

    def sample_settings(self) -> dict[str, Any]:
        return {"_n_draws": self.draws, "threshold": self.threshold}


def sample_smc(layout: Layout, settings: FitOptions) -> tuple[FloatArray, xr.Dataset]:
    """Unconstrained draws, as runs by particles by coordinates, and the sampler's statistics.

    Resampling keeps relatives side by side, and the draws are left in that order. So ArviZ sees
    their kinship as autocorrelation, and its effective sample size allows for it.
    """
    runs, count = settings.chains, max(settings.draws, _LEAST_PARTICLES)
    densities = Densities(layout)
    starts = np.split(prior_vectors(layout, runs * count, settings.rng), runs)
    if not all(np.isfinite(densities(start)[1]).any() for start in starts):
        raise InputError("The data has no probability under draws from the priors. Change them.")
    began = time.perf_counter()
    # This model only gives PyMC a place to keep particles, so nothing of it is worth compiling.
    with pm.Model(model=None), quiet():
        pm.Flat("vector", shape=layout.size)
        trace = pm.sample_smc(
            count,
            ManyModes,
            start=[{"vector": start} for start in starts],
            chains=runs,
            cores=settings.n_jobs,
            random_seed=settings.seed(),
            progressbar=settings.progress,
            compute_convergence_checks=False,
            return_inferencedata=False,
            compile_kwargs={"mode": INTERPRETED},
            threshold=_THRESHOLD,
            densities=densities,
            periodic=layout.periodic,
        )
    kept = np.linspace(0, count - 1, settings.draws).astype(int)
    vectors = np.array(trace.get_values("vector", combine=False, squeeze=False))[:, kept]
    stages = getattr(trace.report, EVIDENCE)
    stages = stages if runs > 1 else [stages]
    of_runs = {EVIDENCE: [own[-1] for own in stages], "stages": [len(own) for own in stages]}
    stats = xr.Dataset(
        {name: (("chain", "draw"), np.tile(x, (len(kept), 1)).T) for name, x in of_runs.items()},
        {"chain": np.arange(runs), "draw": np.arange(settings.draws)},
        {"sampling_time": time.perf_counter() - began, "tuning_steps": 0, "particles": count},
    )
    return vectors, stats
