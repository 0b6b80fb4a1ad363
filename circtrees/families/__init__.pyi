from ._distribution import Distribution as Distribution
from ._family import Family as Family, parameter as parameter
from ._fourier import Fourier as Fourier
from ._harmonics import (
    FourierSeries as FourierSeries,
    as_pairs as as_pairs,
    powers as powers,
    trigonometric_moments as trigonometric_moments,
)
from ._mixture import Mixed as Mixed, Mixture as Mixture
from ._parametric import Estimate as Estimate, Parametric as Parametric, Profile as Profile
from ._patched import Patched as Patched
from ._projected_normal import ProjectedNormal as ProjectedNormal
from ._registry import (
    FAMILIES as FAMILIES,
    family_named as family_named,
    link_named as link_named,
    refusal as refusal,
)
from ._terms import Shape as Shape, Terms as Terms
from ._vonmises import (
    NEGLIGIBLE_FALL as NEGLIGIBLE_FALL,
    TAIL_NODES as TAIL_NODES,
    TAIL_WEIGHTS as TAIL_WEIGHTS,
    VonMises as VonMises,
    mean_loglik as mean_loglik,
)
from ._vonmises_table import (
    VAR_COS as VAR_COS,
    VAR_SIN as VAR_SIN,
    loglik_of_sums as loglik_of_sums,
    look_up as look_up,
    von_mises_table as von_mises_table,
)
from .cauchy._cipc import CIPC as CIPC
from .cauchy._cpc import CPC as CPC
from .cauchy._derivatives import at_fixed_lam as at_fixed_lam, row_terms as row_terms
from .cauchy._gcpc import GCPC as GCPC
from .cauchy._links import (
    LOG_LAM_MAX as LOG_LAM_MAX,
    CIPCLink as CIPCLink,
    GCPCLink as GCPCLink,
    gcpc_terms as gcpc_terms,
)
from .gvm._grid import SHARPEST as SHARPEST, least_grid as least_grid
from .gvm._gvm import (
    DEFAULT_HARMONICS as DEFAULT_HARMONICS,
    MOST_HARMONICS as MOST_HARMONICS,
    GeneralisedVonMises as GeneralisedVonMises,
    row_weight as row_weight,
)
from .gvm._link import Harmonics as Harmonics
from .gvm._moments import (
    EXACT as EXACT,
    circle_table as circle_table,
    integrate as integrate,
    match_moments as match_moments,
)
from .links._link import Link as Link
from .links._mean_vector import MeanVector as MeanVector
from .links._turning import Identity as Identity, TanHalf as TanHalf, Turning as Turning
