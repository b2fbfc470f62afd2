"""Choosing the counter for a network."""

from xor_smoo.counting.compilation import compile_count
from xor_smoo.counting.protocol import Scorer
from xor_smoo.structure.description import Structure
from xor_smoo.structure.trips import takes_more_rules

_MOST_LINKS_TO_COMPILE, _MOST_RULES_TO_COMPILE = 300, 20_000
_FEW_STATES = 50_000  # of the frontier method; with more, a decision diagram is out of reach too
_QUICK_SECONDS = 0.003  # for one exact score; a slower one is left to final scores
_TINY_LINKS = 16  # up to here, a diagram is ready before any compiled loop has loaded


def network_counter(structure: Structure, seconds: float, *, for_proof: bool) -> Scorer:
    """Return an exact counter that is ready in about `seconds`, or else one that samples.

    With `for_proof` a decision diagram is preferred, as the provers can use it. A counter is
    `provisional` if more time might give one.
    """
    graph, risk = structure.reachability, structure.risk
    assert graph is not None
    compiles = (
        graph.links <= _MOST_LINKS_TO_COMPILE
        and not takes_more_rules(graph, _MOST_RULES_TO_COMPILE)
        and structure.no_formula is None
    )
    if (
        compiles
        and graph.links <= _TINY_LINKS
        and (made := compile_count(structure.count, seconds))
    ):
        return made

    from xor_smoo.counting.graph import frontier
    from xor_smoo.counting.graph.lossless import ExactWhenLossless
    from xor_smoo.counting.graph.outages import Outages
    from xor_smoo.counting.graph.rare import RareFailures
    from xor_smoo.counting.graph.states import States
    from xor_smoo.counting.outcomes.listed import Listed
    from xor_smoo.counting.outcomes.sampled import Sampled

    outages = Outages(graph)
    if (listing := outages.listed()) is not None:
        return Listed(outages, risk, *listing)
    reason = frontier.declines(graph) if risk.kind == "mean" else "it gives only the mean"
    exact = None if reason else frontier.build_frontier(graph, seconds)
    compiles &= reason is not None or (for_proof and bool(exact and exact.states <= _FEW_STATES))
    if compiles and (made := compile_count(structure.count, seconds)):
        return made
    counter: Scorer
    if exact is not None and exact.seconds_per_plan <= _QUICK_SECONDS:
        counter = exact
    elif exact is None and States.takes(graph):
        counter = States(graph, risk)
    else:
        rare = RareFailures.takes(graph, risk)
        counter = RareFailures(graph, risk) if rare else Sampled(outages, risk)
        if ExactWhenLossless.takes(outages, risk):
            counter = ExactWhenLossless(outages, risk, counter)
        if exact is None:
            counter.passed_over = {"frontier": reason or "the network is too wide"}
        elif not (rare and for_proof):
            counter = frontier.ExactWhenFinal(exact, counter)
    counter.provisional = compiles and not (exact and frontier.layered_frontier(graph))
    return counter
