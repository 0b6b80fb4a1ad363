"""A regression's formula once it has met the data: from tables to matrices, and the names."""

import functools
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from circtrees._types import FloatArray
from circtrees.angles import Unit
from circtrees.data import (
    Design,
    Formula,
    Rows,
    check_rank,
    columns_in,
    learn_design,
    per_row,
    to_angles,
)
from circtrees.errors import InputError, listing
from circtrees.regression._links import Link, link_named


@dataclass(frozen=True, eq=False)
class Specification:
    """All that is needed, beside coefficients, to predict."""

    family: str
    location: Design
    shape: Design | None
    """The terms after the `|`; None where kappa or lambda is constant, or there is neither."""
    offset: str | None
    """The offset's expression, or '' where it was given as values."""

    def __post_init__(self) -> None:
        if self.link.shape is None and self.shape is not None:
            raise InputError(
                f"The family {self.family!r} has no parameter for the terms after '|': its "
                "concentration follows the length of the mean vector. Leave them out, or use "
                "'vonmises' or 'gcpc'."
            )
        empty_mean = self.link.projected and not self.location.names
        if empty_mean or (self.shape is not None and not self.shape.names):
            raise InputError("A side of the formula has no terms at all. Write 1 for a constant.")

    @property
    def link(self) -> Link:
        return link_named(self.family)

    @property
    def designs(self) -> tuple[Design, ...]:
        return (self.location,) if self.shape is None else (self.location, self.shape)

    @property
    def columns(self) -> list[str]:
        """The columns that a prediction reads."""
        names = [name for design in self.designs for name in design.columns]
        return list(dict.fromkeys([*names, *(columns_in(self.offset) if self.offset else [])]))

    @property
    def location_size(self) -> int:
        return len(self.location.names) * (2 if self.link.projected else 1)

    @property
    def has_constant_shape(self) -> bool:
        """Whether the last coefficient is a log kappa or log lambda, reported without its log."""
        return self.shape is None and self.link.shape is not None

    @functools.cached_property
    def names(self) -> tuple[str, ...]:
        """The name of each coefficient."""
        link, design = self.link, self.location
        shape = [link.shape] if link.shape else []
        if self.shape is not None:
            shape = [f"log_{link.shape}:{name}" for name in self.shape.names]
        if link.projected:
            names = [f"{component}:{name}" for component in ("cos", "sin") for name in design.names]
        else:
            slopes = [f"`{name}`" if name in ("mu0", *shape) else name for name in design.slopes]
            names = ["mu0"] * design.intercept + slopes
        if twice := [name for name, count in Counter(names + shape).items() if count > 1]:
            raise InputError(f"Two coefficients would be named {listing(twice)}. Rename a column.")
        return (*names, *shape)

    def x(self, table: pd.DataFrame) -> FloatArray:
        """The location's columns. The von Mises has no constant: mu0 is outside the link."""
        return self.location.matrix(table, intercept=self.link.projected)

    def z(self, table: pd.DataFrame) -> FloatArray | None:
        return None if self.shape is None else self.shape.matrix(table)

    def checked_matrices(self, rows: Rows) -> tuple[FloatArray, FloatArray | None]:
        """`x` and `z` of the training rows, with collinear columns refused by name."""
        x, z = self.x(rows.table), self.z(rows.table)
        names = self.location.names if self.link.projected else self.location.slopes
        if names:
            check_rank(x, names, rows.weights)
        if self.shape is not None and z is not None:
            check_rank(z, self.shape.names, rows.weights)
        return x, z

    def shift(self, table: pd.DataFrame, unit: Unit, given: Any = None) -> FloatArray | None:
        """The offset of new rows, in radians: the one given, or else the fit's own expression."""
        if given is None and self.offset == "":
            raise InputError(
                "The fit's offset was given as values, so new rows need theirs: pass offset=, "
                "or fit with the name of a column."
            )
        given = self.offset if given is None else given
        if given is None:
            return None
        if np.ndim(given) == 0 and not isinstance(given, str):
            given = np.full(len(table), given)
        return unit.to_radians(to_angles(per_row(table, given, "offset"), unit, wrap=True))


def specify(
    formula: Formula, rows: Rows, family: str, offset: str | None, wrap: bool
) -> Specification:
    """Learn the designs of a formula from the training rows."""
    parts = list(formula.parts)
    if len(parts) == 2 and not parts[1].terms and parts[1].intercept:
        parts.pop()
    designs = [learn_design(part, rows.table, rows.weights, wrap=wrap) for part in parts]
    return Specification(family, designs[0], designs[1] if len(designs) == 2 else None, offset)
