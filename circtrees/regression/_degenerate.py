"""Terms that the rows cannot estimate: a constant predictor, or a level with no spread."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from circtrees.data import Design, Rows, evaluate
from circtrees.errors import Note, listing
from circtrees.regression._layout import CoefficientLayout


def constant_notes(design: Design, rows: Rows, whole: pd.DataFrame) -> Iterator[Note]:
    """A column of ones in the `whole` table is meant: it is an intercept inside the link."""
    for factor in design.factors:
        if factor.constant and not (evaluate(factor.expression, whole).dropna() == 1).all():
            value = evaluate(factor.expression, rows.table).iloc[0]
            yield Note(
                f"constant:{factor.column_names(True)[0]}",
                f"{factor.name!r} is constant, {value} in every row used, so it has no effect and "
                "no test. Its coefficient is only a second intercept, inside the link. Take it "
                "out of the formula.",
            )


def bare_level_note(layout: CoefficientLayout, rows: Rows) -> Note | None:
    """Name the levels that have a concentration of their own, and no spread to measure it by."""
    design = layout.location if layout.link.projected else layout.shape
    if design is None or layout.link.harmonics:
        return None
    theta = rows.theta if rows.offset is None else rows.theta - rows.offset
    labelled = [{i for i in term if design.factors[i].is_factor} for term in design.terms]
    for term in sorted({tuple(sorted(own)) for own in labelled if own}, key=len):
        factors = [design.factors[i] for i in term]
        angles = pd.Series(np.round(theta, 12)).groupby([f.codes(rows.table) for f in factors])
        distinct = angles.nunique()
        # A level with its own slopes can pass through as many angles as it has coefficients.
        bare = distinct.index[
            distinct <= (labelled.count(set(term)) if layout.link.projected else 1)
        ]
        if len(bare):
            names = [
                ":".join(f.levels[k] for f, k in zip(factors, np.atleast_1d(codes), strict=True))
                for codes in bare
            ]
            return Note(
                "bare_level",
                f"The level {listing(names)} of {':'.join(f.name for f in factors)!r} has one row, "
                "or too few different angles to show a spread. Its concentration runs off without "
                "end, so do not trust its coefficients. Merge it with another, or leave it out.",
            )
    return None
