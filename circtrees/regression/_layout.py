"""Which coefficient of a regression goes with which column, and their names."""

import functools
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from circtrees._types import FloatArray
from circtrees.data import (
    Design,
    Rows,
    Schema,
    check_rank,
)
from circtrees.errors import InputError, listing
from circtrees.families import Link, Shape, TanHalf, link_named
from circtrees.fitting import Problem, prepare


@dataclass(frozen=True, eq=False)
class CoefficientLayout:
    """A family on the designs of a schema: the location's, and any after the `|`."""

    family: str
    schema: Schema
    link_name: str = TanHalf.name

    def __post_init__(self) -> None:
        if self.link.shape is None and self.shape is not None:
            raise InputError(
                f"The family {self.family!r} has no parameter for the terms after '|': its "
                "concentration follows the terms before it. Leave them out, or use 'vonmises' or "
                "'gcpc'."
            )
        empty_mean = self.link.projected and not self.location.names
        if empty_mean or (self.shape is not None and not self.shape.names):
            raise InputError("A side of the formula has no terms at all. Write 1 for a constant.")

    @functools.cached_property
    def link(self) -> Link:
        return link_named(self.family, self.link_name)

    @property
    def harmonics(self) -> int | None:
        return self.link.harmonics

    @property
    def location(self) -> Design:
        return self.schema.designs[0]

    @property
    def shape(self) -> Design | None:
        """The terms after the `|`; None where the shape is constant, or there is none."""
        return self.schema.designs[1] if len(self.schema.designs) > 1 else None

    @property
    def location_size(self) -> int:
        return len(self._location_names(()))

    @property
    def constant_shapes(self) -> dict[int, Shape]:
        """By place, the coefficients that are a shape's predictor, and are reported as itself."""
        shapes = self.link.shapes[self.shape is not None :]
        return dict(enumerate(shapes, len(self.names) - len(shapes)))

    def _location_names(self, taken: Sequence[str]) -> list[str]:
        columns = self.location.names if self.link.projected else self.location.slopes
        return self.link.names(columns, self.location.intercept, taken)

    @functools.cached_property
    def names(self) -> tuple[str, ...]:
        """The name of each coefficient."""
        shape = [one.name for one in self.link.shapes]
        if self.shape is not None:
            shape[:1] = [f"{self.link.shapes[0].label}:{name}" for name in self.shape.names]
        names = self._location_names(shape)
        if twice := [name for name, count in Counter(names + shape).items() if count > 1]:
            raise InputError(f"Two coefficients would be named {listing(twice)}. Rename a column.")
        return (*names, *shape)

    def x(self, table: pd.DataFrame) -> FloatArray:
        """The location's columns. The von Mises has no constant: mu0 is outside the link."""
        return self.schema.matrix(table, intercept=self.link.projected)

    def z(self, table: pd.DataFrame) -> FloatArray | None:
        return None if self.shape is None else self.schema.matrix(table, 1)

    def checked_matrices(self, rows: Rows) -> tuple[FloatArray, FloatArray | None]:
        """`x` and `z` of the training rows, with collinear columns refused by name."""
        x, z = self.x(rows.table), self.z(rows.table)
        names = self.location.names if self.link.projected else self.location.slopes
        if self.link.linear and self.location.intercept:
            check_rank(self.schema.matrix(rows.table), self.location.names, rows.weights)
        elif names:
            check_rank(x, names, rows.weights)
        if self.shape is not None and z is not None:
            check_rank(z, self.shape.names, rows.weights)
        return x, z

    def prepare(
        self,
        theta: FloatArray,
        x: FloatArray,
        z: FloatArray | None,
        weights: FloatArray,
        **more: Any,
    ) -> Problem:
        """This regression on arrays. `more` holds further options of `prepare`."""
        return prepare(
            theta, x, weights, z=z, link=self.link, intercept=self.location.intercept, **more
        )
