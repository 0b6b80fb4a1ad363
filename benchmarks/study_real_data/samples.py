"""Tests of samples, the density's band and `trig_regress`, with few rows or sampling weights."""

from collections.abc import Iterator
from functools import partial
from itertools import product

import numpy as np

import circtrees as ct
from benchmarks.harness import Figure
from benchmarks.study_real_data._trial import Rng, Trial, figures
from circtrees.families import CIPC, GCPC, Family, VonMises

MU = 1.0
METHODS = ("mm", "ls", "huber", "biweight", "lts", "lms")
WEIGHTS = ("survey", "lognormal", "wind")
SHAPES = {
    "broad": {VonMises(MU, 1): 1.0},
    "narrow": {VonMises(MU, 10): 1.0},
    "wrapped Cauchy": {CIPC(MU, 2): 1.0},
    "two peaks": {VonMises(MU, 8): 0.6, VonMises(MU + np.pi, 3): 0.4},
}


def location_rejects(family: Family, n: int, samples: int, stray: float, rng: Rng) -> bool:
    """The default test of a true null hypothesis. A share `stray` of the angles is uniform."""
    shape = (samples, n)
    angles = np.where(
        rng.random(shape) < stray, rng.uniform(-np.pi, np.pi, shape), family.sample(shape, rng)
    )
    return ct.location_test(*angles, mu=MU if samples == 1 else None).pvalue < 0.05


def arcs_cover(method: str, n: int, rng: Rng) -> float:
    """The share of new rows in their 90% arcs, for a curve, a design and a scatter drawn afresh."""
    u = rng.vonmises(0, rng.choice([0, 1.5]), n + 200)
    v = rng.vonmises(u + 2 if rng.random() < 0.5 else np.sin(u), rng.choice([4, 10, 40]))
    fit = ct.trig_regress("v ~ u", {"u": u[:n], "v": v[:n]}, method=method)
    start, end = fit.predict_distribution({"u": u[n:]}).interval(0.9)
    return float(np.mean((v[n:] - start) % (2 * np.pi) <= (end - start) % (2 * np.pi)))


def band_covers(shape: str, n: int, weights: str | None, rng: Rng) -> bool:
    """Whether the 95% band holds the true density at the true mode."""
    parts = SHAPES[shape]
    sizes = rng.multinomial(n, list(parts.values()))
    angles = np.concatenate([p.sample(size, rng) for p, size in zip(parts, sizes, strict=True)])
    given = None if weights is None else draw_weights(weights, n, rng)[0]
    density = ct.kde(angles, weights=given, weight_type="sampling")
    low, high = density.band(MU, n_resamples=50, random_state=rng)
    return bool(low <= sum(share * part.pdf(MU) for part, share in parts.items()) <= high)


def draw_weights(kind: str, n: int, rng: Rng) -> tuple[np.ndarray, np.ndarray]:
    """Sampling weights, and the factor on each row's concentration: strong winds are steadier."""
    if kind == "wind":
        speed = 6 * rng.weibull(2, n)
        return speed, speed / 5
    weights = rng.choice([40, 150, 600], n, p=[0.5, 0.35, 0.15])
    return (weights if kind == "survey" else rng.lognormal(size=n) / 1000), np.ones(n)


def weighted_rejects(question: str, kind: str, n: int, rng: Rng) -> bool:
    """Whether a 5% test rejects the truth, or a 95% interval leaves it out."""
    weights, steady = draw_weights(kind, n, rng)
    options = {"weights": weights, "weight_type": "sampling"}
    angles = rng.vonmises(MU, 3 * steady)
    match question:
        case "location, default":
            return ct.location_test(angles, mu=MU, **options).pvalue < 0.05
        case "location, GCPC data":
            angles = GCPC(MU, 2 * steady, 0.4).sample(None, rng)
            return ct.location_test(angles, mu=MU, **options).pvalue < 0.05
        case "three groups":
            by = np.arange(n) % 3
            return ct.location_test(angles, by=by, family="vonmises", **options).pvalue < 0.05
        case "isotropy":
            return ct.isotropy_test(CIPC(MU, 1.5).sample(n, rng), **options).pvalue < 0.05
        case "profile interval":
            return MU not in ct.fit_distribution(angles, **options).profile_interval()
        case "interval of mu":
            low, high = ct.fit_distribution(angles, **options).confint().loc["mu"]
            return not low <= MU <= high
        case "interval of kappa":
            fit = ct.fit_distribution(rng.vonmises(MU, 3, n), **options)
            low, high = fit.confint().loc["kappa"]
            return not low <= 3 <= high
    table = {"u": rng.uniform(-np.pi, np.pi, n), "v": angles}
    fit = ct.trig_regress("v ~ u", table, method=question.removeprefix("trig "), **options)
    return bool(fit.table["p"].iloc[1] < 0.05)


QUESTIONS = (
    "location, default",
    "location, GCPC data",
    "three groups",
    "isotropy",
    "profile interval",
    "interval of mu",
    "interval of kappa",
    "trig mm",
    "trig ls",
)


def trials() -> Iterator[Trial]:
    for n, samples in product((20, 100), (1, 3)):
        where = f"Default location test rejects, {samples} of n = {n}"
        for kappa in (0.5, 2, 10):
            run = partial(location_rejects, VonMises(MU, kappa), n, samples, 0)
            yield Trial(f"{where}, kappa {kappa}", run, 1000 // min(samples, 2), high=0.08)
        if samples == 1:
            run = partial(location_rejects, VonMises(MU, 10), n, 1, 0.1)
            yield Trial(f"{where}, 10% strays", run, 1000)
            yield Trial(f"{where}, GCPC", partial(location_rejects, GCPC(MU, 3, 2), n, 1, 0), 1000)
    for method, n in product(METHODS, (12, 20, 30)):
        run = partial(arcs_cover, method, n)
        yield Trial(f"90% arcs cover, {method}, n = {n}", run, 2400 // n, 0.87, 0.93)
    for shape, n in product(SHAPES, (30, 100, 1000)):
        run = partial(band_covers, shape, n, None)
        yield Trial(f"95% band covers, {shape}, n = {n}", run, 400, 0.9)
    run = partial(band_covers, "narrow", 300, "lognormal")
    yield Trial("95% band covers, narrow, lognormal weights", run, 400, 0.9)
    for question, kind in product(QUESTIONS, WEIGHTS):
        run = partial(weighted_rejects, question, kind, 200)
        yield Trial(f"Weights reject, {question}, {kind}", run, 1000, 0.03, 0.075)


TRIALS = {trial.name: trial for trial in trials()}


def measure(scale: float) -> Iterator[Figure]:
    return figures(TRIALS.values(), scale)
