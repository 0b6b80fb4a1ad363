"""`effects`, against differences of predictions and against simulation."""

import numpy as np
import pandas as pd
import pytest

import circtrees as ct

pytestmark = pytest.mark.filterwarnings("ignore::circtrees.FitWarning")
MODELS = [{"family": name} for name in ("vonmises", "gcpc", "cipc", "projected_normal")]
MODELS += [{"link": "identity"}]


def animals(rng, n=300):
    """Rats are active 1.7 hours later than mice, round midnight."""
    warmth, hour = rng.uniform(-1, 1, n), rng.uniform(0, 24, n)
    species = rng.choice(["mouse", "rat", "vole"], n)
    mean = 23.5 + 1.7 * (species == "rat") + 0.5 * warmth + 0.6 * np.sin(hour * np.pi / 12)
    table = {"warmth": warmth, "hour": hour, "species": species, "w": rng.integers(1, 4, n)}
    noise = ct.families.CIPC(0, 6).sample(n, rng)
    return pd.DataFrame(table).assign(time=(mean + noise * 12 / np.pi) % 24)


@pytest.fixture(scope="module")
def table():
    return animals(np.random.default_rng(0))


@pytest.mark.parametrize("model", MODELS, ids=str)
@pytest.mark.parametrize(
    "terms",
    [
        "warmth + species",
        "warmth * species + circular(hour, 24)",
        "center(warmth) + I(warmth**2) + species",
        "bs(warmth, df=4) + species",
    ],
)
def test_an_effect_is_the_average_change_in_the_prediction(table, model, terms):
    fit = ct.regress(f"time ~ {terms}", table, unit="hours", weights="w", start=0, **model)

    def turn(before, after):
        gap = fit.predict(table.assign(**after)) - fit.predict(table.assign(**before))
        return np.average((gap + 12) % 24 - 12, weights=table.w)

    effects = fit.effects()["estimate"]
    warmth = table.warmth.clip(table.warmth.min() + 1e-4, table.warmth.max() - 1e-4)
    slope = turn({"warmth": warmth - 1e-5}, {"warmth": warmth + 1e-5}) / 2e-5
    assert effects["warmth"] == pytest.approx(slope, abs=2e-3)
    later = turn({"species": "mouse"}, {"species": "rat"})
    assert effects["species[T.rat]"] == pytest.approx(later, abs=2e-3)


@pytest.mark.parametrize("model", MODELS, ids=str)
@pytest.mark.slow
def test_the_intervals_are_as_wide_as_the_estimates_vary(model, monte_carlo):
    rng, found = np.random.default_rng(1), []
    for _ in range(60):
        options = {"unit": "hours", "vcov": "sandwich", **model}
        found.append(ct.regress("time ~ warmth + species", animals(rng), **options).effects())
    for term, truth in (("warmth", 0.5), ("species[T.rat]", 1.7)):
        covered = [one.loc[term, "low"] < truth < one.loc[term, "high"] for one in found]
        monte_carlo.assert_share(covered, 0.93, 0.96)
        widths = np.mean([one.loc[term, "high"] - one.loc[term, "low"] for one in found])
        spread = np.std([one.loc[term, "estimate"] for one in found], ddof=1)
        monte_carlo.assert_near(np.log(widths / 3.92 / spread), 0, 1 / np.sqrt(2 * 59))


def test_effects_are_printed_in_the_unit_and_survive_saving(table, tmp_path):
    fit = ct.regress("time ~ warmth + species", table, unit="hours")
    assert "Average turn of the direction (hours)" in fit.summary()
    assert "against mouse" in fit.summary()
    ct.save(fit, tmp_path / "fit.json")
    pd.testing.assert_frame_equal(ct.load(tmp_path / "fit.json").effects(0.9), fit.effects(0.9))
    assert fit.to_dict()["effects"]["warmth"]["meaning"] == "per unit"


def test_a_model_without_terms_has_no_effects_and_a_bad_level_is_refused(table):
    fit = ct.regress("time ~ 1", table, unit="hours")
    assert fit.effects().empty
    with pytest.raises(ct.InputError, match="level"):
        fit.effects(95)


def test_a_date_has_its_effect_per_day(table):
    days = np.rint(100 * table.warmth)
    dated = table.assign(when=pd.Timestamp("2020-06-01") + pd.to_timedelta(days, "D"), days=days)
    fits = (
        ct.regress(f"time ~ {x}", dated, unit="hours", link="identity") for x in ("when", "days")
    )
    by_date, by_number = (fit.effects().iloc[0] for fit in fits)
    assert (by_date["meaning"], by_date["low"]) == ("per day", pytest.approx(by_number["low"]))


@pytest.mark.parametrize(
    ("term", "cancels"),
    [("circular(hour, 24)", True), ("cc(hour, df=4, period=24)", True), ("ns(hour, df=4)", False)],
)
def test_a_summary_says_that_turns_cancel_over_a_cycle(term, cancels):
    hour = np.tile(np.arange(24), 20)
    swing = np.random.default_rng(0).vonmises(0.8 * np.sin(hour * np.pi / 12), 8)
    fit = ct.regress(f"y ~ {term}", {"hour": hour, "y": swing})
    assert abs(fit.effects().loc["hour", "estimate"]) < 0.03  # The steepest turn is 0.21 an hour.
    assert ("see ct.plot for the effect of hour" in str(fit)) == cancels


def test_a_turn_is_no_surer_than_its_slope_where_the_link_is_flat():
    rng = np.random.default_rng(89)
    y, x = rng.vonmises(0, 0.3, 200), rng.uniform(0, 30, 200)
    fit = ct.regress("y ~ x", {"y": y, "x": x})
    effect, slope = fit.effects().loc["x"], fit.confint().loc["x"].to_numpy()
    assert effect["estimate"] < -0.1
    assert slope[0] < 0 < slope[1]
    at_end = np.mean(2 * slope[1] / (1 + (slope[1] * x) ** 2))
    assert effect["high"] == pytest.approx(at_end, rel=0.01)
