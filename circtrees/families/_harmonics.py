"""From angles to Fourier sums and back, exactly, at a cost per angle that the order hardly moves.

Each angle is a grid point plus a small offset. An FFT deals with the grid, and a Taylor series,
run on to rounding error, with the offset.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from circtrees._types import ComplexArray, FloatArray, IntArray
from circtrees.angles import TAU

_CHUNK = 2**15


def as_pairs(values: ArrayLike) -> FloatArray:
    """Complex numbers on the last axis as real and imaginary parts in turn."""
    return np.ascontiguousarray(values, dtype=complex).view(float)


def powers(theta: ArrayLike, count: int) -> ComplexArray:
    """exp(ik theta) for k = 1..count, along a new last axis."""
    turn = np.exp(1j * np.asarray(theta, dtype=float))[..., None]
    return np.cumprod(np.broadcast_to(turn, (*turn.shape[:-1], count)), axis=-1)


def _taylor_factors(count: int, least_bins: int) -> tuple[int, ComplexArray]:
    """The size of the grid, and (ik step)^j / j! with a row for each j and k = 1..count."""
    bins = 2 ** math.ceil(math.log2(max(4 * count, least_bins)))
    reach, terms = math.pi * count / bins, 1
    while reach**terms / math.factorial(terms) > 1e-17:
        terms += 1
    factors = np.ones((terms, count), dtype=complex)
    factors[1:] = 1j * TAU / bins * np.arange(1, count + 1) / np.arange(1, terms)[:, None]
    return bins, factors.cumprod(axis=0)


def _locate(theta: FloatArray, bins: int) -> tuple[IntArray, FloatArray]:
    """The nearest grid point, and the offset from it in steps."""
    position = theta * (bins / TAU)
    nearest = np.rint(position)
    return nearest.astype(np.intp) & (bins - 1), position - nearest


def trigonometric_moments(theta: FloatArray, weights: FloatArray, count: int) -> ComplexArray:
    """The weighted mean of exp(ik theta) for k = 1..count."""
    bins, factors = _taylor_factors(count, min(len(theta) // 8, 8192))
    sums = np.zeros((len(factors), bins))
    chunk = max(_CHUNK, 4 * bins)
    for first in range(0, len(theta), chunk):
        index, offset = _locate(theta[first : first + chunk], bins)
        power = weights[first : first + chunk].copy()
        for row in sums:
            row += np.bincount(index, power, bins)
            power *= offset
    spectrum = np.fft.rfft(sums)[:, 1 : count + 1].conj()
    return (factors * spectrum).sum(axis=0) / sums[0].sum()


class FourierSeries:
    """The function 2 Re sum over k >= 1 of c_k exp(-ik theta), tabulated to be called often."""

    def __init__(self, coefficients: ComplexArray) -> None:
        count = len(coefficients)
        self.bins, factors = _taylor_factors(count, 1024)
        spectrum = np.zeros((len(factors), count + 1), dtype=complex)
        spectrum[:, 1:] = factors * coefficients.conj()
        self._table = np.fft.irfft(spectrum, self.bins, norm="forward")

    def __call__(self, theta: FloatArray) -> FloatArray:
        known = np.isfinite(theta)
        index, offset = _locate(np.fmod(np.where(known, theta, 0.0), TAU), self.bins)
        total = np.zeros(np.shape(theta))
        for row in self._table[::-1]:
            total *= offset
            total += row[index]
        return np.where(known, total, np.nan)
