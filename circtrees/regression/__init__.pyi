from ._diagnostics import NEAR_EQUAL as NEAR_EQUAL
from ._effects import Effects as Effects
from ._families import LinkedFamily as LinkedFamily, link_named as link_named
from ._fitted_rows import (
    FittedRows as FittedRows,
    kept_predictors as kept_predictors,
    kept_table as kept_table,
    shown_rows as shown_rows,
)
from ._layout import CoefficientLayout as CoefficientLayout
from ._links import TanHalf as TanHalf
from ._problem import Problem as Problem, prepare as prepare
from ._regress import regress as regress
from ._result import RegressionFit as RegressionFit
from ._rivals import Checked as Checked, better_rival as better_rival, rival_note as rival_note
from .trig._basis import covered_arc as covered_arc
from .trig._estimator import TITLES as TITLES, Estimator as Estimator
from .trig._fit import TrigFit as TrigFit
from .trig._state import State as State
from .trig._trig_regress import trig_regress as trig_regress
