"""Every kind of model reads the same terms, and the same awkward rows, in the same way."""

import functools
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.base import clone
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import circtrees as ct

POINTS = {"N": 0, "E": 90, "SW": 225, "NNW": 337.5}


def truth(g, h, offset):
    return 40 + 60 * (g == 1) + 30 * np.cos(h * np.pi / 12) + offset


def simulate(n=480):
    rng = np.random.default_rng(0)
    g, h = rng.integers(1, 4, n), rng.choice([0, 6, 12, 18], n)
    point = rng.choice(list(POINTS), n)
    degrees = np.array([POINTS[p] for p in point])
    y = (truth(g, h, degrees) + rng.normal(0, 1, n)) % 360
    table = {"y": y, "g": g, "h": h, "o": point, "turn": degrees, "x": rng.normal(size=n)}
    return pd.DataFrame(table).assign(id=np.arange(n) // 12)


TABLE = simulate()
OPTIONS = {"unit": "degrees", "offset": "o"}
FEW = {"draws": 60, "tune": 60, "chains": 1}
MODELS = {
    "tree": lambda f: ct.fit_tree(f, TABLE, min_samples_leaf=10, **OPTIONS),
    "forest": lambda f: ct.fit_forest(
        f, TABLE, n_estimators=10, max_features=None, shrinkage=0, random_state=0, **OPTIONS
    ),
    "regression": lambda f: ct.regress(f, TABLE, **OPTIONS),
    "projected": lambda f: ct.regress(f, TABLE, family="projected_normal", **OPTIONS),
    "posterior": lambda f: ct.bayes.regress(f, TABLE, method="map", **OPTIONS),
    "leaf_posterior": lambda f: ct.bayes.fit_leaves(MODELS["tree"](f), TABLE, **FEW),
}
TERMS = [
    "C(g) * circular(h, 24)",
    "C(g, base=2) * circular(h, unit=24)",
    "ordered(g) * circular(h, period='hours')",
]
PLAIN = pd.DataFrame({"g": [1, 2, 3, 1], "h": [0, 6, 12, 18], "o": [0, 90, 225, 337.5]})
AWKWARD = {
    "levels as text": PLAIN.assign(g=["1.0", "2", "3.00", "1"]),
    "levels as floats": PLAIN.assign(g=PLAIN["g"].astype(float)),
    "levels as a category": PLAIN.assign(g=pd.Categorical(PLAIN["g"], [3, 2, 1, 7])),
    "compass points and clock times": PLAIN.assign(
        o=list(POINTS), h=["24:00", "6 am", "12:00", "18:00"]
    ),
    "other order, case and columns": PLAIN[["o", "h", "g"]]
    .rename(columns={"g": "G"})
    .assign(z="?"),
    "a column without a name": pd.concat([PLAIN, pd.Series([9] * 4)], axis=1),
    "a repeated index": PLAIN.set_axis([7, 7, 2, 2]),
    "polars": pl.from_pandas(PLAIN),
    "a dict": PLAIN.to_dict("list"),
    "an array": PLAIN.to_numpy(),
}


@functools.cache
def fitted(kind, terms):
    if kind in ("tree", "forest", "leaf_posterior"):  # These find the interaction themselves.
        terms = terms.replace("*", "+")
    with warnings.catch_warnings(action="ignore", category=ct.FitWarning):
        return MODELS[kind](f"y ~ {terms}")


def gap(a, b):
    return np.abs((np.asarray(a) - b + 180) % 360 - 180)


@pytest.mark.parametrize("terms", TERMS)
@pytest.mark.parametrize("kind", MODELS)
def test_every_model_reads_the_same_terms_and_awkward_rows_alike(kind, terms, tmp_path):
    model = fitted(kind, terms)
    expected = model.predict(PLAIN)
    # The groups lie 30 degrees or more apart, so this is the right group for every row.
    assert gap(expected, truth(*PLAIN.T.to_numpy())).max() < 10
    assert gap(model.predict(TABLE), TABLE["y"]).max() < 15
    assert list(model.feature_names_in_) == ["g", "h", "o"]
    ct.save(model, tmp_path / "model.json")
    for one in (model, ct.load(tmp_path / "model.json")):
        for name, rows in AWKWARD.items():
            assert gap(one.predict(rows), expected).max() < 1e-9, name
    shuffled = pd.Series(PLAIN["o"].to_numpy(), index=[3, 0, 2, 1])
    assert gap(model.predict(PLAIN.to_numpy(), offset=shuffled), expected).max() < 1e-9
    assert np.isnan(model.predict(PLAIN.assign(o=[np.nan, 0, 0, 0]))).tolist() == [1, 0, 0, 0]
    with pytest.raises(ct.InputError, match="no column 'h'"):
        model.predict(PLAIN.drop(columns="h"))


@pytest.mark.parametrize(
    "term", ["circular(h, 24)", "circular(h, unit=24)", "circular(h, period='hours', order=1)"]
)
def test_a_trigonometric_regression_reads_them_too(term):
    table = TABLE.assign(y=TABLE["h"] * 15 + 20)
    fit = ct.trig_regress(f"y ~ {term}", table, unit="degrees", method="ls")
    for name, rows in AWKWARD.items():
        rows = rows[:, 1:2] if name == "an array" else rows
        assert gap(fit.predict(rows), PLAIN["h"] * 15 + 20).max() < 1e-9, name


def test_a_tree_splits_on_what_a_spline_or_a_scaling_is_made_of():
    plain = ct.fit_tree("y ~ g + h", TABLE, **OPTIONS).leaf_table()
    assert ct.fit_tree("y ~ scale(g) + ns(h, df=2)", TABLE, **OPTIONS).leaf_table().equals(plain)
    with pytest.raises(ct.InputError, match="each part"):
        ct.fit_tree("y ~ alr(g, id)", TABLE, **OPTIONS)


@pytest.mark.parametrize("fit", [ct.fit_tree, ct.fit_forest, ct.regress, ct.trig_regress])
def test_a_model_without_group_effects_names_what_to_use(fit):
    with pytest.raises(ct.InputError, match=r"ct.bayes.regress.*cluster='id'"):
        fit("y ~ h + (1 | id)", TABLE, unit="degrees")


@pytest.mark.parametrize("form", [np.asarray, lambda X: pd.DataFrame(X.to_numpy()), pl.from_pandas])
def test_beside_rows_without_labels_every_argument_goes_by_position(form):
    rows, tree = TABLE.sort_values("x"), ct.CircularTree(unit="degrees", max_depth=3)
    X, per_row = rows[["g", "h"]], {"offset": rows["turn"], "cluster": rows["id"]}
    expected = clone(tree).fit(X, rows["y"], **per_row)
    found = tree.fit(form(X), rows["y"], **per_row)
    assert found.loglik_ == pytest.approx(expected.loglik_)
    assert found.leaf_table()["kappa"].min() > 10


def test_a_pipeline_matches_its_offset_by_position():
    rows = TABLE.sort_values("x")
    pipeline = make_pipeline(StandardScaler(), ct.CircularTree(unit="degrees"))
    pipeline.fit(rows[["g", "h"]], rows["y"], circulartree__offset=rows["turn"])
    assert gap(pipeline.predict(rows[["g", "h"]], offset=rows["turn"]), rows["y"]).max() < 15


def test_a_column_in_another_order_is_still_matched_to_a_frame_by_label():
    shuffled = TABLE["turn"].sample(frac=1, random_state=0)
    by_label = ct.regress("y ~ C(g)", TABLE, unit="degrees", offset=shuffled)
    assert by_label.loglik == pytest.approx(ct.regress("y ~ C(g)", TABLE, **OPTIONS).loglik)


@pytest.mark.parametrize(
    ("fit", "options"), [(ct.fit_tree, {}), (ct.fit_forest, {"n_estimators": 5, "random_state": 0})]
)
def test_a_clone_keeps_to_the_formula_and_the_named_columns(fit, options, tmp_path):
    formula, options = (
        "y ~ C(g) + circular(h, 24) + abs(x)",
        {**options, **OPTIONS, "cluster": "id"},
    )
    model, half = fit(formula, TABLE, **options), len(TABLE) // 2
    by_hand = fit(formula, TABLE[half:], **options).score(TABLE[:half], TABLE["y"][:half])
    ct.save(model, tmp_path / "model.json")
    for one in (model, ct.load(tmp_path / "model.json")):
        assert cross_val_score(one, TABLE, TABLE["y"], cv=2)[0] == pytest.approx(by_hand)


def test_a_clone_says_what_the_new_table_lacks():
    tree = ct.fit_tree("y ~ g + h", TABLE, cluster="id", **OPTIONS)
    with pytest.warns(ct.DataWarning, match="cluster='id'"):
        clone(tree).fit(TABLE[["g", "h", "o"]], TABLE["y"])
    with pytest.raises(ct.InputError, match="no column 'h'"):
        clone(tree).fit(TABLE.drop(columns="h"), TABLE["y"])


def test_a_clone_still_fits_a_table_of_other_columns():
    other = ct.simulate_tree(200, random_state=0)
    tree = clone(ct.fit_tree("y ~ g + h", TABLE, unit="degrees")).set_params(unit="radians")
    assert list(tree.fit(other[["x1", "x2"]], other["y"]).feature_names_in_) == ["x1", "x2"]
