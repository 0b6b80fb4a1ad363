import json

import numpy as np
import pandas as pd
import pytest

import circtrees as ct


@pytest.fixture
def file(tmp_path):
    rng, bird = np.random.default_rng(0), np.arange(240) // 10
    heading = np.degrees(rng.vonmises(bird % 2, 3)).round() % 360
    table = pd.DataFrame({"heading": heading, "release site": bird % 2 + 1.0, "bird": bird})
    table.loc[0, "heading"] = table.loc[1, "release site"] = np.nan
    table.to_csv(path := tmp_path / "birds.csv", index=False)
    return path


def test_describe_prints_draws_and_saves_what_the_function_gives(cli, file, tmp_path):
    outputs = "--plot", tmp_path / "roses.png", "--save", tmp_path / "table.json"
    run = cli("describe", file, "heading", "--by", "release site", "--cluster", "bird", *outputs)
    data = pd.read_csv(file)
    table = ct.describe(data["heading"], data["release site"], unit="degrees", cluster=data["bird"])
    assert (run.code, run.out.strip()) == (0, str(table))
    assert "1 missing heading, 1 missing release site" in run.out
    pd.testing.assert_frame_equal(ct.load(tmp_path / "table.json"), table)
    assert (tmp_path / "roses.png").stat().st_size > 5000


def test_describe_gives_json_with_a_record_for_each_group(cli, file):
    report = json.loads(cli("describe", file, "heading", "--where", "bird > 3", "--json").out)
    (group,) = report["groups"]
    assert (report["n"], group["n"], report["unit"]) == (200, 200, "degrees")
    assert group["low"] < group["mean"] < group["high"]


def test_describe_names_a_column_that_is_not_there(cli, file):
    run = cli("describe", file, "heading", "--by", "brid")
    assert (run.code, run.out) == (2, "")
    assert "Did you mean 'bird'" in run.err
