import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="session")
def simulate():
    """v = u + 2 with noise. The first `share` of the rows are outliers in v, or in u."""

    def make(seed=0, n=100, *, outliers=None, share=0.3, noise=0.03**0.5, kappa_u=2):
        rng = np.random.default_rng(seed)
        u = rng.vonmises(np.pi, kappa_u, n)
        v = np.angle(np.exp(1j * (u + 2)) + noise * (rng.normal(size=(n, 2)) @ [1, 1j]))
        bad = int(share * n)
        if outliers == "vertical":
            v[:bad] += 0.6 * np.pi
        elif outliers == "leverage":
            u[:bad] = rng.vonmises(0, 6, bad)
        return pd.DataFrame({"u": u, "v": v})

    return make
