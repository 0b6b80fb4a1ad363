"""Summaries as text for a terminal, and as HTML for a notebook."""

import html
import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import pandas as pd
from scipy.special import log_ndtr

_LEAST_SHOWN = 1e-10  # An approximation gives only the order of size of a smaller p-value.

_PARAGRAPH = '<p style="white-space: pre-wrap">{}</p>'


class Text(str):
    """Text that shows as itself at a prompt, and in a notebook as HTML."""

    markup: Callable[[], str] | None = None

    def __repr__(self) -> str:
        return str(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return Text, (str(self),)

    def _repr_html_(self) -> str:
        return self.markup() if self.markup else f"<pre>{html.escape(self)}</pre>"


def page(lines: Sequence[str], table: Callable[[], pd.DataFrame] | None = None) -> Text:
    """A summary from its paragraphs and tables. Its HTML adds `table` if none is among them."""

    def markup() -> str:
        parts = [
            line._repr_html_() if isinstance(line, Text) else _PARAGRAPH.format(html.escape(line))
            for line in filter(None, lines)
        ]
        if table is not None and not any(part.startswith("<table") for part in parts):
            parts.append(format_table(table())._repr_html_())
        # Jupyter would take text between two dollar signs for a formula.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'

    text = Text("\n".join(lines))
    text.markup = markup
    return text


def format_table(table: pd.DataFrame, formats: Mapping[str, Any] | None = None) -> Text:
    """Any table as aligned text and as HTML, with `-` for NaN.

    `formats` gives columns a format, or a function from a number to its text. Beside a column `z`,
    the column `p` is printed from it, so that it never underflows to 0.
    """
    formats = {"z": ".2f", "dof": ".1f", "pvalue": _short_pvalue, **(formats or {})}
    columns = [["", *map(str, table.index)]]
    for name, values in table.items():
        if name == "p" and "dof" in table.columns:
            cells = [format_log_p(math.log(max(p, 1e-300))) for p in values]
        elif name == "p" and "z" in table.columns:
            cells = [format_log_p(math.log(2) + log_ndtr(-abs(z))) for z in table["z"]]
        else:
            cells = [_cell(value, formats.get(str(name), "#.5g")) for value in values]
        columns.append([str(name), *cells])
    widths, rows = [max(map(len, column)) for column in columns], list(zip(*columns, strict=True))
    text = Text(
        "\n".join(
            "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])])
            for row in rows
        )
    )
    text.markup = partial(_html_table, rows)
    return text


def _html_table(rows: Sequence[Sequence[str]]) -> str:
    def row(cells: Sequence[str], tag: str) -> str:
        label, *rest = map(html.escape, cells)
        return f"<tr><th>{label}</th>{''.join(f'<{tag}>{cell}</{tag}>' for cell in rest)}</tr>"

    head, body = row(rows[0], "th"), "".join(row(cells, "td") for cells in rows[1:])
    return f'<table class="dataframe"><thead>{head}</thead><tbody>{body}</tbody></table>'


def _cell(value: object, form: Any) -> str:
    if not isinstance(value, float):
        return "-" if value is None else str(value)
    if math.isnan(value):
        return "-"
    return form(value) if callable(form) else format(value, form).removesuffix(".")


def _short_pvalue(pvalue: float) -> str:
    return format_pvalue(pvalue).removeprefix("=").replace(" ", "")


def joined(words: Sequence[str]) -> str:
    """`a, b and c`."""
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def format_log_p(log_p: float) -> str:
    """A p-value from its natural log, to two digits, even far below the smallest float."""
    if not math.isfinite(log_p):
        return "0" if log_p < 0 else "-"
    if log_p > math.log(1e-3):
        return f"{math.exp(log_p):.2g}"
    if log_p < -1e12:  # The log itself no longer has the digits to give a mantissa.
        return "0"
    exponent, rest = divmod(log_p / math.log(10), 1)
    exponent, mantissa = int(exponent), round(10**rest, 1)
    return f"{mantissa:.1f}e{exponent}" if mantissa < 10 else f"1.0e{exponent + 1}"


def format_pvalue(pvalue: float) -> str:
    """An approximate p-value, to follow the letter p: `= 0.03`, or `< 1e-10`."""
    return f"< {_LEAST_SHOWN:g}" if pvalue < _LEAST_SHOWN else f"= {format_log_p(math.log(pvalue))}"
