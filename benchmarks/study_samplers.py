"""Is NUTS right wherever it is trusted? `python -m benchmarks.study_samplers [TABLES]`.

Each table is a GCPC regression whose mean vector passes zero at some distance. The nearer it
passes, the rougher the posterior. NUTS and SMC are compared by the largest gap between their
distribution functions, over all parameters.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy.stats import ks_2samp

import circtrees as ct

ROWS, DISTANCES = 60, (0.0, 0.5, 1.0, 3.0)


def simulate(distance: float, seed: int) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    x = rng.normal(size=ROWS)
    mean = (distance + 0.7j * x) * np.exp(1j * rng.uniform(-np.pi, np.pi))
    lam = np.exp(rng.normal(0, 1.5))
    y = ct.families.GCPC(np.angle(mean), np.abs(mean), lam).sample(None, rng)
    return pd.DataFrame({"x": x, "y": y})


def compare(distance: float, seed: int) -> dict[str, object]:
    table = simulate(distance, seed)
    nuts, smc = (
        ct.bayes.regress("y ~ x", table, family="gcpc", method=method, chains=2, n_jobs=1)
        for method in ("nuts", "smc")
    )
    draws = [fit._quantities.draws.reshape(-1, len(fit.params)) for fit in (nuts, smc)]
    return {
        "distance": distance,
        "doubt": nuts.idata["sample_stats"].attrs.get("doubt", "-"),
        "gap": round(float(ks_2samp(*draws).statistic.max()), 3),
        "nuts_r_hat": round(float(nuts.table["r_hat"].max()), 3),
        "divergences": nuts.divergences,
        "nuts_converged": nuts.converged,
        "smc_converged": smc.converged,
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", ct.FitWarning)
    for seed in range(int(sys.argv[1]) if sys.argv[1:] else 24):
        print(compare(DISTANCES[seed % len(DISTANCES)], seed), flush=True)
