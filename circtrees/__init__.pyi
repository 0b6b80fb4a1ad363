from . import bayes as bayes
from . import families as families
from .data._datasets import new_york_wind as new_york_wind
from .data._read import read_table as read_table
from .data._simulate import simulate_regression as simulate_regression
from .data._simulate import simulate_tree as simulate_tree
from .density._kde import kde as kde
from .density._lscv import lscv_g as lscv_g
from .errors import CirctreesWarning as CirctreesWarning
from .errors import DataWarning as DataWarning
from .errors import FitWarning as FitWarning
from .errors import InputError as InputError
from .inference._compare import compare_families as compare_families
from .inference._fit import fit_distribution as fit_distribution
from .inference._isotropy import isotropy_test as isotropy_test
from .inference._location import location_test as location_test
from .plots._plot import plot as plot
from .regression._regress import regress as regress
from .regression.trig._trig_regress import trig_regress as trig_regress
from .storage._store import load as load
from .storage._store import save as save
from .tree._circular_forest import CircularForest as CircularForest
from .tree._circular_forest import fit_forest as fit_forest
from .tree._circular_tree import CircularTree as CircularTree
from .tree._circular_tree import fit_tree as fit_tree
from .tree._estimator import crps_scorer as crps_scorer

__version__: str
