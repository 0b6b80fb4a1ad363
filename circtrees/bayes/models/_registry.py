"""The families that have a Bayesian fit."""

from circtrees.bayes.models._cpc import BayesianCPC
from circtrees.bayes.models._family import BayesianFamily
from circtrees.bayes.models._projected import BayesianCIPC, BayesianGCPC, BayesianProjectedNormal
from circtrees.bayes.models._vonmises import BayesianVonMises
from circtrees.families import family_named, refusal

BAYESIAN_FAMILIES: dict[str, BayesianFamily] = {
    "vonmises": BayesianVonMises(),
    "gcpc": BayesianGCPC(),
    "cipc": BayesianCIPC(),
    "cpc": BayesianCPC(),
    "projected_normal": BayesianProjectedNormal(),
}


def bayesian_family(name: str) -> BayesianFamily:
    if (kind := family_named(name)).name not in BAYESIAN_FAMILIES:
        raise refusal(kind, "Bayesian fit", lambda other: other.name in BAYESIAN_FAMILIES)
    return BAYESIAN_FAMILIES[kind.name]
