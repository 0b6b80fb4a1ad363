"""`ct.overlap`: how much of two densities is shared."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from circtrees._random import generator, repeatable_generator
from circtrees._types import FloatArray, RandomState
from circtrees.angles import TAU, Unit, UnitLike, as_unit, resultant
from circtrees.data import RowCount, Rows
from circtrees.density._bandwidth import describe_kernel
from circtrees.density._criteria import harmonics, minimise_lscv_g_by_cluster
from circtrees.density._density import KernelDensity
from circtrees.density._kde import density_of_rows
from circtrees.density._overlap_interval import BinnedPair, interval_kernels, overlap_interval
from circtrees.errors import FitWarning, InputError, check_count, check_number, plural, warn
from circtrees.inference import (
    Result,
    check_comparable,
    count_clusters,
    dependence_notes,
    gather,
    rough_step,
    sharpest_kappa,
    units_worth,
)

_G = 4


@dataclass(frozen=True, eq=False, repr=False)
class Overlap(Result):
    """What `overlap` returns.

    Attributes
    ----------
    estimate : float
        The area under the lower of the two densities: 0 for none shared, 1 for the same density.
    densities : tuple of KernelDensity
        The estimate for each sample.
    n_clusters : int
        How many clusters the interval allows for; 0 for none.
    n_boot : int
        How many resamples the interval takes.
    """

    estimate: float
    densities: tuple[KernelDensity, KernelDensity]
    n_clusters: int
    n_boot: int
    unit: Unit
    rows: RowCount
    notes: tuple[str, ...]
    _pair: BinnedPair
    _kernels: FloatArray
    _seed: int

    def __post_init__(self) -> None:
        check_number("estimate", self.estimate, 0, 1)
        check_count("n_boot", self.n_boot, 19)
        check_count("seed", self._seed, 0)
        if self._kernels.shape[:-1] != (2,) or self._kernels.size > self._pair.bins:
            raise InputError("An overlap needs a kernel for each of its two samples.")

    def confint(self, level: float = 0.95) -> tuple[float, float]:
        """A bootstrap interval for the true overlap, as (low, high). It is the same on every call.

        It allows for noise, which lowers the estimate where the densities agree, and for smoothing,
        which raises it. So it is not centred on `estimate`, and it can reach 1.
        """
        level = check_number("level", level, 0, 1, exclusive=True)
        ends = overlap_interval(
            self._pair, self._kernels, level, self.n_boot, generator(self._seed)
        )
        return min(ends[0], self.estimate), max(ends[1], self.estimate)

    @cached_property
    def _usual_interval(self) -> tuple[float, float]:
        return self.confint()

    @property
    def _verdict(self) -> str:
        low, high = self._usual_interval
        return f"Overlap {self.estimate:.3f}, 95% interval {low:.3f} to {high:.3f}"

    def _lines(self) -> list[str]:
        first, second = self.densities
        units = plural(self.n_clusters, "cluster") if self.n_clusters else "the rows"
        return [
            f"Overlap of {first.response} and {second.response} ({self.unit.name}): {self.rows}",
            f"{self._verdict}, from {self.n_boot:,} bootstrap samples of {units}",
            *(
                f"{d.response}: {plural(d.n, 'row')}, kappa {describe_kernel(d.kappa, self.unit)}"
                for d in self.densities
            ),
        ]

    def _values(self) -> dict[str, Any]:
        low, high = self._usual_interval
        samples = [{"name": d.response, "n": d.n, "kappa": d.kappa} for d in self.densities]
        values = {name: getattr(self, name) for name in ("estimate", "n_clusters", "n_boot")}
        return values | {"low": low, "high": high, "samples": samples}


def overlap(
    a: Any,
    b: Any = None,
    *,
    by: Any = None,
    bandwidth: float | str = "lscv_g",
    unit: UnitLike = "radians",
    weights: Any = None,
    weight_type: str | None = None,
    cluster: Any = None,
    subset: Any = None,
    missing: str = "drop",
    wrap: bool = False,
    n_boot: int = 999,
    random_state: RandomState = None,
) -> Overlap:
    """Estimate how much two patterns overlap, such as the daily activity of two species.

    The coefficient of overlapping is the area under the lower of the two kernel densities.

    Parameters
    ----------
    a, b : array-like
        Two samples of angles in `unit`, or one sample and `by`.
    by : array-like, optional
        One of two labels for each angle of `a`.
    bandwidth : float or str, default="lscv_g"
        As for `kde`, for each sample. With clusters, the default leaves out a cluster at a time.
    unit, weights, weight_type, cluster, subset, missing, wrap
        As for `homogeneity_test`. A cluster, such as a camera, may have rows in both samples.
    n_boot : int, default=999
        How many resamples the interval takes. They are drawn only when it is asked for.
    random_state : int or numpy.random.Generator, optional
        Their seed. The default is a fixed one, so the same call gives the same answer.

    Returns
    -------
    Overlap
        With `estimate`, `confint` and `densities`.

    References
    ----------
    Ridout and Linkie (2009), Estimating overlap of daily activity patterns from camera trap data,
    Journal of Agricultural, Biological, and Environmental Statistics 14.

    Examples
    --------
    >>> fox = [21.5, 22.8, 23.4, 0.7, 1.9, 3.2, 4.65, 22.1]
    >>> squirrel = [8.2, 9.7, 10.5, 11.9, 13.3, 14.8, 15.65]
    >>> ct.overlap(fox, squirrel, unit="hours").estimate < 0.3
    True
    """
    chosen, n_boot = as_unit(unit), check_count("n_boot", n_boot, 19)
    seed = int(repeatable_generator(random_state).integers(2**53))
    per_row = {"weights": weights, "weight_type": weight_type, "cluster": cluster, "subset": subset}
    groups = gather([a] if b is None else [a, b], by, chosen, missing=missing, wrap=wrap, **per_row)
    check_comparable(groups)
    if len(groups.names) > 2:
        raise InputError(
            f"An overlap is of two samples, but by has {len(groups.names):,} groups. "
            "Choose two with subset=."
        )
    samples = [replace(s, response=k) for s, k in zip(groups.samples, groups.names, strict=True)]
    first, second = (_density(sample, chosen, bandwidth) for sample in samples)
    kernels = interval_kernels((first, second), [*map(units_worth, samples)])
    for note in (notes := dependence_notes(groups)):
        warn(note, FitWarning)
    return Overlap(
        estimate=_shared_area(first, second, float(groups.rows.theta[0])),
        densities=(first, second),
        n_clusters=count_clusters(groups.rows),
        n_boot=n_boot,
        unit=chosen,
        rows=groups.rows.count,
        notes=(*notes, *(f"In {d.response!r}: {n}" for d in (first, second) for n in d.notes)),
        _pair=BinnedPair.of(groups, kernels.shape[1]),
        _kernels=kernels,
        _seed=seed,
    )


def _density(rows: Rows, unit: Unit, bandwidth: float | str) -> KernelDensity:
    """`kde`, but that a cluster's own rows may not vouch for a sharp kernel."""
    if rows.cluster is not None and isinstance(bandwidth, str) and bandwidth == "lscv_g":
        step, spread = rough_step(rows.theta), resultant(rows.theta, rows.weights).variance
        upper = min(max(60, 10 / max(spread, 1e-3)), sharpest_kappa(step) if step else math.inf)
        bandwidth = minimise_lscv_g_by_cluster(rows, _G, upper).kappa
    return density_of_rows(rows, unit, bandwidth, _G)


def _shared_area(first: KernelDensity, second: KernelDensity, origin: float) -> float:
    """The integral of the lower density, on a grid that turns with the data."""
    points = max(2**14, 8 * harmonics(max(first.kappa, second.kappa)))
    grid = origin + np.arange(points) * (TAU / points)
    lower = np.minimum(first._mixture.series(grid), second._mixture.series(grid))
    return min(float(lower.mean() * TAU), 1.0)
