"""A family joins regression with one likelihood and one entry in the table."""

import numpy as np
import pytest

import circtrees as ct
from circtrees.families import FAMILIES, VonMises
from circtrees.regression._families import REGRESSIONS, LinkedFamily
from circtrees.regression._links import MeanVector
from circtrees.regression.likelihoods._projected import MeanVectorLikelihood
from circtrees.regression.optimise._likelihood import Terms
from circtrees.special import LOG_TAU, a1, a1_prime, log_i0e


class Natural(VonMises):
    name = title = "natural"


class NaturalLikelihood(MeanVectorLikelihood):
    """The von Mises with kappa (cos mu, sin mu) linear in the columns."""

    @staticmethod
    def distribution(omega, first, second, third):
        return VonMises(omega, np.hypot(first, second))

    def terms(self, cos_sin, predictors, derivatives):
        kappa = np.hypot(*predictors)
        unit, across = [m / kappa for m in predictors], a1(kappa) / kappa
        along = cos_sin[0] * predictors[0] + cos_sin[1] * predictors[1]
        second = {
            (j, k): (across - a1_prime(kappa)) * unit[j] * unit[k] - across * (j == k)
            for j, k in ((0, 0), (0, 1), (1, 1))
        }
        first = [cos_sin[j] - a1(kappa) * unit[j] for j in (0, 1)]
        return Terms(along - kappa - log_i0e(kappa) - LOG_TAU, first, second)


@pytest.fixture
def table(monkeypatch):
    monkeypatch.setitem(FAMILIES, "natural", Natural)
    group = np.arange(200) % 2
    return {"g": group, "y": np.random.default_rng(0).vonmises(2 * group, 1 + 4 * group)}


def test_a_family_defined_outside_the_package_gets_a_whole_regression(table, monkeypatch):
    entry = LinkedFamily("Natural", MeanVector(), NaturalLikelihood)
    monkeypatch.setitem(REGRESSIONS, "natural", (entry,))
    fit = ct.regress("y ~ g", table, family="natural")
    groups = [ct.fit_distribution(table["y"][g::2]) for g in (0, 1)]
    assert fit.loglik == pytest.approx(sum(one.loglik for one in groups))
    band = fit.predict_band({"g": [0, 1]})
    np.testing.assert_allclose(band.se, [one.se["mu"] for one in groups], rtol=1e-6)
    assert fit.predict_distribution().logpdf(table["y"]).sum() == pytest.approx(fit.loglik)
    assert fit.compare(ct.regress("y ~ 1", table, family="natural")).df == 2


@pytest.mark.parametrize("family", ["cpc", "natural"])
def test_a_family_without_an_entry_is_told_that_it_has_no_regression(table, family):
    with pytest.raises(ct.InputError, match=r"has no regression.*'vonmises'"):
        ct.regress("y ~ g", table, family=family)
