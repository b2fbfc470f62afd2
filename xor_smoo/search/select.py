"""The list of searches. Each is imported only by the worker that runs it."""

from xor_smoo.model.problem import Problem
from xor_smoo.model.settings import Settings
from xor_smoo.runtime.context import Context
from xor_smoo.search.protocol import Search, SearchKind


def _switched_off(problem: Problem, settings: Settings) -> str | None:
    return "it is switched off" if "local-search" in settings.tuning.without else None


def _pareto_local_search(context: Context, lane: int) -> Search:
    from xor_smoo.search.local.pareto import ParetoLocalSearch

    return ParetoLocalSearch(context, lane)


SEARCHES = (SearchKind("local search", _switched_off, _pareto_local_search),)
