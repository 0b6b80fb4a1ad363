"""Refuse samples that are too small or too alike to describe, test or compare."""

import numpy as np

from circtrees._types import FloatArray
from circtrees.angles import wrap
from circtrees.data import Dependence, Groups
from circtrees.errors import InputError, cure, listing, plural

_FEWEST = 3


def _too_few(rows: Dependence, name: str, fewest: int = _FEWEST) -> str | None:
    """What is wrong, if the rows are too few to say anything."""
    if (total := rows.weights.sum()) >= fewest - 1e-9:
        return None
    if np.isclose(total, len(rows.theta)):
        return f"{name!r} has only {plural(total, 'row')}, and at least {fewest} are needed."
    option = cure("weight_type='sampling'", "--weight-type sampling")
    return (
        f"The weights of {name!r} stand for only {total:.3g} rows, and at least {fewest} are "
        f"needed. If they do not count rows, pass {option}."
    )


def identical(theta: FloatArray, name: str) -> str | None:
    """What is wrong, if there is only one angle."""
    if any((np.abs(wrap(some - theta[0])) > 1e-12).any() for some in (theta[:50], theta)):
        return None
    return (
        f"The angles of {name!r} are all identical, so there is no spread to measure chance by. "
        "Check the column; if they were rounded, record more digits."
    )


def check_size(rows: Dependence, name: str, fewest: int = _FEWEST) -> None:
    """Refuse a sample that has too few rows, or one cluster."""
    if problem := _too_few(rows, name, fewest):
        raise InputError(problem)
    rows.check_clusters(name)


def check_sample(rows: Dependence, name: str, fewest: int = _FEWEST) -> None:
    """Refuse those, and a sample of one angle."""
    check_size(rows, name, fewest)
    if problem := identical(rows.theta, name):
        raise InputError(problem)


def check_comparable(groups: Groups) -> None:
    """Refuse groups that cannot be compared."""
    if len(groups.names) < 2:
        raise InputError(
            f"There is only one sample, {groups.names[0]!r}, and nothing to compare it with. "
            "Pass another sample, or by= with more groups."
        )
    named = dict(zip(groups.names, groups.samples, strict=True))
    problems = {name: _too_few(sample, name) for name, sample in named.items()}
    if small := [name for name, problem in problems.items() if problem]:
        rest = f" Also too small: {listing(small[1:])}." * (len(small) > 1)
        raise InputError(f"{problems[small[0]]}{rest} Merge such groups, or leave them out.")
    for name, sample in named.items():
        sample.check_clusters(name)
    check_sample(groups.rows, " and ".join(groups.names[:2]))
