"""The families that can be fitted, by name."""

from circtrees.errors import check_choice
from circtrees.families._cipc import CIPC
from circtrees.families._cpc import CPC
from circtrees.families._family import Parametric
from circtrees.families._gcpc import GCPC
from circtrees.families._projected_normal import ProjectedNormal
from circtrees.families._vonmises import VonMises

FAMILIES: dict[str, type[Parametric]] = {
    family.name: family for family in (VonMises, GCPC, CIPC, CPC, ProjectedNormal)
}


def family_named(name: str) -> type[Parametric]:
    """The family called `name`; an unknown name lists the valid ones."""
    check_choice("family", name, FAMILIES)
    return FAMILIES[name]
