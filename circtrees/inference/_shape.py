"""Say when the von Mises is materially the wrong shape for a sample, or for a tree's leaves."""

import textwrap
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from circtrees import families, special
from circtrees._types import FloatArray
from circtrees.angles import Unit
from circtrees.errors import InputError, cure
from circtrees.families import Family, mean_loglik
from circtrees.inference._order import most_harmonics

SHAPE_HARMONICS = 4
_MATERIAL = 0.05  # Nats a row: as much as narrowing every arc by 5%.
_RISK = 1e-3  # That chance alone gives a von Mises sample such a gain.
_SCREEN = 0.25  # The share of those gains that the score test must see, for an exact fit to follow.


@dataclass(frozen=True, eq=False)
class ShapeSums:
    """What is needed to judge the shape of some groups of angles, one in each row."""

    weight: FloatArray
    """The effective sample size of each group."""
    moments: FloatArray
    """Its mean cosine and sine for each of `SHAPE_HARMONICS`."""
    step: float | None
    """To which the angles were rounded."""

    def __post_init__(self) -> None:
        shapes = self.weight.ndim == 1 and self.moments.shape == (
            len(self.weight),
            2 * SHAPE_HARMONICS,
        )
        sound = shapes and (self.weight >= 0).all() and (np.abs(self.moments) < 1 + 1e-9).all()
        if not sound or not (self.step is None or self.step > 0):
            raise InputError("The sums of harmonics do not match the leaves. Fit or save it again.")

    def lines(self, more: str = "") -> list[str]:
        """A paragraph for a summary, if more harmonics would gain materially on new rows."""
        gain, harmonics = self._best_gain()
        if gain < _MATERIAL:
            return []
        option = cure("family='gvm', harmonics={}", "--family gvm --harmonics {}").format(harmonics)
        text = (
            "Shape: the von Mises does not fit these angles, which may have several modes, skew, "
            f"a flat top or heavy tails. More harmonics would gain about {gain:.2f} nats a row. "
            f"Pass {option}{more}."
        )
        return [textwrap.fill(text, 100)]

    def _best_gain(self) -> tuple[float, int]:
        """The gain per row, less what its parameters gain by chance, and the harmonics for it."""
        vectors = np.array(self.moments, dtype=float).view(complex)
        variance = 1 - np.abs(vectors[:, 0])
        # The shape of a peak no wider than the step is that of the rounding.
        seen = (variance > max(self.step or 0, 1e-3) ** 2 / 2) & (self.weight > 0)
        most, total = min(SHAPE_HARMONICS, most_harmonics(self.step)), self.weight.sum()
        if most < 2 or not seen.any():
            return 0.0, 1
        vectors, weight, variance = vectors[seen], self.weight[seen], variance[seen]
        kappa = special.kappa_from_variance(variance)
        least = max(_MATERIAL * total, chdtri(2 * len(weight), _RISK) / 2)
        if weight @ _score_gain(vectors[:, :most], kappa) < _SCREEN * least:
            return 0.0, 1
        found, natural = [(0.0, 0.0, 1)], np.zeros((len(weight), 0))
        for harmonics in range(2, most + 1):
            natural = np.hstack(
                [natural, np.zeros((len(weight), 2 * harmonics - natural.shape[1]))]
            )
            moments, table = families.as_pairs(vectors[:, :harmonics]), families.circle_table()
            logliks = [
                families.match_moments(own, 1 / (n + 1), start, table, 1e-8)[0]
                for own, n, start in zip(moments, weight, natural, strict=True)
            ]
            gain = weight @ np.maximum(logliks - mean_loglik(kappa, variance), 0)
            free = 2 * (harmonics - 1) * len(weight)
            if gain > chdtri(free, _RISK) / 2:
                per_row = float(gain - free) / total
                found.append((float(gain - free * np.log(total) / 2), per_row, harmonics))
        return max(found[1:] or found, key=lambda one: (one[1] >= _MATERIAL, one[0]))[1:]


def _score_gain(vectors: np.ndarray, kappa: FloatArray) -> FloatArray:
    """Half the score statistic per row for the higher harmonics, which needs no compiled code."""
    k = np.arange(1, vectors.shape[1] + 1)
    ratios = np.column_stack([np.ones(len(kappa)), special.bessel_ratios(kappa, 2 * len(k))])
    gaps = vectors * np.exp(-1j * k * np.angle(vectors[:, :1])) - ratios[:, k]
    apart, together = ratios[:, np.abs(k - k[:, None])], ratios[:, k + k[:, None]]
    cosines = (apart + together) / 2 - ratios[:, k, None] * ratios[:, None, k]
    total = np.zeros(len(kappa))
    for part, covariance in ((gaps.real, cosines), (gaps.imag, (apart - together) / 2)):
        solved = np.linalg.solve(covariance + 1e-13 * np.eye(len(k)), part[..., None])
        total += (part * solved[..., 0]).sum(axis=1) / 2
    return total


def main_modes(family: Family) -> list[list[tuple[float, float]]]:
    """For each of a flat array of distributions, the modes whose mass would not print as 0%."""
    rows = zip(Family.modes(family).tolist(), family.mode_masses().tolist(), strict=True)
    return [[pair for pair in zip(*row, strict=True) if pair[1] > 0.005] for row in rows]


def mode_labels(modes: list[tuple[float, float]], unit: Unit) -> list[str]:
    """Such as `06:10 (62%)`."""
    return [f"{unit.format(float(unit.from_radians(mode)))} ({mass:.0%})" for mode, mass in modes]
