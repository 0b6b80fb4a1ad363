"""How often the default GCPC fit is as high as the best of many random starts.

Run `python -m benchmarks.study_global_fit`. The rival is SciPy's L-BFGS-B on the density as the
paper prints it, so it shares no code with the fit.
"""

import argparse
import math
import warnings

import numpy as np
from scipy.optimize import minimize

import circtrees as ct
from circtrees._types import FloatArray

# The printed density loses digits as gamma grows, so the rival stays below e^7.
_BOUNDS = [(None, None), (-12, 7), (-12, 18)]


def loss_and_gradient(point: FloatArray, theta: FloatArray) -> tuple[float, FloatArray]:
    """Minus the log-likelihood in (omega, log gamma, log lam)."""
    gamma, lam = math.exp(point[1]), math.exp(point[2])
    c, x, y = math.hypot(1, gamma), np.cos(theta - point[0]), np.sin(theta - point[0])
    b = x * x + y * y / lam
    root = np.sqrt(b)
    d = c * b - gamma * x * root
    by_b = (c - gamma * x / (2 * root)) / d
    gradient = [
        by_b @ (2 * x * y) * (1 - 1 / lam) - gamma * (y * root / d).sum(),
        gamma * ((gamma / c * b - x * root) / d).sum(),
        len(theta) / 2 - by_b @ (y * y) / lam,
    ]
    loss = np.log(d).sum() + len(theta) * (math.log(2 * math.pi) + point[2] / 2)
    return loss, np.array(gradient)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=300)
    parser.add_argument("--starts", type=int, default=200)
    options = parser.parse_args()
    warnings.simplefilter("ignore", ct.FitWarning)
    rng = np.random.default_rng(0)
    matched, single = 0, 0.0
    for _ in range(options.samples):
        n, gamma, lam = np.exp(rng.uniform(np.log([30, 0.1, 0.1]), np.log([500, 20, 10])))
        theta = ct.families.GCPC(rng.uniform(-math.pi, math.pi), gamma, lam).sample(round(n), rng)
        starts = rng.uniform([-math.pi, -3, -3], [math.pi, 4, 4], (options.starts, 3))
        reached = -np.array(
            [minimize(loss_and_gradient, s, (theta,), jac=True, bounds=_BOUNDS).fun for s in starts]
        )
        ours = ct.fit_distribution(theta, "gcpc").loglik
        matched += ours >= reached.max() - 1e-4
        single += np.mean(reached >= max(ours, reached.max()) - 1e-2)
    print(f"The default fit matched the best of {options.starts} starts", end=" ")
    print(f"in {matched} of {options.samples} samples.")
    print(f"One random start came within 0.01 of the best in {single / options.samples:.0%}.")


if __name__ == "__main__":
    main()
