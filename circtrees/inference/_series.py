"""Notice rows that are a series, where a method takes them to be independent."""

import numpy as np

from circtrees._types import FloatArray
from circtrees.errors import DataWarning, cure, warn


def series_notes(residuals: FloatArray) -> tuple[str, ...]:
    """A note, if neighbouring rows err alike, as those of an hourly series do."""
    x = np.sin(residuals[~np.isnan(residuals)], dtype=np.float32)
    if len(x) < 30 or (spread := float((x := x - x.mean()) @ x)) < 1e-9 * len(x):
        return ()
    correlation = float(x[1:] @ x[:-1]) / spread
    if correlation <= max(0.35, 5 / np.sqrt(len(x))):
        return ()
    note = (
        f"Residuals of neighbouring rows are correlated ({correlation:.2f}), as in a time "
        "series, so the model will take noise for pattern. Name blocks of rows that are "
        f"nearly independent, such as weeks, with {cure('cluster=', '--cluster')}."
    )
    return (note,)


def warn_of_series(residuals: FloatArray) -> tuple[str, ...]:
    """Give `series_notes` as a warning too."""
    for note in (notes := series_notes(residuals)):
        warn(note, DataWarning)
    return notes


def unsorted_series_notes(theta: FloatArray, residuals: FloatArray) -> tuple[str, ...]:
    """`series_notes` for a bare sample, which is often listed in order of size."""
    steps = np.sign(np.diff(theta))
    is_sorted = min(np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)) <= 2
    return () if is_sorted else series_notes(residuals)
