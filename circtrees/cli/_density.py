"""`circtrees density`."""

from typing import Annotated

from typer import Option

import circtrees as ct
from circtrees.cli._shared import Column, Data, Shared, with_shared_flags


@with_shared_flags
def command(
    shared: Shared,
    data: Data,
    column: Column,
    bandwidth: Annotated[
        str, Option(help="lscv_g, likelihood, rule_of_thumb, or the kernel's kappa as a number.")
    ] = "lscv_g",
    g: Annotated[float, Option("--g", help="The constant of LSCV_g: above 0, and not 2.")] = 4.0,
) -> None:
    """Estimate the density of a column of angles, and find its modes."""
    options = shared.sample_options(data, column)
    shared.report(ct.kde(column, bandwidth=_number_or_name(bandwidth), g=g, **options))


def _number_or_name(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text
