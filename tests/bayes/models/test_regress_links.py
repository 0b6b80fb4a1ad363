"""The identity link, effects and warnings of `ct.bayes.regress`, against the classical fit."""

import numpy as np
import pandas as pd
import pytest

import circtrees as ct
from benchmarks.study_real_data.regression import clustered, independent, two_series, winding, years

QUICK = {"draws": 1000, "chains": 2, "n_jobs": 1}
ENDS = ["estimate", "low", "high"]


@pytest.fixture(scope="module")
def dates():
    rng = np.random.default_rng(0)
    table = years(rng).assign(site=rng.choice(["coast", "hill"], 205))
    return table.assign(y=table.y + 12 * (table.site == "hill"))


def assert_close(posterior, classical, share):
    """Within a share of each interval's width."""
    expected = classical.effects().loc[(found := posterior.effects()).index]
    gaps = (found[ENDS] - expected[ENDS]).abs().div(expected.high - expected.low, axis=0)
    assert gaps.to_numpy().max() < share
    assert found["meaning"].equals(expected["meaning"])


@pytest.mark.parametrize(("method", "share"), [("map", 0.01), ("nuts", 0.1)])
@pytest.mark.slow
def test_the_identity_link_is_sampled_well_far_from_zero(dates, method, share, tmp_path):
    options = {"unit": 365, "link": "identity"}
    fit = ct.bayes.regress("y ~ x + site", dates, method=method, **options, **QUICK)
    classical = ct.regress("y ~ x + site", dates, **options)
    assert list(fit.params.index) == list(classical.params.index)
    assert_close(fit, classical, share)
    np.testing.assert_allclose(fit.predict(dates), classical.predict(dates), atol=0.2)
    ct.save(fit, tmp_path / "fit.json")
    again = ct.load(tmp_path / "fit.json")
    pd.testing.assert_frame_equal(again.effects(), fit.effects())
    assert "identity link" in again.summary()
    assert "against coast" in again.summary()


@pytest.mark.slow
def test_the_default_prior_lets_the_phase_wind():
    table = winding(np.random.default_rng(0))
    fit = ct.bayes.regress("y ~ x", table, link="identity", method="map")
    assert_close(fit, ct.regress("y ~ x", table, link="identity"), 0.02)


@pytest.mark.slow
def test_groups_go_with_the_identity_link():
    table = clustered(np.random.default_rng(0), [25] * 12, "both").assign(x=lambda t: t.x + 2000)
    fit = ct.bayes.regress("y ~ x + (1 | id)", table, link="identity", **QUICK)
    assert_close(fit, ct.regress("y ~ x + C(id)", table, link="identity"), 0.2)


@pytest.mark.parametrize("family", ["gcpc", "projected_normal"])
@pytest.mark.slow
def test_a_projected_familys_effects_are_near_the_classical_ones(family):
    rng = np.random.default_rng(0)
    x = rng.normal(size=500)
    table = {"x": x, "y": ct.families.CIPC(3 + 0.3 * x, 3).sample(random_state=rng)}
    fit = ct.bayes.regress("y ~ x", table, family=family, method="map")
    assert_close(fit, ct.regress("y ~ x", table, family=family), 0.15)


def test_a_hidden_effect_and_a_series_are_warned_of(dates):
    with pytest.warns(ct.FitWarning) as caught:
        ct.bayes.regress("y ~ x", dates, unit=365, method="map")
    assert "link='identity'" in str(caught[0].message)
    with pytest.warns(ct.FitWarning, match="time series"):
        ct.bayes.regress(
            "y ~ x", two_series(np.random.default_rng(0)), method="map", link="identity"
        )


def test_one_sample_has_no_effects():
    with pytest.raises(ct.InputError, match="no terms"):
        ct.bayes.fit([0.1, 0.3, -0.2, 0.6], method="map").effects()


def test_sampling_weights_give_the_width_of_the_classical_sandwich_at_any_scale():
    table = independent(np.random.default_rng(0), 2000, 0.3, 4)
    options = {"weights": "speed", "weight_type": "sampling"}
    classical = ct.regress("y ~ x", table, **options)
    for scale in (1, 1000):
        scaled = table.assign(speed=scale * table.speed)
        assert_close(ct.bayes.regress("y ~ x", scaled, method="map", **options), classical, 0.05)
    with pytest.warns(ct.DataWarning, match="weight_type"):
        ct.bayes.fit(table.y, weights=table.speed, method="map")
