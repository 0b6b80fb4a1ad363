"""Watson and Williams's test that groups have one mean direction, and what it assumes."""

from collections.abc import Iterator

import numpy as np
from scipy.special import fdtrc

from circtrees import special
from circtrees._types import FloatArray
from circtrees.angles import resultant, wrap
from circtrees.data import Groups
from circtrees.errors import InputError, Note
from circtrees.inference.basics._ranks import sign_flip_test
from circtrees.report import PValue

_LEAST_LENGTH = 0.6  # That of kappa = 1.5. Below it the F test rejects too often.
_CLEAR = 0.01  # The level at which the data rule out equal concentrations.
_TOLERATED = 1.25  # A variance that is wrong by less than this factor is let pass.


def watson_williams(groups: Groups) -> tuple[float, PValue, list[Note]]:
    """The F statistic, its p-value, and a note for each assumption that fails."""
    rows, sizes, codes = groups.rows, groups.sizes, groups.codes
    fits = [resultant(sample.theta, sample.weights) for sample in groups.samples]
    means, variances = np.array([(fit.mu, fit.variance) for fit in fits]).T
    n, count, lengths = sizes.sum(), len(sizes), 1 - variances
    if (within := sizes @ variances) < 1e-20 * n:
        raise InputError(
            "The angles are identical within each group, so there is no spread to measure chance "
            "by. If they were rounded, record more digits; or use method='watson'."
        )
    # The chord from the common direction to each group's, which keeps its digits when short.
    chords = 2 * np.sin(wrap(means - np.angle(sizes * lengths @ np.exp(1j * means))) / 2)
    between = sizes * lengths @ chords**2 / 2
    # Stephens's correction, with the concentration that R's circular package takes.
    kappa = float(special.kappa_from_variance((within + between) / n, "best_fisher"))
    statistic = (1 + 3 / (8 * max(kappa, 1e-8))) * (n - count) * between / ((count - 1) * within)

    sines = np.sin(rows.theta - means[codes])
    failed = list(_failed_assumptions(groups, variances, sines))
    if rows.independent and not failed:
        pvalue = float(fdtrc(count - 1, n - count, statistic))
        source = f"the F distribution on {count - 1} and {n - count:,.10g} degrees of freedom"
        return float(statistic), PValue(pvalue, source), []
    shifts = lengths * chords - sizes * lengths @ chords / n
    column = sines + shifts[codes]
    found = sign_flip_test(float(sizes @ shifts**2), groups, lambda own: column[own, None])
    return float(statistic), found, failed


def _failed_assumptions(groups: Groups, variances: FloatArray, sines: FloatArray) -> Iterator[Note]:
    sizes, weights = groups.sizes, groups.rows.weights
    variance = sizes @ variances / sizes.sum()
    if 1 - variance < _LEAST_LENGTH:
        yield (
            Note(
                "diffuse",
                "The F test assumes concentrated groups, but their mean resultant length is "
                f"{1 - variance:.2f}, below {_LEAST_LENGTH}. The p-value does not use it, and is "
                "rough if a group has no clear direction. Prefer method='watson'.",
            )
        )
        return
    if not groups.rows.independent:  # The p-value assumes nothing more.
        return
    if variances.max() > _TOLERATED * variances.min() and _spreads_pvalue(groups, sines) < _CLEAR:
        yield (
            Note(
                "unequal_spreads",
                "The F test assumes equal concentrations, but the groups' resultant lengths run "
                f"from {1 - variances.max():.3f} to {1 - variances.min():.3f}. The p-value does "
                "not use it.",
            )
        )
    # What a von Mises of this concentration would give is A / kappa.
    expected = (1 - variance) / float(special.kappa_from_variance(variance))
    ratio = weights @ sines**2 / sizes.sum() / expected
    if abs(np.log(np.maximum(ratio, 1e-300))) > np.log(_TOLERATED) + 1 / np.sqrt(sizes.sum()):
        yield (
            Note(
                "shape",
                "The F test assumes von Mises groups, but these have heavy tails or several modes. "
                "The p-value does not use it.",
            )
        )


def _spreads_pvalue(groups: Groups, sines: FloatArray) -> float:
    """Fisher's test of equal concentrations: an analysis of variance of |sin(theta - mean)|."""
    sizes, weights, distances = groups.sizes, groups.rows.weights, np.abs(sines)
    means = np.bincount(groups.codes, weights * distances) / sizes
    between = sizes @ (means - sizes @ means / sizes.sum()) ** 2
    within = np.maximum(weights @ (distances - means[groups.codes]) ** 2, 1e-100)
    df = len(sizes) - 1, sizes.sum() - len(sizes)
    return float(fdtrc(*df, between / df[0] / (within / df[1])))
