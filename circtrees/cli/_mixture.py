"""`circtrees mixture`."""

from typing import Annotated

from typer import Option

from circtrees.cli._shared import Cluster, Column, Data, Shared, count_or_word, with_shared_flags


@with_shared_flags
def command(
    shared: Shared,
    data: Data,
    column: Column,
    components: Annotated[
        str, Option(metavar="N", help="How many, without the uniform one; auto chooses by BIC.")
    ] = "auto",
    family: Annotated[
        str, Option(metavar="NAME", help="Of the components: vonmises or wrapped_cauchy.")
    ] = "vonmises",
    uniform: Annotated[
        bool, Option("--uniform", help="Add a uniform component, for guesses or outliers.")
    ] = False,
    cluster: Cluster = None,
) -> None:
    """Split a column of angles into groups, each with its share, direction and concentration."""
    from circtrees.inference import mixture_of_rows

    rows, unit = shared.rows(data, column, cluster=cluster)
    shared.report(mixture_of_rows(rows, unit, count_or_word(components), family, uniform)._warned())
