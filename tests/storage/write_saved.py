"""Write a small saved file of each kind, with what it predicts, for later releases to open.

Run `python tests/storage/write_saved.py` when the format gets a new version. It writes
`saved/vN/` for the present version N, and refuses to replace files that are there unless given
`--replace`, which is for a version that has not been released.
"""

import json
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import circtrees as ct
from circtrees.inference._compare import compare_families
from circtrees.storage._document import VERSION

SAVED = Path(__file__).parent / "saved"
NEW = pd.DataFrame(
    {
        "speed": [1.0, 4.5, 9.0, np.nan],
        "site": ["ridge", "$a<b>'\"", "Coruña", "ridge"],
        "hour": [0.0, 7.5, 23.0, 12.0],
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


def small_tree():
    return ct.fit_tree("dir ~ speed + site", DATA, max_depth=1, **DEGREES)


MODELS = {
    "tree": lambda: ct.fit_tree(FORMULA, DATA, min_samples_leaf=10, **DEGREES),
    "tree_gcpc": lambda: ct.fit_tree(FORMULA, DATA, family="gcpc", max_depth=1, **DEGREES),
    "forest": lambda: ct.fit_forest(FORMULA, DATA, n_estimators=3, random_state=0, **DEGREES),
    "regression": lambda: ct.regress("dir ~ bs(speed, df=4) + site | speed", DATA, **DEGREES),
    "regression_cipc": lambda: ct.regress(FORMULA, DATA, family="cipc", **DEGREES),
    "trig_regression": lambda: ct.trig_regress("dir ~ circular(hour, 24)", DATA, **DEGREES),
    "distribution_fit": lambda: ct.fit_distribution(DIR, "gcpc", **DEGREES),
    "profile_interval": lambda: ct.fit_distribution(DIR, **DEGREES).profile_interval(),
    "family_comparison": lambda: compare_families(DIR[:30], ["vonmises", "cipc"], **DEGREES),
    "sample_test": lambda: ct.isotropy_test(DIR[:30], **DEGREES),
    "kernel_density": lambda: ct.kde(DIR, **DEGREES),
    "bandwidth": lambda: ct.lscv_g(DIR, **DEGREES),
    "distribution": lambda: ct.kde(DIR, bandwidth=3, **DEGREES).distribution,
    "vonmises": lambda: ct.families.VonMises([0.5, 1], 2),
    "gcpc": lambda: ct.families.GCPC(1, 2, 0.5),
    "cipc": lambda: ct.families.CIPC(1, 2),
    "cpc": lambda: ct.families.CPC([1, 2], [[2, 0.5], [0.5, 1]]),
    "projected_normal": lambda: ct.families.ProjectedNormal([1, 2]),
}
POSTERIORS = {
    "posterior": lambda: ct.bayes.regress("dir ~ speed", DATA[:30], **FEW_DRAWS, **DEGREES),
    "leaf_posterior": lambda: ct.bayes.fit_leaves(small_tree(), DATA, **FEW_DRAWS),
}


def fitted(name):
    with warnings.catch_warnings(action="ignore", category=ct.FitWarning):
        return (MODELS | POSTERIORS)[name]()


def answers(model):
    """Numbers that depend on all of a model: its predictions, or else what it reports."""
    if hasattr(model, "predict_distribution"):
        return [*model.predict(NEW), *model.predict_distribution(NEW).logpdf(40)]
    if hasattr(model, "logpdf"):
        return np.ravel(model.logpdf(1.0)).tolist()
    report = model.to_dict()
    return [report[key] for key in ("n", "loglik", "statistic", "kappa") if key in report]


if __name__ == "__main__":
    folder = SAVED / f"v{VERSION}"
    folder.mkdir(parents=True, exist_ok=True)
    for name in MODELS | POSTERIORS:
        path = folder / f"{name}.{'nc' if name in POSTERIORS else 'json'}"
        if path.exists() and "--replace" not in sys.argv:
            continue
        model = fitted(name)
        ct.save(model, path)
        expected = [None if np.isnan(value) else value for value in answers(model)]
        path.with_suffix(".expected").write_text(json.dumps(expected) + "\n")
        print(f"Wrote {path}")
