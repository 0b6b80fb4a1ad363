"""Rerun Tables 1 and 2 of Tsagris and Alzeley (arXiv:2603.04030), and size up the bootstrap.

Each figure is the share of true null hypotheses rejected at the 5% level. It "agrees" with the
paper's if they differ by less than two standard errors of their difference. A full run takes some
minutes; `--replicates 50` gives a quick look. The picture goes to output/.
"""

import argparse
import math
from collections.abc import Callable
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import circtrees as ct
from circtrees.families import GCPC

ALPHA = 0.05
PAPER_REPLICATES = 1000
TABLE_1 = {30: 0.065, 50: 0.059, 70: 0.066, 100: 0.062, 150: 0.067, 200: 0.063}
TABLE_2 = {
    (30, 50): {"gcpc": 0.054, "cipc": 0.098},
    (30, 70): {"gcpc": 0.056, "cipc": 0.094},
    (30, 100): {"gcpc": 0.060, "cipc": 0.102},
    (50, 70): {"gcpc": 0.048, "cipc": 0.100},
    (50, 100): {"gcpc": 0.059, "cipc": 0.101},
    (70, 100): {"gcpc": 0.061, "cipc": 0.092},
}
Study = Callable[[np.random.Generator], float]


def one_sample(n: int, n_resamples: int = 0) -> Study:
    def pvalue(rng: np.random.Generator) -> float:
        angles = GCPC(2, 3, 2).sample(n, rng)
        test = ct.location_test(angles, mu=2.0, n_resamples=n_resamples, random_state=rng)
        # The paper's p-values, without the corrections that `test.pvalue` makes.
        return (test.n_extreme + 1) / (n_resamples + 1) if n_resamples else test.asymptotic_pvalue

    return pvalue


def two_samples(sizes: tuple[int, int], family: str) -> Study:
    def pvalue(rng: np.random.Generator) -> float:
        small, large = GCPC(2, 4, 1).sample(sizes[0], rng), GCPC(2, 2, 3).sample(sizes[1], rng)
        return ct.location_test(small, large, family=family).asymptotic_pvalue

    return pvalue


def size(study: Study, replicates: int, *seed: int) -> float:
    rng = np.random.default_rng(seed)
    return float(np.mean([study(rng) <= ALPHA for _ in range(replicates)]))


def compare(replicates: int) -> pd.DataFrame:
    rows = [
        ("Table 1", str(n), size(one_sample(n), replicates, n), paper)
        for n, paper in TABLE_1.items()
    ]
    for family in ("gcpc", "cipc"):
        for pair, paper in TABLE_2.items():
            found = size(two_samples(pair, family), replicates, *pair)
            rows.append(
                (f"Table 2, {family.upper()}", "{}, {}".format(*pair), found, paper[family])
            )
    table = pd.DataFrame(rows, columns=["study", "n", "found", "paper"])
    pooled = (table.found * replicates + table.paper * PAPER_REPLICATES) / (
        replicates + PAPER_REPLICATES
    )
    error = np.sqrt(pooled * (1 - pooled) * (1 / replicates + 1 / PAPER_REPLICATES))
    return table.assign(agrees=(table.found - table.paper).abs() < 2 * error)


def draw(table: pd.DataFrame, replicates: int, path: Path) -> None:
    figure, panels = plt.subplots(1, 3, figsize=(12, 3.8), sharey=True, layout="constrained")
    noise = 2 * math.sqrt(ALPHA * (1 - ALPHA) / replicates)
    for ax, (study, rows) in zip(panels, table.groupby("study", sort=False), strict=True):
        ax.axhspan(ALPHA - noise, ALPHA + noise, color="0.92", label="5%, within chance")
        ax.plot(rows.n, rows.found, "o", label="this run")
        ax.plot(rows.n, rows.paper, "x", label="the paper")
        ax.set(title=study, xlabel="sample size")
    panels[0].set(ylabel="share rejected", ylim=(0, None))
    panels[0].legend()
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path, dpi=150)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=PAPER_REPLICATES)
    parser.add_argument("--n-resamples", "--n-boot", type=int, default=199)
    options = parser.parse_args()
    table = compare(options.replicates)
    print(table.to_string(index=False, float_format="{:.3f}".format), flush=True)
    draw(table, options.replicates, Path("output/gcpc_paper_studies.png"))
    found = size(one_sample(30, options.n_resamples), options.replicates, 30)
    print(f"\nTable 1 at n = 30, with {options.n_resamples} bootstrap samples: {found:.3f}")


if __name__ == "__main__":
    main()
