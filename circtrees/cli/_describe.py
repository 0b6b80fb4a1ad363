"""`circtrees describe`."""

from typing import Annotated

from typer import Option

import circtrees as ct
from circtrees.cli._shared import Column, Data, Shared, with_shared_flags


@with_shared_flags
def command(
    shared: Shared,
    data: Data,
    column: Column,
    by: Annotated[
        str | None, Option(metavar="COLUMN", help="Describe each of these groups.")
    ] = None,
    level: Annotated[float, Option(help="The probability of the mean's interval.")] = 0.95,
) -> None:
    """Summarise a column of angles: its mean, median and spread, and a test of uniformity."""
    options = shared.sample_options(data, column)
    table = ct.describe(column, by, level=level, random_state=shared.seed, **options)
    shared.report(table._summaries)
