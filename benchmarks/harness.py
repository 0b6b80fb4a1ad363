"""Timing, memory and R, for every benchmark.

A benchmark is a module `bench_NAME.py` whose `measure()` yields a `Figure` for each target, or a
line of text where a peer is absent.
"""

import json
import shutil
import statistics
import subprocess
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd


@dataclass(frozen=True)
class Figure:
    """One measured ratio beside its target."""

    work: str
    value: float
    at_least: float | None = None
    at_most: float | None = None
    detail: str = ""

    def __str__(self) -> str:
        low, high = self.at_least, self.at_most
        met = (low is None or self.value >= low) and (high is None or self.value <= high)
        ends = {"at least": low, "at most": high}
        target = ", ".join(f"{k} {v:,g}" for k, v in ends.items() if v is not None) or "none"
        value = f"{self.value:,.0f}" if self.value >= 1000 else f"{self.value:.4g}"
        detail = f" [{self.detail}]" if self.detail else ""
        return f"{'ok    ' if met else 'MISSED'} {self.work}: {value} (target {target}){detail}"


def seconds(work: Callable[[], object], repeats: int = 5, *, warm: bool = True) -> float:
    """The median wall time, after one run that is not counted if `warm`."""
    if warm:
        work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def speedup(work: str, ours: float, peer: float, at_least: float) -> Figure:
    """How many times faster we are than the peer."""
    return Figure(work, peer / ours, at_least=at_least, detail=f"{ours:.3g} s against {peer:.3g} s")


def peak_bytes(work: Callable[[], object]) -> int:
    """The most memory that `work` held at once, counting NumPy's and numba's arrays."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def has_r(*packages: str) -> bool:
    """Whether R is installed with jsonlite and these packages."""
    code = "; ".join(f"library({name})" for name in ("jsonlite", *packages))
    found = shutil.which("Rscript")
    return (
        bool(found) and not subprocess.run(["Rscript", "-e", code], capture_output=True).returncode
    )


def run_r(script: str, table: pd.DataFrame, *arguments: object) -> Any:
    """Run `r/SCRIPT DATA.csv ARGUMENTS` and return the JSON that it prints."""
    with tempfile.TemporaryDirectory() as folder:
        data = Path(folder) / "data.csv"
        table.to_csv(data, index=False)
        command = ["Rscript", Path(__file__).parent / "r" / script, data, *arguments]
        return json.loads(subprocess.check_output([str(word) for word in command]))
