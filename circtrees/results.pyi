from .bayes import (
    LeafPosterior as LeafPosterior,
    MixturePosterior as MixturePosterior,
    Posterior as Posterior,
)
from .density import Bandwidth as Bandwidth, KernelDensity as KernelDensity, Overlap as Overlap
from .families import Distribution as Distribution
from .inference import (
    Correlation as Correlation,
    Description as Description,
    DistributionFit as DistributionFit,
    FamilyComparison as FamilyComparison,
    GoodnessOfFit as GoodnessOfFit,
    HypothesisTest as HypothesisTest,
    LikelihoodRatioTest as LikelihoodRatioTest,
    ProfileInterval as ProfileInterval,
    SampleTest as SampleTest,
)
from .latent import MixtureFit as MixtureFit
from .regression import RegressionFit as RegressionFit, TrigFit as TrigFit
from .report import Result as Result
