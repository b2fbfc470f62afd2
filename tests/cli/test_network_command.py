"""The network command. The manual's page on networks runs it from start to finish."""

from importlib.metadata import version
from pathlib import Path

import pytest

from experiments.cli import main as experiments
from xor_smoo import Result, network_problem, read_problem
from xor_smoo.cli.main import main

LINKS = """from,to,cost,failure_ice,failure_ice_hardened,failure_wind,failure_wind_hardened
a,=b,1,0.5,0.1,0.5,0.5
a,=b,2,0.5,0.5,0.5,0.2
=b,ç,4,0.2,0,0,0
"""


@pytest.fixture
def links(run):
    Path("links.csv").write_text(LINKS, "utf-8")
    return "links.csv"


def test_two_hazards_and_a_budget_from_the_file_to_a_plan(run, links):
    trip = ("--source", "a", "--target", "ç")
    ended = run("network", links, *trip, "--budget", 3, "--workers", 1)
    assert ended.status == 0, ended
    assert "3 links, 3 hardenable, 0 one-way; 3 nodes" in ended.out
    result = Result.load("out")
    assert [axis.name for axis in result.objectives] == ["loss_ice", "loss_wind", "cost"]
    assert {point.selected: point.values for point in result.front} == {
        (): pytest.approx((0.4, 0.25, 0)),
        ("a-=b",): pytest.approx((0.24, 0.25, 1)),
        ("a-=b#2",): pytest.approx((0.4, 0.1, 2)),
        ("a-=b", "a-=b#2"): pytest.approx((0.24, 0.1, 3)),
    }

    pictures = []
    for bounds in (("--at-most", "cost=0"), ("--at-least", "cost=3")):
        assert run("pick", "out", *bounds, "--plan", "plan.csv").status == 0
        pictures.append(Path("out/network.png").read_bytes())
    assert pictures[0] != pictures[1]
    assert Path("plan.csv").read_text().splitlines()[1:] == [
        "a-=b,a,'=b,1,0.5,0.1,0.5,0.5,1",
        "a-=b#2,a,'=b,2,0.5,0.5,0.5,0.2,2",
    ]
    assert "not an earlier plan" in run("pick", "out", "--plan", links).refusal()
    assert Path(links).read_text("utf-8") == LINKS
    Path("out/network.json").unlink()
    assert "has no network.json" in run("pick", "out", "--plan", "plan.csv").err
    assert "no geometry" in run("pick", "out", "--plan", "plan.geojson").err


def test_an_export_is_the_same_problem(run, links):
    trip = ("--source", "a", "--target", "ç")
    assert run("network", links, *trip, "--budget", 3, "--export", "files").status == 0
    exported = read_problem("files/problem.toml")
    direct = network_problem(links, source="a", target="ç", budget=3)
    assert (exported.decisions, exported.rows) == (direct.decisions, direct.rows)
    for theirs, ours in zip(exported.counts.values(), direct.counts.values(), strict=True):
        assert (theirs.sense, theirs.rewards) == (ours.sense, ours.rewards)
        assert theirs.formula.clauses == ours.formula.clauses


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ((), "give --nodes, or both --source and --target"),
        (("--source", "a"), "give --nodes, or both --source and --target"),
        (("--source", "a", "--target", "z"), "the target is an unknown node 'z'"),
        (("--source", "a", "--target", "ç", "--budget", "nan"), "not a finite number"),
        (("--nodes", "absent.csv"), "absent.csv: cannot read the file"),
    ],
)
def test_a_refusal_writes_nothing(run, links, words, message):
    assert message in run("network", links, *words).refusal()
    assert not Path("out").exists()


@pytest.mark.parametrize("entry", [main, experiments])
def test_both_commands_give_the_version(run, entry):
    assert run("--version", entry=entry) == (0, f"xor-smoo {version('xor-smoo')}\n", "")
