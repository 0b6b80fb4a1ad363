"""Does the squared error of GCPC regression coefficients fall as 1/n?

This reruns the study behind Table 3 of the paper on the generalised circular projected Cauchy
distribution: three designs and two values of lambda, and a line through log error against log n.
The paper has 50 samples at each of 50 sizes; here there are more samples at fewer sizes.

    python examples/gcpc_regression_rate.py [--replicates 1000] [--sizes 100 200 ...] [--jobs N]
"""

import argparse
import itertools
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from joblib import Parallel, delayed
from numpy.typing import NDArray

import circtrees as ct

# For each design: its formula, and the paper's coefficients as cos + i sin.
DESIGNS = {
    "circular": ("y ~ circular(u)", [1.874 + 2.550j, -1.473 - 2.023j, -1.157 - 1.554j]),
    "continuous": ("y ~ x", [1.641 + 1.949j, -0.101 - 0.119j]),
    "both": (
        "y ~ circular(u) + x",
        [1.859 + 3.508j, -1.500 - 2.914j, -0.960 - 1.855j, -0.246 - 0.181j],
    ),
}
LAMBDAS = (0.5, 5.0)


def squared_errors(design: str, lam: float, n: int, replicates: int) -> NDArray[np.float64]:
    """The squared Frobenius error of each of several fits."""
    formula, truth = DESIGNS[design]
    rng = np.random.default_rng([list(DESIGNS).index(design), LAMBDAS.index(lam), n])
    errors = np.empty(replicates)
    for i in range(replicates):
        u, x = rng.vonmises(2, 5, n), rng.exponential(0.5, n)
        waves = [np.cos(u), np.sin(u)] if design != "continuous" else []
        mean = np.dot(truth, [np.ones(n), *waves, *([x] if design != "circular" else [])])
        y = ct.families.GCPC(np.angle(mean), np.abs(mean), lam).sample(random_state=rng)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ct.FitWarning)
            fit = ct.regress(formula, {"u": u, "x": x, "y": y}, family="gcpc")
        cos, sin = fit.params.drop("lam").to_numpy().reshape(2, -1)
        errors[i] = np.sum(np.abs(cos + 1j * sin - truth) ** 2)
    return errors


def slope(sizes: NDArray[np.int64], errors: NDArray[np.float64]) -> float:
    return np.polyfit(np.log(sizes), np.log(errors), 1)[0] if len(sizes) > 1 else np.nan


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--replicates", type=int, default=1000)
    parser.add_argument("--sizes", type=int, nargs="+", default=[100, 500, 1000, 2000, 5000])
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    sizes = np.array(options.sizes)
    large = sizes >= 500

    figure, axes = plt.subplots(1, 3, figsize=(11, 3.6), layout="constrained")
    panels = dict(zip(DESIGNS, axes, strict=True))
    print("Slope of log squared error on log n. The paper finds about -1 throughout.")
    print(f"{'design':<12}{'lambda':>7}{'mean':>8}{'mean, n >= 500':>16}{'median':>8}")
    for design, lam in itertools.product(DESIGNS, LAMBDAS):
        runs = (delayed(squared_errors)(design, lam, n, options.replicates) for n in sizes)
        errors = np.array(Parallel(options.jobs)(runs))
        mean, median = errors.mean(axis=1), np.median(errors, axis=1)
        print(
            f"{design:<12}{lam:>7g}{slope(sizes, mean):>8.2f}"
            f"{slope(sizes[large], mean[large]):>16.2f}{slope(sizes, median):>8.2f}",
            flush=True,
        )
        ax = panels[design]
        (line,) = ax.loglog(sizes, median, "o-", label=f"λ = {lam:g}")
        ax.loglog(sizes, median[-1] * sizes[-1] / sizes, ":", color=line.get_color())
        ax.set(title=design, xlabel="n", ylabel="median squared error (dotted: 1/n)")
        ax.legend()
    Path("output").mkdir(exist_ok=True)
    figure.savefig("output/gcpc_regression_rate.png", dpi=150)


if __name__ == "__main__":
    main()
