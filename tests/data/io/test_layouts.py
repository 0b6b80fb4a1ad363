"""Files that are not one neat rectangle under one row of names."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

import circtrees as ct
from circtrees.data import ReadOptions, read_batches
from circtrees.data.formula._expression import evaluate
from circtrees.data.io import _arrow_csv, _source


def read(content, **options):
    data = content.encode() if isinstance(content, str) else content
    return ct.read_table(io.BytesIO(data), **options)


def as_workbook(text):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for line in text.splitlines():
        book.active.append([cell or None for cell in line.split(",")])
    book.save(buffer)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("text", "count", "line", "last"),
    [
        ("a,b,c\n1,2,3\n4,5\n6,7,8\n", 1, 3, [3, -1, 8]),
        ("Survey\n\na;b;c\n4;5\n1;2;3\n6;7;8\n", 1, 4, [-1, 3, 8]),
        ("a\tb\tc\n1\t2\t3\n6\t7\t8\n4\n", 1, 4, [3, 8, -1]),
        ("a,b,c\n1,2\n3,4\n5,6,gusty\n7,8\n9,0\n", 4, 2, [-1, -1, "gusty", -1, -1]),
        ("a,b,c,d\nx,y,1,2\nx,z\nv,y,3,4\n", 1, 3, [2, -1, 4]),
    ],
)
def test_the_last_cells_of_a_short_row_are_missing(text, count, line, last):
    with pytest.warns(ct.DataWarning, match=f"^{count} rows? had fewer.*line {line}"):
        table = read(text)
    assert table.columns[0] == "a"
    assert table.iloc[:, -1].astype(object).fillna(-1).tolist() == last


@pytest.mark.parametrize(
    "text",
    [
        "\tWind\tWind\tHi\tHi\nTime\tSpeed\tDir\tSpeed\tDir\n"
        "0:10\t1\t20\t3\t40\n0:20\t5\t60\t7\t80\n",
        ",Wind,,Hi,\nTime,Speed,Dir,Speed,Dir\n0:10,1,20,3,40\n0:20,5,60,7,80\n",
        "Time,Wind,Wind,Hi,Hi\n,Speed,Dir,Speed,Dir\n0:10,1,20,3,40\n0:20,5,60,7,80\n",
        "      Wind  Wind Hi    Hi\nTime  Speed Dir  Speed Dir\n"
        "0:10  1  20  3  40\n0:20  5  60  7  80\n",
        as_workbook(",Wind,,Hi,\nTime,Speed,Dir,Speed,Dir\n0:10,1,20,3,40\n0:20,5,60,7,80\n"),
    ],
    ids=range(5),
)
def test_names_over_two_lines_are_joined(text):
    table = read(text)
    assert list(table) == ["Time", "Wind Speed", "Wind Dir", "Hi Speed", "Hi Dir"]
    assert table["Wind Dir"].tolist() == [20, 60]


@pytest.mark.parametrize("above", ["", "Harbour mast,,,\n"])
@pytest.mark.parametrize("below", ["", "deg,,m/s,\n"])
def test_a_repeated_name_matters_only_if_it_is_used(above, below):
    rows = "".join(f"{97 * i % 360},{i % 2},{i},1\n" for i in range(30))
    table = read(f"{above}dir,flag,speed,flag\n{below}{rows}")
    assert list(table) == ["dir", "flag_2", "speed", "flag_4"]
    assert ct.fit_tree("dir ~ speed + flag_2", table, unit="degrees").n_features_in_ == 2
    with pytest.raises(ct.InputError, match="'flag' could mean any of 'flag_2', 'flag_4'"):
        ct.fit_tree("dir ~ flag", table, unit="degrees")


SECONDS = {
    "as wide": ("\nday,top,way\n", "7,8,9\n"),
    "after an empty row": (",,\nday,top,way\n", "7,8,9\n"),
    "the same names": ("\nhour,speed,dir\n", "7,8,9\n"),
    "narrower": ("\nday,way\n", "7,9\n"),
    "wider": ("\nday,top,low,dir\n", "2021-03-01,8,1,9\n"),
    "titled": ("\nDaily means\nday,top,way\n", "7,8,9\n"),
}


@pytest.mark.parametrize(("first", "second"), [(8, 1), (200, 90), (3000, 2000)])
@pytest.mark.parametrize("name", SECONDS)
def test_a_second_table_is_never_mixed_in(name, first, second, tmp_path, monkeypatch):
    monkeypatch.setattr(_arrow_csv, "SMALLEST", 0)
    monkeypatch.setattr(_source, "BLOCK", 4000)
    head, row = SECONDS[name]
    text = "hour,speed,dir\n" + "1,2,200\n" * first + head + row * second
    line = first + 1 + head.count("\n")
    (tmp_path / "w").write_text(text)
    readers = [
        lambda: ct.read_table(tmp_path / "w"),
        lambda: pd.concat(b.table for b in read_batches(tmp_path / "w", ReadOptions(), None)),
        *([lambda: read(as_workbook(text))] if first < 1000 else []),
    ]
    for reader in readers:
        with pytest.warns(ct.DataWarning, match=f"second table starts on line {line},"):
            assert reader()["dir"].tolist() == [200] * first
    assert read(text, header=line).iloc[:, -1].tolist() == [9] * second


def test_a_short_table_above_a_long_one_is_reported():
    text = "id,lat\n" + "1,52\n" * 4 + "\nhour,speed,dir\n" + "1,2,200\n" * 50
    with pytest.warns(ct.DataWarning, match="shorter table on line 1.*header=1"):
        assert len(read(text)) == 50
    with pytest.warns(ct.DataWarning, match="second table starts on line 7"):
        assert len(read(text, header=1)) == 4


@pytest.mark.parametrize("cells", ["1,200", "06:00,NNW"])
def test_files_that_were_joined_lose_their_repeated_names(cells, tmp_path, monkeypatch):
    monkeypatch.setattr(_arrow_csv, "SMALLEST", 0)
    (tmp_path / "w").write_text(("time,dir\n" + f"{cells}\n" * 9000) * 3)
    with pytest.warns(ct.DataWarning, match="2 lines repeating the names, first line 9002"):
        assert len(ct.read_table(tmp_path / "w")) == 27_000


@pytest.mark.parametrize(
    ("text", "sep"),
    [
        ("N40E/30SE\nN45E/35SE\nN50E/32SE\nN42E/28SE\n", "/"),
        ("N40E/30SE\nN45E/35SE\nN50E/32SE\nN42E/28SE\n", None),
        ("hare,NE\nfox,SW\nfox,N\nowl,WSW\n", None),
        ("pit a,N40E\npit b,N45E\npit c,N50E\npit d,S42W\n", None),
        ("040/30\n045/35\n050/32\n042/28\n", "/"),
    ],
)
def test_a_first_row_of_data_is_never_taken_for_names(text, sep):
    with pytest.raises(ct.InputError, match=r"No row of names.*header=0"):
        read(text, sep=sep)
    assert len(read(text, sep=sep, header=0)) == 4


def test_rows_that_are_all_short_are_read_once_the_names_are_pointed_to():
    with pytest.raises(ct.InputError, match="only lack their last cells, pass header=1"):
        read("a,b,c,d,e\n1,2,0\n3,4,0\n")
    with pytest.warns(ct.DataWarning, match="2 rows had fewer"):
        assert read("a,b,c,d,e\n1,2,0\n3,4,0\n", header=1)["b"].tolist() == [2, 4]


def test_a_value_packed_with_its_flag_is_not_a_decimal():
    table = read('tmp,slp\n"+0010,1","10132,1"\n"-0105,5","10128,1"\n')
    assert evaluate("field(tmp, 1)", table).tolist() == [10, -105]
    with pytest.raises(ct.InputError, match=r"read as numbers.*factors"):
        evaluate("field(slp, 1)", table)


def test_a_date_and_a_number_between_spaces_are_two_columns():
    assert read("day dir\n2021-03-14 12\n2021-03-15 1230\n")["dir"].tolist() == [12, 1230]


def test_stata_s_labels_on_a_few_numbers_are_words_among_them():
    buffer = io.BytesIO()
    table = pd.DataFrame({"dir": [10, 20, 999, 30]})
    table.to_stata(buffer, write_index=False, value_labels={"dir": {999: "VRB"}})
    fit = ct.fit_distribution(read(buffer.getvalue())["dir"], "vonmises", unit="degrees")
    np.testing.assert_allclose([fit.n, fit.params.iloc[0]], [3, 20])
