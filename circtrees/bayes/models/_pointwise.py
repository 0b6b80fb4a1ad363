"""The observed angles and their pointwise log-likelihood, as ArviZ groups.

The log-likelihood is computed when it is first read. At 4,000 draws it takes 32 kB for each row,
so a large fit could not be made at all if it were stored.
"""

from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from circtrees._types import FloatArray
from circtrees.bayes.models._spec import RESPONSE, ROW, Draws, ModelSpec, Observed

_BLOCK = 2**19
_MOST_REPEATED = 10**7


def repeated(data: Observed) -> Observed:
    """Whole-number weights as repeated rows, so that leaving one out leaves out one of them."""
    weights = data.weights
    if (weights == 1).all() or (weights % 1).any() or weights.sum() > _MOST_REPEATED:
        return data
    rows = np.repeat(np.arange(len(weights)), weights.astype(int))
    return Observed(data.theta[rows], np.ones(len(rows)), data.inputs[rows])


def pointwise(
    spec: ModelSpec, draws: Draws, data: Observed, rows: slice = slice(None)
) -> FloatArray:
    """Draws by rows."""
    count = len(next(iter(draws.values())))
    theta, weights, inputs = data.theta[rows], data.weights[rows], data.inputs[rows]
    result = np.empty((count, len(theta)))
    step = max(_BLOCK // max(count, 1), 1)
    for start in range(0, len(theta), step):
        block = slice(start, start + step)
        logpdf = spec.components(draws, inputs[block]).logpdf(theta[block, None])
        result[:, block] = (weights[block, None] * logpdf).T
    return result


class _LogLikelihood(BackendArray):
    def __init__(
        self, spec: ModelSpec, draws: Draws, data: Observed, sizes: tuple[int, int]
    ) -> None:
        self.spec, self.draws, self.data = spec, draws, data
        self.shape, self.dtype = (*sizes, len(data.theta)), np.dtype(float)

    def __getitem__(self, key: Any) -> Any:
        support = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._compute)

    def _compute(self, key: tuple[Any, ...]) -> FloatArray:
        chain, draw, row = key
        chosen = np.arange(self.shape[0] * self.shape[1]).reshape(self.shape[:2])[chain, draw]
        draws = {name: values[chosen.ravel()] for name, values in self.draws.items()}
        rows = row if isinstance(row, slice) else slice(row, row + 1 or None)
        values = pointwise(self.spec, draws, self.data, rows)
        return values.reshape(chosen.shape + values.shape[1:] * isinstance(row, slice))


def row_groups(
    spec: ModelSpec, draws: Draws, data: Observed, posterior: xr.Dataset
) -> dict[str, xr.Dataset]:
    """The groups `observed_data` and `log_likelihood`."""
    data = repeated(data)
    coords = {"chain": posterior["chain"], "draw": posterior["draw"]}
    rows = {ROW: np.arange(len(data.theta))}
    source = _LogLikelihood(spec, draws, data, (posterior.sizes["chain"], posterior.sizes["draw"]))
    lazy = indexing.MemoryCachedArray(indexing.LazilyIndexedArray(source))
    variable = xr.Variable(("chain", "draw", ROW), lazy)
    return {
        "observed_data": xr.Dataset({RESPONSE: (ROW, data.theta.copy())}, rows),
        "log_likelihood": xr.Dataset({RESPONSE: variable}, coords | rows),
    }
