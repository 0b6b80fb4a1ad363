"""Partial pooling in coordinates that have no funnel.

Centred effects make a funnel where the data is weak, and non-centred ones where it is strong.
Here each effect is measured from its approximate conditional posterior, given the spread. That is
an exact change of variables whatever the quality of the approximation.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from circtrees._types import FloatArray, IntArray
from circtrees.bayes.models._priors import ToTensor
from circtrees.errors import InputError

RAW = "raw_"
"""The prefix of the variables that the sampler moves. Summaries leave them out."""


def _standard_normals(name: str, dim: str, size: int, precision: Any, pull: Any) -> Any:
    """Values with a standard normal prior, and a posterior near N(pull / precision, 1 / precision).

    The variable that the sampler moves has a posterior near the standard normal instead.
    """
    root = pt.sqrt(precision)
    raw = pm.Normal(RAW + name, -pull / root, root, shape=size, dims=dim)
    return (pull / root + raw) / root


@dataclass(frozen=True, eq=False)
class Pool:
    """Rough estimates of related effects from their own rows alone, and their standard errors."""

    estimates: FloatArray
    errors: FloatArray

    def __post_init__(self) -> None:
        if self.estimates.ndim != 1 or self.errors.shape != self.estimates.shape:
            raise InputError("The estimates of pooled effects do not match their errors.")

    def effects(
        self, name: str, dim: str, shift: Any, sd: Any, to_tensor: ToTensor, kinship: FloatArray
    ) -> Any:
        """Effects that are Normal(0, sd^2 kinship).

        `shift` is how far the common level now lies from where the estimates were measured.
        """
        unit = 1 / self.errors
        strengths, axes = np.linalg.eigh(kinship * np.outer(unit, unit))
        reach = sd * to_tensor(np.sqrt(np.maximum(strengths, 1e-15 * strengths[-1])))
        gap = to_tensor(self.estimates * unit @ axes) - shift * to_tensor(unit @ axes)
        standard = _standard_normals(name, dim, len(unit), 1 + reach**2, reach * gap)
        return to_tensor(self.errors) * ((reach * standard) @ to_tensor(axes.T))


@dataclass(frozen=True, eq=False)
class GroupPool:
    """What the rows say of each level's effects b, as the log-likelihood b's - b'Hb / 2.

    The score s falls by M t, where t holds the coefficients and the effects that are drawn earlier.
    """

    scores: FloatArray
    """Levels by effects."""
    information: FloatArray
    """Each level's H."""
    places: IntArray
    """Two rows: the place in the flattened scores, and that in t, of each entry of M."""
    overlaps: FloatArray
    """The entries of M."""
    nested: FloatArray
    """By level and by term of the model, how much of that term's variance between its own finer
    levels there is in an estimate of this level's intercept, in units of its error variance."""

    def __post_init__(self) -> None:
        shape = self.scores.shape
        sound = len(shape) == 2 and self.information.shape == (*shape, shape[1])
        sound = sound and self.places.shape == (2, self.overlaps.size)
        if not sound or self.nested.ndim != 2 or len(self.nested) != shape[0]:
            raise InputError("The scores of a group's effects do not match their information.")

    def effects(
        self,
        names: tuple[str, ...],
        dim: str,
        root: Any,
        earlier: Any,
        variances: Any,
        to_tensor: ToTensor,
    ) -> Any:
        """Levels by effects, each level's Normal(0, root root'). `earlier` is t.

        `variances` has that of the first effect of each term.
        """
        (size, count), (own, other) = self.scores.shape, map(to_tensor, self.places)
        falls = -to_tensor(self.overlaps) * earlier[other]
        scores = pt.inc_subtensor(to_tensor(self.scores.ravel())[own], falls).reshape((size, count))
        information = to_tensor(self.information)
        if self.nested.any():
            share = 1 / (1 + to_tensor(self.nested) @ variances)
            scores, information = share[:, None] * scores, share[:, None, None] * information
        if count == 1:
            sd = root[0, 0]
            precision, pull = 1 + sd**2 * information[:, 0, 0], sd * scores[:, 0]
            return (sd * _standard_normals(names[0], dim, size, precision, pull))[:, None]
        half = (information[:, :, :, None] * root).sum(axis=2)
        precision = np.eye(count) + (root[:, :, None] * half[:, :, None, :]).sum(axis=1)
        pull, steps = scores @ root, []
        # Integrate out one effect after another from the last, and then draw from the first.
        for last in range(count - 1, -1, -1):
            ties, pivot = precision[:, last, :last], precision[:, last, last]
            steps.append((ties, pivot, pull[:, last]))
            slopes = ties / pivot[:, None]
            precision = precision[:, :last, :last] - slopes[:, :, None] * ties[:, None, :]
            pull = pull[:, :last] - slopes * pull[:, last, None]
        drawn: list[Any] = []
        for name, (ties, pivot, pull) in zip(names, reversed(steps), strict=True):
            pull -= sum(ties[:, k] * value for k, value in enumerate(drawn))
            drawn.append(_standard_normals(name, dim, size, pivot, pull))
        return pt.stack(drawn, axis=1) @ root.T
