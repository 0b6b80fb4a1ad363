from ._compare import FamilyComparison as FamilyComparison, compare_families as compare_families
from ._distribution_fit import DistributionFit as DistributionFit
from ._fit import fit_distribution as fit_distribution, fit_rows as fit_rows
from ._isotropy import isotropy_test as isotropy_test
from ._location import location_test as location_test
from ._lrtest import LikelihoodRatioTest as LikelihoodRatioTest, ratio_fields as ratio_fields
from ._order import best_order as best_order, orders as orders
from ._profile import ProfileInterval as ProfileInterval, greatest_drop as greatest_drop
from ._sample_test import SampleTest as SampleTest
from ._shape import (
    SHAPE_HARMONICS as SHAPE_HARMONICS,
    ShapeSums as ShapeSums,
    main_modes as main_modes,
    mode_labels as mode_labels,
)
from .basics._checks import check_comparable as check_comparable
from .basics._correlation import correlation as correlation
from .basics._describe import describe as describe
from .basics._description import Description as Description, Summaries as Summaries
from .basics._homogeneity import homogeneity_test as homogeneity_test
from .basics._petals import petal_shares as petal_shares
from .basics._result import Correlation as Correlation, HypothesisTest as HypothesisTest
from .basics._rotations import cluster_sums as cluster_sums
from .basics._uniformity import uniformity_test as uniformity_test
from .goodness._observations import Observations as Observations
from .goodness._result import GoodnessOfFit as GoodnessOfFit
from .goodness._test import goodness_of_fit as goodness_of_fit
