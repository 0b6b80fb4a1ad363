"""`ct.overlap`: how much of two densities is shared."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from circtrees._random import generator
from circtrees._types import FloatArray, RandomState
from circtrees.angles import TAU, Unit, UnitLike, as_unit
from circtrees.data import RowCount, read_groups
from circtrees.density._bandwidth import describe_kernel
from circtrees.density._criteria import harmonics
from circtrees.density._density import KernelDensity
from circtrees.density._kde import density_of_rows
from circtrees.density._overlap_interval import BinnedPair, interval_kernels, overlap_interval
from circtrees.errors import (
    DependenceWarning,
    InputError,
    Note,
    check_count,
    check_number,
    plural,
    renamed,
)
from circtrees.inference import check_comparable
from circtrees.report import Result, give_warnings

_G = 4


@dataclass(frozen=True, eq=False, repr=False)
class Overlap(Result):
    """The overlap of two densities, as `ct.overlap` returns it.

    Attributes
    ----------
    estimate : float
        The area under the lower of the two densities: 0 for none shared, 1 for the same density.
    densities : tuple of KernelDensity
        The estimate for each sample.
    n_clusters : int
        How many clusters the interval allows for; 0 for none.
    n_resamples : int
        How many bootstrap resamples the interval takes.
    unit : Unit
        The unit of the angles, with its `name` and `period`.
    rows : RowCount
        How many rows were `used`, and how many were `omitted` for each cause.
    notes : tuple of str
        What needs care in this result. The notes are printed under its summary.

    Examples
    --------
    >>> import numpy as np
    >>> import circtrees as ct
    >>> rng = np.random.default_rng(0)
    >>> fox, hare = rng.normal(23, 3, 150) % 24, rng.normal(3, 2, 120) % 24
    >>> shared = ct.overlap(fox, hare, unit="hours")
    >>> round(shared.estimate, 2)
    0.5
    >>> np.round(shared.confint(0.95), 2)
    array([0.38, 0.59])
    """

    estimate: float
    densities: tuple[KernelDensity, KernelDensity]
    n_clusters: int
    n_resamples: int
    unit: Unit
    rows: RowCount
    notes: tuple[Note, ...]
    _pair: BinnedPair
    _kernels: FloatArray
    _seed: int

    def __post_init__(self) -> None:
        check_number("estimate", self.estimate, 0, 1)
        check_count("n_resamples", self.n_resamples, 19)
        check_count("seed", self._seed, 0)
        if self._kernels.shape[:-1] != (2,) or self._kernels.size > self._pair.bins:
            raise InputError("An overlap needs a kernel for each of its two samples.")

    @property
    def n_boot(self) -> int:
        """Another name for `n_resamples`."""
        return self.n_resamples

    def confint(self, level: float = 0.95) -> tuple[float, float]:
        """A bootstrap confidence interval for the true overlap, which is the same on every call.

        It allows for noise, which lowers the estimate where the densities agree, and for smoothing,
        which raises it. So it is not centred on `estimate`, and it can reach 1.

        Parameters
        ----------
        level : float, default=0.95
            The probability that the interval holds, between 0 and 1.

        Returns
        -------
        low : float
            The lower end.
        high : float
            The upper end.
        """
        level = check_number("level", level, 0, 1, exclusive=True)
        ends = overlap_interval(
            self._pair, self._kernels, level, self.n_resamples, generator(self._seed)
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
            f"{self._verdict}, from {self.n_resamples:,} bootstrap samples of {units}",
            *(
                f"{d.response}: {plural(d.n, 'row')}, kappa {describe_kernel(d.kappa, self.unit)}"
                for d in self.densities
            ),
        ]

    def _values(self) -> dict[str, Any]:
        low, high = self._usual_interval
        samples = [{"name": d.response, "n": d.n, "kappa": d.kappa} for d in self.densities]
        values = {
            name: getattr(self, name)
            for name in ("estimate", "n_clusters", "n_resamples", "n_boot")
        }
        return values | {"low": low, "high": high, "samples": samples}

    def _frame(self) -> pd.DataFrame:
        (low, high), pair = self._usual_interval, " and ".join(d.response for d in self.densities)
        figures = {"estimate": self.estimate, "low": low, "high": high, "n": self.n}
        return pd.DataFrame([figures], pd.Index([pair], name="samples"))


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
    data: Any = None,
    n_resamples: int | None = None,
) -> Overlap:
    r"""Estimate how much two patterns overlap, such as the daily activity of two species.

    The estimate is biased in small samples, so report its interval. To ask whether the patterns
    differ at all, use `homogeneity_test`.

    Parameters
    ----------
    a : str or array-like
        The first sample of angles, in `unit`; or both samples together, if `by` is given.
    b : str or array-like, default=None
        The second sample of angles, in `unit`.
    by : str or array-like, default=None
        One of two labels for each angle of `a`, in place of `b`.
    bandwidth : float or {"lscv_g", "likelihood", "rule_of_thumb"}, default="lscv_g"
        The kernel's concentration for each sample, or a way to choose it, as in `kde`. With
        clusters, "lscv_g" leaves out one cluster at a time.
    unit : str or float, default="radians"
        The unit of the angles: "radians", "degrees", "hours", "axial_degrees", "axial_radians", or
        the period as a number.
    weights : str or array-like, default=None
        How much each row counts. `weight_type` says what the weights mean. With `a` and `b`, pass a
        list of two arrays.
    weight_type : {None, "frequency", "sampling"}, default=None
        "frequency" weights count repeated rows. "sampling" weights, such as survey weights or wind
        speeds, say how much each row matters, and their scale has no effect. None takes the weights
        as frequencies, with a warning if any is a fraction.
    cluster : str or array-like, default=None
        A label for each row, such as the animal or the week. Rows that share a label are not taken
        to be independent. With `a` and `b`, pass a list of two arrays. A cluster, such as a camera,
        may have rows in both. A list of columns names nested groups, of which the outermost count.
    subset : str or array-like of bool, default=None
        Which rows to use: True or False for each row or, with `data`, a condition such as "speed >
        0". With `a` and `b`, pass a list of two arrays.
    missing : {"drop", "raise"}, default="drop"
        Whether to leave out and count the incomplete rows, or to raise an error.
    wrap : bool, default=False
        Whether to accept angles beyond one period either side of zero. Otherwise they are an error,
        since they are often codes for "missing". Radians may always go two turns.
    n_boot : int, default=999
        The older name of `n_resamples`.
    random_state : int or numpy.random.Generator, default=None
        The seed or generator of the random numbers. None is a fixed seed, so a call repeats.
    data : DataFrame or dict, default=None
        A table. With it, any argument that has a value for each row may be a column's name or an
        expression.
    n_resamples : int, default=None
        The number of bootstrap resamples for the interval, at least 19. They are drawn only when it
        is asked for. None means 999.

    Returns
    -------
    circtrees.results.Overlap
        The result, with `estimate`, `confint` and `densities`.

    See Also
    --------
    circtrees.homogeneity_test : Test whether the samples differ.

    Notes
    -----
    The coefficient of overlapping is the area under the lower of the two kernel densities:

    .. math::

        \hat{\Delta} = \int_0^{2 \pi} \min(\hat{f}_a(\theta), \hat{f}_b(\theta)) d\theta

    References
    ----------
    .. [1] Ridout and Linkie (2009), as cited in the manual of R's overlap.

    Examples
    --------
    >>> import numpy as np
    >>> import circtrees as ct
    >>> rng = np.random.default_rng(0)
    >>> fox, hare = rng.normal(23, 3, 150) % 24, rng.normal(3, 2, 120) % 24
    >>> round(ct.overlap(fox, hare, unit="hours").estimate, 2)
    0.5
    """
    n_boot = renamed("n_resamples", n_resamples, "n_boot", n_boot, 999)
    chosen, n_boot = as_unit(unit), check_count("n_resamples (n_boot)", n_boot, 19)
    seed = int(generator(random_state).integers(2**53))
    per_row = {"weights": weights, "weight_type": weight_type, "cluster": cluster, "subset": subset}
    groups = read_groups(
        [a] if b is None else [a, b],
        by,
        chosen,
        data,
        missing=missing,
        wrap=wrap,
        names_piles=True,
        **per_row,
    )
    check_comparable(groups)
    if len(groups.names) > 2:
        raise InputError(
            f"An overlap is of two samples, but by has {len(groups.names):,} groups. "
            "Choose two with subset=."
        )
    samples = [replace(s, response=k) for s, k in zip(groups.samples, groups.names, strict=True)]
    first, second = (density_of_rows(sample, chosen, bandwidth, _G) for sample in samples)
    kernels = interval_kernels((first, second), [own.effective_units for own in samples])
    notes = groups.dependence_notes()
    notes += (
        note.about(density.response, f"In {density.response!r}: ")
        for density in (first, second)
        for note in density.notes
        if note.category is not DependenceWarning
    )
    return Overlap(
        estimate=_shared_area(first, second, float(groups.rows.theta[0])),
        densities=(first, second),
        n_clusters=groups.rows.n_clusters,
        n_resamples=n_boot,
        unit=chosen,
        rows=groups.rows.count,
        notes=give_warnings(notes),
        _pair=BinnedPair.of(groups, kernels.shape[1]),
        _kernels=kernels,
        _seed=seed,
    )


def _shared_area(first: KernelDensity, second: KernelDensity, origin: float) -> float:
    """The integral of the lower density, on a grid that turns with the data."""
    points = max(2**14, 8 * harmonics(max(first.kappa, second.kappa)))
    grid = origin + np.arange(points) * (TAU / points)
    lower = np.minimum(first._mixture.series(grid), second._mixture.series(grid))
    return min(float(lower.mean() * TAU), 1.0)
