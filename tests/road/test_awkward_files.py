"""Small files that are easy to misread, through the command."""

import csv
import statistics
from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

from experiments.road.command import road
from experiments.road.streets.graphml import read_graphml
from xor_smoo.errors import InputError
from xor_smoo.formats.problem_file import read_problem

FILES = Path(__file__).parent / "faults"
HALVES = "heat 50.0% / 0.0%, wind 0.0% / 50.0%, rain 50.0% / 50.0%"


@pytest.fixture
def run(tmp_path):
    def run(*options, graph="streets", weather="days"):
        app = typer.Typer()
        app.command()(road)
        files = ["--graph", FILES / f"{graph}.graphml", "--weather", FILES / f"{weather}.csv"]
        words = [*files, "--events", 16, "--regimes", 2, "--export", tmp_path, *options]
        return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False).output

    return run


@pytest.mark.parametrize(
    ("name", "options", "shares"),
    [
        (
            "gsod",
            [],
            "snow 0.0% / 50.0%, heat 50.0% / 0.0%, wind 0.0% / 50.0%, rain 50.0% / 100.0%",
        ),
        ("999-missing", [], "heat 50.0% / 0.0%, wind 0.0% / 50.0%, rain 50.0% / 100.0%"),
        ("open-meteo", [], HALVES),
        ("meteostat-no-header", [], f"snow 0.0% / 50.0%, {HALVES}"),
        (
            "precipitation-inches",
            ["--units", "us"],
            "snow 0.0% / 50.0%, heat 50.0% / 0.0%, rain 50.0% / 50.0%",
        ),
        (
            "precipitation-inches",
            ["--column", "heat=Minimum temperature", "--column", "snow=none", "--units", "us"],
            "heat 0.0% / 0.0%, rain 50.0% / 50.0%",
        ),
    ],
)
def test_shares_of_days(run, name, options, shares):
    assert f"northern summer / winter: {shares}." in run(*options, weather=f"weather-{name}")


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("precipitation-inches", "units of .* are unknown; pass .*--units us"),
        ("monthly", "the file is monthly"),
        ("hourly-message", "the file is hourly"),
    ],
)
def test_refusals_name_the_cause(run, name, cause):
    with pytest.raises(InputError, match=cause):
        run(weather=f"weather-{name}")


@pytest.mark.parametrize(
    ("name", "segments", "hemisphere"),
    [
        ("bad-boolean", 4, "north"),
        ("empty-default", 4, "north"),
        ("hyphen-ids", 4, "north"),
        ("key-default", 4, "north"),
        ("mixed-edges", 5, "north"),
        ("yed-group", 4, "north"),
        ("south-layout-xy", 4, "south"),
        ("south-projected", 4, "south"),
    ],
)
def test_streets(run, name, segments, hemisphere):
    output = run(graph=f"graphml-{name}")
    assert f"4 junctions and {segments} directed segments" in output
    assert f"{hemisphere}ern summer" in output
    assert ("--hemisphere" in output) == (hemisphere == "south" or name == "yed-group")


def test_hyphens_in_ids_give_distinct_decisions(run, tmp_path):
    run("--source", 1, "--target", 3, graph="graphml-hyphen-ids")
    assert read_problem(tmp_path).decisions == ("1-1-2", "(1)-(2-3)", "(1-2)-(3)", "2-3-3")


def test_positions():
    assert read_graphml(FILES / "graphml-south-layout-xy.graphml").junctions["a"] == (151.2, -33.87)
    assert read_graphml(FILES / "graphml-key-default.graphml").junctions["c"] == (10, 50.01)


def test_the_hemisphere_is_asked_for_where_nothing_shows_it(run):
    drawing = {"graph": "graphml-yed-group"}
    with pytest.raises(InputError, match="--hemisphere north or --hemisphere south"):
        run("--column", "heat=none", **drawing)
    assert "southern summer" in run("--column", "heat=none", "--hemisphere", "south", **drawing)


def test_gsod_writes_nines_for_a_day_without_snow(run):
    with (FILES / "weather-gsod-snow.csv").open() as file:
        days = [(day["DATE"][5:7], day["SNDP"] != "999.9") for day in csv.DictReader(file)]
    summer, winter = (
        statistics.mean(snowy for month, snowy in days if month in months)
        for months in (("06", "07", "08"), ("12", "01", "02"))
    )
    assert 0 < summer < 0.02 < 0.15 < winter < 0.25
    assert f"snow {summer:.1%} / {winter:.1%}" in run(weather="weather-gsod-snow")


@pytest.mark.parametrize(
    ("headings", "good", "flagged"),
    [
        ("TEMP,WDSP,MAX,PRCP,PRCP_ATTRIBUTES", '50,4,60,0.9,"G"', '50,4,60,0.00,"I"'),
        ("TMAX,PRCP,PRCP_ATTRIBUTES", '60,0.9,",,W,2400"', '60,0.00,",X,W,2400"'),
    ],
    ids=["gsod", "ghcn"],
)
def test_a_flagged_value_is_no_observation(run, tmp_path, headings, good, flagged):
    dates = ("2023-01-10", "2023-07-10", "2023-01-11", "2023-07-11")
    rows = [
        f"X,{date},{cells}"
        for date, cells in zip(dates, (good, good, flagged, flagged), strict=True)
    ]
    (tmp_path / "flags.csv").write_text("\n".join([f"STATION,DATE,{headings}", *rows]))
    assert "rain 100.0% / 100.0%" in run("--units", "us", weather=tmp_path / "flags")
