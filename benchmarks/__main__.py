"""`python -m benchmarks [NAME ...]` runs the named comparisons, or all of them, on one thread."""

import importlib
import os
import pkgutil
import sys
from pathlib import Path


def main(names: list[str]) -> None:
    for pool in ("OMP", "OPENBLAS", "MKL"):
        os.environ[f"{pool}_NUM_THREADS"] = "1"
    modules = pkgutil.iter_modules([str(Path(__file__).parent)])
    known = [m.name.removeprefix("bench_") for m in modules if m.name.startswith("bench_")]
    if unknown := set(names) - set(known):
        sys.exit(f"No benchmark {', '.join(sorted(unknown))}. Choose from {', '.join(known)}.")
    for name in names or known:
        print(f"\n{name}", flush=True)
        for figure in importlib.import_module(f"benchmarks.bench_{name}").measure():
            print(f"  {figure}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
