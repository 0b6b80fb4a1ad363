"""`circtrees describe`."""

from typing import Annotated

from typer import Option

from circtrees.cli._shared import Cluster, Column, Data, Shared, with_shared_flags


@with_shared_flags
def command(
    shared: Shared,
    data: Data,
    column: Column,
    by: Annotated[
        str | None, Option(metavar="COLUMN", help="Describe each of these groups.")
    ] = None,
    cluster: Cluster = None,
    level: Annotated[float, Option(help="The probability of the mean's interval.")] = 0.95,
) -> None:
    """Summarise a column of angles: its mean, median and spread, and a test of uniformity."""
    from circtrees.data import per_row
    from circtrees.inference import group_rows, summarise

    table = shared.read(data)
    rows, unit = shared.rows_of(table, column, *([] if by is None else [by]), cluster=cluster)
    labels = None if by is None else per_row(table, by, "by")
    groups = group_rows(rows, labels, table, shared.where)
    shared.report(summarise(groups, unit, level, shared.seed))
