import gzip
from datetime import date, timedelta
from random import Random

import pandas as pd
import pytest

from experiments.inputs import bundled
from experiments.road.weather.file import read_weather
from experiments.road.weather.rates import Thresholds, seasonal_rates
from xor_smoo.errors import InputError

METEOSTAT = """time,tavg,tmax,prcp,snow,wspd
2020-01-15,1,2.5,10,30,20
2020-01-16,1,3,,0,19.9
2020-07-01,25,30,0.5,0,5
2020-07-02,25,29.9,12,0,
"""
NOAA = "STATION,DATE,TMAX,PRCP,SNOW,SNWD,AWND\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "w.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_weather(path, **options)

    return read


def test_central_park_has_the_known_rates(shared):
    weather = read_weather(shared / "data" / "ghcnd_USW00094728_central_park_2009_2024.csv")
    percent = {k: [round(100 * p, 1) for p in r] for k, r in seasonal_rates(weather).items()}
    assert percent == {
        "snow": [0, 20.7],
        "rain": [13.6, 11.3],
        "wind": [0.1, 2.4],
        "heat": [37.7, 0],
    }
    assert "°F" in weather.reading


@pytest.mark.parametrize(
    ("name", "snow"),
    [
        ("meteostat1_nyc_2019_2020_subset.csv", "snow"),
        ("meteostat2_provider_frame_FRANKFURT_10637_2024.csv", "snwd"),
    ],
)
def test_real_meteostat_exports_agree_with_pandas(shared, name, snow):
    path = shared / "cases" / "weather" / name
    days = pd.read_csv(path).rename(columns={"time": "date"}).groupby("date").first()
    winter = days[pd.to_datetime(days.index).month.isin([12, 1, 2])]
    rates = seasonal_rates(read_weather(path))
    assert rates["snow"].winter == pytest.approx((winter[snow].dropna() > 0).mean())
    assert rates["wind"].winter == pytest.approx((winter.wspd.dropna() >= 20).mean())


def test_spaces_around_column_names_change_nothing(read):
    header, rows = METEOSTAT.split("\n", 1)
    spaced = " " + header.replace(",", " , ") + " \n" + rows
    assert seasonal_rates(read(spaced)) == seasonal_rates(read(METEOSTAT))


def test_one_month_is_not_enough(shared):
    weather = read_weather(shared / "cases" / "weather" / "meteostat1_nyc_2025_01_full_layout.csv")
    with pytest.raises(InputError, match="no summer day"):
        seasonal_rates(weather)


def test_the_bundled_file_has_snow_labels_and_wind_in_metres_a_second():
    path = bundled("new_york_weather_2012_2015.csv")
    days = pd.read_csv(path, parse_dates=["date"])
    winter = days[days.date.dt.month.isin([12, 1, 2])]
    rates = seasonal_rates(read_weather(path))
    assert rates["snow"].winter == pytest.approx((winter.weather == "snow").mean())
    assert rates["wind"].winter == pytest.approx((winter.wind * 3.6 >= 20).mean())
    with pytest.raises(InputError, match="labels snow days"):
        seasonal_rates(read_weather(path), thresholds=Thresholds(snow=5))


def test_missing_days_are_left_out_and_thresholds_and_seasons_can_be_set(read):
    weather = read(METEOSTAT)
    expected = {"snow": (0, 0.5), "heat": (0.5, 0), "wind": (0, 0.5), "rain": (0.5, 1)}
    assert seasonal_rates(weather) == expected
    assert seasonal_rates(weather, thresholds=Thresholds(heat=3))["heat"] == (1, 0.5)
    assert seasonal_rates(weather, hemisphere="south")["rain"] == (1, 0.5)


def test_a_quantity_unobserved_in_a_season_has_no_rate(read):
    assert "wind" not in seasonal_rates(read(METEOSTAT.replace("0.5,0,5", "0.5,0,")))


@pytest.mark.parametrize(
    ("text", "units"),
    [
        (NOAA + "X,2020-07-01,86,0.50,9,2.0,11.18", None),
        (NOAA + "X,2020-07-01,300,127,9,51,50", None),
        (NOAA + "X,2020-07-01,30.0,12.7,9,51,5", None),
        ("time,tmax,prcp,snow,wspd\n2020-07-01,30,12.7,51,18", None),
        ("time,tmax,prcp,snwd,wspd\n2020-07-01,30,12.7,5.1,18", None),
        ("year,month,day,tmax,prcp,snwd,wspd\n2020,7,1,30,12.7,5.1,18", None),
        ("time,tmax,prcp,snow,wspd\n2020-07-01,86,0.5,2,11.18", "us"),
    ],
)
def test_every_layout_and_unit_gives_the_same_day(read, text, units):
    if "30.0" in text:
        text += "\nX,2020-07-02,30.6,0,0,0,0"
    day = {kind: days[date(2020, 7, 1)] for kind, days in read(text, units=units).series.items()}
    assert day == pytest.approx({"heat": 30, "rain": 12.7, "snow": 51, "wind": 18}, rel=0.005)
    assert day["heat"] == 30


def test_noaas_marks_for_a_trace_and_for_no_data(read):
    weather = read(NOAA + "X,2020-07-01,86,T,0,-9999,11.18")
    assert (weather.series["rain"], weather.series["snow"]) == ({date(2020, 7, 1): 0}, {})


@pytest.mark.parametrize("seed", range(40))
def test_any_way_of_saving_a_table_reads_back(read, seed):
    random = Random(seed)
    days = [date(2019, 12, 20) + timedelta(n) for n in range(30)]
    rain = {day: random.randrange(300) / 10 for day in days if random.random() < 0.8}
    spelling = random.choice(
        [
            *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%Y-%m-%dT%H:%M:%SZ", "%d.%m.%Y", "%m/%d/%Y"),
            *("%m/%d/%y %I:%M %p", "%d-%b-%y", "%B %d, %Y", "%a, %d %b %Y"),
        ]
    )
    delimiter, mark, gap = map(random.choice, (",;\t", ".,", ["", "NaN", "n/a"]))
    rows = [[random.choice([str.upper, str.title])(name) for name in ("date", "prcp", "wspd")]]
    rows += [[d.strftime(spelling), str(rain.get(d, gap)).replace(".", mark), "1"] for d in days]
    lines = [delimiter.join(f'"{c}"' if delimiter in c else c for c in row) for row in rows]
    lines.insert(random.randrange(len(lines)), random.choice(["", delimiter * 2]))
    text = random.choice(["\n", "\r\n"]).join(random.choice([[], ["Daily weather", ""]]) + lines)
    data = text.encode(random.choice(["utf-8", "utf-8-sig", "utf-16"]))
    assert read(random.choice([bytes, gzip.compress])(data)).series["rain"] == rain


def test_options_settle_what_is_ambiguous(read):
    text = NOAA + "X,01/02/2020,20,0,0,0,3\nY,01/02/2020,50,0,0,0,3"
    options = {}
    for option, value in (("station", "Y"), ("date_order", "day-first"), ("units", "us")):
        with pytest.raises(InputError, match="--" + option.replace("_", "-")):
            read(text, **options)
        options[option] = value
    assert read(text, **options).series["heat"] == {date(2020, 2, 1): 10}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (",30,0.5", ",86,0.5", ":4: tmax cannot be 86 °C.*--units us"),
        (",0.5", ",-1", ":4: prcp cannot be -1 mm"),
        (",0.5", ",wet", ":4: prcp is 'wet', not a number"),
        (",0.5", ",0,5", ":4: the row has 7 fields"),
        (",12,0,\n", ",1", ":5: the row has 4 fields"),
        (",12,", ',"1,200",', ":5: the file mixes decimal points and commas"),
        ("01-16", "01-15", ":3: 2020-01-15 appears again"),
        ("01-16", "02-30", ":3: '2020-02-30' is not a date"),
        ("tavg", "tmax", ":1: two columns are named 'tmax'"),
        ("wspd", "speed", "the units of tmax, prcp are unknown"),
        ("time", "when", "no header row"),
    ],
)
def test_faults_are_named(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(METEOSTAT.replace(old, new))


def test_mixed_date_orders_are_refused(read):
    with pytest.raises(InputError, match=r":3: .* is not a day-first date"):
        read("date,prcp,wspd\n13/01/2020,0,0\n01/14/2020,0,0")
