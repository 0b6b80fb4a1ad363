"""The families that can be fitted, by name."""

from collections.abc import Callable
from typing import Any

from circtrees.errors import InputError, check_choice, listing
from circtrees.families._parametric import Parametric
from circtrees.families._projected_normal import ProjectedNormal
from circtrees.families._vonmises import VonMises
from circtrees.families.cauchy._cipc import CIPC
from circtrees.families.cauchy._cpc import CPC
from circtrees.families.cauchy._gcpc import GCPC
from circtrees.families.gvm._gvm import GeneralisedVonMises
from circtrees.families.links._link import Link
from circtrees.families.links._turning import TanHalf

FAMILIES: dict[str, type[Parametric]] = {
    family.name: family
    for family in (VonMises, GCPC, CIPC, CPC, ProjectedNormal, GeneralisedVonMises)
}


def family_named(name: str) -> type[Parametric]:
    """The family called `name`; an unknown name lists the valid ones."""
    known = {key: one for one in FAMILIES.values() for key in (one.name, *one._other_names)}
    check_choice("family", name, known)
    return known[name]


def refusal(family: type[Parametric], part: str, able: Callable[[Any], Any]) -> InputError:
    """The error for a family that lacks some `part`, with those that are `able` to give it."""
    others = listing(name for name, other in FAMILIES.items() if able(other))
    return InputError(f"The {family.title} family has no {part}. Choose one that has: {others}.")


def link_named(family: str, link: str = TanHalf.name) -> Link:
    """A family with one of its links. "tan_half", as the default, stands for its first."""
    kind = family_named(family)
    if not (links := kind._links()):
        raise refusal(kind, "regression", lambda other: other._links())
    by_name = {TanHalf.name: links[0]} | {one.name: one for one in links}
    if links[0].projected and link not in [*by_name]:
        raise InputError(
            f"The family {family!r} has only its own link; got {link!r}. Leave it out."
        )
    check_choice("link", link, by_name)
    return by_name[link]
