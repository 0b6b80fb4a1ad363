"""Predict over a Dask frame. Dask is optional and is imported only once it is in use."""

from typing import Any

import pandas as pd

from circtrees.errors import InputError


def is_dask_frame(X: Any) -> bool:
    return type(X).__module__.startswith("dask") and hasattr(X, "map_partitions")


def _predict_partition(part: pd.DataFrame, model: Any, offset: Any) -> pd.Series:
    return pd.Series(model.predict(part, offset=offset), index=part.index, name="direction")


def predict_by_partition(model: Any, frame: Any, offset: Any) -> Any:
    """A lazy Dask series of directions. The model is one task, which all partitions share."""
    import dask

    if not isinstance(offset, str | int | float | None):
        raise InputError("With a Dask frame, give the offset as a column's name or one number.")
    shared = dask.delayed(model, traverse=False)
    return frame.map_partitions(_predict_partition, shared, offset, meta=("direction", "float64"))
