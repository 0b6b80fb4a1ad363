"""`circtrees fit`."""

from typing import Annotated

from typer import Option

import circtrees as ct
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
    mu: Annotated[
        float | None,
        Option("--mu", "--omega", metavar="ANGLE", help="Test whether this is the location."),
    ] = None,
    n_resamples: Annotated[
        int,
        Option(
            "--n-resamples",
            "--n-boot",
            min=0,
            metavar="N",
            help="Take the test's p-value from N bootstrap samples.",
        ),
    ] = 0,
    harmonics: Harmonics = None,
) -> None:
    """Rank distributions for a column by AIC, or test its location."""

    testing = by is not None or mu is not None
    if testing and family and len(family) > 1:
        raise InputError("A test uses one family. Pass --family once.")
    if n_resamples and not testing:
        raise InputError("--n-resamples belongs to a test. Pass --by or --mu too.")
    if (order := count_or_word(harmonics)) is not None and testing:
        raise InputError("A test of location has no use for --harmonics. Leave it out.")
    options = shared.sample_options(data, column)
    if testing:
        options |= {"by": by, "mu": mu, "n_resamples": n_resamples, "random_state": shared.seed}
        shared.report(ct.location_test(column, family=family[0] if family else "gcpc", **options))
    elif family and len(family) == 1:
        shared.report(ct.fit_distribution(column, family[0], harmonics=order, **options))
    else:
        shared.report(ct.compare_families(column, family or None, harmonics=order, **options))
