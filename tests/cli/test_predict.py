import csv
import io
import json

import numpy as np
import pandas as pd
import pytest

import circtrees as ct
from circtrees.cli import _predict
from circtrees.data.io import _source

ADDED = ["predicted_direction", "predicted_spread", "interval_start", "interval_end"]


@pytest.fixture(scope="module")
def wind():
    rng = np.random.default_rng(0)
    speed, site = rng.uniform(0, 10, 300), rng.choice(["01", "02", "M", "x", "y"], 300)
    direction = np.degrees(rng.vonmises(0.1 * speed + 1.2 * (site == "01"), 30)) % 360
    return pd.DataFrame({"direction": direction, "speed": speed, "site": site})


@pytest.fixture(scope="module", params=["fit_tree", "regress"])
def model(request, wind, tmp_path_factory):
    path = tmp_path_factory.mktemp("predict") / "model.json"
    ct.save(getattr(ct, request.param)("direction ~ speed + site", wind, unit="degrees"), path)
    return path


@pytest.fixture
def new(tmp_path):
    def write(text):
        (tmp_path / "new.csv").write_text(text, encoding="utf-8")
        return tmp_path / "new.csv"

    return write


def test_each_row_gets_the_model_s_prediction_whatever_the_batches(
    cli, model, wind, new, monkeypatch
):
    monkeypatch.setattr(_source, "BLOCK", 500)
    monkeypatch.setattr(_predict, "_ROWS", 70)
    table = pd.concat([wind] * 4).sort_values("site", ignore_index=True)
    run = cli("predict", model, new(table.to_csv(index=False)), "--level", 0.8)
    out = pd.read_csv(io.StringIO(run.out), dtype={"site": str})
    pd.testing.assert_frame_equal(out[list(table)], table, rtol=1e-12)
    predicted = ct.load(model).predict_distribution(table)
    expected = [predicted.direction, predicted.spread, *predicted.interval(0.8)]
    np.testing.assert_allclose(out[ADDED].T, expected, rtol=1e-12)


def test_a_row_with_gaps_keeps_its_place(cli, model, new):
    run = cli("predict", model, new("Speed;SITE\n1,5;x\n;\n\nMM;x\n-999;x\n2;M\n;\n"), "--na", -999)
    rows = list(csv.reader(io.StringIO(run.out)))
    assert [row[0] for row in rows] == ["Speed", "1,5", "", "MM", "-999", "2"]
    assert rows[3][2:] == rows[4][2:]
    assert ("3 of 5 rows got no prediction" in run.err) == (rows[2][2] == "")


def test_text_that_a_spreadsheet_would_run_stays_text(cli, model, new):
    notes = ["=1+1", "+A1", "-2+3", "@SUM(A1)", "a;=1", 'say "hi"', "-12.5", "---"]
    table = pd.DataFrame({"speed": 1, "site": "x", "=name": notes, ADDED[0]: 0})
    run = cli("predict", model, new(table.to_csv(index=False)))
    rows = list(csv.reader(io.StringIO(run.out)))
    assert rows[0] == ["speed", "site", "'=name", "input_predicted_direction", *ADDED]
    assert [row[2] for row in rows[1:]] == ["'" + note for note in notes[:4]] + notes[4:]
    assert '"a;=1"' in run.out


@pytest.mark.parametrize("name", ["out.csv", "out.tsv", "out.csv.gz"])
def test_the_output_can_be_read_back(cli, model, wind, tmp_path, name):
    wind.to_parquet(tmp_path / "new.parquet")
    run = cli("predict", model, tmp_path / "new.parquet", "--out", tmp_path / name)
    assert (run.code, run.out) == (0, "")
    found = ct.read_table(tmp_path / name)[ADDED[0]]
    np.testing.assert_array_equal(found, ct.load(model).predict(wind))


@pytest.mark.parametrize("rows", [0, 3])
def test_json_holds_a_prediction_for_each_row(cli, model, new, rows, monkeypatch):
    monkeypatch.setattr(_predict, "_ROWS", 2)
    report = json.loads(cli("predict", model, new("speed,site\n" + "1,x\n" * rows), "--json").out)
    assert report["n"] == rows
    assert [list(row) for row in report["predictions"]] == [ADDED] * rows


def test_a_late_fault_leaves_no_file(cli, model, new, tmp_path, monkeypatch):
    monkeypatch.setattr(_source, "BLOCK", 500)
    data = new("speed,site\n" + "1,x\n" * 2000 + "oops,x\n")
    run = cli("predict", model, data, "--out", tmp_path / "out.csv")
    assert run.code == 2
    assert "'oops' on line 2002" in run.err
    assert list(tmp_path.iterdir()) == [data]


def test_bad_input_exits_with_one_message(cli, model, new):
    data = new("site,y\nx,1\n")
    for arguments, message in [
        ((model, data), "no column 'speed'"),
        ((data, model), "not a saved model"),
        ((model, data, "--out", data), "would replace"),
        ((model, data, "--out", data.with_suffix(".xlsx")), "End its name"),
        ((model, data, "--level", 95), "--level"),
    ]:
        run = cli("predict", *arguments)
        assert (run.code, run.out) == (2, "")
        assert message in run.err


def test_a_fitted_distribution_predicts_the_same_for_every_row(cli, wind, new, tmp_path):
    fit = ct.fit_distribution(wind["direction"], unit="degrees")
    ct.save(fit, tmp_path / "fit.json")
    out = pd.read_csv(io.StringIO(cli("predict", tmp_path / "fit.json", new("a\n1\n2\n")).out))
    np.testing.assert_allclose(out[ADDED[0]], [fit.params.iloc[0]] * 2)
