from ._datasets import new_york_wind as new_york_wind
from ._inputs import (
    ModelInput as ModelInput,
    beside as beside,
    cluster_names as cluster_names,
    from_formula as from_formula,
    table_of as table_of,
)
from ._memory import ColumnMemory as ColumnMemory
from ._rows import (
    RowCount as RowCount,
    Rows as Rows,
    cluster_labels as cluster_labels,
    in_subset as in_subset,
    per_row as per_row,
    select_rows as select_rows,
)
from ._samples import (
    Groups as Groups,
    members as members,
    read_groups as read_groups,
    read_sample as read_sample,
    sample_table as sample_table,
)
from ._schema import GroupTerm as GroupTerm, Schema as Schema, learn_schema as learn_schema
from ._simulate import simulate_regression as simulate_regression, simulate_tree as simulate_tree
from ._stream import read_new_rows as read_new_rows
from .dependence._dependence import SERIES_ROWS as SERIES_ROWS, Dependence as Dependence
from .dependence._rounding import (
    Lattice as Lattice,
    Sample as Sample,
    are_counts as are_counts,
    is_piled as is_piled,
    sharpest_kappa as sharpest_kappa,
)
from .formula._design import INTERCEPT as INTERCEPT, Design as Design, learn_design as learn_design
from .formula._expression import (
    as_call as as_call,
    columns_in as columns_in,
    evaluate as evaluate,
    label as label,
    quote as quote,
    quote_known as quote_known,
)
from .formula._levels import UNSEEN as UNSEEN
from .formula._parse import Part as Part, parse_formula as parse_formula, parse_part as parse_part
from .formula._rank import (
    check_rank as check_rank,
    first_dependence as first_dependence,
    triangle as triangle,
)
from .formula._transforms import Transform as Transform
from .formula._variables import (
    ANGLE_RESOLUTION as ANGLE_RESOLUTION,
    Variable as Variable,
    columns_of as columns_of,
    learn_group as learn_group,
)
from .io._options import ReadOptions as ReadOptions
from .io._read import (
    read_batches as read_batches,
    read_table as read_table,
    read_whole as read_whole,
)
from .io._write import header_line as header_line, row_lines as row_lines
from .values._convert import to_angles as to_angles, to_numbers as to_numbers
from .values._infer_unit import infer_unit as infer_unit
from .values._table import (
    LINE as LINE,
    as_series as as_series,
    as_table as as_table,
    column as column,
    fold as fold,
    level_name as level_name,
    resolve as resolve,
)
from .values._times import as_timestamps as as_timestamps
from .values._warnings import warn_of_codes as warn_of_codes, warn_of_unit as warn_of_unit
