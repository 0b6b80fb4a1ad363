import numpy as np
import pandas as pd
import pytest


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
