"""Six estimators on clean data, with vertical outliers, and with leverage points.

The design is that of the paper on robust Jammalamadaka-Sarma regression: u is von Mises(pi, 2),
and v is the direction of (cos(u + 2), sin(u + 2)) plus normal noise of variance 0.03. A leverage
point has its u redrawn from von Mises(0, 6). The paper does not say how far a vertical outlier is
turned; here it is 0.6 pi.

Each figure is a median over the trials. A(kappa) is the mean cosine of all the residuals. The
error is the median angle, in degrees, between the fit and the true curve at the clean rows.

    python robust_scenarios.py [--trials 200] [--rows 100] [--share 0.3] [--separate]
"""

import argparse
import warnings

import numpy as np
import pandas as pd

import circtrees as ct

METHODS = ("ls", "huber", "biweight", "lts", "lms", "mm")
SCENARIOS = ("clean", "vertical", "leverage")


def simulate(scenario: str, rows: int, share: float, seed: int) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    u = rng.vonmises(np.pi, 2, rows)
    v = np.angle(np.exp(1j * (u + 2)) + rng.normal(0, np.sqrt(0.03), (rows, 2)) @ [1, 1j])
    clean = np.arange(rows) >= (0 if scenario == "clean" else round(share * rows))
    if scenario == "vertical":
        v[~clean] += 0.6 * np.pi
    if scenario == "leverage":
        u[~clean] = rng.vonmises(0, 6, np.count_nonzero(~clean))
    return pd.DataFrame({"u": u, "v": v, "clean": clean})


def score(table: pd.DataFrame, method: str, joint: bool) -> dict[str, float]:
    fit = ct.trig_regress("v ~ u", table, method=method, joint=joint)
    clean = table[table["clean"]]
    errors = np.angle(np.exp(1j * (fit.predict(clean) - (clean["u"] + 2))), deg=True)
    return {
        "A(kappa)": fit.mean_cosine,
        "error": np.median(np.abs(errors)),
        "warned": bool(fit.notes),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trials", type=int, default=20)
    parser.add_argument("--rows", type=int, default=100)
    parser.add_argument("--share", type=float, default=0.3, help="the share of bad rows")
    parser.add_argument("--separate", action="store_true", help="fit cos and sin apart")
    options = parser.parse_args()

    warnings.simplefilter("ignore", ct.FitWarning)  # They are counted instead.
    records = []
    for scenario in SCENARIOS:
        for seed in range(options.trials):
            table = simulate(scenario, options.rows, options.share, seed)
            for method in METHODS:
                scores = score(table, method, joint=not options.separate)
                records.append({"scenario": scenario, "method": method, **scores})
    results = pd.DataFrame(records)
    medians = results.pivot_table(["A(kappa)", "error"], "method", "scenario", "median", sort=False)
    print(f"{options.trials} trials of {options.rows} rows, {options.share:.0%} of them bad\n")
    print(medians.round(3).to_string())
    print(f"\n{results['warned'].sum()} of {len(results)} fits gave a warning.")


if __name__ == "__main__":
    main()
