"""Least trimmed squares and least median of squares, by a search from many exact fits.

Every choice depends only on the lengths of residuals and on distances between fits, so the search
takes the same path however the responses or the predictors are rotated.
"""

import itertools
import math

import numpy as np
import pandas as pd

from circtrees._types import FloatArray, IntArray
from circtrees.regression.trig._kernels import best_shifts, concentrate
from circtrees.regression.trig._problem import LinearProblem, LinearSolution

_FEW_ROWS = 800
_MANY_ROWS = 20_000
_TO_REST = 1_000


def _measure(problem: LinearProblem, method: str, fits: FloatArray, steps: int = 0) -> FloatArray:
    """The objective of each fit, after `steps` that move it in place."""
    keep = problem.kept(method)
    sums, cutoffs = concentrate(problem.x, problem.y, problem.weights, keep, fits, steps)
    return sums if method == "lts" else cutoffs


def _merged(problem: LinearProblem) -> LinearProblem:
    """Each distinct row once, in the order in which it first appears."""
    if len(np.unique(problem.x[-1] + problem.y[0])) == problem.n:
        return problem
    table = pd.DataFrame(np.vstack([problem.x, problem.y]).T)
    group = table.groupby(list(table.columns), sort=False).ngroup().to_numpy()
    return problem.take(
        np.unique(group, return_index=True)[1], np.bincount(group, problem.weights).astype(float)
    )


def _thinned(problem: LinearProblem, size: int, rng: np.random.Generator) -> LinearProblem:
    if problem.n <= size:
        return problem
    rows = rng.choice(problem.n, size, replace=False)
    return problem.take(rows, problem.weights[rows] / problem.weights[rows].mean())


def _starts(
    problem: LinearProblem, method: str, count: int, rng: np.random.Generator
) -> FloatArray:
    """Fits that pass exactly through as many rows as there are columns."""
    p, n = problem.x.shape
    subsets: IntArray
    if math.comb(n, p) <= count:
        subsets = np.array([*itertools.combinations(range(n), p)], dtype=np.intp).reshape(-1, p)
    else:
        subsets = _subsets(problem, count, rng)
    systems = problem.x.T[subsets]
    firm = np.linalg.slogdet(systems)[1] > -5 * p
    exact = np.linalg.solve(systems[firm], problem.y.T[subsets[firm]]).transpose(0, 2, 1)
    fits = np.ascontiguousarray(np.concatenate([exact, [problem.least_squares()]]))
    if len(problem.y) == 1:
        residuals = problem.y - fits[:, 0] @ problem.x
        order, keep = np.argsort(residuals), problem.kept(method)
        fits[:, 0, 0] += best_shifts(residuals, order, problem.weights, keep, method == "lms")
    return fits


def _subsets(problem: LinearProblem, count: int, rng: np.random.Generator) -> IntArray:
    """Random sets of different rows, one for each column."""
    subsets = np.empty((count, 0), dtype=np.intp)
    for taken in range(len(problem.x)):
        row = rng.integers(problem.n - taken, size=count)
        for earlier in subsets.T:
            row += row >= earlier
        subsets = np.sort(np.column_stack([subsets, row]))
    return subsets


def _varied(fits: FloatArray, values: FloatArray, radius: float, count: int) -> FloatArray:
    """The best fits, passing over any within `radius` of a better one."""
    rest = fits[np.argsort(values)]
    chosen: list[FloatArray] = []
    while len(rest) and len(chosen) < count:
        chosen.append(rest[0])
        rest = rest[((rest - rest[0]) ** 2).sum(axis=(1, 2)) > radius**2]
    return np.array(chosen)


def _solution(
    problem: LinearProblem, method: str, fits: FloatArray, values: FloatArray
) -> LinearSolution:
    best = fits[[values.argmin()]]
    sums, cutoffs = concentrate(
        problem.x, problem.y, problem.weights, problem.kept(method), best, 0
    )
    return LinearSolution(
        best[0], math.sqrt(cutoffs[0]), float((sums if method == "lts" else cutoffs)[0])
    )


def _effort(problem: LinearProblem, quick: bool) -> int:
    """How many starts to try. Few rows make each cheap, and the objective more jagged."""
    count = min(500 * len(problem.x), 4000)
    return count // 15 if quick else int(count * np.clip(200 / problem.n, 1, 6))


def least_trimmed_squares(
    problem: LinearProblem, rng: np.random.Generator, *, quick: bool = False
) -> LinearSolution:
    """Rousseeuw and Van Driessen's search: many short descents on few rows, then a few on all."""
    problem = _merged(problem)
    wide = _thinned(problem, _MANY_ROWS, rng)
    small = _thinned(wide, _FEW_ROWS // (2 if quick else 1), rng)
    fits = _starts(small, "lts", _effort(problem, quick), rng)
    values = _measure(small, "lts", fits, 2)
    # A sample of rows can rank two valleys wrongly, so carry several forward, not one many times.
    radius = math.sqrt(values.min() / small.kept("lts")) * (0.05 if small is problem else 0.5)
    fits = _varied(fits, values, radius + 1e-9, 8 if quick else 50)
    values = _measure(wide, "lts", fits, _TO_REST if small is problem else 2)
    if small is not problem:
        fits = fits[np.argsort(values)[: 2 if quick else 8]]
        values = _measure(wide, "lts", fits, _TO_REST)
    if wide is not problem:
        fits = _varied(fits, values, radius + 1e-9, 3)
        values = _measure(problem, "lts", fits, _TO_REST)
    return _solution(problem, "lts", fits, values)


def least_median_of_squares(
    problem: LinearProblem, rng: np.random.Generator, *, quick: bool = False
) -> LinearSolution:
    """The objective is jagged and has no descent step, so the best starts are bred instead."""
    problem = _merged(problem)
    wide = _thinned(problem, _MANY_ROWS, rng)
    small = _thinned(wide, _FEW_ROWS // (2 if quick else 1), rng)
    exact = _starts(small, "lms", 2 * _effort(problem, quick), rng)
    settled = exact[::2].copy()
    _measure(small, "lms", settled, 2)
    fits = np.concatenate([exact, settled])
    values = _measure(wide, "lms", fits)
    few = max(20, 3 * fits[0].size)
    many = few if quick else max(few, 160 if small is problem else 50)
    fits = _varied(fits, values, 0.1 * math.sqrt(values.min()) + 1e-9, many)
    if not quick:
        # Each start first finds the floor of its own valley; bred at once, all would follow one.
        fits, values = _evolve(wide, fits, 100, rng, together=False)
        fits, values = _evolve(wide, fits, 50, rng, together=True)
        fits = _varied(fits, values, 1e-4 * math.sqrt(values.min()), 2 * few)
    fits, values = _evolve(
        wide, fits, 25 if quick else 200 if small is problem else 100, rng, together=True
    )
    if wide is not problem:
        values = _measure(problem, "lms", fits)
    return _solution(problem, "lms", fits, values)


def _evolve(
    problem: LinearProblem,
    fits: FloatArray,
    generations: int,
    rng: np.random.Generator,
    *,
    together: bool,
) -> tuple[FloatArray, FloatArray]:
    """Differential evolution, with no crossover: that would favour the axes."""
    values = _measure(problem, "lms", fits)
    for _ in range(generations):
        leaders = np.argsort(values, kind="stable")[
            rng.integers(min(len(fits) // 4 + 1, 12), size=len(fits))
        ]
        one, other = rng.integers(len(fits), size=(2, len(fits)))
        pull, push = rng.uniform(0.3, 1, (2, len(fits), 1, 1))
        if not together:
            pull, push = 0 * pull, push**4 / 2
        trials = fits + pull * (fits[leaders] - fits) + push * (fits[one] - fits[other])
        scores = _measure(problem, "lms", trials)
        better = scores < values * (1 - 1e-10)
        fits[better], values[better] = trials[better], scores[better]
    return fits, values
