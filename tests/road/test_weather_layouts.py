"""Any daily CSV file is read rightly, or what it leaves open is asked for."""

from datetime import date

import pandas as pd
import pytest

from experiments.road.description import describe_weather
from experiments.road.weather.file import read_weather
from experiments.road.weather.rates import Thresholds, seasonal_rates
from xor_smoo.errors import InputError

DAY = date(2020, 7, 1)
ALL = {"heat": 30, "rain": 12.7, "wind": 18, "snow": 50.8}
STATION = "USW00094728"


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "w.csv").write_text(text, "utf-8")
        return read_weather(tmp_path / "w.csv", **options)

    return read


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("STATION,DATE,MAX,PRCP,WDSP,SNDP\n1,2020-07-01,86.0,0.50,9.7,2.0", {}),
        ("2020-07-01,20,10,30,12.7,50.8,,18,,1010,", {}),
        ("2020-07-01,20,10,30,55,12.7,5.08,18,,1010,,4", {}),
        (
            "\n".join(
                f"{STATION},20200701,{pair},,,W,"
                for pair in ("TMAX,300", "TMIN,9", "PRCP,127", "AWND,50", "SNWD,51", "SNOW,7")
            ),
            {},
        ),
        (
            "latitude,longitude\n5,6\n\ntime,precipitation (mm)\n"
            + "2020-07-01T00:00,1\n" * 200
            + "\ntime,temperature_2m_max (°F),rain_sum (inch),precipitation_sum (inch),"
            "wind_speed_10m_max (mp/h),wind_speed_10m_mean (mp/h),snowfall_sum (inch),"
            "snow_depth (m)\n2020-07-01,86,0,0.5,40,11.18,9,0.0508",
            {},
        ),
        (
            "Date/Time,Max Temp (°C),Max Temp Flag,Total Precip (mm),Wind [kn],Snow on Grnd (cm)\n"
            "2020-07-01,30,E,12.7,9.72,5.08",
            {},
        ),
        ("day,maxtempF,precip_in,wind_m_s,snow depth in cm\n2020-07-01,86,0.5,5,5.08", {}),
        ("date,tmax,prcp,wspd,snwd\n,K,0.1 mm,m s-1,mm\n2020-07-01,303.15,127,5,50.8", {}),
        ("date,tmax (°F),prcp (in),wspd (mph),snow (in)\n2020-07-01,86,0.5,11.18,2", {}),
        (
            "YEAR,DOY,T2M_MAX,rainfall,wind,snow depth\n2020,183,30,12.7,5,5.08",
            {"units": "metric", "column_units": ["wind=m/s", "snow=cm"]},
        ),
        (
            "Datum;TXK;RR;FM (m/s);SH\n01.07.2020;30,0;12,7;5;5,08",
            {
                "columns": ["heat=TXK", "rain=rr", "wind=FM", "snow=5"],
                "units": "metric",
                "column_units": ["snow=cm"],
                "date_order": "day-first",
            },
        ),
        (
            "2020 ,7,1,86,0.5,11.18,2",
            {
                "columns": [
                    *("year=1", "month=2", "day=3", "heat=4", "rain=5", "wind=6", "snow=7")
                ],
                "units": "us",
            },
        ),
    ],
)
def test_every_form_gives_the_same_day(read, text, options):
    day = {kind: days[DAY] for kind, days in read(text, **options).series.items()}
    assert day == pytest.approx(ALL, rel=0.005)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("date,temp,prcp\n2020-07-01,70,0.5", {}, "units of prcp are unknown"),
        ("name,date,tmax,prcp\nx,2020-07-01,30.5,0.5", {}, "units of tmax, prcp"),
        ("date,temp_max,precipitation,wind\n2020-07-01,30,1,9", {}, "units of temp_max"),
        ("date,prcp,wspd,awnd\n2020-07-01,1,2,3", {"columns": ["wind=wspd"]}, "units of prcp"),
        ("date,prcp,wspd\n2020-07-01,0.55,9", {}, "units of prcp, wspd"),
        ("date,tmax (F),prcp,wspd\n2020-07-01,50,1,9", {}, "units of prcp, wspd"),
        ("date,prcp,wspd (Bft)\n2020-07-01,1,9", {"units": "us"}, "pass --unit wind=UNIT"),
        ("date,rain,wind\n2020-07-01,1,9", {"units": "metric"}, "pass --unit wind=UNIT"),
        ("date,rain (mm)\n2020-07-01,1", {"units": "us"}, "header states other units"),
        ("date,tmax_c,tmax_f\n2020-07-01,30,86", {}, "--column heat=NAME"),
        ("date,rain (mm)\n2020-07-01,30%", {}, "a share"),
        ("date,rain (mm)\n2020-07-01,1e400", {}, "too large"),
        ("date,rain (mm)\n2020-07-01,8888", {}, "--missing 8888"),
        ("date;tmax;prcp;wspd\n2020-07-01;30,5;12.7;1", {}, "mixes decimal points and commas"),
        ("date;prcp;wspd\n2020-07-01;1,250;1", {}, "may mean 1250 or 1.25"),
        ("Datum,RR\n2020-07-01,1", {}, "--column date="),
        ("2020-07-01,20,10,30,12.7,50,,18,,1010,,", {}, "--column date="),
        ("a,b,c,d,e,f,g,h,i,j,k\n2020-07-01,20,10,30,1,0,,18,,1010,", {}, "--column date="),
        ("date,rain (mm)\n44936,1", {}, "'44936' is not a date"),
        ("date,rain (mm)\n#2020-07-01,1\n#REF!,1", {}, ":3: '#REF!' is not a date"),
        ("2020-07-01,1,2,3,4,5,6,7,8,9,10", {}, "--column date="),
        ("Datum,RR\n2020-07-01,1", {"columns": ["rain=RRR"]}, "has the column 'rrr'"),
        ("date,prcp\n2020-07-01,1", {"columns": ["heat=7"]}, "no column is '7'.*date, prcp"),
        ("date,prcp\n2020-07-01,1", {"columns": ["hail=2"]}, "starts with snow=, heat="),
        ("date,prcp\n2020-07-01,1", {"column_units": ["rain=mph"]}, "takes rain in mm"),
        ("date,prcp\n2020-07-01,1", {"column_units": ["wind=kn"]}, "--column wind=NAME"),
    ],
)
def test_what_is_open_is_asked_for(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


@pytest.mark.parametrize(
    ("step", "spelling", "message"),
    [
        ("h", "%Y-%m-%dT%H:%M", "hourly"),
        ("12h", "%d.%m.%Y %I:%M %p", "hourly"),
        ("7D", "%Y-%m-%d", "weekly"),
        ("10D", "%Y-%m-%d", "10 days apart"),
        ("SMS", "%Y-%m-%d", "days apart"),
        ("MS", "%Y-%m-%d", "monthly"),
        ("ME", "%Y-%m-%d", "monthly"),
        ("MS", "%Y-%m-15", "monthly"),
        ("MS", "%Y-%m", "monthly"),
        ("MS", "%b %Y", "monthly"),
        ("QS", "%Y-%m-%d", "quarterly"),
        ("YS", "%Y-%m-%d", "yearly"),
    ],
)
def test_rows_must_be_days(read, step, spelling, message):
    times = pd.date_range("2020-01-13", periods=48, freq=step).strftime(spelling)
    with pytest.raises(InputError, match=message):
        read("date,prcp,wspd\n" + "".join(f"{time},1,1\n" for time in times))


def test_other_ways_of_not_being_days(read):
    months = "".join(f"2019-{month}-01,70,1\n" for month in range(1, 13))
    days = "".join(f"2020-01-{day},1,1\n" for day in range(1, 32))
    with pytest.raises(InputError, match="monthly from 2019-01-01 to 2020-01-01"):
        read("date,prcp,wspd\n" + months + days)
    with pytest.raises(InputError, match="monthly"):
        read("year,month,prcp,wspd\n2020,1,70,1")
    with pytest.raises(InputError, match="hourly"):
        read("year,month,day,hour,prcp,wspd\n2020,1,1,0,0,1\n2020,1,1,1,0,1")
    assert len(read("date,prcp,wspd\n" + days.replace(",1,1", " 09:00,1,1")).series["rain"]) == 31


@pytest.mark.parametrize(
    ("heading", "cell", "expected"),
    [
        *(("rain (mm)", nines, None) for nines in ("999.9", "999", "99.99", "-9999.0", "-9.9")),
        *(("tmax (C)", nines, None) for nines in ("99.9", "-99", "9999.9")),
        ("tmax (F)", "-99", None),
        ("wind (m/s)", "99.9", None),
        ("snow depth (mm)", "9999", None),
        ("rain (mm)", "8888.0", None),
        ("rain (mm)", "99.9", 99.9),
        ("rain (0.1 mm)", "999", 99.9),
        ("tmax (F)", "99", 37.2),
        ("tmax (C)", "-9.9", -9.9),
        ("tmax (0.1 C)", "-99", -9.9),
    ],
)
def test_nines_are_missing_unless_they_are_weather(read, heading, cell, expected):
    (series,) = read(f"date,{heading}\n2020-07-01,{cell}", missing=["8888"]).series.values()
    assert series.get(DAY) == (expected and pytest.approx(expected, abs=0.05))


def test_forecasts_are_not_observations(read):
    text = "date,prcp,prcp_source,wspd,wspd_source\n2020-07-01,12,metar dwd_mosmix,9,metar"
    assert read(text).series == {"rain": {}, "wind": {DAY: 9}}


def test_snow_needs_a_unit_only_for_a_threshold_and_thin_records_are_pointed_out(read):
    weather = read("date,snow depth\n2020-01-01,3\n2020-01-02,0\n2020-07-01,0")
    rates = seasonal_rates(weather)
    assert rates == {"snow": (0, 0.5)}
    assert "for snow, most of a season's days" in " ".join(
        describe_weather(weather, rates, "north")
    )
    with pytest.raises(InputError, match="--unit snow=cm"):
        seasonal_rates(weather, thresholds=Thresholds(snow=20))
