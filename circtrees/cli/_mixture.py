"""`circtrees mixture`."""

from typing import Annotated

from typer import Option

import circtrees as ct
from circtrees.cli._shared import Column, Data, Shared, count_or_word, with_shared_flags


@with_shared_flags
def command(
    shared: Shared,
    data: Data,
    column: Column,
    components: Annotated[
        str, Option(metavar="N", help="How many, without the uniform one; auto chooses by BIC.")
    ] = "auto",
    family: Annotated[
        str, Option(metavar="NAME", help="Of the components: vonmises, cipc or projected_normal.")
    ] = "vonmises",
    uniform: Annotated[
        bool, Option("--uniform", help="Add a uniform component, for guesses or outliers.")
    ] = False,
) -> None:
    """Split a column of angles into groups, each with its share, direction and concentration."""
    options = shared.sample_options(data, column)
    shared.report(
        ct.fit_mixture(column, count_or_word(components) or 0, family, uniform, **options)
    )
