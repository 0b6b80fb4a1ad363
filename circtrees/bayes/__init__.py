"""PyMC distributions, Bayesian fits and circular diagnostics."""

from circtrees.bayes._cauchy import CIPC, CPC, GCPC
from circtrees.bayes._fit import fit, regress
from circtrees.bayes._leaves import fit_leaves
from circtrees.bayes._projected_normal import ProjectedNormal
from circtrees.bayes._summary import summary
from circtrees.bayes._vonmises import VonMises, VonMisesRegression

__all__ = [
    "CIPC",
    "CPC",
    "GCPC",
    "ProjectedNormal",
    "VonMises",
    "VonMisesRegression",
    "fit",
    "fit_leaves",
    "regress",
    "summary",
]
