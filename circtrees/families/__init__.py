"""Distributions on the circle, in radians, as plain NumPy and SciPy."""

from circtrees.families._cipc import CIPC
from circtrees.families._cpc import CPC
from circtrees.families._gcpc import GCPC
from circtrees.families._projected_normal import ProjectedNormal
from circtrees.families._vonmises import VonMises

__all__ = ["CIPC", "CPC", "GCPC", "ProjectedNormal", "VonMises"]
