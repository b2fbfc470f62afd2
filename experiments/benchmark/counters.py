"""Our counters against Ganak and Toulbar2, on the same decisions."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from random import Random
from statistics import geometric_mean

from experiments.benchmark.instances import BURMA, Instance, from_file, generated, road_files
from experiments.benchmark.references import TOP_EVENTS, burma
from experiments.benchmark.suite import ABSENT, Case, Options, Row, Section, timed
from experiments.planning.families import FIRST_HELD_OUT
from experiments.road.presets import preset_scenario
from xor_smoo.counting.select import counter_for
from xor_smoo.errors import OutOfTimeError
from xor_smoo.model.objectives import Count
from xor_smoo.model.protocols import Accuracy, Counter, Decision
from xor_smoo.model.settings import CounterName
from xor_smoo.model.values import Value

_OTHER_SECONDS = 60.0
_TREE_SECONDS = 15.0  # Ganak's, for one score
_START_UP_SECONDS = 3.0  # a counter that needs longer hardly notices its start-up
_REPEATS = 100


def sections() -> list[Section]:
    grids = from_file("cases/planning/grid-4"), generated("grid", 4, FIRST_HELD_OUT)
    return [
        Section(
            "counters",
            "Seconds for one score, after preparing and without a cache. A time-out counts as its "
            "limit, so the ratio is then a lower bound.",
            [
                Case("6 cities", _supply, (BURMA,)),
                Case("road-1000-tight", _road, road_files("road-1000-tight")),
                *(grid.case(_sampled) for grid in grids),
            ],
        ),
        Section(
            "risks",
            "Exact scores of fault trees: the probability with no upgrade, and the seconds for "
            f"one score of it and of a random plan. Ganak is stopped at {_TREE_SECONDS:g} s.",
            [from_file(f"cases/faulttrees/{name}").case(_risk) for name in TOP_EVENTS],
            finish=_with_mean,
        ),
    ]


def _supply(options: Options) -> list[Row]:
    count = burma(options.inputs, 6).counts[0]
    complete = [b"\1" * count.formula.decisions]
    times = _duel(count, counter_for(count), "ganak", complete, min(_OTHER_SECONDS, options.cap))
    return [{"Instance": "6 cities, complete, exact", **times}]


def _road(options: Options) -> list[Row]:
    count = preset_scenario("road-1000-tight", options.inputs / "data").problem.counts[0]
    plans = _plans(count, 20, chosen=4)
    ours = counter_for(count, "compiled")
    times = _duel(count, ours, "toulbar2", plans, min(_OTHER_SECONDS, options.cap))
    return [{"Instance": "1000 m tight, 20 plans, exact", **times}]


def _sampled(instance: Instance, options: Options) -> list[Row]:
    count = instance.load(options.inputs).counts[0]
    plans = _plans(count, 1, chosen=count.formula.decisions // 2)
    ours = counter_for(count, "sampling")
    times = _duel(count, ours, "ganak", plans, min(_OTHER_SECONDS, options.cap))
    return [{"Instance": f"{instance.name}, half hardened, to 2%", **times}]


def _risk(instance: Instance, options: Options) -> list[Row]:
    count = instance.load(options.inputs).counts[0]
    ours, seconds = timed(partial(counter_for, count, "compiled"))
    plans = [bytes(count.formula.decisions), *_plans(count, 1, count.formula.decisions // 2)]
    return [
        {
            "Instance": instance.name,
            "Published": f"{TOP_EVENTS[instance.name]:.5e}",
            "Found": f"{float(_values(ours, plans)[0]):.5e}",
            "Compiling": f"{seconds:.2f} s",
            **_duel(count, ours, "ganak", plans, min(_TREE_SECONDS, options.cap)),
        }
    ]


def _with_mean(rows: list[Row], _: Mapping[str, list[Row]]) -> list[Row]:
    mean = geometric_mean(float(row["Ratio"]) for row in rows)
    return [*rows, {"Instance": "Geometric mean", "Ratio": mean}]


def _plans(count: Count, how_many: int, chosen: int) -> list[Decision]:
    rng, n = Random(0), count.formula.decisions
    samples = (set(rng.sample(range(n), chosen)) for _ in range(how_many))
    return [bytes(i in sample for i in range(n)) for sample in samples]


def _duel(count: Count, ours: Counter, name: CounterName, plans: list[Decision], cap: float) -> Row:
    theirs = counter_for(count, name, seconds=min(cap, _START_UP_SECONDS))
    with suppress(OutOfTimeError):
        _values(theirs, [bytes(count.formula.decisions)])  # starts its process
    theirs.seconds = cap
    _values(ours, plans[:1])  # loads the kernels
    mine, quick = timed(partial(_values, ours, plans * _REPEATS))
    quick /= len(mine)
    slow, gaps = 0.0, []
    for plan, value in zip(plans, mine, strict=False):
        try:
            other, seconds = timed(partial(_values, theirs, [plan]))
            gaps.append(abs(float(value / other[0]) - 1))
        except OutOfTimeError:
            seconds = cap
        slow += seconds / len(plans)
    return {
        "Ours": f"{quick:.3g} s",
        "Other counter": f"{name}, {slow:.3g} s" + ", timed out" * (len(gaps) < len(plans)),
        "Ratio": slow / quick,
        "Largest relative difference": f"{max(gaps):.1g}" if gaps else ABSENT,
    }


def _values(counter: Counter, decisions: Sequence[Decision]) -> list[Value]:
    """Score each with a seed of its own, so that no estimate can reuse another's scenarios."""
    return [counter.count(x, Accuracy(seed=seed)).value for seed, x in enumerate(decisions)]
