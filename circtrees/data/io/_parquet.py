"""Read Parquet, whose columns have their types already."""

import os
from collections.abc import Iterator
from typing import IO

import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from circtrees.data.io import _limits as limits
from circtrees.data.io._columns import without_codes
from circtrees.data.io._header import check_names
from circtrees.data.io._options import ReadOptions
from circtrees.errors import InputError

_BATCH = 50_000


def read_parquet(file: IO[bytes], options: ReadOptions, *, whole: bool) -> Iterator[pd.DataFrame]:
    """The table, whole or in batches, with its rows numbered from 0."""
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
        names = [name.strip() for name in stored]
        check_names(names)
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
            yield _with_options(table, options)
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
    return table
