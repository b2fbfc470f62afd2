import pytest

from experiments.road import presets
from experiments.road.conflict import (
    first_conflicting_seed,
)
from experiments.road.weather.rates import seasonal_rates
from xor_smoo.errors import InputError


@pytest.mark.parametrize(
    ("radius", "junctions", "segments", "trivial"),
    [(500, 20, 30, False), (1000, 181, 345, True), (1500, 509, 1044, True)],
)
def test_stated_presets_have_the_papers_sizes(shared, radius, junctions, segments, trivial):
    scenario = presets.preset_scenario(f"road-{radius}", shared / "data")
    assert len(scenario.streets.junctions) == junctions
    assert len(scenario.streets.segments) == segments
    assert (scenario.budget, scenario.trivial) == (segments // 10, trivial)


@pytest.mark.parametrize("name", [name for name in presets.PRESETS if name.endswith("tight")])
def test_tight_seeds_are_those_of_the_rule(shared, name):
    streets, weather = presets.preset_inputs(name, shared / "data")
    design = presets.PRESETS[name].design
    assert first_conflicting_seed(streets, seasonal_rates(weather), design) == design.seed
    scenario = presets.preset_scenario(name, shared / "data")
    assert scenario.budget < scenario.corridor.distance


def test_the_long_trip_is_the_documented_one(shared):
    scenario = presets.preset_scenario("road-1500-long", shared / "data")
    assert (scenario.corridor.distance, scenario.budget, len(scenario.decisions)) == (17, 8, 123)
    assert not scenario.trivial


def test_the_demonstrations_seed_is_that_of_the_rule():
    rates, design = seasonal_rates(presets.bundled_weather()), presets.DEMONSTRATION
    assert first_conflicting_seed(presets.bundled_streets(), rates, design) == design.seed


def test_missing_files_are_named(tmp_path):
    with pytest.raises(InputError, match=r"drive_1000m\.graphml and ghcnd_USW00094728"):
        presets.preset_files("road-1000-tight", tmp_path)


def test_an_unknown_preset_lists_the_known_ones(tmp_path):
    with pytest.raises(InputError, match="road-1500-tight"):
        presets.preset_scenario("road-2000", tmp_path)
