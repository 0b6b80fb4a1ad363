"""PyMC distributions, Bayesian fits and circular diagnostics."""

from circtrees.bayes._cauchy import CIPC, CPC, GCPC
from circtrees.bayes._projected_normal import ProjectedNormal
from circtrees.bayes._summary import summary
from circtrees.bayes._vonmises import VonMises, VonMisesRegression

__all__ = ["CIPC", "CPC", "GCPC", "ProjectedNormal", "VonMises", "VonMisesRegression", "summary"]
