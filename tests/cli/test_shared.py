import json

import numpy as np
import pytest


@pytest.fixture
def station(tmp_path):
    def write(*extra, angles=range(5, 360, 6)):
        rows = [f"{angle};{1 + i % 7},5;990;{i}" for i, angle in enumerate(angles)]
        lines = ["Station 12", "", "Wind dir;speed;p;note", "deg;m/s;hPa;", *rows, *extra]
        (tmp_path / "w.csv").write_text("\n".join(lines), encoding="utf-8")
        return tmp_path / "w.csv"

    return write


def test_a_numeric_code_stops_the_run_with_its_line_and_cure(cli, station):
    data = station("990;1;990;1")
    run = cli("tree", data, "wind dir ~ speed")
    assert run.code == 2
    assert "first on line 65" in run.err
    assert "--na 990" in run.err
    run = cli("tree", data, "wind dir ~ speed", "--na", "wind dir=990", "--where", "p == 990")
    assert "60 rows; left out: 1 missing wind dir" in run.out


@pytest.mark.parametrize("command", ["tree", "forest", "regress"])
def test_a_stray_word_matters_only_in_a_column_that_is_used(cli, station, command):
    data = station("10;1;990;oops")
    assert cli(command, data, "wind dir ~ speed").code == 0
    run = cli(command, data, "wind dir ~ note")
    assert run.code == 2
    assert "'oops' on line 65" in run.err


@pytest.mark.parametrize(
    ("angles", "unit"), [(["N", "nne", "E", "VRB"], "degrees"), (["1:30", "2:30 PM"], "hours")]
)
def test_typed_angles_settle_the_unit(cli, station, angles, unit):
    assert f"to be in {unit}" in cli("fit", station(angles=angles * 5), "wind dir").err


def test_a_day_of_the_year_is_not_taken_for_degrees(cli, station):
    data = station(angles=[f"2021-07-{day:02d}" for day in range(1, 30)])
    assert "to be in period 365.25" in cli("tree", data, "day_of_year(wind dir) ~ speed").err


def test_the_unit_is_inferred_from_the_rows_that_are_kept(cli, station):
    data = station("200;0;990;1", angles=[f"{x:.2f}".replace(".", ",") for x in np.arange(9) / 7])
    run = cli("fit", data, "wind dir", "--where", "speed > 0", "--json")
    assert "to be in radians" in run.err
    assert json.loads(run.out)["n"] == 9


@pytest.mark.parametrize(
    ("angles", "cure"), [(range(24), "--unit hours"), (["2020-01-01T10:00"] * 3, "--unit 365.25")]
)
def test_a_doubtful_unit_is_asked_for(cli, station, angles, cure):
    run = cli("fit", station(angles=angles), "wind dir")
    assert run.code == 2
    assert cure in run.err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--plot", "out.bmp"], "End its name"),
        (["--save", "absent/m.json"], "no folder"),
        (["--save", "w.csv"], "would replace"),
        (["--save", "a.svg", "--plot", "a.svg"], "would replace"),
    ],
)
def test_outputs_are_checked_before_the_fit(cli, station, monkeypatch, flags, message):
    monkeypatch.chdir(station().parent)
    run = cli("fit", "w.csv", "wind dir", *flags)
    assert (run.code, run.out) == (2, "")
    assert message in run.err
