"""PyMC distributions, Bayesian fits and circular diagnostics."""

import lazy_loader as _lazy

__getattr__ = _lazy.attach_stub(__name__, __file__)[0]
__all__ = [
    "CIPC",
    "CPC",
    "GCPC",
    "GeneralisedVonMises",
    "ProjectedNormal",
    "VonMises",
    "VonMisesRegression",
    "fit",
    "fit_leaves",
    "fit_mixture",
    "regress",
    "summary",
]
__dir__ = __all__.copy
