"""`python -m benchmarks.study_real_data [PART ...] [--scale SHARE]` prints the study's figures."""

import argparse
import importlib
import pkgutil
import warnings
from pathlib import Path

import circtrees as ct


def main() -> None:
    modules = pkgutil.iter_modules([str(Path(__file__).parent)])
    known = [module.name for module in modules if not module.name.startswith("_")]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(known)}; by default all")
    parser.add_argument("--scale", type=float, default=1.0, help="a factor on the replicates")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(known):
        parser.error(f"no part {', '.join(sorted(unknown))}; choose from {', '.join(known)}")
    warnings.simplefilter("ignore", ct.CirctreesWarning)
    for part in options.parts or known:
        print(f"\n{part}", flush=True)
        for figure in importlib.import_module(f"{__package__}.{part}").measure(options.scale):
            print(f"  {figure}", flush=True)


if __name__ == "__main__":
    main()
