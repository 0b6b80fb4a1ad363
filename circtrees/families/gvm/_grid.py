"""How fine a grid the trapezoid rule needs to integrate a generalised von Mises.

Its sharpness, the sum of k^2 kappa_k, bounds the curvature of the log density. Off the real line
the density grows no faster than one von Mises in the top harmonic with that sharpness, so the
Fourier coefficients fall at least as fast as that one's Bessel ratios.
"""

from typing import Any

SHARPEST = 1e8
LARGEST_GRID = 2**17


def least_grid(sharpness: Any, harmonics: Any) -> Any:
    """The frequency past which the density's Fourier coefficients are rounding error."""
    return 9 * sharpness**0.5 + 12 * harmonics
