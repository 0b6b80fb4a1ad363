"""The flags that every fitting command takes, and the steps they stand for."""

import contextlib
import functools
import inspect
import json
import math
import os
import sys
from collections.abc import Callable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import circtrees as ct
from circtrees._files import check_writable
from circtrees.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from circtrees.data import ReadOptions

Data = Annotated[
    str, Argument(metavar="DATA", help="A table: text, Excel, Parquet or Stata; - reads stdin.")
]
FormulaText = Annotated[
    str, Argument(metavar="FORMULA", help="Such as 'direction ~ speed + site'.")
]
Column = Annotated[str, Argument(metavar="COLUMN", help="The column of angles.")]
Harmonics = Annotated[
    str | None, Option(metavar="N", help="For the family gvm: how many harmonics (2), or auto.")
]

_UNIT_OF_CALL: dict[str, str | float] = {"time_of_day": "hours", "day_of_year": 365.25}


def note(message: str) -> None:
    """Tell the user something that is not part of the result."""
    with contextlib.suppress(BrokenPipeError):  # A note that no one reads must not stop the work.
        print(message, file=sys.stderr)


def check_outputs(inputs: list[str], *outputs: Path | None) -> None:
    """Refuse an output that cannot be written, or that would replace another file of this run."""
    taken = [os.path.realpath(os.path.expanduser(name)) for name in inputs if name != "-"]
    for path in filter(None, outputs):
        target = str(check_writable(path))
        if target in taken:
            raise InputError(
                f"Writing '{path}' would replace a file that this command reads or writes. "
                "Choose another name."
            )
        taken.append(target)


@dataclass(frozen=True, kw_only=True)
class Reading:
    """The flags that say how to read a file."""

    na: Annotated[
        list[str] | None,
        Option(metavar="CODE", help="A code for 'missing', or COLUMN=CODE. May be repeated."),
    ] = None
    factor: Annotated[
        list[str] | None,
        Option(metavar="COLUMN", help="A column of labels, though numbers. May be repeated."),
    ] = None
    calm: Annotated[
        list[str] | None,
        Option(metavar="COLUMN", help="A speed in which 'Calm' is 0. May be repeated."),
    ] = None
    sep: Annotated[
        str | None, Option(metavar="CHARACTER", help="The separator, or 'tab' or 'space'.")
    ] = None
    decimal: Annotated[str | None, Option(metavar="MARK", help="The decimal mark: . or ,")] = None
    header: Annotated[
        int | None, Option(metavar="LINE", help="The line with the names; 0 if there is none.")
    ] = None
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="The text's encoding, such as cp1250.")
    ] = None
    sheet: Annotated[str | None, Option(metavar="NAME", help="The Excel sheet to read.")] = None

    @property
    def reading(self) -> "ReadOptions":
        """These flags as the reader takes them."""
        from circtrees.data import ReadOptions

        split = (code.rpartition("=") for code in self.na or ())
        codes = tuple((column or None, code.strip()) for column, _, code in split)
        factors, calm = tuple(self.factor or ()), tuple(self.calm or ())
        return ReadOptions(
            codes, factors, self.sep, self.decimal, self.header, self.encoding, self.sheet, calm
        )


@dataclass(frozen=True, kw_only=True)
class Shared(Reading):
    """The shared flags of one run."""

    unit: Annotated[
        str | None,
        Option(help="radians, degrees, hours, axial_degrees, axial_radians, or the period."),
    ] = None
    where: Annotated[
        str | None,
        Option(
            "--where",
            "--subset",
            metavar="CONDITION",
            help="Use only these rows, such as 'speed > 0'.",
        ),
    ] = None
    weights: Annotated[str | None, Option(metavar="COLUMN", help="How much each row counts.")] = (
        None
    )
    weight_type: Annotated[
        str | None,
        Option(metavar="TYPE", help="frequency for repeated rows; sampling for survey weights."),
    ] = None
    cluster: Annotated[
        list[str] | None,
        Option(metavar="COLUMN", help="Rows that share it are not independent. May be repeated."),
    ] = None
    wrap: Annotated[bool, Option("--wrap", help="Accept angles beyond one full turn.")] = False
    plot: Annotated[Path | None, Option(metavar="FILE", help="Draw the result to this file.")] = (
        None
    )
    save: Annotated[Path | None, Option(metavar="FILE", help="Save the model to this file.")] = None
    json: Annotated[bool, Option("--json", help="Print the result as JSON.")] = False
    seed: Annotated[int, Option(min=0, help="The seed for whatever is random.")] = 0

    def read(self, data: str, *, page: bool = False) -> "pd.DataFrame":
        """Check where the outputs will go, then read the table, indexed by line.

        `page` says that this command can also draw to an HTML page.
        """
        from circtrees.data import read_whole

        check_outputs([data], self.plot, self.save)
        if self.plot is not None and not (page and self.plot.suffix.lower() == ".html"):
            from circtrees.plots import check_picture_path

            check_picture_path(self.plot)
        return read_whole(data, self.reading)

    def options(self, table: "pd.DataFrame", formula_or_column: str) -> dict[str, Any]:
        """The keywords about the rows and their unit."""
        unit = self.unit_of(table, formula_or_column)
        weights = {"weights": self.weights, "weight_type": self.weight_type}
        return {
            "unit": unit,
            "subset": self.where,
            "cluster": self.cluster[0]
            if self.cluster and len(self.cluster) == 1
            else self.cluster or None,
            "wrap": self.wrap,
            **weights,
        }

    def sample_options(self, data: str, column: str) -> dict[str, Any]:
        """Read a table, and give the keywords for a function of one of its columns."""
        table = self.read(data)
        return {"data": table, **self.options(table, column)}

    def unit_of(self, table: "pd.DataFrame", formula_or_column: str) -> str | float:
        """The unit given, or else the one that the response leaves no doubt of."""
        from circtrees.angles import as_unit
        from circtrees.data import (
            as_call,
            evaluate,
            in_subset,
            infer_unit,
            parse_formula,
            quote_known,
        )

        if self.unit is not None:
            try:
                return float(self.unit)
            except ValueError:
                return self.unit.strip().lower()
        response = quote_known(formula_or_column, table.columns)
        if "~" in formula_or_column and formula_or_column not in table.columns:
            response = parse_formula(formula_or_column, table.columns, most_parts=2).response
        if self.where is not None:
            table = table[in_subset(table, self.where)]
        values = evaluate(response, table)
        if not values.notna().any():
            rows = "row" if self.where is None else f"row that meets {self.where}"
            raise InputError(f"There is nothing to fit: no {rows} has a value of {values.name!r}.")
        call = as_call(response)
        unit = _UNIT_OF_CALL.get(call.name if call else "") or infer_unit(values)
        note(f"Taking {values.name!r} to be in {as_unit(unit).name}; --unit sets another.")
        return unit

    def report(self, result: Any, text: str | None = None) -> None:
        """Print the result, then save and draw it if asked: even if the reader has left."""
        text = self.text(result) if text is None else text
        try:
            print(text)
        finally:
            self._write(result)

    def text(self, result: Any) -> str:
        return json.dumps(_finite(result.to_dict()), indent=1) if self.json else result.summary()

    def _write(self, result: Any) -> None:
        if self.save is not None:
            ct.save(result, self.save)
            note(f"Saved the model to {self.save}")
        if self.plot is not None:
            ct.plot(result, path=self.plot)
            note(f"Drew {self.plot}")


def _finite(value: Any) -> Any:
    """JSON has no NaN or infinity; they become null."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def with_shared_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the flags of its first argument's class, `Shared` or `Reading`."""
    first, *own = inspect.signature(command).parameters.values()
    group = Reading if first.annotation is Reading else Shared
    shared = [
        inspect.Parameter(
            f.name, inspect.Parameter.KEYWORD_ONLY, default=f.default, annotation=f.type
        )
        for f in sorted(fields(group), key=lambda f: f.name in Reading.__annotations__)
    ]

    @functools.wraps(command)
    def run(**values: Any) -> None:
        command(group(**{flag.name: values.pop(flag.name) for flag in shared}), **values)

    run.__signature__ = inspect.Signature([*own, *shared])  # type: ignore[attr-defined]
    run.__annotations__ = {flag.name: flag.annotation for flag in (*own, *shared)}
    return run


def count_or_word(text: str | None) -> int | str | None:
    """A flag that is a whole number, or a word such as `auto`."""
    return int(text) if text is not None and text.isdecimal() else text
