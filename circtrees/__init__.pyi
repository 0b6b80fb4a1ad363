from . import bayes as bayes, families as families, results as results
from .data import (
    new_york_wind as new_york_wind,
    read_table as read_table,
    simulate_regression as simulate_regression,
    simulate_tree as simulate_tree,
)
from .density import kde as kde, lscv_g as lscv_g, overlap as overlap
from .ensemble import (
    CircularForest as CircularForest,
    CircularRegressor as CircularRegressor,
    fit_forest as fit_forest,
)
from .errors import (
    CirctreesWarning as CirctreesWarning,
    DataWarning as DataWarning,
    FitWarning as FitWarning,
    InputError as InputError,
)
from .inference import (
    compare_families as compare_families,
    correlation as correlation,
    describe as describe,
    fit_distribution as fit_distribution,
    goodness_of_fit as goodness_of_fit,
    homogeneity_test as homogeneity_test,
    isotropy_test as isotropy_test,
    location_test as location_test,
    uniformity_test as uniformity_test,
)
from .latent import fit_mixture as fit_mixture
from .plots import plot as plot
from .regression import regress as regress, trig_regress as trig_regress
from .storage import load as load, save as save
from .tree import CircularTree as CircularTree, crps_scorer as crps_scorer, fit_tree as fit_tree

__version__: str
