"""`circtrees predict`: apply a saved model to each row of a table."""

import gzip
import itertools
import json
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import circtrees as ct
from circtrees._files import atomic
from circtrees.cli._shared import Data, Reading, check_outputs, note, with_shared_flags
from circtrees.errors import InputError, check_number, plural

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

_ADDED = ("predicted_direction", "predicted_spread", "interval_start", "interval_end")
_ROWS = 10_000


@with_shared_flags
def command(
    flags: Reading,
    model: Annotated[str, Argument(metavar="MODEL", help="A file that --save wrote.")],
    data: Data,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write to this .csv, .tsv or .csv.gz file.")
    ] = None,
    level: Annotated[float, Option(help="How much of the mass the interval holds.")] = 0.95,
    as_json: Annotated[
        bool, Option("--json", help="Write the predictions alone, as JSON.")
    ] = False,
) -> None:
    """Add a direction, a spread and an interval to each row."""
    check_number("--level", level, 0, 1, exclusive=True)
    out = None if out == Path("-") else out
    check_outputs([model, data], out)
    suffixes = [suffix.lower() for suffix in out.suffixes[-2:]] if out else []
    if suffixes[-1:] in ([".xlsx"], [".xls"], [".parquet"], [".zip"], [".bz2"], [".xz"]):
        raise InputError(f"Cannot write '{out}'. End its name in .csv, .tsv or .csv.gz.")
    batches = _predictions(ct.load(model), data, flags, level)
    # Most faults show in the first rows, and then nothing has been written.
    batches = itertools.chain([next(batches)], batches)
    rows = gaps = 0
    with _destination(out) as file:
        for i, batch in enumerate(batches):
            if as_json or suffixes[-1:] == [".json"]:
                file.write(_json_rows(batch, opening=i == 0, after_rows=rows > 0))
            else:
                file.write(_text_rows(batch, "\t" if ".tsv" in suffixes else ",", opening=i == 0))
            rows, gaps = rows + len(batch), gaps + batch[_ADDED[0]].null_count
        if as_json or suffixes[-1:] == [".json"]:
            file.write(f'\n], "n": {rows}, "level": {level}}}\n')
    if gaps:
        note(f"{gaps:,} of {plural(rows, 'row')} got no prediction, for want of a value.")
    if out is not None:
        note(f"Wrote {plural(rows, 'row')} to {out}")


def _predictions(model: Any, data: str, flags: Reading, level: float) -> Iterator["pa.Table"]:
    """The rows as they were written, with the new columns, a few thousand at a time."""
    import pyarrow as pa

    from circtrees.data import read_batches, read_new_rows

    if not hasattr(model, "predict_distribution"):
        raise InputError(
            f"A {type(model).__name__} makes no predictions from a table. Give a saved tree, "
            "forest or regression; others open in Python with ct.load."
        )
    if hasattr(model, "_schema"):
        batches = read_new_rows(data, flags.reading, model._schema)
    else:
        batches = read_batches(data, flags.reading, None)
    said: set[str] = set()
    for batch in batches:
        names = batch.written.column_names
        for i, name in enumerate(names):
            while name in _ADDED or name in names[:i]:
                name = names[i] = f"input_{name}"
        written = batch.written.rename_columns(names)
        for start in range(0, max(len(written), 1), _ROWS):
            rows = written.slice(start, _ROWS)
            with _said_once(said):
                added = _columns(model, batch.table.iloc[start : start + _ROWS], level)
            for name, values in zip(_ADDED, added, strict=True):
                rows = rows.append_column(name, pa.array(values, pa.float64(), from_pandas=True))
            yield rows


@contextmanager
def _said_once(said: set[str]) -> Iterator[None]:
    """Pass on each warning once for the file. The reader counts unseen levels over all of it."""
    from circtrees.data import UNSEEN

    with warnings.catch_warnings(record=True) as caught:
        yield
    for warning in caught:
        if (text := str(warning.message)) not in said and UNSEEN not in text:
            said.add(text)
            warnings.warn(warning.message, stacklevel=1)


def _columns(model: Any, table: "pd.DataFrame", level: float) -> tuple[Any, ...]:
    if not len(table):
        return ([],) * len(_ADDED)
    predicted = model.predict_distribution(table)
    return (model.predict(table), predicted.spread, *predicted.interval(level))


def _text_rows(batch: "pa.Table", sep: str, *, opening: bool) -> str:
    from circtrees.data import header_line, row_lines

    return (header_line(batch.column_names, sep) if opening else "") + row_lines(batch, sep)


def _json_rows(batch: "pa.Table", *, opening: bool, after_rows: bool) -> str:
    rows = ",\n".join(json.dumps(row) for row in batch.select(_ADDED).to_pylist())
    return '{"predictions": [\n' * opening + ",\n" * (after_rows and bool(rows)) + rows


@contextmanager
def _destination(out: Path | None) -> Iterator[IO[str]]:
    if out is None:
        if hasattr(sys.stdout, "reconfigure"):
            sys.stdout.reconfigure(encoding="utf-8", newline="")
        yield sys.stdout
        return
    opener: Any = gzip.open if out.suffix.lower() == ".gz" else open
    with atomic(out) as scratch, opener(scratch, "wt", encoding="utf-8", newline="") as file:
        yield file
