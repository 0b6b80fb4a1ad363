"""A file of new rows, in batches that are all read as a model's training rows were."""

from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import replace

from circtrees.data._memory import ColumnMemory, has_either_order
from circtrees.data._schema import Schema
from circtrees.data.formula._levels import warn_of_unseen
from circtrees.data.io._options import ReadOptions
from circtrees.data.io._read import Batch, read_batches
from circtrees.data.io._source import Source
from circtrees.data.values._table import find
from circtrees.data.values._times import ORDERS, in_order, possible_orders
from circtrees.data.values._typed import TypedColumn

_MOST_HELD = 500_000
"""How many rows may wait for a date that shows the order of day and month."""


def read_new_rows(source: Source, options: ReadOptions, schema: Schema) -> Iterator[Batch]:
    """The batches of the model's inputs. Unseen levels are counted once, for the whole file."""
    codes = tuple((memory.name, code) for memory in schema.memory for code in memory.codes)
    calm = tuple(memory.name for memory in schema.memory if memory.calm)
    if schema.named:
        options = replace(options, na_values=options.na_values + codes, calm=options.calm + calm)
    wanted = schema.inputs if schema.named else None
    batches = read_batches(source, options, wanted, schema.text_columns if schema.named else ())
    for memory in schema.memory:
        batches = _in_one_order(batches, memory) if memory.times else batches
    factors = [variable for variable in schema.variables if variable.is_factor]
    unseen: list[Counter[str]] = [Counter() for _ in factors]
    for batch in batches:
        yield batch
        table = schema.match(batch.table) if len(batch.table) else None
        for variable, counts in zip(factors, unseen, strict=True):
            counts.update(() if table is None else variable.unseen(table))
    for variable, counts in zip(factors, unseen, strict=True):
        if counts:
            warn_of_unseen(variable.name, counts, variable.levels)


def _in_one_order(batches: Iterator[Batch], memory: ColumnMemory) -> Iterator[Batch]:
    """Choose the order of day and month once. Rows wait until a date shows it."""
    held: deque[tuple[Batch, TypedColumn | None]] = deque()
    possible, order, settled = list(ORDERS), None, False

    def released() -> Iterator[Batch]:
        while held:
            batch, dates = held.popleft()
            if dates is not None:
                batch.table[dates.values.name] = in_order(dates, order)
            yield batch

    for batch in batches:
        name = find(memory.name, batch.table.columns)
        unsure = name is not None and has_either_order(batch.table[name])
        held.append((batch, dates := TypedColumn(batch.table[name]) if unsure else None))
        if not settled and dates is not None:
            possible = possible_orders(dates)
            if len(possible) == 1 or sum(len(b.table) for b, _ in held) > _MOST_HELD:
                order, settled = memory.order_of(possible), True
        if settled or held[0][1] is None:
            yield from released()
    order = order if settled else memory.order_of(possible)
    yield from released()
