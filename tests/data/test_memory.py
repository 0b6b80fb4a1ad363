"""New rows are read as the training rows were, by every model."""

import io

import numpy as np
import pandas as pd
import pytest

import circtrees as ct
from circtrees.cli import _predict
from circtrees.data import _stream
from circtrees.data.formula._levels import match_levels
from circtrees.data.io import _source

FITS = {
    "tree": ct.fit_tree,
    "forest": lambda *given, **options: ct.fit_forest(
        *given, n_estimators=10, random_state=0, **options
    ),
    "regression": ct.regress,
}


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(0)
    time = pd.Timestamp("2021-01-01") + pd.to_timedelta(rng.integers(0, 8760, 400), "h")
    site, temp = rng.choice(["Vigo Bay", "Brest"], 400), rng.uniform(0, 20, 400).round(1)
    mean = 60 + 2 * temp + 30 * (site == "Brest") + time.dayofyear / 4 + 40 * (time.hour > 11)
    return pd.DataFrame({"dir": rng.normal(mean, 8), "time": time, "site": site, "temp": temp})


def reloaded(model, folder):
    ct.save(model, folder / "model.json")
    return ct.load(folder / "model.json")


@pytest.mark.parametrize("kind", FITS)
@pytest.mark.parametrize("codes", [[-99.9, "n/d"], {"TEMP": [-99.9, "n/d"]}])
@pytest.mark.filterwarnings("ignore:.* is missing in new rows")
def test_codes_are_missing_in_new_rows_of_any_type(table, kind, codes, tmp_path):
    read = ct.read_table(io.StringIO(table.to_csv(index=False)), na_values=codes)
    model = reloaded(
        FITS[kind]("dir ~ scale(temp)", read.query("temp > 1"), unit="degrees"), tmp_path
    )
    expected = model.predict({"temp": [19, np.nan]})
    for new in ([19, -99.9], np.float32([19, -99.9]), ["19", " -99.90"], [19, "n/d"]):
        given = pd.DataFrame({"Temp": new})
        np.testing.assert_array_equal(model.predict(given), expected)
        assert given["Temp"].notna().all()


def test_a_code_is_kept_to_its_column_and_forgotten_once_it_is_a_value(table):
    read = ct.read_table(io.StringIO(table.to_csv(index=False)), na_values={"dir": 5, "temp": 0})
    read["temp"] = read["temp"].where(read["temp"] > 1, 0)
    fit = ct.regress("dir ~ temp", read, unit="degrees")
    assert np.isfinite(fit.predict({"temp": [0, 5]})).all()


@pytest.mark.filterwarnings("ignore:.*clearly better")  # A trend is not a yearly cycle.
@pytest.mark.parametrize("kind", FITS)
@pytest.mark.parametrize("term", ["time", "circular(time, 365.25)", "day_of_year(time)"])
@pytest.mark.parametrize("form", ["%d/%m/%Y %H:%M", "%m-%d-%y %I:%M %p"])
@pytest.mark.filterwarnings("ignore:.* is missing in new rows")
def test_dates_keep_the_order_of_the_training_rows(table, kind, term, form, tmp_path):
    def written(rows):
        return rows.assign(time=rows["time"].dt.strftime(form))

    new = pd.DataFrame({"time": pd.to_datetime(["2021-02-11 13:00", "2021-11-02 00:00", None])})
    model = reloaded(FITS[kind](f"dir ~ {term}", written(table), unit="degrees"), tmp_path)
    expected = FITS[kind](f"dir ~ {term}", table, unit="degrees").predict(new)
    assert expected[1] - expected[0] > 5
    np.testing.assert_allclose(model.predict(written(new)), expected)


def test_dates_that_show_another_order_are_read_in_it_with_a_warning(table):
    fit = ct.regress(
        "dir ~ time", table.assign(time=table["time"].dt.strftime("%d/%m/%Y")), unit=360
    )
    with pytest.warns(ct.DataWarning, match="order 'mdy'.*were 'dmy'"):
        found = fit.predict({"time": ["02/11/2021", "02/13/2021"]})
    np.testing.assert_allclose(found, fit.predict({"time": ["2021-02-11", "2021-02-13"]}))


@pytest.fixture
def streamed(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(_source, "BLOCK", 3000)
    monkeypatch.setattr(_predict, "_ROWS", 70)

    def predict(model, new):
        ct.save(model, tmp_path / "model.json")
        new.assign(id=1).to_csv(tmp_path / "new.csv", index=False)
        return cli("predict", tmp_path / "model.json", tmp_path / "new.csv")

    return predict


@pytest.mark.parametrize("trained", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y"])
def test_the_order_of_a_stream_is_chosen_once(table, streamed, trained, monkeypatch):
    fit = ct.regress("dir ~ time", table.assign(time=table["time"].dt.strftime(trained)), unit=360)
    days = pd.Series(pd.date_range("2021-01-02", "2021-02-11").repeat(120))
    new = pd.DataFrame({"time": days.dt.strftime("%d/%m/%Y")})
    found = pd.read_csv(io.StringIO(streamed(fit, new).out))
    assert found["time"].tolist() == new["time"].tolist()
    np.testing.assert_allclose(found["predicted_direction"], fit.predict({"time": days}))
    monkeypatch.setattr(_stream, "_MOST_HELD", 50)
    assert streamed(fit, new).code == (0 if trained == "%d/%m/%Y" else 2)


@pytest.mark.parametrize("as_text", [False, True])
@pytest.mark.parametrize("zone", ["UTC", "-05:00", "Asia/Tokyo"])
def test_an_instant_is_predicted_on_the_training_rows_clock(table, zone, as_text, tmp_path):
    def shown(rows, where):
        times = rows["time"].dt.tz_localize("UTC").dt.tz_convert(where)
        return rows.assign(time=times.astype(str) if as_text else times)

    fit = reloaded(ct.regress("dir ~ circular(time, 24)", shown(table, zone), unit=360), tmp_path)
    with pytest.warns(ct.DataWarning, match="converted to the training rows' zone"):
        moved = fit.predict(shown(table, "Europe/Paris"))
    np.testing.assert_allclose(moved, fit.predict(shown(table, zone)))
    with pytest.warns(ct.DataWarning, match="no time zone.*its own clock"):
        fit.predict(table)


def test_a_named_zone_and_its_offsets_are_one_clock(table):
    paris = table.assign(time=table["time"].dt.tz_localize("UTC").dt.tz_convert("Europe/Paris"))
    fit = ct.regress("dir ~ circular(time, 24)", paris, unit=360)
    winter = paris[paris["time"].dt.month == 1]
    np.testing.assert_allclose(fit.predict(winter.astype(str)), fit.predict(winter))


def test_fractions_of_a_day_where_clock_times_were_draw_a_warning(table):
    clocks = table.assign(time=table["time"].dt.strftime("%H:%M"))
    fit = ct.regress("dir ~ circular(time, 24)", clocks, unit=360)
    with pytest.warns(ct.DataWarning, match="fractions of a day"):
        fit.predict({"time": [0.25, 0.9375]})


@pytest.mark.parametrize(
    ("levels", "values", "expected"),
    [
        (
            ("Brest", "Vigo Bay"),
            [" vigo  bay", "VIGOBAY", "Brest.", "Ｂｒｅｓｔ", "Vigo"],
            [1, 1, 0, 0, 2],
        ),
        (("01", "07"), [1, 7.0, "7.0", "001", "0_7"], [0, 1, 1, 0, 2]),
        (("False", "True"), [1, "0", "TRUE", "false", 2], [1, 0, 1, 0, 2]),
        (("0", "1"), [True, "FALSE", None], [1, 0, -1]),
        (("AA", "Aa"), ["Aa", "aa"], [1, 2]),
        (("01", "1"), ["01", "1", "1.0"], [0, 1, 2]),
    ],
)
def test_levels_match_as_a_person_would_match_them(levels, values, expected):
    assert match_levels(pd.Series(values, dtype=object), levels).tolist() == expected


@pytest.mark.parametrize("kind", ["tree", "forest"])
@pytest.mark.filterwarnings("ignore:.* is missing in new rows")
def test_unseen_levels_are_counted_and_named_once(table, streamed, kind):
    model = FITS[kind]("dir ~ site", table, unit="degrees")
    new = pd.DataFrame({"site": ["brest", "Bresst", None, "Cork", "Cork"] * 40})
    said = r"in 120 rows: 'Cork' (80 rows), 'Bresst' (40 rows)"
    with pytest.warns(ct.DataWarning) as caught:
        found = model.predict(new)
    assert said in str(caught[0].message)
    np.testing.assert_array_equal(found[:2], model.predict({"site": ["Brest", None]}))
    notes = streamed(model, new).err
    assert (notes.count("not seen"), notes.count("is missing"), said in notes) == (1, 1, True)


@pytest.mark.parametrize("term", ["{}", "bs({}, df=4)", "{} * site"])
def test_a_regression_counts_dates_in_days_from_their_middle(table, term, tmp_path):
    days = (table["time"] - table["time"].mean().round("D")) / pd.Timedelta(days=1)
    plain = ct.regress(f"dir ~ {term.format('days')}", table.assign(days=days), unit=360)
    fit = ct.regress(f"dir ~ {term.format('time')}", table.astype({"time": str}), unit=360)
    np.testing.assert_allclose(fit.params, plain.params, rtol=1e-5)
    assert (f"time[days from {table['time'].mean().round('D'):%F}]" in fit.params) == (
        term[0] == "{"
    )
    labels = ct.plot(reloaded(fit, tmp_path), columns="time").axes[0].get_xticklabels()
    assert "Jul" in [label.get_text() for label in labels]
    with pytest.raises(ct.InputError, match="Excel's serial dates"):
        fit.predict({"time": [44260], "site": ["Brest"]})


def test_dates_run_together_draw_a_warning_in_a_regression(table):
    table = table.assign(
        day=table["time"].dt.strftime("%Y%m%d").astype(int), time=table["time"].dt.floor("D")
    )
    with pytest.warns(ct.CirctreesWarning) as caught:
        ct.regress("dir ~ scale(day)", table, unit=360)
    assert "write date(day)" in str(caught[0].message)
    fits = [ct.regress(f"dir ~ {term}", table, unit=360) for term in ("date(day)", "time")]
    assert fits[0].loglik == pytest.approx(fits[1].loglik)
