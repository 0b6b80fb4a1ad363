"""How often a Bayesian mixture's intervals cover: `python -m benchmarks.study_bayes_mixtures`.

The first component lies at pi in every design. Labels are matched to the truth once for each fit,
by the posterior means, so labels that switched between draws would show as wide intervals.
"""

import math
import sys
import warnings
from dataclasses import dataclass

import numpy as np

import circtrees as ct
from circtrees._types import FloatArray


@dataclass(frozen=True)
class Design:
    rows: int
    mu: tuple[float, float]
    kappa: tuple[float, float]
    weight: float = 0.6
    step: float = 0.0
    """The rounding, in radians."""

    def sample(self, rng: np.random.Generator) -> FloatArray:
        second = (rng.random(self.rows) > self.weight).astype(int)
        theta = rng.vonmises(np.array(self.mu)[second], np.array(self.kappa)[second])
        return np.rint(theta / self.step) * self.step if self.step else theta


DESIGNS = {
    "apart, 50 rows": Design(50, (math.pi, 1.0), (8, 8)),
    "overlapping": Design(300, (math.pi, 2.2), (8, 8)),
    "one inside the other": Design(300, (math.pi, math.pi), (2, 40)),
    "rounded to 10 degrees": Design(300, (math.pi, 1.0), (3, 20), step=math.radians(10)),
}


def outcome(design: Design, rng: np.random.Generator) -> tuple[float, bool, bool]:
    """The share of five 95% intervals that cover, and whether the fit converged and had a note."""
    post = ct.bayes.fit_mixture(design.sample(rng), chains=2, n_jobs=1, random_state=rng)
    truth = np.array([design.mu, design.kappa, (design.weight, 1 - design.weight)])
    means = post.params.to_numpy().reshape(3, 2)

    def distance(values: FloatArray) -> float:
        return np.sum(1 - np.cos(means[0] - values[0]) + np.log(means[1] / values[1]) ** 2 / 20)

    values = min(truth, truth[:, ::-1], key=distance).ravel()
    low, high = post.confint().to_numpy().T
    covered = (low <= values) & (values <= high)
    covered[:2] = ((values - low) % math.tau <= (high - low) % math.tau)[:2]
    return float(covered[:5].mean()), post.converged, bool(post.notes)


def main(samples: int) -> None:
    warnings.simplefilter("ignore", ct.CirctreesWarning)
    print(f"{samples} samples of each design")
    for name, design in DESIGNS.items():
        found = np.array([outcome(design, rng) for rng in np.random.default_rng(0).spawn(samples)])
        covered, converged, noted = found.mean(axis=0)
        error = found[:, 0].std() / math.sqrt(samples)
        print(
            f"{name:24} cover {covered:.1%} (error {error:.1%}), converged {converged:.0%}, "
            f"with a note {noted:.0%}",
            flush=True,
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 100)
