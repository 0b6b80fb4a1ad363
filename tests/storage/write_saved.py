"""Write a small saved file of each kind, with what it predicts, for later releases to open.

Run `python tests/storage/write_saved.py` when the format gets a new version. It writes
`saved/vN/` for the present version N, and refuses to replace files that are there unless given
`--replace`, which is for a version that has not been released.

`saved/v1-more/` holds those of `WIDER` that commit 078dc20 could fit, as that commit saved them.
"""

import io
import json
import sys
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import circtrees as ct
from circtrees.storage._document import VERSION

SAVED = Path(__file__).parent / "saved"
NEW = pd.DataFrame(
    {
        "speed": [1.0, 4.5, 9.0, np.nan],
        "site": ["ridge", "$a<b>'\"", "Coruña", "ridge"],
        "hour": [0.0, 7.5, 23.0, 12.0],
        "month": [12, 1, 6, 3],
        "code": [1, 2, 3, 2],
        "size": ["small", "large", "medium", "small"],
        "wet": [True, False, True, False],
        "sand": [0.2, 0.5, 0.9, 0.4],
        "clay": [0.7, 0.3, 0.1, 0.4],
        "turn": [10.0, 350.0, 0.0, 25.0],
        "herd": ["h1", "h2", "new", "h3"],
    }
)


def wind(rows=120):
    rng = np.random.default_rng(0)
    speed, hour = rng.uniform(0, 10, rows), rng.uniform(0, 24, rows)
    site = rng.choice(NEW["site"][:3], rows)
    mu = 1.2 * (speed > 5) + 0.9 * (site == "ridge") + 0.8 * np.cos(hour * np.pi / 12)
    direction = np.degrees(rng.vonmises(mu, 20)) % 360
    return pd.DataFrame({"dir": direction, "speed": speed, "site": site, "hour": hour})


DATA = wind()
DIR, FORMULA, DEGREES = DATA["dir"], "dir ~ speed + site + circular(hour, 24)", {"unit": "degrees"}
FEW_DRAWS = {"draws": 20, "tune": 50, "chains": 2, "random_state": 0, "progress": False}


def straight_trend():
    x = np.linspace(0, 1, 60)
    return {"speed": 10 * x, "dir": 120 * x + np.random.default_rng(1).normal(0, 20, 60)}


def small_tree():
    return ct.fit_tree("dir ~ speed + site", DATA, max_depth=1, **DEGREES)


MODELS = {
    "tree": lambda: ct.fit_tree(FORMULA, DATA, min_samples_leaf=10, **DEGREES),
    "tree_axial_with_codes": lambda: ct.fit_tree(
        "dir ~ speed + site",
        ct.read_table(io.StringIO(DATA.to_csv(index=False)), na_values={"speed": 9}),
        unit="axial_degrees",
    ),
    "tree_gcpc": lambda: ct.fit_tree(FORMULA, DATA, family="gcpc", max_depth=1, **DEGREES),
    "forest": lambda: ct.fit_forest(FORMULA, DATA, n_estimators=3, random_state=0, **DEGREES),
    "regression": lambda: ct.regress("dir ~ bs(speed, df=4) + site | speed", DATA, **DEGREES),
    "regression_cipc": lambda: ct.regress(FORMULA, DATA, family="cipc", **DEGREES),
    "trig_regression": lambda: ct.trig_regress("dir ~ circular(hour, 24)", DATA, **DEGREES),
    "distribution_fit": lambda: ct.fit_distribution(DIR, "gcpc", **DEGREES),
    "profile_interval": lambda: ct.fit_distribution(DIR, **DEGREES).profile_interval(),
    "family_comparison": lambda: ct.compare_families(DIR[:30], ["vonmises", "cipc"], **DEGREES),
    "sample_test": lambda: ct.isotropy_test(DIR[:30], **DEGREES),
    "kernel_density": lambda: ct.kde(DIR, **DEGREES),
    "bandwidth": lambda: ct.lscv_g(DIR, **DEGREES),
    "distribution": lambda: ct.kde(DIR, bandwidth=3, **DEGREES).distribution,
    "vonmises": lambda: ct.families.VonMises([0.5, 1], 2),
    "gcpc": lambda: ct.families.GCPC(1, 2, 0.5),
    "gvm": lambda: ct.families.GeneralisedVonMises([1, 2], [2, 0.5]),
    "tree_gvm": lambda: ct.fit_tree(
        FORMULA, DATA, family="gvm", harmonics=3, min_samples_leaf=30, **DEGREES
    ),
    "regression_gvm": lambda: ct.regress("dir ~ speed", DATA, family="gvm", **DEGREES),
    "fit_gvm": lambda: ct.fit_distribution(DIR, "gvm", harmonics=3, **DEGREES),
    "mixed_forecast": lambda: small_tree().predict_distribution(
        DATA[:4].assign(speed=np.nan, site=None)
    ),
    "regression_near_linear": lambda: ct.regress("dir ~ speed", straight_trend(), **DEGREES),
    "mixture": lambda: ct.fit_mixture(DIR, uniform=True, **DEGREES),
    "mixture_clustered": lambda: ct.fit_mixture(DIR, 2, "cipc", cluster=DATA.index % 30, **DEGREES),
    "goodness_of_fit": lambda: ct.goodness_of_fit(small_tree()),
    "description": lambda: ct.describe(DIR, DATA["site"], cluster=DATA.index % 30, **DEGREES),
    "hypothesis_test": lambda: ct.homogeneity_test(DIR, by=DATA["site"], **DEGREES),
    "correlation": lambda: ct.correlation(DIR, DATA["hour"], unit=("degrees", "hours")),
    "overlap": lambda: ct.overlap(DIR[:40], DIR[40:], n_boot=99, **DEGREES),
    "cipc": lambda: ct.families.CIPC(1, 2),
    "cpc": lambda: ct.families.CPC([1, 2], [[2, 0.5], [0.5, 1]]),
    "projected_normal": lambda: ct.families.ProjectedNormal([1, 2]),
}
POSTERIORS = {
    "posterior": lambda: ct.bayes.regress("dir ~ speed", DATA[:30], **FEW_DRAWS, **DEGREES),
    "leaf_posterior": lambda: ct.bayes.fit_leaves(small_tree(), DATA, **FEW_DRAWS),
    "mixture_posterior": lambda: ct.bayes.fit_mixture(
        DATA["dir"][:30], 1, True, **FEW_DRAWS, **DEGREES
    ),
}


def survey(rows):
    """The wind, with a column for every kind of term and every per-row argument."""
    table, rng = wind(rows), np.random.default_rng(1)
    sizes = pd.Categorical.from_codes(
        rng.integers(3, size=rows), ["small", "medium", "large"], True
    )
    table = table.assign(
        month=rng.integers(1, 13, rows),
        code=rng.integers(1, 4, rows),
        size=sizes,
        wet=rng.random(rows) < 0.5,
        sand=rng.uniform(0.1, 1, rows),
        clay=rng.uniform(0.1, 1, rows),
        turn=rng.uniform(-20, 20, rows),
        herd=np.char.add("h", rng.integers(25, size=rows).astype(str)),
        count=rng.integers(1, 4, rows),
    )
    shift = 40 * (table["code"] == 2) + 35 * (sizes > "small") + 45 * table["wet"]
    shift += 50 * table["month"].isin([12, 1, 2]) + table["turn"]
    return table.assign(dir=(table["dir"] + shift) % 360, gusts=table["speed"].mask(table["wet"]))


LARGE, SURVEY = survey(2500), survey(300)
NEW["gusts"] = [np.nan, 2.0, 8.0, 5.0]
ARRAY = ["speed", "hour", "code"]
ON_ARRAYS = {"circular": {1: 24}, "categorical": [2], **DEGREES}
PER_ROW = {"weights": "count", "cluster": "herd", "offset": "turn", "subset": "speed > 0.5"}
VARIABLES = "dir ~ log(speed) + gusts + site + C(code) + size + wet + circular(month, 12)"
TERMS = {
    "factors": "C(code, base=2) + C(site, contr.sum) + C(size, levels=['large', 'small', 'medium'])"
    " + wet:center(speed)",
    "splines": "ns(speed, df=3) + cc(hour, df=3, period=24) + poly(sand, 2) + cr(clay, df=2)",
    "transforms": "scale(speed) * circular(month, 12, 2) + alr(sand, clay) + I(hour / 24) - 1",
    "composition": "alpha(sand, clay, speed, alpha=0.5) + C(code, contr.helmert) | wet",
}
FAMILIES = ["vonmises", "gcpc", "cipc", "cpc", "projected_normal"]


def regression(terms, data=SURVEY, **options):
    return ct.regress(f"dir ~ {terms}", data, **DEGREES, **options)


def trig(terms, **options):
    return ct.trig_regress(f"dir ~ {terms}", SURVEY, n_boot=5, **DEGREES, **options)


def tree(formula="dir ~ speed + site", **options):
    return ct.fit_tree(formula, SURVEY, max_depth=1, **DEGREES, **options)


def posterior(terms, **options):
    return ct.bayes.regress(f"dir ~ {terms}", SURVEY[:80], **FEW_DRAWS, **DEGREES, **options)


def sample_posterior(family, **options):
    return ct.bayes.fit(DIR[:40], family, **FEW_DRAWS, **DEGREES, **options)


def each(prefix, make, keyword, values):
    return {f"{prefix}_{value}": partial(make, **{keyword: value}) for value in values}


WIDER = {
    "tree_variables": lambda: ct.fit_tree(VARIABLES, LARGE, max_depth=5, **PER_ROW, **DEGREES),
    "tree_ordered": lambda: tree("dir ~ ordered(code) + circular(turn, unit='degrees')"),
    "tree_radians": lambda: ct.fit_tree("radians(dir) ~ circular(radians(month * 30))", SURVEY),
    "tree_regressors": lambda: tree(regressors="center(sand) + wet"),
    "tree_array": lambda: ct.CircularTree(**ON_ARRAYS).fit(SURVEY[ARRAY].values, SURVEY["dir"]),
    "tree_frame": lambda: ct.CircularTree(**ON_ARRAYS).fit(SURVEY[ARRAY], SURVEY["dir"]),
    "tree_offset_values": lambda: tree(offset=SURVEY["turn"]),
    **each("tree", tree, "family", FAMILIES[2:]),
    "forest_variables": lambda: ct.fit_forest(
        VARIABLES, SURVEY, n_estimators=4, random_state=0, **PER_ROW, **DEGREES
    ),
    "forest_turned": lambda: ct.fit_forest(
        FORMULA, DATA, n_estimators=40, max_depth=2, random_state=0, **DEGREES
    ),
    **{f"regression_{name}": partial(regression, terms) for name, terms in TERMS.items()},
    "regression_large": lambda: regression("center(speed) + site", LARGE, **PER_ROW),
    "regression_irls": lambda: regression("center(speed)", method="irls", vcov="fisher_lee"),
    "regression_offset_values": lambda: regression("wet", offset=SURVEY["turn"]),
    "regression_gcpc": lambda: regression("speed | wet", family="gcpc"),
    "regression_projected_normal": lambda: regression("speed + site", family="projected_normal"),
    "regression_identity": lambda: regression(
        "speed + site", link="identity", weights="sand", weight_type="sampling"
    ),
    "tree_identity": lambda: tree(regressors="sand", link="identity"),
    "posterior_identity": lambda: posterior("speed + wet", link="identity", method="map"),
    "fit_sampling": lambda: ct.fit_distribution(
        DIR, weights=DATA["speed"], weight_type="sampling", **DEGREES
    ),
    "nested_test": lambda: regression("wet").compare(regression("wet + site")),
    "trig_products": lambda: trig("circular(hour, 24, 2) * circular(month, 12)", method="ls"),
    "trig_separate": lambda: trig("I(hour * 15)", order="cv", method="huber", joint=False),
    "trig_trimmed": lambda: trig("circular(hour, 24)", method="lts", cluster="herd"),
    **each("fit", partial(ct.fit_distribution, DIR, **DEGREES), "family", FAMILIES),
    "location_test": lambda: ct.location_test(DIR, by=DATA["site"], n_boot=3, **DEGREES),
    "smooth_forecast": lambda: fitted("forest").predict_distribution(NEW, kind="smooth"),
    **each("posterior_sample", sample_posterior, "family", FAMILIES),
    **each("posterior", partial(posterior, "center(speed)"), "family", FAMILIES[2:]),
    "posterior_gcpc": lambda: posterior("center(speed) | wet", family="gcpc"),
    "posterior_groups": lambda: posterior(
        "site + (1 | herd) | wet", cluster=SURVEY["code"][:80], offset="turn", weights="count"
    ),
    "posterior_mixed": lambda: posterior(
        "center(speed) + (center(speed) | herd) | 1 + (1 | herd:wet)", method="map"
    ),
    "posterior_map": lambda: posterior("center(speed)", method="map", priors={"kappa": "flat"}),
    "posterior_predictive": lambda: fitted("posterior").predict_distribution(NEW, draws=20),
}
"""The families, terms and posteriors that the first two tables leave out."""


def fitted(name):
    with warnings.catch_warnings(action="ignore", category=ct.CirctreesWarning):
        return (MODELS | POSTERIORS | WIDER)[name]()


def answers(model):
    """Numbers that depend on all of a model: its predictions, or else what it reports."""
    if hasattr(model, "predict_distribution"):
        return [*model.predict(NEW), *model.predict_distribution(NEW).logpdf(40)]
    if hasattr(model, "logpdf"):
        return np.ravel(model.logpdf(1.0)).tolist()
    report = model.to_dict()
    return [report[key] for key in ("n", "loglik", "statistic", "kappa") if key in report]


def _flattened(value, path=""):
    if isinstance(value, dict | list | tuple):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _flattened(item, f"{path}/{key}")
    else:
        yield path, None if isinstance(value, float) and not np.isfinite(value) else value


def facts(name, model):
    """A model's answers, the columns that it reads and all that it reports, by path."""
    report = model.to_dict() if hasattr(model, "to_dict") else {}
    if hasattr(model, "predict_distribution"):
        new = NEW[ARRAY].to_numpy() if name == "tree_array" else NEW
        offset = {"offset": NEW["turn"]} if name.endswith("offset_values") else {}
        report["directions"] = model.predict(new, **offset).tolist()
        report["logpdf"] = model.predict_distribution(new, **offset).logpdf(1).tolist()
        report["columns"] = list(getattr(model, "feature_names_in_", ()))
    else:
        report["answers"] = answers(model)
    return dict(_flattened(report))


if __name__ == "__main__":
    warnings.simplefilter("ignore", ct.CirctreesWarning)
    folder = SAVED / f"v{VERSION}"
    folder.mkdir(parents=True, exist_ok=True)
    for name in MODELS | POSTERIORS | WIDER:
        path = folder / f"{name}.{'nc' if name in POSTERIORS else 'json'}"
        if path.exists() and "--replace" not in sys.argv:
            continue
        model = fitted(name)
        ct.save(model, path)
        path.with_suffix(".expected").write_text(json.dumps(facts(name, model)) + "\n")
        print(f"Wrote {path}")
