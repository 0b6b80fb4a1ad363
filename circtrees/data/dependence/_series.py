"""Notice rows that are a series, where a method takes them to be independent."""

import numpy as np

from circtrees._types import FloatArray
from circtrees.errors import DependenceWarning, Note, cure


def is_sorted(theta: FloatArray) -> bool:
    """Whether the angles are listed in order of size, as a bare sample often is."""
    steps = np.sign(np.diff(theta))
    return bool(min(np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)) <= 2)


def series_notes(residuals: FloatArray) -> list[Note]:
    """A note, if neighbouring rows err alike, as those of an hourly series do."""
    x = np.sin(residuals[~np.isnan(residuals)], dtype=np.float32)
    if len(x) < 30 or (spread := float((x := x - x.mean()) @ x)) < 1e-9 * len(x):
        return []
    correlation = float(x[1:] @ x[:-1]) / spread
    if correlation <= max(0.35, 5 / np.sqrt(len(x))):
        return []
    text = (
        f"Residuals of neighbouring rows are correlated ({correlation:.2f}), as in a time "
        "series, so the model will take noise for pattern. Name blocks of rows that are "
        f"nearly independent, such as weeks, with {cure('cluster=', '--cluster')}."
    )
    return [Note("series", text, DependenceWarning)]
