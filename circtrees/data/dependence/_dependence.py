"""`Dependence`: the one source of effective sizes, sandwiches, resamples and folds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from circtrees._types import BoolArray, FloatArray, IntArray
from circtrees.angles import Unit
from circtrees.data.dependence._nesting import cells_of
from circtrees.data.dependence._rounding import (
    Lattice,
    Sample,
    are_counts,
    may_be_rounded,
    recording_step,
)
from circtrees.data.dependence._sandwich import Sandwich, leverage_corrected, two_way
from circtrees.data.dependence._series import from_mean, is_sorted, series_notes
from circtrees.errors import DependenceWarning, InputError, Note, cure, plural
from circtrees.families import as_pairs, powers

_FEW_UNITS = 10  # With fewer, a sandwich's own error is over a fifth of each standard error.
_HARMONICS = 4  # Enough to show clusters that differ in direction, spread or a few modes.
_TIED = 1.2  # Ties that inflate a variance by more than this double the size of a test.
SERIES_ROWS = 20_000
"""The first so many rows are enough to tell whether the rows are a series."""


def kish_size(weights: FloatArray) -> float:
    """How many equal weights give as precise a mean as these do."""
    return float(weights.sum() ** 2 / (weights @ weights))


def is_numbering(codes: IntArray) -> bool:
    """Whether the codes count from 0 and leave no number out."""
    if codes.dtype.kind != "i" or codes.min() < 0 or codes.max() >= len(codes):
        return False
    return bool(np.bincount(codes).all())


@dataclass(frozen=True, eq=False)
class Dependence:
    """What makes some rows less than so many independent, exact readings.

    An independent unit is a cluster; without clusters, a row with its sampling weight; and
    otherwise each repeat of a row.
    """

    theta: FloatArray
    """The angles in radians. Their order shows a series, and their ties the rounding step."""
    weights: FloatArray
    sampling: bool = False
    """Whether the weights, which then average one, give importance and do not count rows."""
    cluster: IntArray | None = None
    """Codes from 0, with no number left out."""
    crossed: IntArray | None = None
    """A second clustering, with more clusters. Only the sandwich allows for it."""

    def check(self, count: int) -> None:
        """Refuse a stored record that is not of `count` rows."""
        codes = [own for own in (self.cluster, self.crossed) if own is not None]
        arrays = (self.theta, self.weights, *codes)
        if not count or any(array.shape != (count,) for array in arrays):
            raise InputError("The angles, weights and clusters of a fit do not match its rows.")
        if not np.isfinite(self.theta + self.weights).all() or (self.weights <= 0).any():
            raise InputError("A fit must hold finite numbers, and weights above zero.")
        if not all(map(is_numbering, codes)):
            raise InputError("The clusters of a fit must be numbered from 0.")

    @property
    def dependence(self) -> "Dependence":
        """This record alone, without what a subclass adds to it: what a result keeps."""
        return Dependence(self.theta, self.weights, self.sampling, self.cluster, self.crossed)

    def take(self, rows: IntArray | slice) -> "Dependence":
        """Some of the rows, with their clusters numbered afresh in the same order."""
        codes = (
            None if own is None else pd.factorize(own[rows], sort=True)[0]
            for own in (self.cluster, self.crossed)
        )
        return Dependence(self.theta[rows], self.weights[rows], self.sampling, *codes)

    # The independent units

    @property
    def independent(self) -> bool:
        """Whether every repeat of every row is a unit, as a likelihood takes it to be."""
        return self.cluster is None and not self.sampling

    @cached_property
    def counts_rows(self) -> bool:
        """Whether each weight is a whole number of repeats."""
        return not self.sampling and are_counts(self.weights)

    @property
    def blocks(self) -> IntArray:
        """Which rows must stay together: each row's cluster, or else its own number."""
        return np.arange(len(self.theta)) if self.cluster is None else self.cluster

    @cached_property
    def n_clusters(self) -> int:
        """How many clusters there are; 0 where none were named."""
        return 0 if self.cluster is None else int(self.cluster.max()) + 1

    @property
    def n_blocks(self) -> int:
        return self.n_clusters or len(self.theta)

    @cached_property
    def adder(self) -> sparse.csr_array:
        """The matrix that gives each block's weighted sum of its rows."""
        n = len(self.theta)
        return sparse.csr_array((self.weights, (self.blocks, np.arange(n))), (self.n_blocks, n))

    @property
    def allowances(self) -> list[str]:
        """What errors and tests allow for, in words."""
        clusters = [plural(self.n_clusters, "cluster")] * bool(self.n_clusters)
        if self.crossed is not None:
            clusters[0] += f" crossed with {self.crossed.max() + 1:,}"
        return ["sampling weights"] * self.sampling + clusters

    # Effective sizes

    @cached_property
    def total(self) -> float:
        """The sum of the weights."""
        return float(self.weights.sum())

    @property
    def effective_units(self) -> float:
        """How many equal units would give as precise a mean of the units."""
        if self.independent:
            return self.total
        return kish_size(np.bincount(self.blocks, self.weights).astype(float))

    @property
    def weight_effect(self) -> float:
        """Kish's design effect of sampling weights; 1 for weights that count rows."""
        return self.total / kish_size(self.weights) if self.sampling else 1.0

    @cached_property
    def design_effect(self) -> float:
        """The factor by which weights and clusters inflate differences in log-likelihood.

        With clusters it is the mean design effect of the first trigonometric moments. That rests
        on no model, so all fits to the same rows share it.
        """
        if self.n_clusters < 2:
            return self.weight_effect
        waves = as_pairs(powers(self.theta, _HARMONICS))
        return max(self.design_effect_of(waves), self.weight_effect)

    @property
    def effective_size(self) -> float:
        """How many independent rows hold as much information."""
        return self.total / self.design_effect

    def design_effect_of(self, columns: FloatArray) -> float:
        """The variance of the columns' means over that for independent rows, and at least 1."""
        if self.independent or self.n_blocks < 2:
            return 1.0
        columns = columns - self.weights @ columns / self.total
        values, vectors = np.linalg.eigh((columns.T * self.weights) @ columns)
        varied = values > 1e-10 * max(values[-1], 1e-10)
        whiten = vectors[:, varied] / np.sqrt(values[varied])
        trace = np.trace(whiten.T @ self.sandwich(columns).meat @ whiten)
        return max(float(trace) / max(whiten.shape[1], 1), 1.0)

    # Errors

    def check_clusters(self, name: str | None = None) -> None:
        """Refuse rows that are all in one cluster."""
        if self.n_clusters == 1:
            raise InputError(
                f"All rows{f' of {name!r}' if name else ''} are in one cluster, which leaves "
                "nothing to measure chance by. Pass a cluster with several values, or none."
            )

    def sandwich(
        self,
        scores: FloatArray,
        roots: Sequence[FloatArray] | None = None,
        contrasts: FloatArray | None = None,
    ) -> Sandwich:
        """The middle of the sandwich, from each row's unweighted scores as (rows, parameters).

        `roots` are shaped as `scores`, and their rows' outer products add up to each row's
        information. With them, each unit is corrected for its leverage, and each row of
        `contrasts` gets degrees of freedom. Without, clusters are taken to have equal leverage.
        """
        if self.independent:
            return Sandwich(scores * np.sqrt(self.weights)[:, None])
        self.check_clusters()
        contrasts = np.eye(scores.shape[1]) if contrasts is None else contrasts
        if self.cluster is not None and self.crossed is not None:
            one, other, cells = (
                Dependence(self.theta, self.weights, self.sampling, own).sandwich(
                    scores, roots, contrasts
                )
                for own in (self.cluster, self.crossed, cells_of(self.cluster, self.crossed))
            )
            return two_way(one, other, cells, contrasts)
        if roots is None:
            factor = self.n_clusters / (self.n_clusters - 1) if self.n_clusters else 1
            return Sandwich(self.adder @ scores * math.sqrt(factor))
        return leverage_corrected(scores, roots, self.adder, self.weights, self.blocks, contrasts)

    def sandwich_of_means(self, influence: FloatArray, shares: Any = 1.0) -> Sandwich:
        """For estimates whose errors are each the weighted sum of a column of `influence`.

        `shares` says how far each row takes part in each, as a component's members do.
        """
        if self.independent:
            scaled = self.sandwich(influence / math.sqrt(1 - 1 / self.total)).unit_scores
            return Sandwich(scaled, np.full(influence.shape[1], self.total - 1))
        roots = np.sqrt(np.broadcast_to(shares, influence.shape))
        each = [self.sandwich(influence[:, [j]], [roots[:, [j]]]) for j in range(roots.shape[1])]
        dof: list[Any] = [one.dof for one in each]
        return Sandwich(np.hstack([one.unit_scores for one in each]), np.concatenate(dof))

    def mean_and_error(self, values: FloatArray) -> tuple[float, float]:
        """The weighted mean of a value in each row, and its standard error."""
        mean = float(self.weights @ values) / self.total
        if self.n_clusters == 1:
            return mean, 0.0
        return mean, math.sqrt(self.sandwich((values - mean)[:, None]).meat.item()) / self.total

    # Resamples and folds

    @property
    def left_out(self) -> FloatArray:
        """What is taken from each row when it is left out: one of its repeats, or all of it."""
        return np.ones_like(self.weights) if self.counts_rows else self.weights

    def bootstrap(self, rng: np.random.Generator, size: int | None = None) -> FloatArray:
        """The weights of a bootstrap sample of the units. Without clusters it may have a `size`."""
        count = self.n_blocks
        if self.cluster is not None:
            return self.weights * rng.multinomial(count, np.full(count, 1 / count))[self.cluster]
        if size is None and self.counts_rows:
            return rng.multinomial(int(self.total), self.weights / self.total).astype(float)
        repeats = self.weights / self.left_out
        chances = None if size is None else repeats / repeats.sum()
        drawn = rng.choice(count, size or count, p=chances)
        return self.left_out * np.bincount(drawn, minlength=count)

    def subsample(self, share: float, rng: np.random.Generator) -> BoolArray:
        """Which rows are in a share of the blocks, drawn without replacement."""
        count = self.n_blocks
        taken = max(min(round(share * count), count - (share < 1)), 1)
        draws = rng.random(count)
        chosen = draws <= np.partition(draws, taken - 1)[taken - 1]
        return chosen if self.cluster is None else chosen[self.cluster]

    def folds(self, count: int, rng: np.random.Generator | None = None) -> IntArray:
        """A fold for each row, with clusters kept whole: at random, or else dealt in turn."""
        return (self.blocks if rng is None else rng.permutation(self.n_blocks)[self.blocks]) % count

    # Rounding

    @cached_property
    def readings(self) -> Sample:
        """Each distinct angle, and how often it was read. Only counts add to that."""
        counts = self.weights if self.counts_rows else np.ones(len(self.theta))
        return Sample.of(self.theta, counts).merged()

    @cached_property
    def step(self) -> float | None:
        """The step, in radians, to which the angles were rounded; None if they were not."""
        repeated = self.counts_rows and self.total > len(self.theta)
        return recording_step(self.readings) if repeated or may_be_rounded(self.theta) else None

    @property
    def lattice(self) -> Lattice | None:
        """The values to which the angles were rounded, if they were."""
        return None if self.step is None else Lattice.of(self.readings, self.step)

    def step_in(self, unit: Unit) -> float | None:
        return None if self.step is None else float(f"{self.step * unit.per_radian:.12g}")

    # Verdicts

    def few_units_notes(self, name: str | None = None, *, sides: int = 1) -> list[Note]:
        """A note if there are too few clusters, or rows that carry the sampling weights.

        Each of the two `sides` of a comparison needs half as many as the whole.
        """
        least = _FEW_UNITS // sides
        if self.independent or round(size := self.effective_units) >= min(least, len(self.theta)):
            return []
        what = plural(self.n_blocks, "cluster" if self.n_clusters else "weighted row")
        even = round(size, 1) == self.n_blocks
        found = f"only {what}" if even else f"{what}, worth only {size:.1f} equal ones"
        text = (
            f"{f'{name!r} has' if name else 'The rows have'} {found}. With fewer than {least}, "
            "p-values and intervals are rough, and a large effect may be missed. Use smaller "
            "clusters if they are still independent, or more even weights."
        )
        return [Note("few_units", text, DependenceWarning)]

    def series_notes(self, residuals: FloatArray | None = None) -> list[Note]:
        """A note if neighbouring rows err alike and no cluster says so, or if clusters do.

        `residuals` are those of the first rows; by default, from the mean direction.
        """
        theta = self.theta[:SERIES_ROWS]
        if self.crossed is not None or is_sorted(theta):
            return []
        residuals = from_mean(theta) if residuals is None else residuals[:SERIES_ROWS]
        cluster = None if self.cluster is None else self.cluster[: len(residuals)]
        return series_notes(residuals, cluster, len(self.theta))

    def dependence_notes(self, residuals: FloatArray | None = None) -> list[Note]:
        """Where the rows hold less than their number suggests: few units, or a series."""
        return [*self.few_units_notes(), *self.series_notes(residuals)]

    def tie_notes(self, name: str | None = None) -> list[Note]:
        """A note if ties that no rounding explains will pass for a peak in a test."""
        if self.cluster is not None or self.step is not None:
            return []
        counts = self.readings.weights
        if counts.max() < 3 or counts @ counts <= _TIED * counts.sum():
            return []
        option = cure("weight_type='sampling'", "--weight-type sampling")
        text = (
            f"Many angles{f' of {name!r}' if name else ''} are repeated exactly, though they lie "
            "on no grid, and that alone makes the p-value small. Leave out copies and codes such "
            f"as 0 for calm; or, if weights do not count separate readings, pass {option}."
        )
        return [Note("ties", text)]
