import json

import pandas as pd
import pytest

import circtrees as ct


@pytest.fixture
def data(tmp_path):
    ct.simulate_regression(200, beta=(0.3, 1, 1), gamma=(1, 1), random_state=0).to_csv(
        tmp_path / "data.csv", index=False
    )
    return tmp_path / "data.csv"


@pytest.mark.parametrize(
    ("family", "method"), [("vonmises", "irls"), ("vonmises", "mle"), ("cipc", "mle")]
)
def test_the_json_is_the_librarys_fit(cli, data, family, method):
    flags = ["--family", family, "--method", method, "--unit", "radians", "--json", "--verbose"]
    run = cli("regress", data, "y ~ x1 + x2", *flags)
    fit = ct.regress("y ~ x1 + x2", pd.read_csv(data), family=family, method=method)
    printed = json.loads(run.out)
    assert printed["params"] == pytest.approx(fit.params.to_dict())
    assert printed["se"] == pytest.approx(fit.se.to_dict())
    assert (run.code, printed["n"]) == (0, 200)
    assert "Iteration 1" in run.err


def test_the_link_and_the_type_of_the_weights_reach_the_fit(cli, data):
    flags = ["--unit", "radians", "--weights", "exp(x3)", "--link", "identity", "--json"]
    assert "--weight-type sampling" in cli("regress", data, "y ~ x1", *flags).err
    printed = json.loads(cli("regress", data, "y ~ x1", *flags, "--weight-type", "sampling").out)
    options = {"weights": "exp(x3)", "weight_type": "sampling", "link": "identity"}
    fit = ct.regress("y ~ x1", pd.read_csv(data), **options)
    assert (printed["link"], printed["vcov"]) == ("identity", "sandwich")
    assert printed["se"] == pytest.approx(fit.se.to_dict())


def test_it_saves_a_model_and_draws_it(cli, data, tmp_path):
    model, picture = tmp_path / "model.json", tmp_path / "fit.png"
    flags = ["--unit", "radians", "--start", "1,1", "--save", model, "--plot", picture]
    run = cli("regress", data, "y ~ x1 + x2 | x3", *flags)
    assert run.out.strip() == repr(ct.load(model))
    assert picture.stat().st_size > 5000


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--method", "newton"], "'mle', 'irls', 'map', 'nuts'"),
        (["--method", "irls", "--family", "gcpc"], "--method irls is for"),
        (["--draws", "10"], "no use for --draws"),
        (["--method", "map", "--vcov", "sandwich"], "no use for --vcov"),
        (["--start", "one"], "--start takes numbers"),
    ],
)
def test_a_bad_flag_exits_with_one_message(cli, data, flags, message):
    run = cli("regress", data, "y ~ x1", "--unit", "radians", *flags)
    assert (run.code, run.out) == (2, "")
    assert message in run.err


def test_a_bayesian_method_is_handed_on_with_its_flags(cli, data, monkeypatch):
    seen = {}

    def posterior(formula, table, **options):
        seen.update(options)
        return ct.regress(formula, table)

    monkeypatch.setattr(ct.bayes, "regress", posterior)
    run = cli("regress", data, "y ~ x1", "--unit", "radians", "--method", "nuts", "--draws", "50")
    assert run.code == 0
    assert {"method": "nuts", "draws": 50, "random_state": 0}.items() <= seen.items()
