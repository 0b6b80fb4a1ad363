"""How often each function warns of anything, on independent rows from a model that it fits."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

import circtrees as ct
from benchmarks.harness import Figure
from benchmarks.study_real_data._trial import Rng, Trial, figures, with_warnings
from benchmarks.study_real_data.series import CALLS


def clean(rng: Rng, call: str) -> tuple[pd.DataFrame, dict[str, str]]:
    """30 to 500 rows: in radians or whole degrees, and in a third of the samples in clusters."""
    n, kappa, mu = rng.choice([30, 100, 500]), rng.choice([2, 5, 20]), rng.uniform(0, 2 * np.pi)
    x, u, half = rng.normal(size=n), rng.uniform(-np.pi, np.pi, n), np.arange(n) % 2
    effects = {"regress": 2 * np.arctan(0.3 * x), "regress, identity link": 0.5 * x}
    effects |= {"fit_tree": x > 0, "fit_forest": x > 0, "trig_regress": u}
    y = rng.vonmises(mu + effects.get(call, 0 * x), kappa)
    if call == "isotropy_test":
        y = ct.families.CIPC(mu, np.sqrt(kappa)).sample(n, rng)
    options = {"cluster": "id"} if n >= 100 and rng.random() < 0.5 else {}
    if rng.random() < 0.5:
        y, u = (np.degrees(angles).round() % 360 for angles in (y, u))
        options["unit"] = "degrees"
    return pd.DataFrame({"y": y, "x": x, "u": u, "half": half, "id": np.arange(n) // 5}), options


def any_warning(call: str, rng: Rng) -> bool:
    table, options = clean(rng, call)
    return bool(with_warnings(CALLS[call], table, **options)[1])


# lscv_g searches the paper's range, and rightly warns where sharp samples need more.
TRIALS = {
    call: Trial(f"Clean rows: {call} warns", partial(any_warning, call), 600, None, 0.05)
    for call in CALLS
}


def measure(scale: float) -> Iterator[Figure]:
    return figures(TRIALS.values(), scale)
