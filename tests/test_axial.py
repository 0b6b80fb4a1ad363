"""An axis is fitted as its doubled angle, reported in its own unit, and drawn at both ends."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import circtrees as ct

UNITS = {"axial_degrees": 180, "axial_radians": np.pi}
FITS = {
    "tree": lambda table, unit, term: ct.fit_tree(f"y ~ x + {term}", table, unit=unit, offset="o"),
    "forest": lambda table, unit, term: ct.fit_forest(
        f"y ~ x + {term}", table, unit=unit, offset="o", n_estimators=10, random_state=0
    ),
    "regression": lambda table, unit, term: ct.regress(
        f"y ~ x + {term}", table, unit=unit, offset="o"
    ),
    "trig": lambda table, unit, term: ct.trig_regress(f"y ~ {term}", table, unit=unit, method="ls"),
}


@pytest.fixture(scope="module")
def doubled():
    rng = np.random.default_rng(0)
    x, u, o = rng.normal(size=300), rng.uniform(-np.pi, np.pi, 300), rng.uniform(-0.3, 0.3, 300)
    y = rng.vonmises(1 + (x > 0) + 0.6 * np.cos(u) + o, 8)
    return pd.DataFrame({"y": y, "x": x, "u": u, "o": o})


def as_axes(doubled, period):
    """Each axis is written as either of its ends."""
    ends = np.random.default_rng(1).integers(2, size=(len(doubled), 3))
    axes = (doubled[["y", "u", "o"]] / (2 * np.pi) % 1 + ends) * period
    return doubled.assign(**axes)


@pytest.mark.parametrize("kind", FITS)
@pytest.mark.parametrize("unit", UNITS)
def test_a_model_of_axes_is_the_model_of_their_doubles(doubled, kind, unit, tmp_path):
    period = UNITS[unit]
    axes, scale = as_axes(doubled, period), period / (2 * np.pi)
    ct.save(FITS[kind](axes, unit, f"circular(u, {unit!r})"), tmp_path / "model.json")
    model, plain = ct.load(tmp_path / "model.json"), FITS[kind](doubled, "radians", "circular(u)")
    assert model.to_dict()["unit"] == unit
    np.testing.assert_allclose(model.predict(axes), plain.predict(doubled) * scale % period, 1e-6)
    found, expected = model.predict_distribution(axes), plain.predict_distribution(doubled)
    y, theta = axes["y"].to_numpy(), doubled["y"].to_numpy()
    for ours, theirs in [
        (found.spread, expected.spread * scale),
        (found.interval(0.8), np.array(expected.interval(0.8)) * scale % period),
        (found.crps(y), expected.crps(theta) * scale),
        (found.logpdf(y), expected.logpdf(theta)),
        (found.pit(y), expected.pit(theta)),
        (found.cdf(y), expected.probability(0, theta)),
        (found.ppf(found.cdf(y)), y % period),
    ]:
        np.testing.assert_allclose(ours, theirs, rtol=1e-5, atol=1e-6)


def test_every_spelling_of_an_axis_is_one_axis():
    fit = ct.fit_distribution(
        ["N45E", "S45W", "225", "45°", "N40E", "-130"], "vonmises", unit="axial_degrees"
    )
    assert fit.params["mu"] == pytest.approx(45)
    assert fit.loglik == pytest.approx(
        ct.fit_distribution([90, 90, 90, 90, 80, 100], "vonmises", unit="degrees").loglik
    )
    whole = fit.predict_distribution(pd.DataFrame({"a": [1]}))
    np.testing.assert_allclose(
        whole.cdf(np.array([[0], [180], [360]])).ravel(), [0, 1, 1], atol=1e-9
    )
    with pytest.raises(ct.InputError, match=r"outside -360\.\.360 axial degrees"):
        ct.fit_distribution([10, 20, 990], unit="axial_degrees")


@pytest.mark.parametrize(
    ("make", "kind"),
    [
        (lambda t, unit: ct.fit_distribution(t["y"], "vonmises", unit=unit), "polar"),
        (lambda t, unit: ct.fit_distribution(t["y"], "vonmises", unit=unit), "data"),
        (lambda t, unit: ct.kde(t["y"], unit=unit, bandwidth=20), "rose"),
        (lambda t, unit: ct.regress("y ~ x", t, unit=unit), "residuals"),
    ],
)
def test_a_picture_of_axes_is_the_same_upside_down(doubled, make, kind):
    figure = ct.plot(make(as_axes(doubled, 180), "axial_degrees"), kind)
    (canvas := FigureCanvasAgg(figure)).draw()
    ax = next(ax for ax in figure.axes if ax.name == "polar")
    ink = 255 - np.asarray(canvas.buffer_rgba())[::-1, :, :3].min(axis=2).astype(float)
    theta, radius = np.meshgrid(
        np.radians(np.arange(0.5, 360)), np.linspace(0, 0.99 * ax.get_rmax(), 200)
    )
    x, y = ax.transData.transform(np.column_stack([theta.ravel(), radius.ravel()])).astype(int).T
    sectors = ink[y, x].reshape(200, 8, 45).mean(axis=(0, 2))
    assert np.ptp(sectors) > 0.3 * sectors.max()
    np.testing.assert_allclose(sectors[:4], sectors[4:], atol=0.1 * sectors.max())
