"""`circtrees robust`."""

from typing import Annotated

from typer import Option

import circtrees as ct
from circtrees.cli._shared import (
    Data,
    FormulaText,
    Shared,
    count_or_word,
    with_shared_flags,
)


@with_shared_flags
def command(
    shared: Shared,
    data: Data,
    formula: FormulaText,
    method: Annotated[str, Option(help="mm, lts, lms, huber, biweight or ls.")] = "mm",
    harmonics: Annotated[
        str,
        Option(
            "--harmonics",
            "--order",
            metavar="N",
            help="The highest harmonic, or auto to cross-validate it.",
        ),
    ] = "1",
    separate: Annotated[
        bool, Option("--separate", help="Fit the cosine and the sine apart, as MASS would.")
    ] = False,
) -> None:
    """Regress an angle on other angles, resisting outliers."""
    table = shared.read(data)
    fit = ct.trig_regress(
        formula,
        table,
        harmonics=count_or_word(harmonics),
        method=method,
        joint=not separate,
        random_state=shared.seed,
        **shared.options(table, formula),
    )
    shared.report(fit)
