"""Distributions on the circle, in radians, as plain NumPy and SciPy."""

import lazy_loader as _lazy

__getattr__ = _lazy.attach_stub(__name__, __file__)[0]
__all__ = ["CIPC", "CPC", "GCPC", "GeneralisedVonMises", "ProjectedNormal", "VonMises"]
__dir__ = __all__.copy
