import io
import json

import numpy as np
import pandas as pd
import pytest

import circtrees as ct


@pytest.fixture
def path(tmp_path):
    rng = np.random.default_rng(1)
    u = np.degrees(rng.vonmises(2, 1, 150)) % 360
    v = (u + 40 + rng.normal(0, 6, 150) + 120 * (np.arange(150) == 7)) % 360
    pd.DataFrame({"u": u, "wind dir": v, "k": np.arange(150) % 3}).to_csv(
        tmp_path / "d.csv", index=False
    )
    return tmp_path / "d.csv"


def test_density_prints_what_the_library_finds(cli, path):
    printed = json.loads(cli("density", path, "wind dir", "--where", "k > 0", "--json").out)
    density = ct.kde(pd.read_csv(path).query("k > 0")["wind dir"], unit="degrees")
    assert (printed["n"], printed["omitted"]) == (100, {"not meeting k > 0": 50})
    assert printed["kappa"] == pytest.approx(density.kappa)
    np.testing.assert_allclose(printed["density"], density.pdf(printed["grid"]), atol=1e-9)
    assert "kappa  12 " in cli("density", path, "u", "--bandwidth", "12").out


def test_robust_prints_what_the_library_finds_and_cites_lines(cli, path):
    flags = ("--method", "huber", "--order", "2", "--separate", "--json")
    printed = json.loads(cli("robust", path, "wind dir ~ u", *flags).out)
    options = {"unit": "degrees", "method": "huber", "order": 2, "joint": False}
    fit = ct.trig_regress("`wind dir` ~ u", pd.read_csv(path), **options)
    assert printed["params"] == pytest.approx(fit.params.to_dict())
    assert printed["se"] == pytest.approx(fit.se.to_dict())
    assert "on line 9." in cli("robust", path, "wind dir ~ u", "--order", "cv").out


@pytest.mark.parametrize(
    "command", [("density", "u"), ("robust", "wind dir ~ u", "--method", "lts", "--cluster", "u")]
)
def test_a_saved_result_prints_the_same_and_predicts(cli, path, tmp_path, command):
    model, picture = tmp_path / "m.json", tmp_path / "p.svg"
    fitted = cli(command[0], path, *command[1:], "--save", model, "--plot", picture)
    loaded = ct.load(model)
    assert fitted.out.strip() == loaded.summary()
    assert "<svg" in picture.read_text()
    predicted = pd.read_csv(io.StringIO(cli("predict", model, path).out))
    np.testing.assert_allclose(predicted.predicted_direction, loaded.predict(pd.read_csv(path)))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("density", "u", "--bandwidth", "wide"), "--bandwidth"),
        (("density", "u", "--bandwidth", "-1"), "--bandwidth"),
        (("density", "u", "--g", "2"), "--g cannot be 2"),
        (("robust", "wind dir ~ u", "--order", "1.5"), "--harmonics"),
        (("robust", "wind dir ~ u", "--method", "mle"), "method must be"),
        (("robust", "wind dir ~ k"), "too short"),
    ],
)
def test_bad_input_exits_with_one_message(cli, path, arguments, message):
    outcome = cli(arguments[0], path, *arguments[1:])
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err
