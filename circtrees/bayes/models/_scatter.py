"""The CPC's scatter matrix of determinant 1, as a free point (a, b) of the plane.

cov = [[s + a, b], [b, s - a]] with s = sqrt(1 + a^2 + b^2). Turning the distribution turns the
point twice as far, so a round prior on it favours no direction.
"""

from typing import Any

import numpy as np
import pytensor.tensor as pt

from circtrees import families
from circtrees._types import FloatArray
from circtrees.bayes.models._priors import Parameter

AXES = ("cos", "sin")
SCATTER = Parameter.of("scatter", "normal", 2.0, double_axis=("cos2", "sin2"))


def turned(x: Any, y: Any, angle: Any, library: Any) -> tuple[Any, Any]:
    """A point of the plane, rotated. `library` is NumPy or PyTensor."""
    cos, sin = library.cos(angle), library.sin(angle)
    return x * cos - y * sin, x * sin + y * cos


def cpc_arguments(x: Any, y: Any, scatter: Any, turn: Any, library: Any) -> tuple[Any, Any]:
    """`mu` and `cov` of the CPC with centre (x, y), turned unless `turn` is None."""
    a, b = scatter[..., 0], scatter[..., 1]
    if turn is not None:
        (x, y), (a, b) = turned(x, y, turn, library), turned(a, b, 2 * turn, library)
    s = library.sqrt(1 + a**2 + b**2)
    rows = [library.stack(row, axis=-1) for row in ([s + a, b], [b, s - a])]
    return library.stack([x, y], axis=-1), library.stack(rows, axis=-2)


def point_of(cpc: families.CPC) -> dict[str, FloatArray]:
    """The free variables of a CPC whose scatter has determinant 1."""
    return {"mu": cpc.mu, "scatter": np.array([(cpc.cov[0, 0] - cpc.cov[1, 1]) / 2, cpc.cov[0, 1]])}


def coefficients(mu: Any, scatter: Any) -> dict[str, Any]:
    """What a classical fit reports, as tensors."""
    omega = pt.arctan2(mu[1], mu[0])
    a, b = turned(scatter[0], scatter[1], -2 * omega, pt)
    across = pt.sqrt(1 + a**2 + b**2) - a
    gamma = pt.sqrt((mu[0] ** 2 + mu[1] ** 2) * across)
    return {"omega": omega, "gamma": gamma, "lam": across**2, "shear": b / across}
