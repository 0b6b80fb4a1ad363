"""Several groupings of the same rows, which are nested or crossed."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from circtrees._types import IntArray
from circtrees.errors import InputError, cure, listing


def cells_of(one: IntArray, other: IntArray) -> IntArray:
    """A code for each pair of codes that occurs."""
    return pd.factorize(one.astype(np.int64) * (int(other.max()) + 1) + other)[0]


def outer_clusters(labels: Sequence[pd.Series], most: int) -> list[IntArray]:
    """The codes of each grouping that lies inside no other, the one with fewest groups first."""
    coded = [(one.name, pd.factorize(one, sort=True)[0]) for one in labels]
    outer: list[tuple[object, IntArray]] = []
    for name, codes in sorted(coded, key=lambda pair: pair[1].max()):
        if all(cells_of(codes, wider).max() > codes.max() for _, wider in outer):
            outer.append((name, codes))
    if len(outer) > most:
        names = [name for name, _ in outer]
        terms = " + ".join(f"(1 | {name})" for name in names)
        raise InputError(
            f"The clusters {listing(names)} are crossed: none lies inside another. Fit the mixed "
            f"model, with {terms} in {cure('ct.bayes.regress', 'regress --method nuts')}. "
            f"{cure('ct.regress', 'regress')} takes two crossed clusters too. If one only numbers "
            "its groups afresh within each of the other, pass that other alone."
        )
    return [codes for _, codes in outer]
