from ._circular_tree import CircularTree as CircularTree, fit_tree as fit_tree
from ._conditions import (
    branch as branch,
    condition as condition,
    rule as rule,
    variable_of as variable_of,
)
from ._describe import (
    fit_labels as fit_labels,
    heading as heading,
    p_label as p_label,
    size_line as size_line,
)
from ._estimator import (
    CircularEstimator as CircularEstimator,
    ShownAsResult as ShownAsResult,
    checked_options as checked_options,
    crps_scorer as crps_scorer,
)
from ._gaps import warn_of_gaps as warn_of_gaps
from ._inputs import Recipe as Recipe, response_of as response_of
from ._tree_learner import TreeLearner as TreeLearner
from ._tree_model import TreeModel as TreeModel
from .growth._compiled import grow_von_mises as grow_von_mises, unit_vectors as unit_vectors
from .growth._leaves import (
    VonMisesLeaves as VonMisesLeaves,
    capped_notes as capped_notes,
    leaf_count as leaf_count,
)
from .growth._nodes import FittedNodes as FittedNodes
from .growth._rules import CIRCULAR as CIRCULAR, NUMERIC as NUMERIC, OPG as OPG, Rules as Rules
from .growth._sorted import keep_rows as keep_rows, sort_columns as sort_columns
from .growth._splits import LEAF as LEAF, Splits as Splits
from .growth._training import Training as Training, compiled_kinds as compiled_kinds
