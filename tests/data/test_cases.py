"""Small files with the traits of real exports, each of which was once misread or refused."""

import io
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import circtrees as ct

CASES = Path(__file__).parent / "cases"


@pytest.fixture
def run(cli, monkeypatch, tmp_path):
    monkeypatch.chdir(CASES)
    return lambda line: cli(
        *(w.replace("MODEL", str(tmp_path / "m.json")) for w in shlex.split(line))
    )


@pytest.fixture
def predicted(run):
    def predict(training, new):
        assert run(f"{training} --save MODEL").code == 0
        outcome = run(f"predict MODEL {new}")
        return pd.read_csv(io.StringIO(outcome.out))["predicted_direction"].tolist(), outcome.err

    return predict


@pytest.mark.parametrize(
    ("arguments", "rows", "mean", "note"),
    [
        ("strike.csv plain --unit 180", 8, 45, ""),
        ("strike.csv signed --unit 180", 8, 45, ""),
        ("strike.csv quadrant --unit 180", 8, 45, ""),
        ("strike.csv quadrant --unit axial_degrees", 8, 45, ""),
        ("""excel_times.xlsx "time_of_day(general, 'days')" """, 8, 23.406, "in hours"),
        ("""excel_times.xlsx "time_of_day(part_general, 'days')" """, 8, 23.406, ""),
        ("excel_times.xlsx elapsed", 8, 23.406, ""),
        ("""hhmm.csv "time_of_day(time, 'hhmm')" """, 8, 23.379, ""),
        ("short_row.csv 'Wind Dir (10s deg)' --unit 36", 7, 23.578, "first on line 5"),
        ("two_line_header.txt 'Wind Dir'", 7, 147.73, ""),
        ("uv.csv 'arctan2(-u10, -v10)' --unit radians", 8, np.radians(243.66 - 360), ""),
        ("uv.csv 'wind_from(u10, v10)'", 8, 243.66, "in degrees"),
        ("uv.csv 'wind_from(u10, v10)' --unit radians", 8, np.radians(243.66 - 360), ""),
        ("packed_wnd.csv 'field(WND, 1)'", 8, 235, ""),
        ("clock_past24.csv bed", 6, 23.875, ""),
        ("time_spellings.csv 'time_of_day(exif)'", 7, 4 + 22 / 60 + 1 / 3600, ""),
        ("time_spellings.csv 'time_of_day(pvgis)'", 7, 4, ""),
        ("time_spellings.csv 'time_of_day(davis)'", 7, 4.5, ""),
        ("time_spellings.csv 'time_of_day(stata)'", 7, 4 + 22 / 60 + 1 / 3600, ""),
        ("time_spellings.csv 'time_of_day(named_zone)'", 7, 4, ""),
        ("""time_spellings.csv "time_of_day(unix, 'unix')" """, 7, 4, ""),
        ("two_tables.csv 'wind_direction_10m (°)'", 24, 211.5, "second table starts on line 30"),
        ("no_header_bearings.txt V1 --sep / --header 0", 4, 44.25, ""),
    ],
)
def test_a_column_has_its_mean(run, tmp_path, arguments, rows, mean, note):
    outcome = run(f"fit {arguments} --family vonmises --save MODEL")
    assert note in outcome.err
    fit = ct.load(tmp_path / "m.json")
    assert (fit.n, fit.params["mu"]) == (rows, pytest.approx(mean, rel=1e-4))


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("dayfraction.csv time", ["--unit", "fractions of a day"]),
        ("excel_times.xlsx general", ["--unit", "time_of_day(general, 'days')"]),
        ("hhmm.csv time --unit hours", ["HHMM", "time_of_day(time, 'hhmm')"]),
        ("clock_mixed.csv bed", ["'0.9375' on line 4 may be a fraction", "'0015'", "'23.30'"]),
        ("excel_times.xlsx part_general", ["fraction of a day"]),
        ("packed_wnd.csv WND", ["packs 5 fields", "field(WND, 1)"]),
        ("time_spellings.csv 'time_of_day(unix)'", ["'1615683600'", "Unix seconds"]),
        ("no_header_bearings.txt V1 --sep /", ["No row of names", "--header 0"]),
    ],
)
def test_a_refusal_names_the_form_and_no_unsafe_cure(run, arguments, said):
    outcome = run(f"fit {arguments}")
    assert outcome.code == 2
    assert [words for words in said if words not in outcome.err] == []
    assert "--na" not in outcome.err
    assert "--wrap" not in outcome.err


@pytest.mark.parametrize(
    ("name", "formula", "options", "expected"),
    [
        ("na", "dir ~ temp", {"na_values": -999}, [84.7, 200.6, 200.6, 200.6]),
        ("level", "dir ~ habitat", {}, [92.8, 92.8, 92.8, 200.5, 171.0]),  # The last is a gap.
        ("code", "dir ~ site", {"factors": "site"}, [87.2, 203.0]),
        ("date", "dir ~ circular(date, 365.25)", {}, [88.4, 88.4]),
    ],
)
@pytest.mark.filterwarnings("ignore:.habitat. is missing in new rows")
def test_a_tree_reads_new_rows_as_it_read_its_own(predicted, name, formula, options, expected):
    flags = {"na_values": "--na", "factors": "--factor"}
    given = " ".join(f"{flags[key]} {value}" for key, value in options.items())
    found, notes = predicted(f"tree {name}_train.csv '{formula}' {given}", f"{name}_new.csv")
    assert found == pytest.approx(expected, abs=0.05)
    assert notes.count("warning") == notes.count("is missing in new rows") == (name == "level")
    tree = ct.fit_tree(formula, ct.read_table(f"{name}_train.csv", **options), unit="degrees")
    for read in (ct.read_table, pd.read_csv):
        assert tree.predict(read(f"{name}_new.csv")) == pytest.approx(expected, abs=0.05)


def test_a_regression_leaves_a_remembered_code_empty(predicted):
    found, _ = predicted("regress na_train.csv 'dir ~ temp' --na -999", "na_new.csv")
    assert np.isnan(found).tolist() == [False, False, True, True]


def test_one_instant_has_one_prediction_and_another_zone_is_reported(predicted):
    training = "tree tz_train.csv 'dir ~ circular(time, 24)'"
    assert predicted(training, "tz_new_utc.csv") == ([pytest.approx(89.3, abs=0.05)], "")
    found, notes = predicted(training, "tz_new_local.csv")
    assert found == [pytest.approx(89.3, abs=0.05)]
    assert notes.count("zone '+1000', but the training rows had the time zone '+0000'") == 1


def test_a_tree_cuts_a_date_and_shows_it_as_one(run, tmp_path):
    printed = run("tree date_iso_train.csv 'dir ~ date' --save MODEL").out
    table = pd.read_csv("date_iso_train.csv")
    found = ct.load(tmp_path / "m.json").predict(table)
    early = table["dir"] < 150
    assert found == pytest.approx(np.where(early, 89, 200), abs=1)
    cut = printed.split("date ≤ ")[1][:10]
    assert table["date"][early].max() <= cut < table["date"][~early].min()


def test_a_far_value_that_repeats_is_reported(run):
    assert "'vis' is -9900 in 25 rows" in run("regress code9900.csv 'dir ~ vis'").err


@pytest.mark.filterwarnings("ignore::circtrees.errors.FitWarning")
def test_calms_among_speeds_are_reported_and_can_be_kept(run, predicted):
    training = "regress calm_speed.csv 'dir_pm ~ speed_am'"
    assert "'Calm' in 3 rows" in run(training).err
    assert "to keep them as 0, pass --calm 'speed_am'" in run(training).err
    table = pd.read_csv("calm_speed.csv")
    for unsaid in (table, ct.read_table("calm_speed.csv")):
        with pytest.warns(ct.DataWarning, match="'Calm' in 3 rows.*calm=\\['speed_am'\\]"):
            ct.regress("dir_pm ~ speed_am", unsaid, unit="degrees")
    zeros = table.assign(speed_am=table["speed_am"].replace("Calm", "0").astype(float))
    expected = ct.regress("dir_pm ~ speed_am", zeros, unit="degrees").predict(zeros)
    found, _ = predicted(f"{training} --calm speed_am", "calm_speed.csv")
    assert found == pytest.approx(expected)
    kept = ct.read_table("calm_speed.csv", calm="speed_am")
    assert ct.regress("dir_pm ~ speed_am", kept, unit="degrees").predict(table) == pytest.approx(
        expected
    )
