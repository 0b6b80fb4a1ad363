"""Every kind of result prints, plots and saves. The Bayesian ones are tested in `tests/bayes`."""

import json
import pickle
from xml.etree import ElementTree

import pandas as pd
import pytest
from matplotlib.figure import Figure

import circtrees as ct

TABLE = ct.simulate_regression(150, beta=(1, 2, 1), gamma=(2, 0), random_state=0)
Y = TABLE["y"]
RESULTS = {
    "tree": lambda: ct.fit_tree("y ~ x1 + x2", TABLE),
    "gcpc tree": lambda: ct.fit_tree("y ~ x1", TABLE, family="gcpc"),
    "regression tree": lambda: ct.fit_tree("y ~ x1", TABLE, regressors=["x2"]),
    "forest": lambda: ct.fit_forest("y ~ x1 + x2", TABLE, n_estimators=20, random_state=0),
    "regression": lambda: ct.regress("y ~ x1 + x2 | x3", TABLE),
    "nested fits": lambda: ct.regress("y ~ x1 + x2", TABLE).compare(ct.regress("y ~ x1", TABLE)),
    "robust": lambda: ct.trig_regress("y ~ u", TABLE.assign(u=TABLE.index / 25)),
    "fit": lambda: ct.fit_distribution(Y, family="gcpc"),
    "comparison": lambda: ct.compare_families(Y),
    "profile": lambda: ct.fit_distribution(Y).profile_interval(),
    "location test": lambda: ct.location_test(Y[:70], Y[70:]),
    "isotropy test": lambda: ct.isotropy_test(Y),
    "harmonic tree": lambda: ct.fit_tree("y ~ x1", TABLE, family="gvm"),
    "mixture": lambda: ct.fit_mixture(Y, uniform=True),
    "test of fit": lambda: ct.goodness_of_fit(ct.fit_distribution(Y)),
    "uniformity test": lambda: ct.uniformity_test(Y),
    "homogeneity test": lambda: ct.homogeneity_test(Y[:70], Y[70:]),
    "correlation": lambda: ct.correlation(Y, TABLE["x1"], linear=True),
    "overlap": lambda: ct.overlap(Y[:70], Y[70:]),
    "density": lambda: ct.kde(Y),
    "bandwidth": lambda: ct.lscv_g(Y),
}


@pytest.mark.filterwarnings("ignore::circtrees.errors.FitWarning")
@pytest.mark.parametrize("name", RESULTS)
def test_a_result_prints_plots_and_saves(name, tmp_path):
    result = RESULTS[name]()
    assert "150 rows" in str(result)
    assert json.loads(json.dumps(result.to_dict()))["n"] == 150
    assert (result.n, result.rows.used) == (150, 150)
    assert list(result.notes) == result.to_dict()["notes"]
    if not hasattr(result, "fit"):
        assert isinstance(result, ct.results.Result)
        assert type(result) is getattr(ct.results, type(result).__name__)
        assert result.to_dict()["unit"] == result.unit.name == "radians"
    assert isinstance(frame := result.to_frame(), pd.DataFrame)
    assert frame.size
    assert ElementTree.fromstring(result._repr_html_()).findall(".//table/tbody/tr/td")
    assert isinstance(ct.plot(result), Figure)
    ct.save(result, tmp_path / "model.json")
    assert str(ct.load(tmp_path / "model.json")) == str(result)


def test_the_warnings_of_gcpc_leaves_are_given_printed_and_saved(tmp_path):
    table = ct.simulate_tree(300, kappa=(30, 30, 30), random_state=0)
    with pytest.warns(ct.FitWarning, match=r"leaves \(2.*gamma is capped at 1e\+08"):
        tree = ct.fit_tree("y ~ x1 + x2", table, family="gcpc")
    ct.save(tree, tmp_path / "tree.json")
    assert "capped" in str(ct.load(tmp_path / "tree.json"))


HOSTILE = "<script>alert('&')</script> $x$"


@pytest.mark.filterwarnings("ignore::circtrees.errors.CirctreesWarning")
@pytest.mark.parametrize(
    "make",
    [
        lambda t: ct.describe(HOSTILE, by="g", data=t),
        lambda t: ct.describe("y", by="g", data=t),
        lambda t: ct.fit_distribution(HOSTILE, data=t),
        lambda t: ct.location_test("y", by="g", data=t),
        lambda t: ct.homogeneity_test("y", by="g", data=t),
        lambda t: ct.overlap("y", by="g", data=t),
        lambda t: ct.regress("y ~ g", t),
        lambda t: ct.fit_tree("y ~ g", t, alpha=1),
        lambda t: ct.fit_forest(f"`{HOSTILE}` ~ g", t, n_estimators=5),
    ],
)
def test_users_text_stays_text_in_a_notebook(make):
    table = TABLE.assign(g=[HOSTILE, "0"] * 75, **{HOSTILE: Y})
    page = ElementTree.fromstring(make(table)._repr_html_())
    assert HOSTILE in "".join(page.itertext())
    assert not page.findall(".//script")


def test_a_note_is_text_with_a_kind_that_pickling_and_saving_keep(tmp_path):
    with pytest.warns(ct.FitWarning):
        fit = ct.fit_distribution([1.0, 1.0, 1.0])
    ct.save(fit, tmp_path / "fit.json")
    for copy in (pickle.loads(pickle.dumps(fit)), ct.load(tmp_path / "fit.json")):
        assert [(note.kind, note) for note in copy.notes] == [("limit", fit.notes[0])]
