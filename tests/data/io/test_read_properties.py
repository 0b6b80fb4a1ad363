import contextlib
import csv
import gzip
import io
import warnings

import numpy as np
import pandas as pd
from hypothesis import given, settings, strategies as st

import circtrees as ct

NAMES = ["dir", "speed", "wind dir", "T (°C)", "größe", "x.1", "a/b", "site", "n", "MM"]
LABELS = ["forest", "Vigo Bay", "a,b", "x;y", 'the "old" mast', "Coruña", "two\nlines"]
KINDS = {
    "whole": st.integers(-400, 400).map(float),
    "real": st.floats(-0.99, 0.99).filter(bool) | st.sampled_from([12.5, 359.25, np.nan]),
    "label": st.sampled_from(LABELS),
}


@st.composite
def tables(draw):
    names = draw(st.lists(st.sampled_from(NAMES), min_size=2, max_size=5, unique=True))
    kinds = ["whole", *(draw(st.sampled_from(list(KINDS))) for _ in names[1:])]
    size = draw(st.integers(3, 12))
    columns = (draw(st.lists(KINDS[k], min_size=size, max_size=size)) for k in kinds)
    return pd.DataFrame(dict(zip(names, columns, strict=True)))


@st.composite
def written(draw, table):
    one_line = not (table == "two\nlines").any(axis=None)
    sep = draw(st.sampled_from(",;\t|" + " " * one_line))
    decimal = draw(st.sampled_from(".,"))
    code = draw(st.sampled_from(["NA", "MM", "---", "NAN"] + [""] * (sep != " ")))

    def cell(value):
        if isinstance(value, str):
            return value
        return code if np.isnan(value) else repr(value).removesuffix(".0").replace(".", decimal)

    out = io.StringIO()
    out.write(draw(st.sampled_from(["", "Survey\n\n", "# one, two\n# three\n", "\n\n"])))
    quoting = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    writer = csv.writer(out, delimiter=sep, quoting=quoting, lineterminator="\n")
    writer.writerow(table.columns)
    if draw(st.booleans()):
        writer.writerow(["[m/s]"] * table.shape[1])
    for row in table.to_numpy(object).tolist():
        writer.writerow(map(cell, row))
        out.write("\n" * draw(st.sampled_from([0, 0, 0, 1])))
    text = out.getvalue().replace("\n", draw(st.sampled_from(["\n", "\r\n", "\r"])))
    data = text.encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))
    return gzip.compress(data, mtime=0) if draw(st.booleans()) else data


@settings(max_examples=200)
@given(st.data())
def test_a_table_survives_any_dialect(data):
    table = data.draw(tables())
    found = ct.read_table(io.BytesIO(data.draw(written(table))))
    pd.testing.assert_frame_equal(found, table, check_dtype=False, check_exact=True)


def test_a_comma_that_is_only_inside_quotes_does_not_separate():
    rows = [b'"0" "0,5" "0,5"\n'] * 2 + [b'"0" "12,5" "12,5"\n'] * 7
    found = ct.read_table(io.BytesIO(b'# one, two\n"a" "b" "c"\n' + b"".join(rows)))
    assert list(found["b"]) == [0.5] * 2 + [12.5] * 7


def read_or_refuse(content):
    with warnings.catch_warnings(), contextlib.suppress(ct.InputError):
        warnings.simplefilter("ignore", ct.DataWarning)
        table = ct.read_table(io.BytesIO(content))
        assert table.columns.is_unique
        assert table.index.equals(pd.RangeIndex(len(table)))


def damaged(data, content):
    for _ in range(data.draw(st.integers(1, 4))):
        start = data.draw(st.integers(0, len(content)))
        patch = data.draw(st.binary(max_size=3) | st.sampled_from([b'"', b"\n", b",", b"#", b" "]))
        content = content[:start] + patch + content[start + data.draw(st.integers(0, 8)) :]
    return content


@settings(max_examples=150)
@given(st.data())
def test_damaged_text_is_read_or_refused(data):
    read_or_refuse(damaged(data, data.draw(written(data.draw(tables())))))


@settings(max_examples=300)
@given(st.lists(st.sampled_from([*',;\t "#\n\n\n-.', "1", "2,5", "a", "N", "MM", "°", "deg"])))
def test_any_jumble_is_read_or_refused(pieces):
    read_or_refuse("".join(pieces).encode())


@given(st.data(), st.sampled_from(["to_parquet", "to_excel"]))
def test_a_damaged_binary_file_is_read_or_refused(data, method):
    buffer = io.BytesIO()
    getattr(pd.DataFrame({"a": [1.5, 2], "b": ["x", "y"]}), method)(buffer, index=False)
    content = bytearray(buffer.getvalue())
    content[data.draw(st.integers(0, 999)) * len(content) // 1000] ^= data.draw(st.integers(1, 255))
    read_or_refuse(bytes(content))


def test_a_title_is_not_taken_for_the_one_name_above_row_names():
    found = ct.read_table(io.BytesIO(b"Survey\n\nMM,dir\n" + b"3,forest\n" * 3))
    assert found.to_dict("list") == {"MM": [3] * 3, "dir": ["forest"] * 3}
