"""`circtrees regress`."""

import contextlib
import sys
from typing import Annotated, Any

from typer import Option

import circtrees as ct
from circtrees.cli._shared import (
    Data,
    FormulaText,
    Harmonics,
    Shared,
    count_or_word,
    with_shared_flags,
)
from circtrees.errors import InputError, check_choice

_SAMPLING = ("nuts", "smc", "auto")
_BAYESIAN = ("map", *_SAMPLING)


def _starting_values(text: str | None) -> float | list[float] | None:
    if text is None:
        return None
    try:
        values = [float(word) for word in text.split(",")]
    except ValueError as error:
        raise InputError(f"--start takes numbers joined by commas; got {text!r}.") from error
    return values[0] if len(values) == 1 else values


def _given(method: str, applies: bool, **options: Any) -> dict[str, Any]:
    """The options that were set. One that this method has no use for is refused."""
    given = {name: value for name, value in options.items() if value is not None}
    if given and not applies:
        flags = ", ".join(f"--{name.replace('_', '-')}" for name in given)
        raise InputError(f"--method {method} has no use for {flags}. Change one or the other.")
    return given


@with_shared_flags
def command(
    shared: Shared,
    data: Data,
    formula: FormulaText,
    family: Annotated[
        str, Option(help="vonmises, gcpc, cipc, projected_normal or gvm.")
    ] = "vonmises",
    method: Annotated[
        str,
        Option(
            help="mle or irls. For a Bayesian fit map, nuts, smc, or auto, which is nuts unless "
            "that cannot be trusted."
        ),
    ] = "mle",
    offset: Annotated[
        str | None, Option(metavar="COLUMN", help="An angle added to each row's direction.")
    ] = None,
    vcov: Annotated[
        str | None, Option(help="Standard errors: info, sandwich, or fisher_lee as in R.")
    ] = None,
    start: Annotated[
        str | None, Option(metavar="B1,B2,...", help="Climb from these slopes, with no search.")
    ] = None,
    tol: Annotated[float | None, Option(help="Stop when no coefficient moves by more.")] = None,
    ll_tol: Annotated[float | None, Option(help="Stop when the likelihood moves by less.")] = None,
    max_iter: Annotated[int | None, Option(min=1, help="Stop after this many steps.")] = None,
    kappa_solver: Annotated[
        str | None, Option(help="newton_fourier, bracket, banerjee, or best_fisher as in R.")
    ] = None,
    verbose: Annotated[bool, Option("--verbose", help="Show each step.")] = False,
    draws: Annotated[int | None, Option(min=1, help="Draws in each Bayesian chain.")] = None,
    tune: Annotated[int | None, Option(min=1, help="For nuts: tuning steps.")] = None,
    chains: Annotated[int | None, Option(min=1, help="The number of Bayesian chains.")] = None,
    link: Annotated[str, Option(help="For the von Mises: tan_half or identity.")] = "tan_half",
    harmonics: Harmonics = None,
    sampler: Annotated[str | None, Option(help="For nuts: pymc, nutpie or numpyro.")] = None,
) -> None:
    """Regress an angle on predictors. Terms after a | act on the concentration or shape."""
    check_choice("--method", method, ("mle", "irls", *_BAYESIAN))
    options = _given(method, method in _SAMPLING, draws=draws, chains=chains)
    options |= _given(method, method in ("nuts", "auto"), tune=tune, sampler=sampler)
    options |= _given(
        method,
        method not in _BAYESIAN,
        vcov=vcov,
        start=_starting_values(start),
        tol=tol,
        ll_tol=ll_tol,
        max_iter=max_iter,
        kappa_solver=kappa_solver,
        verbose=verbose or None,
        harmonics=count_or_word(harmonics),
    )
    table = shared.read(data)
    options |= shared.options(table, formula) | _given(method, True, offset=offset)
    options |= {"family": family, "link": link, "method": method, "random_state": shared.seed}
    with contextlib.redirect_stdout(sys.stderr):
        fit = (
            ct.bayes.regress(formula, table, progress=True, **options)
            if method in _BAYESIAN
            else ct.regress(formula, table, **options)
        )
    shared.report(fit)
