import json
import subprocess
import sys

import pytest
import typer
from typer.testing import CliRunner

from experiments.inputs import bundled
from experiments.road.command import road
from experiments.road.map import CREDIT, draw_map
from experiments.road.presets import demonstration
from xor_smoo.counting.evaluate import evaluate
from xor_smoo.errors import InputError
from xor_smoo.formats.problem_file import read_problem
from xor_smoo.model.result import Point

OWN_FILES = (
    *("--graph", bundled("helsinki_drive.graphml")),
    *("--weather", bundled("new_york_weather_2012_2015.csv")),
)


def run(*arguments):
    app = typer.Typer()
    app.command()(road)
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).output


def test_the_demonstration_gives_a_front_and_a_map_that_can_be_redrawn(tmp_path):
    gamma = 1.02  # from 1.04 on, one plan covers the whole front
    output = run("--out", tmp_path, "--time-limit", 20, "--gamma", gamma, "--workers", 1)
    assert "This is a demonstration" in output
    assert "(1, 1)" not in output
    front = json.loads((tmp_path / "result.json").read_text())["front"]
    assert len(front) > 1
    (tmp_path / "map.png").unlink()
    assert "for point 1" in run("--out", tmp_path, "--redraw", "--map-point", "winter")
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(InputError, match="no point 99"):
        run("--out", tmp_path, "--redraw", "--map-point", 99)
    with pytest.raises(InputError, match="another scenario"):
        run("--out", tmp_path, "--redraw", "--scenario-seed", 1)


@pytest.mark.parametrize("events", [0, 12])
def test_a_budget_that_covers_a_route_is_announced_and_gives_certainty(tmp_path, events):
    output = run(*OWN_FILES, "--events", events, "--out", tmp_path, "--workers", 1)
    assert "single point (1, 1)" in output
    assert "demonstration" not in output
    (point,) = json.loads((tmp_path / "result.json").read_text())["front"]
    assert point["values"] == pytest.approx([1, 1])


def test_the_export_has_the_same_values(tmp_path):
    run("--export", tmp_path)
    with pytest.raises(InputError, match="--force"):
        run("--export", tmp_path, "--scenario-seed", 1)
    original, exported = demonstration().problem, read_problem(tmp_path / "problem.toml")
    assert exported.decisions == original.decisions
    for plan in ((), original.decisions[::11]):
        ours, theirs = (evaluate(p, p.decision(plan)) for p in (original, exported))
        assert [s.value for s in theirs] == pytest.approx([s.value for s in ours], abs=1e-12)


def test_the_map_shows_the_chosen_segments_and_the_credit():
    scenario = demonstration()
    chosen = scenario.corridor.segments[3]
    figure = draw_map(scenario, Point((chosen.name,), (0.9, 0.8), (None, None)))
    for axes in figure.axes:
        (drawn,) = (lines for lines in axes.collections if lines.get_label() == "strengthened")
        assert [tuple(map(tuple, shape)) for shape in drawn.get_segments()] == [chosen.shape]
    assert CREDIT in [text.get_text() for axes in figure.axes for text in axes.texts]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--graph a --place b", "only one of --graph and --place"),
        ("--preset road-500 --weather a", "only one of --preset and --weather"),
        ("--radius 500", "--radius goes with --place or --point"),
        ("--units us", "--units goes with --weather"),
        ("--data-dir a", "--data-dir goes with --preset"),
        ("--point north --radius 5", "LAT,LON"),
        ("--point 91,0 --radius 5", "not a latitude"),
        ("--point 1,1", "needs a --radius"),
        ("--point 1,1 --radius 0", "radius must be positive"),
        ("--graph absent.graphml", "absent.graphml"),
        ("--rain -1", "rain threshold"),
        ("--map-point 0", "--map-point"),
    ],
)
def test_bad_options_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        run(*arguments.split())


def test_importing_the_command_loads_no_heavy_library():
    code = "import sys, experiments.road.command; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"matplotlib", "meteostat", "networkx", "osmnx", "pandas"} & set(loaded)
