"""The layout, the picture, and what is stored to redraw it."""

import math
from dataclasses import replace
from random import Random

import pytest
from matplotlib.collections import LineCollection

from experiments.planning.networks import city
from xor_smoo import InputError, Point
from xor_smoo.model.result import Axis, Outcome
from xor_smoo.model.settings import Settings
from xor_smoo.network.layout import placed
from xor_smoo.network.model import Failure, Link, Network, Node
from xor_smoo.network.picture import draw_network
from xor_smoo.network.plan import first_chosen
from xor_smoo.network.stored import NETWORK_FILE, Study, load_study, save_study
from xor_smoo.views.figure import save_figure


def network(*pairs, **positions):
    links = (
        Link(str(i), a, b, i or None, (Failure(0.5, 0),), i == 1) for i, (a, b) in enumerate(pairs)
    )
    nodes = {name: Node(name == "a", name == "b", positions.get(name)) for name in "".join(pairs)}
    return Network(tuple(links), nodes)


def outcome(*plans):
    front = tuple(
        Point(tuple(p), (1 / (1 + len(p)), sum(map(int, p))), (None, None)) for p in plans
    )
    axes = (Axis("loss", "min"), Axis("cost", "min"))
    fields = {"gamma": 1, "delta": 0, "stopped": "complete", "seconds": 0, "problem": ""}
    return Outcome(objectives=axes, front=front, settings=Settings(), **fields)


def positions(drawable):
    return {name: node.position for name, node in drawable.nodes.items()}


def test_without_coordinates_links_are_about_equally_long_and_nodes_apart():
    stated = city(200, Random(0))
    at = positions(placed(replace(stated, nodes=dict.fromkeys(stated.nodes, Node()))))
    assert all(0.5 < math.dist(at[link.start], at[link.end]) < 1.6 for link in stated.links)
    assert min(math.dist(at[a], at[b]) for a in at for b in at if a < b) > 0.2


def test_coordinates_are_kept_and_a_node_without_goes_between_its_neighbours():
    at = positions(placed(network("ab", "bc", a=(0, 0), c=(10, 10))))
    assert (at["a"], at["c"]) == ((0, 0), (10, 10))
    assert math.dist(at["b"], (5, 5)) < 2


def test_each_link_is_drawn_as_the_front_has_it():
    result = outcome("13", "3", "12", "")
    assert first_chosen(result) == {"1": 3, "2": 3, "3": 3}
    figure = draw_network(placed(network("ab", "bc", "cd", "da", "ac")), result, result.front[0])
    drawn = {
        lines.get_label(): len(lines.get_segments())
        for lines in figure.axes[0].collections
        if isinstance(lines, LineCollection) and not lines.get_label().startswith("_")
    }
    assert drawn == {"cannot be hardened": 1, "never chosen": 1, "chosen in other plans": 1}
    assert figure.get_suptitle().startswith("Point 1 of 4 treats 2 assets")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "awkward",
    [
        network("ab", "ba", "ab", "aa", "c$"),
        network("ab", "ab", a=(1, 1), b=(1, 1)),
        network("ab", "bc", a=(0, 5), b=(0, 6), c=(0, 7)),
    ],
    ids=["parallel, a loop and an island", "one place", "a straight line"],
)
def test_awkward_networks_are_drawn(awkward, tmp_path):
    drawable = placed(awkward)
    assert len(set(positions(drawable).values())) == len(awkward.nodes)
    result = outcome("1")
    save_figure(draw_network(drawable, result, result.front[0]), tmp_path / "network.png")


def test_a_stored_network_comes_back_whole_and_only_for_its_problem(tmp_path):
    stated = Study(city(10, Random(0)))
    save_study(stated, "abc", tmp_path)
    assert load_study("abc", tmp_path) == stated
    with pytest.raises(InputError, match="another problem"):
        load_study("xyz", tmp_path)
    for text, message in (('{"format": 3}', "is in format 3"), ('{"format": 1', "is damaged")):
        (tmp_path / NETWORK_FILE).write_text(text)
        with pytest.raises(InputError, match=message):
            load_study("abc", tmp_path)
