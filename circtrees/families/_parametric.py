"""A family that can be fitted: all that the engine, a tree or a mixture asks of it."""

import itertools
import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from circtrees._types import BoolArray, FloatArray, IntArray
from circtrees.errors import Note
from circtrees.families._family import Family
from circtrees.families._terms import Shape, Terms
from circtrees.families.links._link import Link
from circtrees.families.links._turning import Identity, TanHalf

_UNFINISHED = Note(
    "convergence",
    "The search stopped short of a maximum, which may lie at an infinite concentration. "
    "Try another start, or a simpler family.",
)


@dataclass(frozen=True, eq=False)
class Estimate:
    """A maximum of the likelihood of one sample."""

    distribution: "Parametric"
    loglik: float
    converged: bool = True
    other_maxima: tuple["Estimate", ...] = ()
    """Lower maxima met on the way, best first."""
    notes: tuple[Note, ...] = ()
    """What the user should be warned of, such as a capped parameter."""
    held: tuple[str, ...] = ()
    """The coefficients that stopped at a cap or are arbitrary, and so have no standard error."""
    information: FloatArray | None = None
    """Minus the summed Hessian, where the search had it to hand."""

    @property
    def warnings(self) -> tuple[Note, ...]:
        """The notes, and whether the search stopped short."""
        return self.notes + (() if self.converged else (_UNFINISHED,))


Profile: TypeAlias = Callable[[FloatArray], tuple[FloatArray, FloatArray]]
"""From locations to the highest log-likelihood at each, and the coefficients that reach it."""


@dataclass(frozen=True, eq=False, init=False)
class Parametric(Family):
    """A family that can be fitted.

    Its `_shapes`, `scores` and `hessian` are enough for a fit, a regression, a mixture and a tree.
    The other methods that take arrays are fast paths.
    """

    name: ClassVar[str]
    title: ClassVar[str]
    _other_names: ClassVar[tuple[str, ...]] = ()
    coefficient_names: ClassVar[tuple[str, ...]]
    """The free parameters, in the order of `scores`. The first is the location."""

    _shapes: ClassVar[tuple[Shape, ...]]
    """The coefficients other than directions, with their ranges."""
    _width_power: ClassVar[int] = 2
    """The first shape is about the width of a narrow peak, in radians, to minus this power."""
    _contains: ClassVar[tuple[str, ...]] = ()
    """The families that are this one with a shape held fixed."""
    _checked_against: ClassVar[tuple[str, ...]] = ()
    """Simpler families that also judge a test of location, where this one may bend to chance."""
    _options: ClassVar[tuple[str, ...]] = ()
    """The further keywords that `_estimate` takes."""
    _notes_void_tests: ClassVar[bool] = False
    """Whether a fit with notes leaves no meaning in a likelihood ratio."""
    _widened_by_harmonics: ClassVar[bool] = False
    """Whether more harmonics contain it, so that what they gain measures its misfit."""

    @classmethod
    def _names_of(cls, size: int) -> tuple[str, ...]:
        """The coefficients' names. Only a family with a choice of how many reads `size`."""
        return cls.coefficient_names

    @classmethod
    def _directions(cls, size: int) -> BoolArray:
        """Which of so many coefficients are angles, and so turn with the data."""
        return np.arange(size) == 0

    @classmethod
    def _ranges(cls, names: Sequence[str]) -> FloatArray:
        """The least and greatest value of each of these coefficients."""
        known = {shape.name: (shape.low, shape.high) for shape in cls._shapes}
        return np.array([known.get(name, (-math.inf, math.inf)) for name in names])

    @classmethod
    def _links(cls) -> tuple[Link, ...]:
        """The links of its regressions, the default first."""
        return TanHalf(cls), Identity(cls)

    @classmethod
    def _terms(
        cls, versine: FloatArray, sine: FloatArray, shapes: list[FloatArray], derivatives: bool
    ) -> Terms:
        """The log density and its derivatives in the coefficients, from 1 - cos r and sin r.

        r is the residual from the direction, and the `shapes` broadcast against it.
        """
        own = cls._from_coefficients(np.stack(np.broadcast_arrays(0.0, *shapes), axis=-1))
        residual = np.arctan2(sine, 1 - versine)
        if not derivatives:
            return Terms(own.logpdf(residual))
        hessian = own.hessian(residual)
        pairs = itertools.combinations_with_replacement(range(len(shapes) + 1), 2)
        first = list(np.moveaxis(own.scores(residual), -1, 0))
        return Terms(own.logpdf(residual), first, {(j, k): hessian[..., j, k] for j, k in pairs})

    @classmethod
    def _shape_of_variance(cls, variance: FloatArray, solver: str) -> FloatArray | None:
        """The best shape, where the likelihood depends only on the residuals' circular variance.

        The best direction then needs no shape, which IRLS and the fastest regressions rest on.
        """
        return None

    @classmethod
    def _expected_information(cls, shapes: list[FloatArray]) -> list[Any] | None:
        """A row's information on the direction and on each shape's predictor, if orthogonal."""
        return None

    def _distinct(self) -> tuple[Self, IntArray]:
        flat, owner = super()._distinct()
        if flat.shape[0] < 2:
            return flat, owner
        values = np.ascontiguousarray(flat._coefficients)
        rows = values.view(f"V{values.strides[0]}")[:, 0]
        _, first, same = np.unique(rows, return_index=True, return_inverse=True)
        return flat[first], same[owner]

    @classmethod
    def _check_sample(cls, theta: FloatArray, weights: FloatArray) -> None:
        """Refuse a sample whose likelihood has no maximum, even in a regression."""

    @classmethod
    def _estimate(
        cls, theta: FloatArray, weights: FloatArray, *, start: FloatArray | None = None
    ) -> Estimate | None:
        """The fit of one sample, where the family has a faster way than the engine's.

        It maximises the weighted likelihood: globally, or by climbing from coefficients `start`.
        """
        return None

    @abstractmethod
    def scores(self, theta: ArrayLike) -> FloatArray:
        """The score function: the gradient of `logpdf` in the coefficients that a fit reports.

        Parameters
        ----------
        theta : array-like
            The angles, in radians. They broadcast against the parameters.

        Returns
        -------
        numpy.ndarray
            The first derivatives at each angle, along a new last axis.
        """

    @abstractmethod
    def hessian(self, theta: ArrayLike) -> FloatArray:
        """The Hessian of `logpdf` in the coefficients that a fit reports.

        Parameters
        ----------
        theta : array-like
            The angles, in radians. They broadcast against the parameters.

        Returns
        -------
        numpy.ndarray
            The second derivatives at each angle, along two new last axes in the order of `scores`.
        """

    @classmethod
    def _profile(cls, theta: FloatArray, weights: FloatArray) -> Profile | None:
        """The likelihood maximised over all but the location, where it has a faster way."""
        return None

    @property
    def _coefficients(self) -> FloatArray:
        """The free parameters, along a new last axis."""
        values = (getattr(self, name) for name in self.coefficient_names)
        return np.stack(np.broadcast_arrays(*values), axis=-1)

    @classmethod
    def _from_coefficients(cls, coefficients: FloatArray) -> Self:
        return cls(*(coefficients[..., i] for i in range(coefficients.shape[-1])))
