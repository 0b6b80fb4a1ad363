"""The families that can be fitted, by name."""

from collections.abc import Mapping
from typing import TypeVar

from circtrees.errors import InputError, check_choice, listing
from circtrees.families._family import Parametric
from circtrees.families._projected_normal import ProjectedNormal
from circtrees.families._vonmises import VonMises
from circtrees.families.cauchy._cipc import CIPC
from circtrees.families.cauchy._cpc import CPC
from circtrees.families.cauchy._gcpc import GCPC
from circtrees.families.gvm._gvm import GeneralisedVonMises

Part = TypeVar("Part")

FAMILIES: dict[str, type[Parametric]] = {
    family.name: family
    for family in (VonMises, GCPC, CIPC, CPC, ProjectedNormal, GeneralisedVonMises)
}


def family_named(name: str) -> type[Parametric]:
    """The family called `name`; an unknown name lists the valid ones."""
    check_choice("family", name, FAMILIES)
    return FAMILIES[name]


def family_part(name: str, table: Mapping[str, Part], part: str) -> Part:
    """A family's entry in a layer's table. `part` says what the table holds, for the error."""
    title = family_named(name).title
    if name not in table:
        raise InputError(
            f"The {title} family has no {part}. Choose one that has: {listing(table)}."
        )
    return table[name]
