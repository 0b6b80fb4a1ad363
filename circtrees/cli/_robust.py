"""`circtrees robust`."""

from typing import Annotated

from typer import Option

import circtrees as ct
from circtrees.cli._shared import Cluster, Data, FormulaText, Shared, with_shared_flags


@with_shared_flags
def command(
    shared: Shared,
    data: Data,
    formula: FormulaText,
    method: Annotated[str, Option(help="mm, lts, lms, huber, biweight or ls.")] = "mm",
    order: Annotated[
        str, Option(metavar="M", help="The highest harmonic, or cv to cross-validate it.")
    ] = "1",
    separate: Annotated[
        bool, Option("--separate", help="Fit the cosine and the sine apart, as MASS would.")
    ] = False,
    cluster: Cluster = None,
) -> None:
    """Regress an angle on other angles, resisting outliers."""
    table = shared.read(data)
    fit = ct.trig_regress(
        formula,
        table,
        order=int(order) if order.isdecimal() else order,
        method=method,
        joint=not separate,
        cluster=cluster,
        random_state=shared.seed,
        **shared.options(table, formula),
    )
    shared.report(fit)
