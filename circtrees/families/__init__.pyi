from ._distribution import Distribution as Distribution
from ._family import (
    Estimate as Estimate,
    Family as Family,
    Parametric as Parametric,
    parameter as parameter,
)
from ._fourier import Fourier as Fourier
from ._harmonics import (
    FourierSeries as FourierSeries,
    trigonometric_moments as trigonometric_moments,
)
from ._mixture import Mixture as Mixture
from ._newton import (
    ROUNDING as ROUNDING,
    Climb as Climb,
    Derivatives as Derivatives,
    Stopping as Stopping,
    Watcher as Watcher,
    climb as climb,
)
from ._projected_normal import ProjectedNormal as ProjectedNormal, radial_terms as radial_terms
from ._registry import (
    FAMILIES as FAMILIES,
    family_named as family_named,
    family_part as family_part,
)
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
from .gvm._grid import SHARPEST as SHARPEST, least_grid as least_grid
from .gvm._gvm import (
    DEFAULT_HARMONICS as DEFAULT_HARMONICS,
    MOST_HARMONICS as MOST_HARMONICS,
    GeneralisedVonMises as GeneralisedVonMises,
    as_pairs as as_pairs,
    powers as powers,
    row_weight as row_weight,
)
from .gvm._moments import (
    EXACT as EXACT,
    circle_table as circle_table,
    integrals as integrals,
    integrate as integrate,
    match_moments as match_moments,
)
