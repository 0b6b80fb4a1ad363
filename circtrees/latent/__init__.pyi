from .mixture._fit import fit_mixture as fit_mixture, mixture_maxima as mixture_maxima
from .mixture._result import MixtureFit as MixtureFit
