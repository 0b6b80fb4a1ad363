"""Fixtures for every test."""

import gc
import io
import json
import os
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

for pool in ("OMP", "OPENBLAS", "MKL"):
    os.environ.setdefault(f"{pool}_NUM_THREADS", "1")
os.environ["MPLBACKEND"] = "Agg"
if version("pytensor").startswith("2."):
    # It would call the C compiler for each operation, which takes an hour with an empty cache.
    # PyTensor 3 uses numba unasked. Flags of your own come last, and so override these.
    os.environ["PYTENSOR_FLAGS"] = "mode=NUMBA,cxx=," + os.environ.get("PYTENSOR_FLAGS", "")
gc.set_threshold(50_000)  # The compilers leave millions of objects for each collection to walk.

import numpy as np  # noqa: E402
import pandas as pd  # noqa: E402
import pytest  # noqa: E402
from hypothesis import HealthCheck, settings  # noqa: E402
from scipy import stats  # noqa: E402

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
    """Reference values and simulated tables, and the real data that is kept beside the project."""

    kept = Path(__file__).resolve().parent / "reference"
    beside = Path(__file__).resolve().parents[2] / "shared"

    def path(self, name):
        """A file of real data. The test is skipped without it."""
        if not (self.beside / name).exists():
            pytest.skip(f"../shared/{name} is real data, and is absent")
        return self.beside / name

    def table(self, name):
        simulated = self.kept / name
        return pd.read_csv(simulated if simulated.exists() else self.path(f"data/{name}"))

    def reference(self, name):
        return json.loads((self.kept / name).read_text())


@pytest.fixture(scope="session")
def shared():
    return SharedMaterial()


class MonteCarlo:
    """Checks of random output. Right code fails one of them with probability `RISK`."""

    RISK = 1e-4

    def share_bounds(self, replicates, low, high=None):
        """The least and greatest share to expect when the true rate is from `low` to `high`."""
        least = stats.binom.ppf(self.RISK / 2, replicates, low)
        greatest = stats.binom.isf(self.RISK / 2, replicates, low if high is None else high)
        return least / replicates, greatest / replicates

    def assert_share(self, outcomes, low, high=None):
        """Independent yes-or-no outcomes have the rate `low`, or one from `low` to `high`."""
        outcomes = np.asarray(outcomes, dtype=bool)
        least, greatest = self.share_bounds(outcomes.size, low, high)
        share = outcomes.mean()
        assert least <= share <= greatest, (
            f"{share:.4f} of {outcomes.size} is outside {least:.4f} to {greatest:.4f}"
        )

    def assert_follows(self, values, cdf):
        """Independent values have this distribution function, by Kolmogorov and Smirnov's test."""
        assert stats.kstest(values, cdf).pvalue > self.RISK

    def assert_near(self, estimate, expected, se, df=np.inf, bias=0.0):
        """Estimates with standard errors `se` equal `expected`, give or take a known `bias`."""
        error = np.abs(np.asarray(estimate) - expected)
        bound = stats.t.isf(self.RISK / 2 / error.size, df) * np.asarray(se) + bias
        assert np.all(error <= bound), f"{estimate} is not within {bound} of {expected}"

    def assert_mean(self, values, expected, bias=0.0):
        """Values that are independent along the first axis have the mean `expected`."""
        values = np.asarray(values, dtype=float)
        self.assert_near(values.mean(axis=0), expected, stats.sem(values), len(values) - 1, bias)


@pytest.fixture(scope="session")
def monte_carlo():
    return MonteCarlo()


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
    code: int = 0
    out: str = ""
    err: str = ""


@pytest.fixture(scope="session")
def capture():
    """Like `capsys`, for code that may import a library for the first time.

    PyMC's progress bar keeps the `sys.stderr` that it finds on import. `capsys` closes its streams
    when a test ends, which fails the next test to draw a bar. These streams are left open.
    """

    @contextmanager
    def capturing():
        outcome = Outcome()
        out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", newline="") for _ in range(2))
        with redirect_stdout(out), redirect_stderr(err):
            yield outcome
        out.flush()
        err.flush()
        outcome.out, outcome.err = out.buffer.getvalue().decode(), err.buffer.getvalue().decode()

    return capturing


@pytest.fixture
def cli(capture):
    """Run a command in this process."""
    from circtrees.cli import main

    def run(*arguments):
        with capture() as outcome, pytest.raises(SystemExit) as stopped:
            main([str(word) for word in arguments])
        outcome.code = stopped.value.code
        return outcome

    return run


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    import sys

    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
