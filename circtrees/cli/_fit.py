"""`circtrees fit`."""

from typing import Annotated

from typer import Option

from circtrees.cli._shared import Column, Data, Harmonics, Shared, count_or_word, with_shared_flags
from circtrees.errors import InputError


@with_shared_flags
def command(
    shared: Shared,
    data: Data,
    column: Column,
    family: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help="vonmises, gcpc, cipc, cpc, projected_normal or gvm. May be repeated. "
            "The default is the first five, and gvm too with --harmonics; or gcpc for a test.",
        ),
    ] = None,
    by: Annotated[
        str | None, Option(metavar="COLUMN", help="Test whether these groups share a location.")
    ] = None,
    omega: Annotated[
        float | None, Option(metavar="ANGLE", help="Test whether this is the location.")
    ] = None,
    n_boot: Annotated[
        int, Option(min=0, metavar="N", help="Take the test's p-value from N bootstrap samples.")
    ] = 0,
    harmonics: Harmonics = None,
) -> None:
    """Rank distributions for a column by AIC, or test its location."""
    from circtrees.data import per_row
    from circtrees.inference import compare_locations, compare_rows, fit_rows, split_rows

    testing = by is not None or omega is not None
    if testing and family and len(family) > 1:
        raise InputError("A test uses one family. Pass --family once.")
    if n_boot and not testing:
        raise InputError("--n-boot belongs to a test. Pass --by or --omega too.")
    if (order := count_or_word(harmonics)) is not None and testing:
        raise InputError("A test of location has no use for --harmonics. Leave it out.")
    rows, unit = shared.rows(data, column, *([] if by is None else [by]))
    if testing:
        groups = split_rows(rows, per_row(rows.table, by, "by")) if by else {rows.response: rows}
        test = compare_locations(
            groups,
            family[0] if family else "gcpc",
            unit,
            omega=omega,
            rows=rows.count,
            n_boot=n_boot,
            random_state=shared.seed,
        )
        shared.report(test)
    elif family and len(family) == 1:
        shared.report(fit_rows(rows, family[0], unit, harmonics=order)._warned())
    else:
        shared.report(compare_rows(rows, family or None, unit, order))
