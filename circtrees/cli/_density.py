"""`circtrees density`."""

from typing import Annotated

from typer import Option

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
    from circtrees.density import density_of_rows

    rows, unit = shared.rows(data, column)
    shared.report(density_of_rows(rows, unit, _number_or_name(bandwidth), g))


def _number_or_name(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text
