"""Files as weather services and loggers publish them, and small ones with the same traits."""

import io

import pandas as pd
import pytest

import circtrees as ct


@pytest.mark.parametrize(
    ("name", "codes", "shape", "first", "column", "missing"),
    [
        ("knmi_uurgeg_260.txt", [990], (1800, 25), "STN", "DD", 67),
        ("ndbc_41002_realtime.txt", [], (3000, 19), "YY", "WDIR", 96),
        ("dwd_produkt_ff_stunde_04911.txt", [-999], (10, 6), "STATIONS_ID", "F", 1),
        ("dwd_poi_01049.csv", [], (25, 43), "surface observations", "cloud_cover_total", 25),
        ("campbell_toa5_demo.csv", [], (188, 33), "Timestamp", "Dir78mS", 0),
        ("camtrapdp_observations.csv", [], (549, 28), "observationID", "count", 150),
        ("speed.wind2.txt", [], (200, 6), "Day", "Speed", 1),
        ("temp.wind.txt", [], (3648, 4), "Date", "Direction", 923),
        ("wind.txt", [], (1752, 3), "date", "wind.dir", 0),
        ("pm10.txt", [], (1156, 3), "pm10", "direction", 0),
    ],
)
def test_a_published_file_reads_with_no_flag_but_its_codes(
    shared, name, codes, shape, first, column, missing
):
    table = ct.read_table(shared.path(f"data/as_published/{name}"), na_values=codes)
    assert (table.shape, table.columns[0], table[column].isna().sum()) == (shape, first, missing)
    assert table[column].dtype.kind in "if"


@pytest.mark.parametrize("name", ["sandhoppers.csv", "galicia_wind.csv"])
def test_a_clean_file_reads_as_in_pandas(shared, name):
    pd.testing.assert_frame_equal(ct.read_table(shared.path(f"data/{name}")), shared.table(name))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "SOURCE: A SERVICE\r\n\r\nDD = direction (360=north, 90=east, 0=calm)\r\n"
            "N = cloud, in eighths\r\n\r\n# ID,   DD,    N\r\n\r\n  7,  200,     \r\n"
            "  7,   10,    8\r\n",
            {"ID": [7, 7], "DD": [200, 10], "N": [-1, 8]},
        ),
        (
            "#YY  MM mm DIR  VIS\n#yr  mo mn degT nmi\n2021 03 10  MM   MM\n2021 03 20 140   MM\n",
            {"YY": [2021] * 2, "MM": [3, 3], "mm": [10, 20], "DIR": [-1, 140], "VIS": [-1, -1]},
        ),
        (
            "ID;   F;   D;eor\n    12;  1.5;  80;eor\n    12; -999; 100;eor\n",
            {"ID": [12, 12], "F": [1.5, -1], "D": [80, 100], "eor": ["eor"] * 2},
        ),
        (
            "day;time;heat;wind;snow\n00123;Unit;Grad C;Grad;cm\nTag;Zeit;Luft;Wind;Schnee\n"
            "01.02.21;08:00;-3,5;140;---\n01.02.21;07:00;---;150;---\n",
            {
                "day": ["01.02.21"] * 2,
                "time": ["08:00", "07:00"],
                "heat": [-3.5, -1],
                "wind": [140, 150],
                "snow": [-1, -1],
            },
        ),
        (
            '\ufeff"TOA5","mast",,\n"RECORD","Site","Spd","Dir"\n"RN","","m/s","Deg"\n'
            '"","Smp","Avg","WVc"\n0,"a",8.5,"NAN"\n1,"a",8,114.5\n',
            {"RECORD": [0, 1], "Site": ["a", "a"], "Spd": [8.5, 8], "Dir": [-1, 114.5]},
        ),
        (
            "Date\tTime Dir \n01/11/2010\t0:00:00\tNA\n01/11/2010\t1:00:00\t12.5\n",
            {"Date": ["01/11/2010"] * 2, "Time": ["0:00:00", "1:00:00"], "Dir": [-1, 12.5]},
        ),
        ("Day\tDir\n1 340\n8 249\n", {"Day": [1, 8], "Dir": [340, 249]}),
    ],
)
def test_the_traits_of_published_files_are_understood(text, expected):
    table = ct.read_table(io.BytesIO(text.encode()), na_values=[-999])
    assert table.fillna(-1).to_dict("list") == expected


def test_a_simulated_table_reads_as_in_pandas(shared):
    name = "von_mises_50.csv"
    pd.testing.assert_frame_equal(ct.read_table(shared.kept / name), shared.table(name))
