from ._coefficients import (
    coefficient_table as coefficient_table,
    critical_value as critical_value,
    standard_errors as standard_errors,
    wald_intervals as wald_intervals,
)
from ._criteria import Criteria as Criteria
from ._estimates import (
    Estimates as Estimates,
    MaximumLikelihood as MaximumLikelihood,
    clipped_to_range as clipped_to_range,
    sandwich_lines as sandwich_lines,
)
from ._notes import (
    distinct_notes as distinct_notes,
    give_warnings as give_warnings,
    note_lines as note_lines,
)
from ._result import Baseline as Baseline, FormulaResult as FormulaResult, Result as Result
from ._test import PValue as PValue, SignificanceTest as SignificanceTest
from ._text import (
    Text as Text,
    format_log_p as format_log_p,
    format_pvalue as format_pvalue,
    format_table as format_table,
    joined as joined,
    page as page,
)
