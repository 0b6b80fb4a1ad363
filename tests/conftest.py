"""Fixtures for every test."""

import json
import os
from dataclasses import dataclass
from pathlib import Path

for pool in ("OMP", "OPENBLAS", "MKL"):
    os.environ.setdefault(f"{pool}_NUM_THREADS", "1")
os.environ["MPLBACKEND"] = "Agg"

import numpy as np  # noqa: E402
import pandas as pd  # noqa: E402
import pytest  # noqa: E402
from hypothesis import HealthCheck, settings  # noqa: E402

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.register_profile(
    "fresh", settings.get_profile("seeded"), derandomize=False, max_examples=150
)
settings.load_profile("seeded")


class SharedMaterial:
    """Real data and reference values, which are kept beside the project and not in it."""

    root = Path(__file__).resolve().parents[2] / "shared"

    def path(self, name):
        if not (self.root / name).exists():
            pytest.skip(f"../shared/{name} is absent")
        return self.root / name

    def table(self, name):
        return pd.read_csv(self.path(f"data/{name}"))

    def reference(self, name):
        return json.loads(self.path(f"reference/{name}").read_text())


@pytest.fixture(scope="session")
def shared():
    return SharedMaterial()


@pytest.fixture(scope="session")
def mixed():
    """Every kind of variable matters, and some values are missing. `y` is in radians."""
    rng = np.random.default_rng(5)
    n = 1500
    table = pd.DataFrame(
        {
            "x": rng.normal(size=n),
            "steps": rng.integers(5, size=n),
            "site": rng.choice(list("abcde"), n),
            "size": pd.Categorical.from_codes(rng.integers(3, size=n), ["S", "M", "L"], True),
            "hour": rng.integers(24, size=n),
        }
    )
    mu = (
        1.2 * (table["x"] > 0.3)
        + 0.9 * table["site"].isin(["b", "e"])
        + 0.8 * ((table["hour"] >= 21) | (table["hour"] <= 4))
        + 0.6 * (table["size"] == "L")
    )
    table["y"] = rng.vonmises(mu, 3 + 2 * table["steps"])
    table.loc[rng.random(n) < 0.05, "x"] = np.nan
    table.loc[rng.random(n) < 0.05, "site"] = None
    return table


@pytest.fixture(scope="session")
def formula():
    return "y ~ x + steps + site + size + circular(hour, 24)"


@dataclass
class Outcome:
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Run a command in this process."""
    from circtrees.cli import main

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stopped:
            main([str(word) for word in arguments])
        return Outcome(stopped.value.code, *capsys.readouterr())

    return run


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    import sys

    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
