"""A bootstrap interval for the area under the lower of two densities.

That area is 1 less half the integral of |f - g|. Noise can only add to that integral where the
densities agree, and smoothing takes from it, so percentiles of the bootstrap would be off centre.
The two ends are found apart: the lower one as if the sign of f - g were known, and the upper one
as if the densities were equal wherever they cannot be told apart (after Fang and Santos).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from circtrees import special
from circtrees._types import FloatArray, IntArray
from circtrees.angles import TAU, sector
from circtrees.data import Groups
from circtrees.density._band import bootstrap_widening, sharper_kappa
from circtrees.density._criteria import harmonics
from circtrees.density._density import KernelDensity
from circtrees.errors import InputError, check_count

_APART = 3.0  # Standard errors by which two densities must differ to be told apart.
_UNDERSMOOTHING = 2
_BATCH_CELLS = 2**20


@dataclass(frozen=True, eq=False)
class BinnedPair:
    """Two samples on one fine grid, as the weight that each independent unit has in each bin."""

    bins: int
    cell: IntArray
    """The bin, counted on through the second sample."""
    owner: IntArray
    mass: FloatArray
    repeats: FloatArray
    """How many equal units each owner stands for."""

    def __post_init__(self) -> None:
        shapes = {values.shape for values in (self.cell, self.owner, self.mass)}
        limits = (self.cell, 2 * check_count("bins", self.bins)), (self.owner, len(self.repeats))
        inside = all(((codes >= 0) & (codes < limit)).all() for codes, limit in limits)
        positive = (self.mass > 0).all() and (self.repeats > 0).all()
        if len(shapes) > 1 or not inside or not positive or self.bins > 2**20:
            raise InputError("Each weight of a binned pair must have a bin and an owner.")

    @classmethod
    def of(cls, groups: Groups, count: int) -> "BinnedPair":
        """`count` is the highest harmonic that the bins must resolve."""
        rows, bins = groups.rows, 2 ** math.ceil(math.log2(max(4 * count, 256)))
        cell = sector(rows.theta - rows.theta[0], bins) + bins * groups.codes
        if rows.cluster is not None:
            table = sparse.coo_array((rows.weights, (rows.cluster, cell)))
            table.sum_duplicates()
            return cls(bins, table.col, table.row, table.data, np.ones(table.shape[0]))
        # Rows in one bin are merged into repeats that have the same mean and variance.
        sums = np.bincount(cell, rows.weights)
        squares = np.bincount(cell, rows.weights**2) if rows.sampling else sums
        held = np.flatnonzero(sums)
        mass = squares[held] / sums[held]
        return cls(bins, held, np.arange(len(held)), mass, sums[held] / mass)

    @property
    def table(self) -> sparse.csr_array:
        shape = len(self.repeats), 2 * self.bins
        return sparse.csr_array((self.mass, (self.owner, self.cell)), shape)

    @property
    def effective_units(self) -> FloatArray:
        """Each sample's effective number of independent units."""
        sizes = self.table @ np.repeat(np.eye(2), self.bins, axis=0)
        return (self.repeats @ sizes) ** 2 / (self.repeats @ sizes**2)

    def spectra(self, counts: FloatArray) -> np.ndarray:
        """Each sample's Fourier moments, as (draws, 2, harmonics), for counts of the owners."""
        sums = np.fft.rfft((counts @ self.table).reshape(len(counts), 2, self.bins))
        return sums / sums[..., :1]


def interval_kernels(densities: Sequence[KernelDensity], sizes: Sequence[float]) -> FloatArray:
    """For each density, the moments of a kernel with less bias than its own, from the first.

    It is narrower, is corrected by twicing to 2K - K * K, and undoes the blur of any rounding.
    """
    steps = np.array([(d.step or 0) / d.unit.per_radian for d in densities])
    kappas = [
        sharper_kappa(density.kappa, size, step / _UNDERSMOOTHING**0.5 or None, _UNDERSMOOTHING)
        for density, size, step in zip(densities, sizes, steps, strict=True)
    ]
    ratios = special.bessel_ratios(kappas, count := harmonics(max(kappas)))
    blur = np.sinc(np.minimum(np.outer(steps, np.arange(1, count + 1)) / TAU, 0.5))
    return ratios * (2 - ratios) / blur


def overlap_interval(
    pair: BinnedPair, kernels: FloatArray, level: float, n_boot: int, rng: np.random.Generator
) -> tuple[float, float]:
    """The interval, by Rubin's Bayesian bootstrap, with the kernels of `interval_kernels`."""
    kernels = np.pad(kernels, ((0, 0), (1, pair.bins // 2 - kernels.shape[1])))
    centre = pair.spectra(pair.repeats[None])[0]
    widening = bootstrap_widening(pair.effective_units, level)

    def difference(spectra: np.ndarray) -> FloatArray:
        """The mass of the first density less that of the second, in each bin."""
        smooth = kernels * spectra
        return np.fft.irfft(smooth[..., 0, :] - smooth[..., 1, :], pair.bins)

    size, parts = max(_BATCH_CELLS // max(len(pair.repeats), pair.bins), 1), []
    for first in range(0, n_boot, size):
        counts = rng.gamma(pair.repeats, size=(min(size, n_boot - first), len(pair.repeats)))
        parts.append(difference((pair.spectra(counts + 1e-300) - centre) * widening[:, None]))
    gap, noise = difference(centre), np.vstack(parts)
    clear = np.where(np.abs(gap) > _APART * noise.std(axis=0), gap, 0)
    added = (np.abs(clear + noise) - np.abs(clear)).sum(axis=1) / 2
    estimate, upper = 1 - np.abs(gap).sum() / 2, (1 + level) / 2
    low = estimate - np.quantile(noise @ np.sign(gap) / -2, upper)
    return max(float(low), 0.0), min(float(estimate + np.quantile(added, upper)), 1.0)
