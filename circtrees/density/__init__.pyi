from ._bandwidth import Bandwidth as Bandwidth
from ._density import KernelDensity as KernelDensity
from ._kde import kde as kde
from ._lscv import lscv_g as lscv_g
from ._mixture import KernelMixture as KernelMixture
from ._overlap import Overlap as Overlap, overlap as overlap
from ._overlap_interval import BinnedPair as BinnedPair
