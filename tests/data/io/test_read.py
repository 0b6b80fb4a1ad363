import bz2
import datetime
import gzip
import io
import lzma
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import circtrees as ct
from circtrees.data.io import _arrow_csv, _source
from circtrees.data.io._options import ReadOptions
from circtrees.data.io._read import read_batches, read_whole

CLEAN = "site,speed,dir\nCoruña,1.5,10\nVigo Bay,,350\nCoruña,12.25,180\nBrest,3,90\n"
TABLE = pd.DataFrame(
    {
        "site": ["Coruña", "Vigo Bay", "Coruña", "Brest"],
        "speed": [1.5, np.nan, 12.25, 3],
        "dir": [10, 350, 180, 90],
    }
)
HEAD, BODY = CLEAN.split("\n", 1)


def read(content, **options):
    data = content.encode() if isinstance(content, str) else content
    return ct.read_table(io.BytesIO(data), **options)


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return buffer.getvalue()


def workbook(**sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


def stata(table, version):
    buffer = io.BytesIO()
    table.to_stata(buffer, write_index=False, version=version)
    return buffer.getvalue()


ROWS = [list(TABLE), *TABLE.astype(object).where(TABLE.notna(), None).to_numpy().tolist()]
SAME = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": CLEAN.replace("1.5", '"1,5"').replace("12.25", '"12,25"'),
    "padding": CLEAN.replace(",", " ,  "),
    "padded quotes": CLEAN.replace("Brest", '"Brest"').replace(",10", ', "10"'),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN[:-1],
    "end of file mark": CLEAN + "\x1a",
    "blank lines": CLEAN.replace("\n", "\n\n"),
    "empty rows": CLEAN.replace("10\n", "10\n,,\n  \n") + ",,\n",
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators in rows": HEAD + "\n" + BODY.replace("\n", ",\n"),
    "title": "Wind at three sites\n\n" + CLEAN,
    "padded title": "Wind at three sites,,\n,,\n" + CLEAN,
    "title as wide as the table": "Wind at sites, spring of 2020, first draft\n" + CLEAN,
    "facts": "Station,12\nLatitude,52.1\n" + CLEAN,
    "facts as a table": "latitude,longitude\n52.5,13.4\n\n" + CLEAN,
    "comments": '# 5" gauge, new, dry\n' + CLEAN.replace("10\n", "10\n# moved\n") + "# end\n",
    "commented header": "# About\n# " + CLEAN,
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "units": f"{HEAD}\n,m/s,deg\n{BODY}",
    "units and statistics": f"{HEAD}\n,[m/s],[°]\n,Avg,WVc\n{BODY}",
    "dashes for units": f"{HEAD}\n,-,-\n{BODY}",
    "groups above names": ",Wind,\n" + CLEAN,
    "write.csv": TABLE.set_axis([3, 1, 7, 9]).to_csv(),
    "write.table": '"site" "speed" "dir"\n"1" "Coruña" 1.5 10\n"2" "Vigo Bay" NA 350\n'
    '"5" "Coruña" 12.25 180\n"4" "Brest" 3 90\n',
    "decomposed accent": CLEAN.replace("ñ", "n\u0303", 1),
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "two encodings": CLEAN.encode().replace("ñ".encode(), b"\xf1", 1),
    **{pack.__name__: pack.compress(CLEAN.encode()) for pack in (gzip, bz2, lzma)},
    "zip": zipped(wind=CLEAN),
    "excel": workbook(wind=ROWS),
    "excel with a title": workbook(wind=[["Wind"], [], *([None, *row] for row in ROWS)]),
    "rule under the names": f"{HEAD}\n{'-' * 20}\n{BODY}{'=' * 20}\n",
    "stata": stata(TABLE, 118),
    "old stata": stata(TABLE, 114),
    "parquet": TABLE.set_axis([3, 1, 7, 9]).to_parquet(),
}


@pytest.mark.parametrize("name", SAME)
def test_a_variant_reads_as_the_clean_file(name):
    pd.testing.assert_frame_equal(read(SAME[name]), TABLE, check_exact=True)


@pytest.mark.parametrize("name", SAME)
def test_batches_add_up_to_the_whole_file(name, monkeypatch):
    monkeypatch.setattr(_source, "BLOCK", 16)
    content = SAME[name].encode() if isinstance(SAME[name], str) else SAME[name]
    batches = read_batches(io.BytesIO(content), ReadOptions(), ["dir"])
    assert pd.concat(b.table for b in batches)["dir"].dropna().tolist() == [10, 350, 180, 90]


@pytest.mark.parametrize("name", SAME)
def test_the_short_cut_for_large_files_changes_nothing(name, tmp_path, monkeypatch):
    content = SAME[name].encode() if isinstance(SAME[name], str) else SAME[name]
    (tmp_path / "w").write_bytes(content)
    monkeypatch.setattr(_arrow_csv, "SMALLEST", 0)
    expected = read_whole(io.BytesIO(content), ReadOptions())
    pd.testing.assert_frame_equal(read_whole(tmp_path / "w", ReadOptions()), expected)


@pytest.mark.parametrize(
    "late",
    [
        "c,2.5,3",
        "c,NA,MM",
        "é,1,2",
        " NA ,1,2",
        ",,",
        "",
        "# a,1,2",
        '"c\nd",1,2',
        ' "c",1,2',
        "c,x,1",
        "c,1,2,3",
    ],
)
def test_the_short_cut_sees_what_comes_late_in_a_file(late, tmp_path, monkeypatch):
    def outcome(source):
        try:
            return read_whole(source, ReadOptions()).to_csv()
        except ct.InputError as error:
            return str(error).partition(". ")[2]

    text = "# t\n\na,b,c\n" + "a,1,2\n" * 1500 + late + "\nb,3,4\n\n"
    content = text.encode("cp1252")
    (tmp_path / "w").write_bytes(content)
    monkeypatch.setattr(_arrow_csv, "SMALLEST", 0)
    monkeypatch.setattr(_source, "BLOCK", 1000)
    assert outcome(tmp_path / "w") == outcome(io.BytesIO(content))


def test_the_short_cut_sees_a_file_cut_short_inside_a_quote(tmp_path, monkeypatch):
    (tmp_path / "w").write_text("a,b\n" + '1,"xy"\n' * 20_000 + '2,"x')
    monkeypatch.setattr(_arrow_csv, "SMALLEST", 0)
    with pytest.raises(ct.InputError, match="quote opens on line 20002"):
        ct.read_table(tmp_path / "w")


def test_labels_are_spelled_alike_however_they_are_read():
    content = SAME["decomposed accent"].encode()
    batch = next(read_batches(io.BytesIO(content), ReadOptions(), ["site"], labels=["site"]))
    for table in (batch.table, read(content, factors="site")):
        assert table["site"].tolist() == TABLE["site"].tolist()


def test_a_table_can_be_written_to(tmp_path, monkeypatch):
    (tmp_path / "w").write_text(CLEAN, encoding="utf-8")
    monkeypatch.setattr(_arrow_csv, "SMALLEST", 0)
    for table in (read(CLEAN), ct.read_table(tmp_path / "w"), read(SAME["parquet"])):
        table.loc[0, ["speed", "dir"]] = 7
        assert table.iloc[0].tolist() == ["Coruña", 7, 7]


def test_paths_open_text_and_standard_input_are_read(tmp_path, monkeypatch):
    (tmp_path / "w").write_text(CLEAN, encoding="utf-8")
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(SAME["gzip"])))
    for source in (tmp_path / "w", str(tmp_path / "w"), io.StringIO(CLEAN), "-"):
        pd.testing.assert_frame_equal(ct.read_table(source), TABLE)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("angle\n1,5\n2,25\n", {"angle": [1.5, 2.25]}),
        ("wind direction\n10\n20\n", {"wind direction": [10, 20]}),
        ("Survey of May 2020\nangle\n10\n20\n", {"angle": [10, 20]}),
        ("angle\ndegrees\n10\n20\n", {"angle": [10, 20]}),
        ("time seen\n2:30 PM\n3:00 AM\n", {"time seen": ["2:30 PM", "3:00 AM"]}),
        ("site\nVigo Bay\nLa Coruna\n", {"site": ["Vigo Bay", "La Coruna"]}),
        ("a,b\n1,5\n", {"a": [1], "b": [5]}),
        ("a b\n1,5 2\n2,5 3\n", {"a": [1.5, 2.5], "b": [2, 3]}),
        ("Report\nhour,min\n1,2\n3,4\n", {"hour": [1, 3], "min": [2, 4]}),
        ("Station,Vigo\nu,v\n1,2\n3,4\n", {"u": [1, 3], "v": [2, 4]}),
        ("% a\n% b\nu v\n1 2\n3 4\n", {"u": [1, 3], "v": [2, 4]}),
        ("N,E\n1,2\n3,4\n", {"N": [1, 3], "E": [2, 4]}),
        ("M\n1\n2\n", {"M": [1, 2]}),
        ("dir,sex\nN,M\nSW,F\n", {"dir": ["N", "SW"], "sex": ["M", "F"]}),
        ("y,sex\n1,M\n2,M\n", {"y": [1, 2], "sex": ["M", "M"]}),
        ("y,sex\n1,M\n2,W\n", {"y": [1, 2], "sex": ["M", "W"]}),
        ("y,size\n1,M\n2,S\n3,L\n", {"y": [1, 2, 3], "size": ["M", "S", "L"]}),
        ("y,ok\n1,TRUE\n2,FALSE\n", {"y": [1, 2], "ok": [True, False]}),
        ("y,x\n1,−2\n2,+3\n", {"y": [1, 2], "x": [-2, 3]}),
        ('y,x\n1,"1,234.5"\n2,"2,000"\n', {"y": [1, 2], "x": [1234.5, 2000]}),
        ("y;x\n0,5;1,234\n2;2,000\n", {"y": [0.5, 2], "x": [1.234, 2]}),
        ("y;x\n1;1.234,5\n2;2\u00a0000\n", {"y": [1, 2], "x": [1234.5, 2000]}),
        ("c,y\n#fff,1\n#000,2\n", {"c": ["#fff", "#000"], "y": [1, 2]}),
        ("y,a\n1,12°30'15\"\n2,3°\n", {"y": [1, 2], "a": ["12°30'15\"", "3°"]}),
        ('y,note\n1,"a\nb"\n2,c\n', {"y": [1, 2], "note": ["a\nb", "c"]}),
        ("y,id\n1,0x1F\n2,0x20\n", {"y": [1, 2], "id": ["0x1F", "0x20"]}),
        ("y,id\n1,1" + "0" * 20 + "\n", {"y": [1], "id": ["1" + "0" * 20]}),
        (",y\nMazda,1\nFiat,2\n", {"row_names": ["Mazda", "Fiat"], "y": [1, 2]}),
        ("a,,b\n1,2,3\n", {"a": [1], "V2": [2], "b": [3]}),
        ("a,b\n", {"a": [], "b": []}),
    ],
)
def test_small_files_are_not_misread(text, expected):
    assert read(text).to_dict("list") == expected


@pytest.mark.parametrize("code", ["VRB", "Calm", "calm", "MM", "M", "---", "NAN", "-", "///"])
@pytest.mark.parametrize("values", [("10", "20", "5"), ("N", "sw", "ENE"), ("1°", "2°", "3°")])
def test_word_codes_are_missing_among_numbers_and_angles(code, values):
    table = read("x,dir\n" + "".join(f"1,{value}\n" for value in (code, *values, code)))
    assert table["dir"].isna().tolist() == [True, False, False, False, True]


def test_numeric_codes_match_by_value_and_by_column():
    text = "dir,p\n990,990.0\n10,-999.00\n20,x\n30,1000\n"
    assert read(text, na_values=[990, "-999", "x"]).isna().sum().tolist() == [1, 3]
    assert read(text, na_values={"DIR": 990, "p": ["x"]}).isna().sum().tolist() == [1, 1]
    parquet = read(TABLE.to_parquet(), na_values=[350, "Brest"])
    assert parquet.isna().sum().tolist() == [1, 1, 1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("# c\n\na,b\n1,2\n\n3,oops\n5,6\n", r"'b' must hold numbers, but has 'oops' on line 6"),
        ("site,b\nA,oops\nB,2\nA,6\n", r"'oops' on line 2"),
        ("angle\noops\n1\n2\n", r"'oops' on line 2"),
        ("angle\n1\n2\n3\n4\noops\n5\n6\n", r"'oops' on line 6"),
        ('a,b\n"x\ny",1\nz,2\nw,?!\n', r"'\?!' on line 5"),
        ("a;b\n1,5;1\n2,5;2\n3.5;3\n", r"'3.5' on line 4"),
        ("a,b,c\n1,x,3\n4,y,5\nz,5\n6,x,8\n", r"Line 4 has 2 cells, but the table has 3"),
        ("a,b\nx,2\ny,5\nSource: a survey\n", r"Line 4 has 1 cell"),
        ("a,b\n1,2\n4,5\nu,v\n6,7\n8,9\n", r"Line 4 has only words, as if a second table"),
        (b"$FL2@(#) IBM" + bytes(99), r"an SPSS file"),
        (b"<stata_dta>" + bytes(99), r"not a sound Stata file"),
        ("a,b\n1,2,3\n4,5\n6,7\n", r"Line 2 has 3 cells"),
        ("a b\n1 2\n4\n6 7\n", r"Line 3 has 1 cell"),
        ("dir,speed\n10,3,5\n20,4,2\n", r"2 names, but the rows from line 2 have 3"),
        ("a,b\n1,2,3,4\n5,6,7,8\n", r"Line 1 has 2 names, but the rows below have 4"),
        ('a,b\n1,2\n3,"x\n4,5\n', r"quote opens on line 3"),
        ("1,2\n3,4\n", r"No row of names.*header=0"),
        ("a;b\n1;1,234\n2;2,500\n", r"'1,234' on line 2.*decimal=','"),
        ("a;b\n1,5;1.234\n2;2.500\n", r"'1.234' on line 2.*decimal=','"),
        ("a,b\n1,Москва\n".encode("cp1251"), r"line 2 is not UTF-8.*encoding="),
        (b"a,b\n1,2\n3,\0\n", r"Line 3 holds zero bytes"),
        (SAME["gzip"][:-12], r"cut short"),
        (SAME["parquet"][:-12], r"not sound Parquet"),
        (SAME["excel"][:-30], r"cut short"),
        (zipped(a=CLEAN, b=CLEAN), r"holds 'a', 'b'"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), r"old or password-protected Excel"),
        (workbook(w=[["a", "b"], [1, 2], [3, "x"], [4, 5]]), r"'x' on line 3"),
        ("", r"no table"),
        (" \n\n", r"no table"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_a_faulty_file_is_refused_with_its_cause(content, message):
    with pytest.raises(ct.InputError, match=message):
        read(content)


def test_keywords_settle_what_a_file_leaves_open():
    assert read("a;b\n1;1,234\n", decimal=",")["b"][0] == 1.234
    assert read("a;b\n1;1,234\n", decimal=".")["b"][0] == 1234
    assert read("a;b\n1,5;1.234\n", decimal=",")["b"][0] == 1234
    assert read("1,2\n3,4\n", header=0).to_dict("list") == {"V1": [1, 3], "V2": [2, 4]}
    assert read("x\n1,2\n3,4\n", header=2).to_dict("list") == {"1": [3], "2": [4]}
    assert read("a:b\n1:2\n", sep=":").to_dict("list") == {"a": [1], "b": [2]}
    assert read("a,b\n1,Москва\n".encode("cp1251"), encoding="cp1251")["b"][0] == "Москва"
    labels = read("y,n\n1,01\n2,2\n3,3+\n", factors="N")["n"]
    assert list(labels.cat.categories) == ["01", "2", "3+"]


@pytest.mark.parametrize(
    "options", [{"sep": "ab"}, {"decimal": ";"}, {"header": -1}, {"encoding": "rot13"}]
)
def test_a_bad_keyword_is_refused(options):
    with pytest.raises(ct.InputError, match=next(iter(options))):
        read(CLEAN, **options)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN + "Total,16.75,630\n", "line 6.*'Total'"),
        (CLEAN + "\nSource: the harbour office\n", "1 line of notes.*line 7"),
        ("name,lat,lon\nDe Bilt,52,5\n\n" + CLEAN, "names were taken from line 4"),
    ],
)
def test_rows_that_are_left_out_are_reported(text, message):
    with pytest.warns(ct.DataWarning, match=message):
        pd.testing.assert_frame_equal(read(text), TABLE)


def test_a_row_of_words_under_the_names_is_reported():
    with pytest.warns(ct.DataWarning, match="Line 2 has only words.*header=2"):
        assert list(read("a,b,c\nx,y,z\n1,2,3\n4,5,6\n")) == ["a", "b", "c"]


def test_a_quote_that_swallows_rows_is_reported():
    with pytest.warns(ct.DataWarning, match="line 2 runs over"):
        read('y,note\n1,"a\n2,b\n3,c"\n4,d\n')


def test_faults_far_into_a_file_have_their_line(monkeypatch):
    monkeypatch.setattr(_source, "BLOCK", 1000)
    rows = "a,b\n" + '1,"x\ny"\n2,z\n\n' * 1000
    with pytest.raises(ct.InputError, match="'oops' on line 4002"):
        read(rows + "oops,z\n")
    with pytest.raises(ct.InputError, match="Line 4002 has 3"):
        read(rows + "1,z,3\n")
    assert read(rows.encode() + b"3,\xe9\n")["b"].iloc[-1] == "é"


def test_commands_get_lines_and_may_ignore_a_faulty_column():
    table = read_whole(io.BytesIO(b"t\na;b\n1,5;1\n\nx;2\n2,5;3\n"), ReadOptions())
    assert table.to_dict() == {"a": {3: 1.5, 5: "x", 6: 2.5}, "b": {3: 1, 5: 2, 6: 3}}


def test_excel_times_and_sheets():
    seen = [["at", "on"], [datetime.time(14, 30), datetime.datetime(2020, 3, 1, 6)]]
    book = workbook(About=[["Notes"]], wind=ROWS, seen=seen)
    assert read(book, sheet="Seen").iloc[0].tolist() == ["14:30:00", "2020-03-01 06:00:00"]
    with pytest.warns(ct.DataWarning, match="Read the sheet 'wind'"):
        pd.testing.assert_frame_equal(read(book), TABLE)
    with pytest.raises(ct.InputError, match=r"no sheet 'x'.*'seen'"):
        read(book, sheet="x")


def test_only_local_files_are_opened(tmp_path):
    with pytest.raises(ct.InputError, match="Only local files"):
        ct.read_table(f"file://{tmp_path}/w.csv")
    for path in (tmp_path, tmp_path / "absent.csv"):
        with pytest.raises(ct.InputError, match="Check the name"):
            ct.read_table(path)
