"""Write rows as delimited text in which no cell is a spreadsheet formula."""

from typing import Any

import pyarrow as pa

from circtrees.data.io._strings import pc

_RUNS = r"^\s*[-+=@]|^[\t\r]"
_HARMLESS = r"^(?:-+|-inf|[-+][\d.,:°'\" ]+(?:[eE][-+]?\d+)?)$"


def _cells(values: Any, sep: str) -> Any:
    try:
        text = pc.fill_null(values.cast(pa.string()), "")
    except pa.ArrowException:
        text = pa.array(["" if value is None else str(value) for value in values.to_pylist()])
    if pa.types.is_floating(values.type) or pa.types.is_integer(values.type):
        return text
    runs = pc.match_substring_regex(text, _RUNS)
    if pc.any(runs).as_py():
        runs = pc.and_not(runs, pc.match_substring_regex(text, _HARMLESS))
        text = pc.if_else(runs, pc.binary_join_element_wise("'", text, ""), text)
    # A semicolon is quoted too, since many spreadsheets split at it.
    awkward = pc.match_substring_regex(text, rf'["\n\r\t;{sep}]')
    if not pc.any(awkward).as_py():
        return text
    quoted = pc.binary_join_element_wise('"', pc.replace_substring(text, '"', '""'), '"', "")
    return pc.if_else(awkward, quoted, text)


def header_line(names: list[str], sep: str) -> str:
    """The line of names."""
    return sep.join(_cells(pa.array(names, pa.string()), sep).to_pylist()) + "\n"


def row_lines(table: pa.Table, sep: str) -> str:
    """A line for each row. Numbers keep every digit, and a missing value is an empty cell."""
    rows = pc.binary_join_element_wise(*(_cells(column, sep) for column in table.columns), sep)
    return "\n".join([*rows.to_pylist(), ""])
