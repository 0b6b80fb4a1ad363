"""`circtrees tree` on a small file as a whole process, beside an R script that grows the same."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import circtrees as ct
from benchmarks.harness import Figure, has_r, seconds


def measure() -> Iterator[Figure | str]:
    if not has_r("partykit"):
        yield "R with partykit is not installed, so there is nothing to compare with."
        return
    with tempfile.TemporaryDirectory() as folder:
        ct.simulate_tree(1000, random_state=0).to_csv(data := f"{folder}/data.csv", index=False)

        def run(*command: str | Path, **variables: str) -> None:
            subprocess.run(command, check=True, capture_output=True, env=os.environ | variables)

        def ours(**variables: str) -> None:
            run(sys.executable, "-m", "circtrees", "tree", data, "y ~ x1 + x2", **variables)

        peer = seconds(lambda: run("Rscript", Path(__file__).parent / "r" / "mob.R", data), 7)
        cold = seconds(lambda: ours(NUMBA_CACHE_DIR=tempfile.mkdtemp(dir=folder)), 3)
        for state, taken, most in (("warm", seconds(ours, 7), 1), ("nothing compiled", cold, 6)):
            work = f"A tree of 1,000 rows as a whole process, {state}, time over R's"
            yield Figure(
                work, taken / peer, at_most=most, detail=f"{taken:.3g} s against {peer:.3g} s"
            )
