"""Read a table from a file."""

import os
from collections.abc import Iterable

import pandas as pd


def read_table(path: str | os.PathLike[str], *, na_values: Iterable[object] = ()) -> pd.DataFrame:
    """Read a clean CSV file."""
    return pd.read_csv(path, na_values=[str(code) for code in na_values])
