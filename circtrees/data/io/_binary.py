"""Read Parquet and Stata files, whose columns have their types already."""

import os
from collections.abc import Iterator
from typing import IO

import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from circtrees.data.io import _limits as limits
from circtrees.data.io._columns import without_codes
from circtrees.data.io._header import distinct_names
from circtrees.data.io._options import ReadOptions
from circtrees.errors import InputError

_BATCH = 50_000


def read_binary(
    kind: str, file: IO[bytes], options: ReadOptions, *, whole: bool
) -> Iterator[pd.DataFrame]:
    """The table, whole or in batches, with its rows numbered from 0."""
    for table in [_stata(file)] if kind == "stata" else _parquet(file, whole=whole):
        yield _with_options(table, options)


def _stata(file: IO[bytes]) -> pd.DataFrame:
    try:
        table = pd.read_stata(file, preserve_dtypes=False, order_categoricals=False)
    except MemoryError:
        raise
    except Exception as error:  # pandas lets through whatever its unpacking raises.
        raise InputError(f"It is not a sound Stata file ({error}). Export it as CSV.") from error
    for name, values in table.items():
        if isinstance(values.dtype, pd.CategoricalDtype):
            # Labels on only a few values, as on 999, leave a column of numbers and words.
            if not all(isinstance(level, str) for level in values.cat.categories):
                table[name] = values.astype(object).map(str, na_action="ignore")
        elif values.dtype.kind == "O":
            table[name] = values.mask(values == "")
    return table


def _parquet(file: IO[bytes], *, whole: bool) -> Iterator[pd.DataFrame]:
    try:
        parquet = pyarrow.parquet.ParquetFile(file, buffer_size=1 << 20, pre_buffer=False)
        facts = parquet.metadata
        limits.check_columns(facts.num_columns)
        if whole:
            limits.check_cells(facts.num_rows * facts.num_columns)
        unpacked = sum(facts.row_group(i).total_byte_size for i in range(facts.num_row_groups))
        packed = file.seek(0, os.SEEK_END)
        limits.check_unpacked(unpacked, packed)
        # pandas stores an index that has no name under one like this.
        stored = [n for n in parquet.schema_arrow.names if not n.startswith("__index_level_")]
        names = distinct_names([name.strip() for name in stored])
        if whole or not facts.num_rows:
            batches = [parquet.read(stored, use_threads=False)]
        else:
            batches = parquet.iter_batches(_BATCH, columns=stored, use_threads=False)
        done = 0
        for batch in batches:
            batch.validate(full=True)
            table = batch.replace_schema_metadata().to_pandas(use_threads=False)
            table.columns, table.index = names, pd.RangeIndex(done, done + len(table))
            done += len(table)
            yield table
    except (pa.ArrowException, UnicodeError) as error:
        if isinstance(error, MemoryError):
            raise
        raise InputError(f"It is not sound Parquet ({error}). Copy or export it again.") from error


def _with_options(table: pd.DataFrame, options: ReadOptions) -> pd.DataFrame:
    names = list(table.columns)
    for name, codes in options.codes(names).items():
        if codes.words and table[name].dtype.kind == "O":
            table[name] = table[name].mask(table[name].isin(codes.words))
        elif codes.numbers and table[name].dtype.kind in "iuf":
            table[name] = without_codes(table[name].to_numpy(), codes)
        if options.is_factor(name, names):
            table[name] = table[name].astype("category")
    for name in options.calm_columns(names):
        if table[name].dtype.kind == "O":
            table[name] = table[name].astype(object).replace("^(?i:calm)$", "0.0", regex=True)
    table.attrs = options.as_attrs(names, {})
    return table
