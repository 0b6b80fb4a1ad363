from ._clustered import clustered_meat as clustered_meat
from ._coefficients import (
    coefficient_table as coefficient_table,
    critical_value as critical_value,
    format_table as format_table,
    invert_information as invert_information,
    sandwich as sandwich,
    standard_errors as standard_errors,
    wald_intervals as wald_intervals,
)
from ._compare import (
    FamilyComparison as FamilyComparison,
    compare_families as compare_families,
    compare_rows as compare_rows,
)
from ._design_effect import kish_effect as kish_effect, mean_and_error as mean_and_error
from ._distribution_fit import DistributionFit as DistributionFit
from ._estimates import Estimates as Estimates, MaximumLikelihood as MaximumLikelihood
from ._fit import fit_distribution as fit_distribution, fit_rows as fit_rows
from ._isotropy import isotropy_test as isotropy_test
from ._location import (
    compare_locations as compare_locations,
    location_test as location_test,
    split_rows as split_rows,
)
from ._lrtest import LikelihoodRatioTest as LikelihoodRatioTest
from ._order import best_order as best_order, orders as orders
from ._profile import ProfileInterval as ProfileInterval, greatest_drop as greatest_drop
from ._result import (
    Baseline as Baseline,
    FormulaResult as FormulaResult,
    Result as Result,
    Text as Text,
    format_log_p as format_log_p,
    format_pvalue as format_pvalue,
    note_lines as note_lines,
)
from ._sample import (
    Sample as Sample,
    is_piled as is_piled,
    petal_shares as petal_shares,
    recording_step as recording_step,
    rough_step as rough_step,
    sharpest_kappa as sharpest_kappa,
)
from ._sample_test import SampleTest as SampleTest
from ._series import series_notes as series_notes, warn_of_series as warn_of_series
from ._shape import (
    SHAPE_HARMONICS as SHAPE_HARMONICS,
    ShapeSums as ShapeSums,
    main_modes as main_modes,
    mode_labels as mode_labels,
)
from .basics._correlation import correlation as correlation
from .basics._describe import describe as describe, summarise as summarise
from .basics._description import Description as Description, Summaries as Summaries
from .basics._groups import (
    Groups as Groups,
    check_comparable as check_comparable,
    count_clusters as count_clusters,
    dependence_notes as dependence_notes,
    gather as gather,
    group_rows as group_rows,
    units_worth as units_worth,
)
from .basics._homogeneity import homogeneity_test as homogeneity_test
from .basics._result import Correlation as Correlation, HypothesisTest as HypothesisTest
from .basics._rotations import cluster_sums as cluster_sums
from .basics._uniformity import uniformity_test as uniformity_test
from .goodness._observations import Observations as Observations
from .goodness._result import GoodnessOfFit as GoodnessOfFit
from .goodness._test import goodness_of_fit as goodness_of_fit
from .mixture._fit import (
    fit_mixture as fit_mixture,
    mixture_maxima as mixture_maxima,
    mixture_of_rows as mixture_of_rows,
)
from .mixture._result import MixtureFit as MixtureFit
