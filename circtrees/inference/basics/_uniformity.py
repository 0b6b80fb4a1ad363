"""`uniformity_test`: is there a preferred direction at all?"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import kolmogorov, ndtr

from circtrees._types import ComplexArray, FloatArray, IntArray, RandomState
from circtrees.angles import TAU, UnitLike, as_unit
from circtrees.data import Lattice, Rows, Sample, read_groups
from circtrees.errors import InputError, check_choice
from circtrees.inference._fit import checked_angle
from circtrees.inference._quadratic import LARGE_SAMPLE, normal_pvalue
from circtrees.inference.basics import _statistics as statistics
from circtrees.inference.basics._checks import check_sample
from circtrees.inference.basics._petals import petals_of
from circtrees.inference.basics._resampling import N_RESAMPLES, Resampler
from circtrees.inference.basics._result import HypothesisTest
from circtrees.inference.basics._rotations import HARMONICS, MANY_UNITS, FourierSums
from circtrees.report import PValue, distinct_notes

_FORMULA_FROM = 10  # Rows, from which the classical approximations are good to two digits.


def _rayleigh_pvalue(length: float, n: float) -> float:
    """Zar's approximation, in a form that does not cancel."""
    square, odd = 4 * (n * length) ** 2, 1 + 2 * n
    return math.exp(-square / (odd + math.sqrt(odd**2 - square)))


def _v_pvalue(mean_cosine: float, n: float) -> float:
    """The normal tail, with the first term of the Cornish-Fisher expansion."""
    z = mean_cosine * math.sqrt(2 * n)
    return float(ndtr(-z - (z**3 - 3 * z) / (16 * n)))


def _kuiper_pvalue(v: float, _n: float) -> float:
    squares = (np.arange(1, 20) * v) ** 2
    return float(2 * (4 * squares - 1) @ np.exp(-2 * squares)) if v > 0.4 else 1.0


def _modified_kuiper(theta: FloatArray, weights: FloatArray) -> float:
    """Stephens's form, whose distribution hardly depends on n."""
    root = math.sqrt(weights.sum())
    return statistics.kuiper(theta, weights) * (root + 0.155 + 0.24 / root)


def _modified_watson(theta: FloatArray, weights: FloatArray) -> float:
    n = weights.sum()
    return float((statistics.watson(theta, weights) - 0.1 / n + 0.1 / n**2) * (1 + 0.8 / n))


def _range_of_sums(drawn: ComplexArray, sums: FourierSums) -> FloatArray:
    """Kuiper's statistic of the histogram that has these Fourier sums."""
    waves = np.pad(drawn.conj(), ((0, 0), (1, 0)))
    return np.ptp(np.cumsum(np.fft.irfft(waves, sums.steps or 4 * HARMONICS), axis=1), axis=1)


@dataclass(frozen=True)
class UniformityMethod:
    """A test of uniformity. It has `coefficients` if it is of Sobolev's kind, or else `measure`."""

    title: str
    symbol: str
    statistic: Callable[[FloatArray, FloatArray], float]
    formula: Callable[[float, float], float] | None
    """From the statistic and n to the p-value, for independent angles that are not rounded."""
    harmonics: int = HARMONICS
    coefficients: Callable[[IntArray], FloatArray] | None = None
    measure: Callable[[ComplexArray, FourierSums], FloatArray] = _range_of_sums


METHODS = {
    "hermans_rasson": UniformityMethod(
        "Hermans-Rasson test",
        "T",
        statistics.hermans_rasson,
        None,
        coefficients=statistics.hermans_rasson_coefficients,
    ),
    "rayleigh": UniformityMethod(
        "Rayleigh test",
        "mean resultant length",
        lambda theta, w: min(float(statistics.resultant_length(theta, w) / w.sum()), 1.0),
        _rayleigh_pvalue,
        harmonics=1,
        coefficients=statistics.rayleigh_coefficients,
    ),
    "v": UniformityMethod(
        "V test",
        "mean cosine",
        lambda theta, weights: float(np.average(np.cos(theta), weights=weights)),
        _v_pvalue,
        harmonics=1,
        measure=lambda drawn, sums: (drawn[:, 0] * np.exp(1j * sums.origin)).real,
    ),
    "kuiper": UniformityMethod("Kuiper's test", "V", _modified_kuiper, _kuiper_pvalue),
    "watson": UniformityMethod(
        "Watson's test",
        "U2",
        _modified_watson,
        lambda u2, _n: float(kolmogorov(math.pi * math.sqrt(max(u2, 0)))),
        coefficients=statistics.watson_coefficients,
    ),
}


def uniformity_test(
    angles: Any,
    method: str = "hermans_rasson",
    *,
    mu: float | None = None,
    unit: UnitLike = "radians",
    weights: Any = None,
    weight_type: str | None = None,
    cluster: Any = None,
    subset: Any = None,
    missing: str = "drop",
    wrap: bool = False,
    n_resamples: int = N_RESAMPLES,
    random_state: RandomState = None,
    data: Any = None,
) -> HypothesisTest:
    r"""Test whether angles are spread evenly round the circle, or have a preferred direction.

    Rounded angles are detected, and are tested against an even spread over the recorded values.

    Parameters
    ----------
    angles : str or array-like
        The sample of angles, in `unit`: a sequence, an array, a column, or the name of one in
        `data`.
    method : {"hermans_rasson", "rayleigh", "v", "kuiper", "watson"}, default="hermans_rasson"
        Hermans and Rasson's test sees one mode or several. Rayleigh's is best for one mode, and
        blind to two opposite ones. The V test looks only towards `mu`. Kuiper's and Watson's see
        any shape, but two modes only weakly.
    mu : float, default=None
        For "v", the direction that was expected before the data were seen, in `unit`.
    unit : str or float, default="radians"
        The unit of the angles: "radians", "degrees", "hours", "axial_degrees", "axial_radians", or
        the period as a number.
    weights : str or array-like, default=None
        How much each row counts. `weight_type` says what the weights mean.
    weight_type : {None, "frequency", "sampling"}, default=None
        "frequency" weights count repeated rows. "sampling" weights, such as survey weights or wind
        speeds, say how much each row matters, and their scale has no effect. None takes the weights
        as frequencies, with a warning if any is a fraction.
    cluster : str or array-like, default=None
        A label for each row, such as the animal or the week. Rows that share a label are not taken
        to be independent. The question is then whether the clusters agree on a direction, not
        whether each has its own. A list of columns names nested groups, of which the outermost
        count.
    subset : str or array-like of bool, default=None
        Which rows to use: True or False for each row or, with `data`, a condition such as "speed >
        0".
    missing : {"drop", "raise"}, default="drop"
        Whether to leave out and count the incomplete rows, or to raise an error.
    wrap : bool, default=False
        Whether to accept angles beyond one period either side of zero. Otherwise they are an error,
        since they are often codes for "missing". Radians may always go two turns.
    n_resamples : int, default=9999
        The most random resamples to draw for a p-value that has no formula. The least p-value that
        they can give is 1 / (`n_resamples` + 1).
    random_state : int or numpy.random.Generator, default=None
        The seed or generator of the random numbers. None is a fixed seed, so a call repeats.
    data : DataFrame or dict, default=None
        A table. With it, any argument that has a value for each row may be a column's name or an
        expression.

    Returns
    -------
    circtrees.results.HypothesisTest
        The test, with `statistic` and `pvalue`. `pvalue_method` says how that was found.

    See Also
    --------
    circtrees.describe : The mean direction, with its confidence interval.

    Notes
    -----
    With :math:`d_{ij}` the length of the shorter arc between two angles and a sum over all
    :math:`i` and :math:`j`, Hermans and Rasson's statistic is

    .. math::

        T = \frac{1}{n} \sum_{i,j} (\pi / 2 - d_{ij} - 2.895 (\sin d_{ij} - 2 / \pi))

    Rayleigh's statistic is the mean resultant length, and that of the V test is the mean of
    :math:`\cos(\theta - \mu)`. Kuiper's :math:`V` and Watson's :math:`U^2` compare the empirical
    distribution function with the uniform one, and are given as modified by Stephens.

    The p-value is from the usual formula for 10 or more independent, unrounded angles. Otherwise,
    and for Hermans and Rasson's test, it is from random rotations of the rows or clusters, or from
    the large-sample limit of those.

    References
    ----------
    .. [1] Hermans and Rasson; Landler and others (2019), as cited in the manual of R's CircMLE,
       `HR_test`.
    .. [2] Stephens (1970) and Jammalamadaka and SenGupta (2001), as cited in the manual of R's
       circular, `kuiper.test` and `watson.test`.

    Examples
    --------
    These animals went north or south. The two modes cancel in Rayleigh's test.

    >>> import circtrees as ct
    >>> headings = [5, 12, 351, 358, 20, 8, 172, 185, 191, 178, 169, 183]
    >>> round(ct.uniformity_test(headings, unit="degrees").pvalue, 4)
    0.0002
    >>> round(ct.uniformity_test(headings, "rayleigh", unit="degrees").pvalue, 2)
    0.97
    """
    check_choice("method", method, METHODS)
    if (mu is None) == (method == "v"):
        raise InputError(
            "The V test needs the direction that you expected, as mu, and no other test takes one. "
            "Pass both method='v' and mu, or neither."
        )
    chosen, test = as_unit(unit), METHODS[method]
    resampler = Resampler.of(n_resamples, random_state)
    per_row = {"weights": weights, "weight_type": weight_type, "cluster": cluster, "subset": subset}
    groups = read_groups([angles], None, chosen, data, missing=missing, wrap=wrap, **per_row)
    rows, name = groups.rows, groups.names[0]
    check_sample(rows, name)
    null = f"the distribution of {name} is uniform"
    if mu is not None:
        rows = replace(rows, theta=rows.theta - checked_angle("mu", mu, chosen))
        null += f", and not drawn towards {mu:g}"
    sample = Sample.of(rows.theta, rows.weights)
    statistic = test.statistic(sample.theta, sample.weights)
    lattice = rows.lattice
    if test.formula is not None and _is_classical(rows, lattice):
        found = PValue(test.formula(statistic, float(rows.weights.sum())), "the usual formula")
    else:
        found = rotation_pvalue(test, rows, resampler)
    steps = [] if lattice is None else [lattice.step * chosen.per_radian]
    return HypothesisTest(
        method=method,
        title=f"{test.title} of uniformity",
        null=null,
        unit=chosen,
        notes=distinct_notes([*rows.tie_notes(name), *groups.dependence_notes()]),
        statistic=statistic,
        samples=groups.names,
        _symbol=test.symbol,
        _petals=petals_of(groups, chosen),
        rows=rows.count,
        **found.fields(rows, *(f"rounding to steps of {step:.4g}" for step in steps)),
    )._warned()


def _is_classical(rows: Rows, lattice: Lattice | None) -> bool:
    """Whether the rows are independent, enough, and too finely recorded for ties to matter."""
    steps = math.inf if lattice is None else round(TAU / lattice.step)
    coarse = steps <= 2 * HARMONICS
    return rows.independent and not coarse and _FORMULA_FROM <= rows.total < steps


def rotation_pvalue(test: UniformityMethod, rows: Rows, resampler: Resampler) -> PValue:
    """The p-value when each independent unit is turned at random, or the limit of that."""
    sums = FourierSums.of(rows, test.harmonics)
    coefficients = None if test.coefficients is None else sums.folded(test.coefficients)

    def measure(drawn: ComplexArray) -> FloatArray:
        if coefficients is None:
            return test.measure(drawn, sums)
        return (drawn.real**2 + drawn.imag**2) @ coefficients

    observed = float(measure(sums.observed[None])[0])
    if coefficients is not None and sums.effective_units >= MANY_UNITS:
        parts = np.where(sums.is_real, 1, 2)
        covariance = np.diag(np.repeat(coefficients * sums.variances / parts, parts))
        return PValue(normal_pvalue(observed, covariance), LARGE_SAMPLE)
    return resampler.pvalue(
        observed, lambda count: measure(sums.draw(count, resampler.rng)), "random rotations"
    )
