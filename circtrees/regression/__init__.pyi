from ._alternatives import (
    Checked as Checked,
    alternative_note as alternative_note,
    better_alternative as better_alternative,
)
from ._degenerate import constant_notes as constant_notes
from ._diagnostics import NEAR_EQUAL as NEAR_EQUAL
from ._effects import Effects as Effects, scale_text as scale_text
from ._fitted_rows import (
    FittedRows as FittedRows,
    kept_predictors as kept_predictors,
    kept_table as kept_table,
    shown_rows as shown_rows,
)
from ._layout import CoefficientLayout as CoefficientLayout
from ._linear import LinearFit as LinearFit
from ._regress import regress as regress
from ._result import RegressionFit as RegressionFit
from .trig._basis import covered_arc as covered_arc
from .trig._estimator import TITLES as TITLES, Estimator as Estimator
from .trig._fit import TrigFit as TrigFit
from .trig._state import State as State
from .trig._trig_regress import trig_regress as trig_regress
