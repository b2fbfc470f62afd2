"""Choosing a counter. A new exact one needs its file and a place in `_builders`."""

import math
from functools import partial
from typing import TYPE_CHECKING

from xor_smoo.counting.attached import Attached
from xor_smoo.counting.external import EXTERNAL, best_external
from xor_smoo.counting.protocol import Builder, Scorer
from xor_smoo.errors import InputError, TooLargeError, UnavailableError
from xor_smoo.model.objectives import Count
from xor_smoo.model.settings import CounterName
from xor_smoo.structure.description import Structure, structure_of

if TYPE_CHECKING:
    from xor_smoo.counting.outcomes.protocol import Outcomes

_EFFORT = 2.0  # nominal seconds for each exact counter, before an estimate has to do
_MOST_LISTED_VARIABLES = 100  # with more, it is not worth the time to count the scenarios
_NAMED_EFFORT = 30.0  # the same, where the user has asked for that counter


def _builders() -> dict[CounterName, list[Builder]]:
    from xor_smoo.counting.compilation import compile_count
    from xor_smoo.counting.graphical.elimination import eliminate

    return {"compiled": [compile_count], "elimination": [eliminate]}


def counter_for(
    count: Count,
    name: CounterName = "auto",
    *,
    seconds: float = math.inf,
    effort: float = _EFFORT,
    for_proof: bool = False,
) -> Scorer:
    """Return a counter by name. The external ones raise `OutOfTimeError` after `seconds`.

    "auto" takes the attached counter, or an exact one that is ready within `effort`, or else
    sampling and the external counters. With `for_proof` it prefers one that provers can use,
    and holds an attached counter to its formula.
    """
    if name == "auto" and count.counter is not None:
        from xor_smoo.counting.agreement import Checked, is_unchecked

        return (Checked if for_proof and is_unchecked(count) else Attached)(count, count.counter)
    structure, effort = structure_of(count), min(effort, seconds / 4)
    if structure.opaque or (name not in ("auto", "sampling") and structure.no_formula):
        raise TooLargeError(f"{name} cannot score {count.name!r}: {structure.no_formula}")
    if name in EXTERNAL:
        return EXTERNAL[name][1](count, seconds)
    if name == "auto" and structure.reachability is not None:
        from xor_smoo.counting.graph.select import network_counter

        counter = network_counter(structure, effort, for_proof=for_proof)
    elif name == "auto" and structure.risk.kind != "mean":
        counter = all_scenarios(structure) or _sampled_outcomes(structure)
    elif name == "auto":
        counter = _exact_for_now(structure.count, effort) or _stand_in(structure.count)
    elif name == "sampling":
        counter = _sampler(structure)
    elif name not in _builders():
        raise InputError(f"there is no counter named {name!r}")
    elif (built := exact_counter(count, min(_NAMED_EFFORT, seconds), name)) is None:
        raise TooLargeError(f"{count.name!r} is too large for the counter {name!r}; try 'auto'")
    else:
        counter = built
    counter.seconds = seconds
    return counter


def effort_for(time_limit: float) -> float:
    """Return the nominal seconds that a run of this length gives to each exact counter.

    A hopeless formula takes them from the search, so their share of the run falls as it grows.
    """
    return min(max(1.1 * math.sqrt(time_limit), _EFFORT), _NAMED_EFFORT)


def exact_counter(count: Count, seconds: float, name: CounterName = "auto") -> Scorer | None:
    """Return the first exact counter that can be prepared in about `seconds`."""
    from xor_smoo.counting.graphical.network import is_graphical

    count = structure_of(count).count
    first = "elimination" if is_graphical(count) else "compiled"
    kinds = sorted(_builders().items(), key=lambda kind: kind[0] != first)
    builders = (b for kind, group in kinds if name in (kind, "auto") for b in group)
    return next(filter(None, (build(count, seconds) for build in builders)), None)


def _exact_for_now(count: Count, seconds: float) -> Scorer | None:
    """Slow elimination is provisional where a diagram, which is far faster, only lacked time."""
    from xor_smoo.counting.graphical.network import is_graphical

    counter = exact_counter(count, seconds)
    if counter is not None and counter.slow and not is_graphical(count):
        counter.provisional = True
    return counter


def all_scenarios(structure: Structure) -> Scorer | None:
    """Return the counter that tries a formula on every possible scenario, if those are few."""
    from xor_smoo.counting.outcomes.listed import Listed

    count, distribution = structure.count, structure.distribution
    if structure.risk.kind == "mean":
        if distribution is None or len(count.formula.counted) > _MOST_LISTED_VARIABLES:
            return None
        if not 1e-200 < distribution.scale < 1e200:  # the weights are plain floats
            return None
    if (listing := (source := outcomes_of(structure)).listed()) is None:
        return None
    return Listed(source, structure.risk, *listing, whole=not count.weighted)


def _sampled_outcomes(structure: Structure) -> Scorer:
    from xor_smoo.counting.outcomes.sampled import Sampled

    return Sampled(outcomes_of(structure), structure.risk)


def outcomes_of(structure: Structure) -> "Outcomes":
    """Return what tells a count's outcome in each scenario."""
    if structure.reachability is None:
        from xor_smoo.counting.outcomes.formula import Rewards

        return Rewards(structure)
    from xor_smoo.counting.graph.outages import Outages

    return Outages(structure.reachability)


def _sampler(structure: Structure) -> Scorer:
    from xor_smoo.counting.sampling.sampler import make_sampler

    count = structure.count
    if structure.reachability is not None or structure.risk.kind != "mean":
        return _sampled_outcomes(structure)
    if (sampler := make_sampler(count)) is None:
        raise TooLargeError(
            f"the weights of {count.name!r} cannot be sampled: they form neither a Bayesian "
            "network nor a narrow Markov network, or their total depends on the decisions"
        )
    return sampler


def _stand_in(count: Count) -> Scorer:
    from xor_smoo.counting.portfolio import Portfolio
    from xor_smoo.counting.sampling.sampler import make_sampler

    counter: Scorer | None = all_scenarios(structure_of(count))
    if counter is None:
        sampler = make_sampler(count)
        # A sample of a plain count's assignments that finds no model never will.
        if sampler is None or (not count.weighted and sampler.blind):
            counter = best_external(count)
        if counter is None and sampler is not None:
            counter = Portfolio(sampler, partial(best_external, count))
    if counter is None:
        raise UnavailableError(
            f"{count.name!r} can be neither compiled nor sampled, and no external counter is "
            "installed; install pyganak, pyapproxmc or pytoulbar2, or attach a counter"
        )
    counter.provisional = True
    counter.passed_over = {"compiled": "no diagram or table was ready in the time that it had"}
    return counter
