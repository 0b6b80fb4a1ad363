"""Distributions on the circle, in radians, as plain NumPy and SciPy."""

from circtrees.families._vonmises import VonMises

__all__ = ["VonMises"]
