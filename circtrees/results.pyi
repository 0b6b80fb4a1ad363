from .bayes import LeafPosterior as LeafPosterior, Posterior as Posterior
from .density import Bandwidth as Bandwidth, KernelDensity as KernelDensity
from .families import Distribution as Distribution
from .inference import (
    DistributionFit as DistributionFit,
    FamilyComparison as FamilyComparison,
    GoodnessOfFit as GoodnessOfFit,
    LikelihoodRatioTest as LikelihoodRatioTest,
    MixtureFit as MixtureFit,
    ProfileInterval as ProfileInterval,
    Result as Result,
    SampleTest as SampleTest,
)
from .regression import RegressionFit as RegressionFit, TrigFit as TrigFit
