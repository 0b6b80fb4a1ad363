"""Notice rows or clusters that are a series, where a method takes them to be independent."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from circtrees._types import FloatArray, IntArray
from circtrees.errors import DependenceWarning, Note, cure

_FEWEST, _MOST_LAGS = 20, 50
_FIRST_LAG, _LATER_LAG = 2.6, 3.6  # Standard errors. Chance passes them 1 time in 200.
_SLIGHT = 0.1  # A smaller correlation is let pass, however sure.
_MISSED = 0.1  # The share of a mean's variance that blocks of the advised length leave out.


class Likeness(NamedTuple):
    """The lag at which a series is most like itself, and the length of block that would do."""

    lag: int
    correlation: float
    block: int


def is_sorted(theta: FloatArray) -> bool:
    """Whether the angles are listed in order of size, as a bare sample often is."""
    steps = np.sign(np.diff(theta))
    return bool(min(np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)) <= 2)


def from_mean(theta: FloatArray) -> FloatArray:
    """The residuals of a bare sample."""
    return theta - math.atan2(np.sin(theta).sum(), np.cos(theta).sum())


def _tamed(x: FloatArray) -> FloatArray:
    """Centred, with the outer twentieths drawn in, lest two outliers pass for a correlation."""
    ends = len(x) // 20, len(x) - 1 - len(x) // 20
    x = x.clip(*np.partition(x, ends)[[*ends]])
    return x - x.mean()


def _likeness(x: FloatArray) -> Likeness | None:
    """None unless the autocorrelation of the centred `x` is beyond chance at some lag."""
    if (n := len(x)) < _FEWEST or (spread := x @ x) < 1e-18 * n:
        return None
    found = np.correlate(np.append(x, np.zeros(min(_MOST_LAGS, n // 5))), x)[1:] / spread
    limits = np.full(len(found), max(_SLIGHT, _LATER_LAG / math.sqrt(n)))
    limits[0] = max(_SLIGHT, _FIRST_LAG / math.sqrt(n))
    if not (beyond := found > limits).any():
        return None
    lag = int(np.argmax(found * beyond)) + 1
    steps = np.fft.irfft(np.abs(np.fft.rfft(x, 2 * n)) ** 2)[lag:n:lag] / spread
    steps = steps[: np.argmax(np.append(steps, 0) < _SLIGHT / 2)]
    # Blocks of b steps part k / b of the pairs that are k steps apart.
    parted = 2 * steps @ np.arange(1, len(steps) + 1) / (1 + 2 * steps.sum())
    return Likeness(lag, float(found[lag - 1]), lag * math.ceil(parted / _MISSED))


def _advice(block: float, n: int) -> str:
    step = 10 ** max(math.floor(math.log10(block)) - 1, 0)
    text = f"Blocks of about {math.ceil(block / step) * step:,} rows would do"
    if 10 * block > n:
        return f"{text}, but there are few so long: a trend or a season may need to be modelled."
    return f"{text}."


def series_notes(residuals: FloatArray, cluster: IntArray | None, n: int) -> list[Note]:
    """A note if the first of `n` rows, or their clusters, err like their neighbours."""
    if np.count_nonzero(known := ~np.isnan(residuals)) < _FEWEST:
        return []
    x = _tamed(np.sin(residuals[known]))
    found, option = _likeness(x), cure("cluster=", "--cluster")
    if cluster is not None:
        if not (block := _longer_block(x, pd.factorize(cluster[known])[0], found)):
            return []
        text = (
            "Residuals show that neighbouring clusters are alike, as when the blocks of a time "
            "series are too short, so p-values are too small and intervals too narrow. Name "
            f"larger groups with {option}. {_advice(block, n)}"
        )
    elif found is None:
        return []
    else:
        which = "neighbouring rows" if found.lag == 1 else f"rows that are {found.lag} apart"
        text = (
            f"Residuals of {which} are correlated ({found.correlation:.2f}), as in a time series, "
            "so noise will pass for pattern. Name blocks of rows that are nearly independent, "
            f"such as weeks or animals, with {option}. {_advice(found.block, n)} If the rows are "
            "only sorted by something, the model misses its effect."
        )
    return [Note("series", text, DependenceWarning)]


def _longer_block(x: FloatArray, cluster: IntArray, rows: Likeness | None) -> float:
    """The rows that a block needs, if these clusters are too short; or else 0.

    The clusters' sums show it where they are many. Otherwise the rows do: the series runs on from
    one cluster into the next, and they are under half the length that it calls for.
    """
    sizes = np.bincount(cluster)
    sums = np.bincount(cluster, x) / np.sqrt(sizes)
    if found := _likeness(_tamed(sums)):
        return found.block * float(sizes.mean())
    # A pattern that every cluster repeats also runs on, but leaves their sums alike.
    if rows is None or np.mean(sums**2) < 2 * np.mean(x**2):
        return 0
    parted = cluster[rows.lag :] != cluster[: -rows.lag]
    across = (x[rows.lag :] * x[: -rows.lag])[parted]
    runs_on = across.sum() > _FIRST_LAG * math.sqrt(across @ across)
    return rows.block * (runs_on and rows.block * parted.mean() > 2 * rows.lag)
