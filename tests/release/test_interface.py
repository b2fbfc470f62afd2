"""A program or a command line written for any release still runs."""

import json

import pinned
import pinned_second
import pytest

import xor_smoo

POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def released(file):
    """List what each release pinned in this file, as a name and its description."""
    return [
        pytest.param(name, item, id=f"{folder.name}-{name}")
        for folder in (pinned.STORED, pinned_second.STORED)
        for name, item in json.loads((folder / file).read_text()).items()
    ]


def assert_takes_the_same_calls(old, new):
    positions = [name for name, kind, _ in old if kind in POSITIONAL]
    assert [name for name, kind, _ in new if kind in POSITIONAL][: len(positions)] == positions
    defaults = {name: default for name, _, default in new}
    for name, _, default in old:
        assert default in (None, defaults.pop(name)), f"the default of {name} changed"
    assert None not in defaults.values(), "a new parameter is required"


@pytest.mark.parametrize(("name", "old"), released("names.json"))
def test_a_released_name_keeps_its_members_and_signatures(name, old):
    new = pinned.describe(pinned.resolve(name))
    if name.startswith("xor_smoo."):
        assert name.removeprefix("xor_smoo.") in xor_smoo.__all__
    assert set(old["attributes"]) <= set(new["attributes"])
    assert set(old["bases"]) <= set(new["bases"])
    for method, parameters in old["calls"].items():
        assert_takes_the_same_calls(parameters, new["calls"][method])


@pytest.mark.parametrize(("command", "flags"), released("flags.json"))
def test_a_released_command_keeps_its_flags(command, flags):
    tool, name = command.split()
    new = pinned.flags(pinned.COMMANDS[tool])[name]
    for old in flags:
        wanted = set(old["names"])
        same = (p for p in new if wanted <= set(p["names"]) and bool(wanted) == bool(p["names"]))
        now = next(same, None)
        assert now, f"{wanted or 'an argument'} is gone"
        new.remove(now)
        assert set(old["choices"]) <= set(now["choices"])
        assert old["required"] or (not now["required"] and old["default"] == now["default"]), old
        assert old["switch"] == now["switch"]
        assert old["repeats"] <= now["repeats"]
    assert not any(added["required"] for added in new)


def test_the_manuals_example_of_a_baseline():
    from baselines.metrics import hypervolume
    from baselines.run import run_baseline
    from baselines.scale import normalise, ranges
    from experiments.campaign.rescoring import rescore

    problem = pinned.gates()
    run = run_baseline(problem, "nsga2-binary", seconds=60, seed=0, counter="auto")
    front = rescore(problem, run.decisions, run.front, time_limit=10).front
    assert hypervolume(normalise(front, ranges(problem, front))) == pytest.approx(17 / 48)
