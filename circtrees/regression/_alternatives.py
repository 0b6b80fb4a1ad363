"""Notice when a cheap model on the same terms fits clearly better, and name the call to make.

The tan-half link is flat far from zero and never passes half a turn. So it can hide a plain effect
of a year or a pressure, fit one base level of a factor far worse than another, and fail to follow
an angle round the circle. Nothing in its own fit shows that. Nor does it show that groups differ in
concentration, which spoils its tests of their directions.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc, chdtri

from circtrees._types import FloatArray
from circtrees.data import Dependence, Design, Rows
from circtrees.errors import Note, cure, listing
from circtrees.families import Family, Link, link_named
from circtrees.fitting import Problem, Solution, Stopping, prepare
from circtrees.regression._fitted_rows import shown_rows
from circtrees.regression._layout import CoefficientLayout
from circtrees.special import KAPPA_MAX

_RISK = 0.01  # That an alternative beats a true model.  The three tend to err together.
_ENOUGH = 2.0  # One within this of the best is as good, so the more readable one is advised.
_EXACT = math.log(KAPPA_MAX / 1000) / 2  # A log density that only the cap on kappa holds down.
_TOO_SURE = 1.4  # A variance that is too small by this factor doubles the size of a test.
_ROUGH = Stopping(1e-4, 0.05, 30)


@dataclass(frozen=True, eq=False)
class Checked:
    """Some rows of a fit. `x` has no constant, and `logpdf` is what the fit gives each angle."""

    rows: Dependence
    x: FloatArray
    logpdf: FloatArray
    family: str

    def problem(
        self, x: FloatArray, link: Link, intercept: bool, z: FloatArray | None = None
    ) -> Problem:
        own = self.rows
        return prepare(
            own.theta, x, own.weights, z=z, link=link, dependence=own, intercept=intercept
        )


def _plain_numbers(design: Design) -> list[str]:
    """The columns that `center()` would shift, and change nothing else."""
    mixed = {i for term in design.terms if len(term) > 1 for i in term}
    plain = (f for i, f in enumerate(design.factors) if i not in mixed and f.kind == "numeric")
    return [f.name for f in plain if f.text == f.expression and f.name in design.slopes]


def _literal(text: str) -> str:
    return text.replace("{", "{{").replace("}", "}}")


def _identity(rows: Checked, design: Design) -> tuple[Problem, Solution, str]:
    problem = rows.problem(rows.x, link_named(rows.family, "identity"), design.intercept)
    advice = "The identity link fits {}. Pass " + cure("link='identity'.", "--link identity.")
    return problem, problem.solve(stopping=_ROUGH, quick=True), advice


def _centred(rows: Checked, design: Design) -> tuple[Problem, Solution, str]:
    names = _plain_numbers(design)
    shift = np.average(rows.x, axis=0, weights=rows.rows.weights) * np.isin(design.slopes, names)
    problem = rows.problem(rows.x - shift, link_named(rows.family), design.intercept)
    shown = _literal(listing(names, 4))
    advice = f"Centred columns fit {{}}. In the formula, write center(x) for x = {shown}."
    return problem, problem.solve(stopping=_ROUGH, quick=True), advice


def _projected_normal(rows: Checked, design: Design) -> tuple[Problem, Solution, str]:
    x = np.column_stack([np.ones((len(rows.x), int(design.intercept))), rows.x])
    problem = rows.problem(x, link_named("projected_normal"), True)
    option = cure("family='projected_normal'", "--family projected_normal")
    advice = f"The projected normal fits {{}}. Call {{call}} with {option}, no link and no '|'."
    return problem, problem.solve(np.full(problem.model.size, np.nan), stopping=_ROUGH), advice


def _varied_spread(
    rows: Checked, link: Link, design: Design, suspect: bool
) -> tuple[Problem, Solution, str] | None:
    """The same link with a `|`, if unequal spreads make a slope seem too sure.

    It is also tried where the fit is `suspect` already. The terms are chosen by Koenker's test,
    which heavy tails do not upset.
    """
    own, pvalues = rows.rows, {}
    centred = (v - np.average(v, axis=0, weights=own.weights) for v in (rows.x, rows.logpdf))
    x, y = (v.T * np.sqrt(own.weights) for v in centred)
    for term, places in design.slopes_by_term.items():
        explained = np.linalg.lstsq(x[places].T, y)[0] @ x[places]
        pvalues[term] = chdtrc(len(places), own.total * (explained @ explained) / (y @ y + 1e-300))
    # Each row's part in each slope, and so the slope's true variance over what the fit claims.
    parts, losses = np.linalg.pinv(x.T) ** 2, rows.logpdf.max() - rows.logpdf
    too_sure = parts @ losses > _TOO_SURE * parts.sum(axis=1) * np.average(
        losses, weights=own.weights
    )
    if not (suspect or (own.independent and too_sure.any())):
        return None
    limit = max(_RISK / len(pvalues), min(pvalues.values()) * suspect)
    if not (terms := [term for term, p in pvalues.items() if p <= limit]):
        return None
    places = [i for term in terms for i in design.slopes_by_term[term]]
    z = np.column_stack([np.ones(len(rows.x)), rows.x[:, places]])
    problem = rows.problem(rows.x, link, design.intercept, z)
    shown = " + ".join(":".join(design.factors[i].text for i in term) for term in terms)
    advice = (
        "The concentration is not constant. Letting it vary fits {}. "
        f"Add '| {_literal(shown)}' to the formula."
    )
    return problem, problem.solve(stopping=_ROUGH, quick=True), advice


ALTERNATIVES = {"identity": _identity, "centred": _centred, "projected_normal": _projected_normal}


def better_alternative(
    link: Link,
    design: Design,
    rows: Checked,
    call: str = "regress",
    fits: int = 1,
    *,
    may_add_bar: bool = False,
) -> Note | None:
    """Advice, if an alternative gains more than chance would in any of so many `fits`."""
    slopes = rows.x.shape[1]
    if not slopes or len(rows.x) <= 2 * (slopes + 1) or rows.logpdf.max() > _EXACT:
        return None

    def judged(
        problem: Problem, solution: Solution, advice: str, shared: int = 0
    ) -> list[tuple[float, float, str]]:
        gain = solution.loglik - float(rows.rows.weights @ rows.logpdf)
        with np.errstate(all="ignore"):
            effective = gain / problem.design_effect(problem.whiten(solution.coefficients))
        margin = effective - chdtri(max(problem.model.size - 2 - shared, 1), _RISK / fits) / 2
        return [(margin, gain, advice)] if margin > 0 else []

    *others, family = (judged(*ALTERNATIVES[name](rows, design)) for name in link.alternatives)
    found = [one for own in others for one in own]
    if may_add_bar and (varied := _varied_spread(rows, link, design, bool(family))):
        found += judged(*varied, shared=slopes)
    found += family  # The greatest change to the model is the last to be advised.
    if not found:
        return None
    _, gain, advice = next(one for one in found if one[0] >= max(found)[0] - _ENOUGH)
    better = f"these terms clearly better, by {gain:,.1f} in log-likelihood on {len(rows.x):,} rows"
    better += ", so this fit may hide or distort their effects"
    return Note("alternative", advice.format(better, call=cure(f"ct.{call}", "regress")))


def alternative_note(
    layout: CoefficientLayout,
    rows: Rows,
    fitted: Family,
    call: str = "regress",
    *,
    may_add_bar: bool = True,
) -> Note | None:
    """`better_alternative` for a regression that gives its rows the distributions `fitted`.

    At most 2,000 rows are compared. A gain that so many cannot show changes no conclusion.
    """
    if not layout.link.alternatives:
        return None
    some = shown_rows(len(rows.theta))
    own, x = rows.take(some), layout.x(rows.table.iloc[some])
    turned = own if rows.offset is None else replace(own, theta=own.theta - rows.offset[some])
    checked = Checked(turned, x, fitted[some].logpdf(own.theta), layout.family)
    return better_alternative(
        layout.link,
        layout.location,
        checked,
        call,
        may_add_bar=may_add_bar and layout.shape is None and bool(layout.link.shapes),
    )
