"""Does every seed converge? `python -m benchmarks.study_convergence [DATA.csv]`.

Fits `y ~ x1 + x2 | x3` with twenty seeds, and again with the angles turned so that mu0 is pi. The
data is the circtree vignette's where a file is given, and otherwise simulated to its design.
"""

import math
import sys

import pandas as pd

import circtrees as ct

FORMULA, SEEDS = "y ~ x1 + x2 | x3", 20


def converges(label: str, table: pd.DataFrame) -> bool:
    fits = (ct.bayes.regress(FORMULA, table, random_state=seed) for seed in range(SEEDS))
    runs = pd.DataFrame(
        (fit.converged, fit.table["r_hat"].max(), fit.table["ess_bulk"].min(), fit.divergences)
        for fit in fits
    )
    print(
        f"{label}: {runs[0].sum()} of {SEEDS} converged; largest R-hat {runs[1].max():.4f}, "
        f"least ESS {runs[2].min():,.0f}, {runs[3].sum()} divergences"
    )
    return bool(runs[0].all())


if __name__ == "__main__":
    data = pd.read_csv(sys.argv[1]) if sys.argv[1:] else ct.simulate_regression(random_state=0)
    turned = (data["y"] + math.pi - ct.regress(FORMULA, data).params["mu0"]) % math.tau
    passed = [converges("as given", data), converges("mu0 at pi", data.assign(y=turned))]
    sys.exit(None if all(passed) else "Some seeds did not converge.")
