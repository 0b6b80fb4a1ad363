"""Which coefficient of a regression goes with which column, and their names."""

import functools
from collections import Counter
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
from circtrees.regression._families import LinkedFamily, link_named
from circtrees.regression._links import Harmonics, TanHalf
from circtrees.regression._problem import Problem, prepare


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
        empty_mean = self.link.link.constant_in_x and not self.location.names
        if empty_mean or (self.shape is not None and not self.shape.names):
            raise InputError("A side of the formula has no terms at all. Write 1 for a constant.")

    @property
    def link(self) -> LinkedFamily:
        return link_named(self.family, self.link_name)

    @property
    def harmonics(self) -> int | None:
        return self.link.link.count // 2 if isinstance(self.link.link, Harmonics) else None

    @property
    def location(self) -> Design:
        return self.schema.designs[0]

    @property
    def shape(self) -> Design | None:
        """The terms after the `|`; None where kappa or lambda is constant, or there is neither."""
        return self.schema.designs[1] if len(self.schema.designs) > 1 else None

    @property
    def location_size(self) -> int:
        return len(self.link.link.names(self.location, ()))

    @property
    def has_constant_shape(self) -> bool:
        """Whether the last coefficient is a log kappa or log lambda, reported without its log."""
        return self.shape is None and self.link.shape is not None

    @functools.cached_property
    def names(self) -> tuple[str, ...]:
        """The name of each coefficient."""
        link = self.link
        shape = [link.shape] if link.shape else []
        if self.shape is not None:
            shape = [f"log_{link.shape}:{name}" for name in self.shape.names]
        names = link.link.names(self.location, shape)
        if twice := [name for name, count in Counter(names + shape).items() if count > 1]:
            raise InputError(f"Two coefficients would be named {listing(twice)}. Rename a column.")
        return (*names, *shape)

    def x(self, table: pd.DataFrame) -> FloatArray:
        """The location's columns. The von Mises has no constant: mu0 is outside the link."""
        return self.schema.matrix(table, intercept=self.link.link.constant_in_x)

    def z(self, table: pd.DataFrame) -> FloatArray | None:
        return None if self.shape is None else self.schema.matrix(table, 1)

    def checked_matrices(self, rows: Rows) -> tuple[FloatArray, FloatArray | None]:
        """`x` and `z` of the training rows, with collinear columns refused by name."""
        x, z = self.x(rows.table), self.z(rows.table)
        names = self.location.names if self.link.link.constant_in_x else self.location.slopes
        if self.link.link.linear and self.location.intercept:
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
        more |= {"family": self.family, "link": self.link_name}
        return prepare(theta, x, weights, z=z, intercept=self.location.intercept, **more)
