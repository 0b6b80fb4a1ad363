"""The families that have a Bayesian fit."""

from circtrees.bayes.models._cpc import BayesianCPC
from circtrees.bayes.models._family import BayesianFamily
from circtrees.bayes.models._projected import BayesianCIPC, BayesianGCPC, BayesianProjectedNormal
from circtrees.bayes.models._vonmises import BayesianVonMises
from circtrees.families import family_part

BAYESIAN_FAMILIES: dict[str, BayesianFamily] = {
    "vonmises": BayesianVonMises(),
    "gcpc": BayesianGCPC(),
    "cipc": BayesianCIPC(),
    "cpc": BayesianCPC(),
    "projected_normal": BayesianProjectedNormal(),
}


def bayesian_family(name: str) -> BayesianFamily:
    return family_part(name, BAYESIAN_FAMILIES, "Bayesian fit")
