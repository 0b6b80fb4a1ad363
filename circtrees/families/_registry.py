"""The families that can be fitted, by name."""

from circtrees.errors import check_choice
from circtrees.families._family import Parametric
from circtrees.families._projected_normal import ProjectedNormal
from circtrees.families._vonmises import VonMises
from circtrees.families.cauchy._cipc import CIPC
from circtrees.families.cauchy._cpc import CPC
from circtrees.families.cauchy._gcpc import GCPC

FAMILIES: dict[str, type[Parametric]] = {
    family.name: family for family in (VonMises, GCPC, CIPC, CPC, ProjectedNormal)
}


def family_named(name: str) -> type[Parametric]:
    """The family called `name`; an unknown name lists the valid ones."""
    check_choice("family", name, FAMILIES)
    return FAMILIES[name]
