"""Reading beside pandas, saving beside pickle, and the memory that `predict` needs."""

import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

import circtrees as ct
from benchmarks.harness import Figure, seconds

_STATUS = Path("/proc/self/status")


def _station(rows: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    speed = rng.gamma(3, 2, rows).round(1)
    times = np.datetime64("2020-01-01T00:00:00") + np.arange(rows) * 600
    return pd.DataFrame(
        {
            "time": times.astype(str),
            "site": rng.choice(["harbour", "ridge", "valley"], rows),
            "speed": speed,
            "pressure": np.where(
                rng.random(rows) < 0.02, np.nan, rng.normal(1013, 9, rows).round(1)
            ),
            "direction": np.degrees(rng.vonmises(np.where(speed > 6, 1, -2), 3)).astype(int) % 360,
        }
    )


def _write(table: pd.DataFrame, path: Path, *, quoted: bool = False) -> Path:
    options = pyarrow.csv.WriteOptions(quoting_style="needed" if quoted else "none")
    pyarrow.csv.write_csv(pa.Table.from_pandas(table), path, options)
    return path


def reading(folder: Path, rows: int = 1_000_000) -> Iterator[Figure]:
    # pandas reads on every core whatever OMP_NUM_THREADS says, so Arrow gets them back too.
    pa.set_cpu_count(os.cpu_count() or 1)
    rng, station = np.random.default_rng(0), _station(rows)
    tables = {
        "a station's record": station,
        "the same, quoted": station,
        "floats": pd.DataFrame(rng.normal(size=(rows, 4)), columns=list("abcd")),
        "small integers": pd.DataFrame(rng.integers(0, 99, (rows, 6)), columns=list("abcdef")),
        "one column": station[["direction"]],
    }
    for name, table in tables.items():
        path = _write(table, folder / "read.csv", quoted="quoted" in name)
        readers = partial(ct.read_table, path), partial(pd.read_csv, path)
        # In turns, since each takes a tenth of a second and the machine's speed drifts.
        turns = [[seconds(read, 1, warm=not i) for read in readers] for i in range(7)]
        ours, peer = np.median(turns, axis=0)
        work = f"read_table over read_csv, {rows:,} rows, {name}"
        yield Figure(work, ours / peer, at_most=1.5, detail=f"{ours:.3g} s against {peer:.3g} s")


def _peak_memory(*arguments: object) -> int:
    """In kB. A child's `ru_maxrss` would start from this process's own peak."""
    code = (
        "import atexit, circtrees.cli;"
        f"atexit.register(lambda: print(open('{_STATUS}').read())); circtrees.cli.main()"
    )
    command = [sys.executable, "-c", code, *map(str, arguments)]
    status = subprocess.check_output(command, stderr=subprocess.DEVNULL, text=True)
    return int(status.partition("VmHWM:")[2].split()[0])


def predicting(folder: Path, rows: int = 100_000) -> Iterator[Figure | str]:
    if not _STATUS.exists():
        yield "The memory of predict is not measured on this system."
        return
    model, out = folder / "tree.json", folder / "out.csv"
    ct.save(ct.fit_tree("direction ~ speed + site", _station(5000), unit="degrees"), model)
    paths = [_write(_station(n), folder / f"{n}.csv") for n in (rows, 10 * rows)]
    small, large = (_peak_memory("predict", model, path, "--out", out) for path in paths)
    yield Figure(
        f"peak memory of predict, {10 * rows:,} over {rows:,} rows",
        large / small,
        at_most=1.2,
        detail=f"{large >> 10} MiB against {small >> 10} MiB",
    )


def saving(folder: Path) -> Iterator[Figure]:
    formula, path = "direction ~ speed + pressure + site", folder / "forest.json"
    forest = ct.fit_forest(formula, _station(50_000), unit="degrees", n_estimators=200)
    pickled = len(pickle.dumps(forest))
    save, load = seconds(partial(ct.save, forest, path), 3), seconds(partial(ct.load, path), 3)
    size = path.stat().st_size
    detail = f"{size / 1e6:.3g} MB, saved in {save:.2g} s, loaded in {load:.2g} s"
    yield Figure("size of a saved forest over its pickle", size / pickled, detail=detail)


def measure() -> Iterator[Figure | str]:
    with tempfile.TemporaryDirectory() as folder:
        for part in (predicting, reading, saving):
            yield from part(Path(folder))
