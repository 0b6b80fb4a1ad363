import json

import numpy as np
import pandas as pd
import pytest

import circtrees as ct
from circtrees.families import GCPC


@pytest.fixture
def table():
    direction = np.degrees(GCPC(np.repeat([1, 2], 100), 1, 0.2).sample(random_state=0)) % 360
    return pd.DataFrame({"wind dir": direction, "the site": np.repeat(["hill", "bay"], 100)})


@pytest.fixture
def fit(cli, table, tmp_path):
    table.to_csv(tmp_path / "wind.csv", index=False)
    return lambda *flags: cli("fit", tmp_path / "wind.csv", "wind dir", *flags)


def test_the_json_is_that_of_the_best_family(fit, table):
    result = json.loads(fit("--json").out)
    best = min(result["families"].values(), key=lambda one: one["aic"])
    expected = ct.fit_distribution(table["wind dir"], best["family"], unit="degrees")
    assert len(result["families"]) == 5 and result["n"] == 200
    assert result["loglik"] == pytest.approx(expected.loglik)
    assert result["params"] == pytest.approx(expected.params.to_dict())
    assert result["se"] == pytest.approx(expected.se.to_dict())


def test_one_family_is_fitted_to_the_rows_asked_for(fit, tmp_path):
    outcome = fit(
        "--family", "cipc", "--where", "`the site` == 'bay'", "--plot", tmp_path / "a.png"
    )
    assert "CIPC fit to wind dir (degrees): 100 rows; left out: 100" in outcome.out
    assert (tmp_path / "a.png").stat().st_size > 5000


def test_by_tests_whether_the_groups_agree(fit, table):
    result = json.loads(fit("--by", "the site", "--json").out)
    expected = ct.location_test(table["wind dir"], by=table["the site"], unit="degrees")
    assert result["statistic"] == pytest.approx(expected.statistic) and result["pvalue"] < 1e-6
    assert result["params"]["omega[hill]"] == pytest.approx(57, abs=10)


def test_a_given_location_is_tested_by_bootstrap(fit):
    assert json.loads(fit("--omega", 270, "--n-boot", 19, "--json").out)["pvalue"] == 0.05


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--family", "cauchy"), "must be one of"),
        (("--by", "site"), "no column 'site'"),
        (("--by", "wind dir"), "Too few rows"),
        (("--by", "the site", "--family", "gcpc", "--family", "cipc"), "one family"),
        (("--n-boot", 9), "belongs to a test"),
    ],
)
def test_bad_input_exits_2_with_one_message(fit, flags, message):
    outcome = fit(*flags)
    assert outcome.code == 2 and message in outcome.err and not outcome.out
