from ._arcs import mean_direction as mean_direction
from ._fit import fit as fit, regress as regress
from ._fit_mixture import fit_mixture as fit_mixture
from ._leaves import LeafPosterior as LeafPosterior, fit_leaves as fit_leaves
from ._mixture import MixturePosterior as MixturePosterior
from ._netcdf import from_bytes as from_bytes, to_bytes as to_bytes
from ._posterior import Posterior as Posterior
from ._predictive import Predictive as Predictive
from ._result import BayesianResult as BayesianResult
from ._summary import Quantities as Quantities, quantities as quantities, summary as summary
from .distributions._cauchy import CIPC as CIPC, CPC as CPC, GCPC as GCPC
from .distributions._gvm import GeneralisedVonMises as GeneralisedVonMises
from .distributions._projected_normal import ProjectedNormal as ProjectedNormal
from .distributions._vonmises import VonMises as VonMises, VonMisesRegression as VonMisesRegression
from .models._groups import Grouping as Grouping
from .models._leaves import LeafSpec as LeafSpec
from .models._mixture import MixtureSpec as MixtureSpec
from .models._pointwise import repeated as repeated
from .models._pooling import GroupPool as GroupPool, Pool as Pool
from .models._priors import Parameter as Parameter
from .models._regression import RegressionSpec as RegressionSpec
from .models._sample import SampleSpec as SampleSpec
from .models._spec import Inputs as Inputs, Observed as Observed
from .sampling._engine import ModeSummary as ModeSummary
