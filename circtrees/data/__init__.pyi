from ._datasets import new_york_wind as new_york_wind
from ._rows import (
    RowCount as RowCount,
    Rows as Rows,
    in_subset as in_subset,
    per_row as per_row,
    select_angles as select_angles,
    select_rows as select_rows,
)
from ._simulate import simulate_regression as simulate_regression, simulate_tree as simulate_tree
from ._weights import are_counts as are_counts, left_out as left_out, resample as resample
from .formula._design import (
    INTERCEPT as INTERCEPT,
    Design as Design,
    Factor as Factor,
    inputs as inputs,
    learn_design as learn_design,
)
from .formula._expression import (
    as_call as as_call,
    columns_in as columns_in,
    evaluate as evaluate,
    label as label,
    literal as literal,
    quote as quote,
    quote_known as quote_known,
)
from .formula._levels import as_known as as_known, level_name as level_name
from .formula._parse import (
    Formula as Formula,
    Part as Part,
    parse_formula as parse_formula,
    parse_part as parse_part,
)
from .formula._rank import (
    check_rank as check_rank,
    first_dependence as first_dependence,
    triangle as triangle,
)
from .formula._terms import construct as construct
from .formula._transforms import Circular as Circular, Transform as Transform
from .io._options import ReadOptions as ReadOptions
from .io._read import (
    read_batches as read_batches,
    read_table as read_table,
    read_whole as read_whole,
)
from .io._write import header_line as header_line, row_lines as row_lines
from .values._convert import (
    covariate as covariate,
    to_angles as to_angles,
    to_numbers as to_numbers,
)
from .values._infer_unit import infer_unit as infer_unit
from .values._table import (
    LINE as LINE,
    as_series as as_series,
    as_table as as_table,
    column as column,
    is_table as is_table,
    resolve as resolve,
)
from .values._warnings import warn_of_unit as warn_of_unit
