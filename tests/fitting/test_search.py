"""Each heuristic of the regression's search, on data where the search falls short without it.

A number that a log-likelihood must reach is the highest that any longer search has found.
"""

import numpy as np
import pytest

import circtrees as ct
from circtrees.families import link_named
from circtrees.fitting import _search
from circtrees.fitting._problem import prepare


def rng_of_search():
    return np.random.default_rng(0)


def highest(problem):
    return problem.solve(rng=rng_of_search()).loglik


def with_constant(x):
    return np.column_stack([np.ones(len(x)), x])


def awkward_von_mises(seed):
    rng = np.random.default_rng(seed)
    n, p = rng.choice([50, 100, 200, 500]), rng.integers(1, 7)
    x = rng.normal(size=(n, p)) + rng.choice([0, 0, 1, 3], p)
    beta = rng.normal(size=p) * rng.choice([0.3, 1, 5])
    return rng.vonmises(3 + 2 * np.arctan(x @ beta), 0.5 * 100 ** rng.random()), x, beta


def awkward_gcpc(seed):
    rng = np.random.default_rng(seed)
    n, p = rng.choice([100, 200, 500, 2000]), rng.integers(2, 5)
    x = with_constant(rng.normal(size=(n, p - 1)))
    mean = x @ (rng.normal(size=(p, 2)) @ [1, 1j]) * rng.choice([0.1, 0.3, 1, 3])
    law = ct.families.GCPC(np.angle(mean), np.abs(mean), rng.choice([0.2, 0.5, 2, 5]))
    return prepare(law.sample(random_state=rng), x, link=link_named("gcpc"))


def steep(seed):
    rng = np.random.default_rng(seed)
    x, beta = rng.normal(size=(3000, 12)) + rng.choice([0, 1, 3], 12), rng.normal(0, 3, 12)
    return prepare(rng.vonmises(3 + 2 * np.arctan(x @ beta), 30), x), beta


def from_slopes(problem, beta):
    return problem.solve(np.array([np.nan, *beta, np.nan]))


@pytest.fixture
def climbs(monkeypatch):
    """The rows and the number of starts of each climb of the search."""
    seen, climb = [], _search.climb

    def counted(model, starts, *arguments, **options):
        seen.append((model.n, len(starts)))
        return climb(model, starts, *arguments, **options)

    monkeypatch.setattr(_search, "climb", counted)
    return seen


def test_basin_hopping_finds_a_maximum_that_the_first_starts_miss():
    theta, x, beta = awkward_von_mises(59)
    problem = prepare(theta, x)
    assert highest(problem) > from_slopes(problem, beta).loglik - 0.01


def test_linearised_starts_find_a_dozen_steep_slopes():
    problem, beta = steep(1)
    assert highest(problem) > from_slopes(problem, beta).loglik - 0.01


def test_a_hop_reaches_steep_slopes_from_those_of_the_opposite_sign():
    problem, beta = steep(1)
    best, location = from_slopes(problem, beta), problem.model.location
    coef = problem.whiten(best.coefficients)[None, :-1]
    found = _search.ascend(location, location.neighbours(-coef, 12, rng_of_search()))
    assert found.value[0] > location.value(coef)[0] - 0.01


def test_hops_that_keep_a_varying_kappa_find_the_rows_that_it_singles_out():
    theta, x, _ = awkward_von_mises(35)
    assert highest(prepare(theta, x, z=with_constant(x[:, 0]))) > -42.7


def test_a_level_whose_slope_ran_up_the_wrong_side_of_the_ridge_is_fetched_back():
    rng = np.random.default_rng(0)
    x = np.column_stack([rng.normal(size=3000), np.eye(60)[np.arange(3000) % 60, 1:]])
    beta = np.append(0.5, rng.normal(0, 4, 59))
    problem = prepare(rng.vonmises(1 + 2 * np.arctan(x @ beta), 4), x)
    assert highest(problem) > from_slopes(problem, beta).loglik - 0.01


def test_scattered_starts_find_the_better_of_two_cipc_fits_to_half_the_rows():
    rng = np.random.default_rng(18)
    n, p = rng.choice([20, 40, 100]), rng.integers(2, 5)
    x, planes = with_constant(rng.normal(size=(n, p - 1))), rng.normal(size=(p, 2, 2))
    theta = rng.vonmises(np.angle((x @ (planes @ [1, 1j]))[np.arange(n), np.arange(n) % 2]), 200)
    problem = prepare(theta, x, link=link_named("cipc"))
    halves = [problem.solve(10 * planes[:, half].T.ravel()).loglik for half in (0, 1)]
    assert highest(problem) > max(halves) - 0.01


def test_axial_starts_find_a_gcpc_with_short_mean_vectors():
    assert highest(awkward_gcpc(36)) > -354.5


def test_the_local_search_finds_the_best_of_the_gcpcs_small_maxima():
    problem = awkward_gcpc(20)
    assert highest(problem) > -3365.4


def test_the_cipc_fit_starts_the_gcpc_near_long_mean_vectors():
    rng = np.random.default_rng(0)
    x = with_constant(rng.normal(size=(300, 2)))
    mean = x @ [20 + 10j, 8 - 5j, 6j]
    law = ct.families.GCPC(np.angle(mean), np.abs(mean), 1.5)
    theta = law.sample(random_state=rng)
    model = prepare(theta, x, link=link_named("gcpc")).model
    # Lambda is wrong at the start, which costs a few units; least squares is hundreds below.
    assert model.value(model.starts(20, rng_of_search())).max() > law.logpdf(theta).sum() - 15


def test_a_clear_fit_with_a_varying_kappa_does_not_hop(climbs):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(400, 2))
    theta = rng.vonmises(2 * np.arctan(x @ [1, -0.5]), np.exp(2 + x[:, 0] / 2))
    highest(prepare(theta, x, z=with_constant(x[:, 0])))
    assert len(climbs) == 2  # One at a constant kappa, and one of the whole model.


def test_a_large_table_is_searched_on_a_sample_and_climbed_from_one_start(climbs):
    rng = np.random.default_rng(1)
    x = with_constant(rng.normal(size=(5000, 3)))
    mean = x @ [1 + 0.5j, 0.5 - 0.3j, -0.4 + 0.6j, 0.3 + 0.2j]
    theta = ct.families.GCPC(np.angle(mean), np.abs(mean), 5).sample(random_state=rng)
    highest(prepare(theta, x, link=link_named("gcpc")))
    assert climbs[0][0] <= 300
    assert next(starts for rows, starts in climbs if rows == 5000) == 1


def test_a_sample_of_the_rows_holds_every_rare_level():
    rng = np.random.default_rng(0)
    x = np.column_stack([rng.normal(size=20_000), np.arange(20_000)[:, None] // 10 == range(8)])
    model = prepare(rng.normal(size=20_000), x).model
    # Each level has a fifteenth of the chance, in one stretch, and the sampling is stratified.
    assert np.linalg.matrix_rank(model.thinned(300, rng_of_search()).blocks[1]) == 9


def test_an_unfinished_climb_is_not_listed_as_a_rival_maximum():
    problem = prepare(*awkward_von_mises(11)[:2])
    found = problem.solve(rng=rng_of_search())
    assert problem.solve(found.coefficients).loglik < found.loglik + 1e-3
    for other, loglik in zip(found.other_maxima, found.other_logliks, strict=True):
        assert problem.solve(other).loglik < loglik + 1e-3


def test_the_turns_between_neighbours_find_three_columns_that_all_wind():
    rng = np.random.default_rng(2)
    x, beta = rng.uniform(size=(2000, 3)), rng.choice([-1, 1], 3) * rng.uniform(25, 45, 3)
    problem = prepare(rng.vonmises(x @ beta, 8), x, link=link_named("vonmises", "identity"))
    assert highest(problem) > from_slopes(problem, beta).loglik - 0.01


def test_an_alias_that_the_search_met_first_gives_way_to_the_smallest_slope():
    rng = np.random.default_rng(5)
    x, beta = rng.integers(0, 12, size=(400, 4)).astype(float), rng.normal(0, 0.7, 4)
    problem = prepare(rng.vonmises(x @ beta, 5), x, link=link_named("vonmises", "identity"))
    assert problem.solve().coefficients[1:-1] == pytest.approx(beta, abs=0.03)
