"""The list of searches. Each is imported only by the worker that runs it."""

from xor_smoo.model.problem import Problem
from xor_smoo.model.settings import Settings
from xor_smoo.runtime.context import Context
from xor_smoo.search.protocol import Search, SearchKind
from xor_smoo.structure import structure_of

_MOST_DENSE_ENTRIES = 10**7  # of the rows, as the local search holds them
_MOST_ANNEALED_ENTRIES = 10**5  # of the rows, as each offer of a flip reads a whole column
_FEW_DECISIONS = 60  # among which single flips find plans that no price would lead a chain to
_MOST_LOCAL_LINKS = 300  # on a larger network, single flips are lost in the noise of a sample


def _switched_off(settings: Settings) -> str | None:
    return "it is switched off" if "local-search" in settings.tuning.without else None


def ascent_declines(problem: Problem, settings: Settings) -> str | None:
    if not problem.all_counts:
        return "there is no count to improve"
    if any(count.counter is not None for count in problem.all_counts.values()):
        return "an attached counter takes no fractional plan"
    if not problem.linears and not problem.rows:
        return "there is no cost and no budget"
    return _switched_off(settings)


def _local_search_declines(problem: Problem, settings: Settings) -> str | None:
    counts = problem.all_counts.values()
    graphs = (structure_of(count).reachability if count.origin else None for count in counts)
    large = all(graph is not None and graph.links > _MOST_LOCAL_LINKS for graph in graphs)
    vast = len(problem.decisions) * len(problem.rows) > _MOST_DENSE_ENTRIES
    if large and not ascent_declines(problem, settings) and (vast or _ascent_can_start(problem)):
        return f"the network has more than {_MOST_LOCAL_LINKS} links"
    return _switched_off(settings)


def _ascent_can_start(problem: Problem) -> bool:
    """Tell whether the rows admit the cheapest plan, to which the ascent only adds."""
    from xor_smoo.search.fractional.space import Space

    return not problem.rows or problem.feasible(Space(problem).base.astype("uint8").tobytes())


def _annealing_declines(problem: Problem, settings: Settings) -> str | None:
    if len(problem.all_counts) != 1 or problem.requirements or len(problem.linears) > 1:
        return "it takes one count, with at most one cost"
    for linear in problem.linears.values():
        if any(c > 0 if linear.sense == "max" else c < 0 for c in linear.coefficients):
            return f"{linear.name!r} is not a cost"
    if len(problem.decisions) * len(problem.rows) > _MOST_ANNEALED_ENTRIES:
        return "there are too many rows"
    if not problem.rows and any(count.origin for count in problem.counts.values()):
        return "a network with no rows is left to the ascent"
    return ascent_declines(problem, settings)


def anneals(context: Context) -> bool:
    return _annealing_declines(context.problem, context.settings) is None


def left_to_annealing(context: Context) -> bool:
    """Tell whether a large count has sparse cut sets, on which no other search keeps up."""
    problem = context.problem
    if problem.rows or len(problem.decisions) <= _FEW_DECISIONS or not anneals(context):
        return False
    return all(structure_of(count).cut_sets for count in problem.counts.values())


def _annealing(context: Context, lane: int) -> Search:
    from xor_smoo.search.annealing.search import Annealing

    return Annealing(context, lane)


def _mirror_ascent(context: Context, lane: int) -> Search:
    from xor_smoo.search.fractional.search import FractionalSearch

    return FractionalSearch(context, lane)


def _pareto_local_search(context: Context, lane: int) -> Search:
    from xor_smoo.search.local.pareto import ParetoLocalSearch

    return ParetoLocalSearch(context, lane)


SEARCHES = (
    SearchKind("annealing", _annealing_declines, _annealing),
    SearchKind("mirror ascent", ascent_declines, _mirror_ascent),
    SearchKind("local search", _local_search_declines, _pareto_local_search),
)
