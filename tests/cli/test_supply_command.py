from functools import partial
from pathlib import Path

import numpy as np
import pytest

from experiments.cli import main
from experiments.inputs import bundled
from experiments.supply.map import draw_map
from experiments.supply.network import network
from experiments.supply.tsplib import read_tsplib
from xor_smoo import Point, Result

TRIANGLE = """\
NAME: $triangle^$
TYPE: TSP
DIMENSION: 3
EDGE_WEIGHT_TYPE: EXPLICIT
EDGE_WEIGHT_FORMAT: UPPER_ROW
EDGE_WEIGHT_SECTION
3 4 5
"""


@pytest.fixture
def supply(run):
    return partial(run, "supply", entry=main)


def city_places(figure):
    return np.array([text.get_position() for text in figure.axes[0].texts])


def test_a_result_verifies_against_the_exported_scenario(run, supply):
    scenario = ("ulysses16", "--cities", 4, "--source", 1, "--target", 3)
    assert "4 cities: 12 routes, supplier 1, demander 3" in supply(*scenario, "--workers", 1).out
    assert Path("out/map.png").read_bytes().startswith(b"\x89PNG")
    assert supply(*scenario, "--export", "copy").status == 0
    assert "--force" in supply(*scenario, "--export", "copy").refusal()
    ended = run("verify", "copy/problem.toml", "out")
    assert ended.status == 0
    assert f"{len(Result.load('out').front)} verified" in ended.out


def test_the_ends_are_drawn_with_their_own_seed(supply):
    def ends(*words):
        ended = supply("ulysses16", "--cities", 5, "--export", "copy", "--force", *words)
        return ended.out.partition("(drawn with --scenario-seed")[0]

    assert ends() == ends("--seed", 9) == ends("--scenario-seed", 0)
    assert len({ends("--scenario-seed", seed) for seed in range(4)}) > 1


@pytest.mark.parametrize(
    "words", ["absent.tsp", "ulysses16 --cities 17", "ulysses16 --source 2 --target 2"]
)
def test_a_refused_scenario_leaves_nothing_behind(supply, words):
    supply(*words.split()).refusal()
    assert not Path("out").exists()


def test_the_map_has_longitude_across_and_draws_the_chosen_routes():
    cities = read_tsplib(bundled("ulysses16.tsp"))
    point = Point(("1-2", "2-3"), (1, 900), (None, None))
    figure = draw_map(network(cities, cities=4), point, geographic=True)
    places = city_places(figure)
    assert places[0] == pytest.approx([20 + 42 / 60, 38 + 24 / 60])  # 38.24 20.42 in the file
    segments = figure.axes[0].collections[0].get_segments()
    assert np.array(segments) == pytest.approx(places[[[0, 1], [1, 2]]])


def test_cities_without_coordinates_are_placed_by_their_distances(tmp_path):
    (tmp_path / "triangle.tsp").write_text(TRIANGLE)
    figure = draw_map(network(read_tsplib(tmp_path / "triangle.tsp")), None, geographic=False)
    figure.savefig(tmp_path / "map.png")
    a, b, c = city_places(figure)
    assert np.linalg.norm([a - b, a - c, b - c], axis=1) == pytest.approx([3, 4, 5])
