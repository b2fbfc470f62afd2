"""The one description of a count that counters, searches and provers share."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from xor_smoo.errors import TooLargeError
from xor_smoo.model.objectives import ChanceConstraint, Count
from xor_smoo.model.problem import Problem
from xor_smoo.model.risk import Risk
from xor_smoo.structure.cut_sets import CutSets, sparse_cut_sets
from xor_smoo.structure.distribution import Distribution
from xor_smoo.structure.drawing import Words, unpacked
from xor_smoo.structure.exogenous import exogenous
from xor_smoo.structure.lowering import MOST_RULES, as_coins, as_horn_rules
from xor_smoo.structure.reachability import Flags, Floats, Reachability
from xor_smoo.structure.recognition.flows import FlowGraph, find_counted_flows
from xor_smoo.structure.recognition.polarity import raising_literals
from xor_smoo.structure.recognition.translation import as_rules
from xor_smoo.structure.rules import Rules
from xor_smoo.structure.tidying import tidy
from xor_smoo.structure.trips import takes_more_rules


class Uncertainty(Protocol):
    """Scenarios that no decision sways. A scenario has a value for each event of the rules.

    The mean of a count is `scale` times the mean outcome, within the factor 1 + `slack`.
    """

    @property
    def scale(self) -> Fraction: ...

    @property
    def slack(self) -> float: ...

    def draw(self, rng: np.random.Generator, words: int) -> Words:
        """Return 64 × `words` independent scenarios."""

    def scenarios(self, most: int) -> tuple[Flags, Floats] | None:
        """List the possible scenarios, a column each, and their probabilities, if they are few."""


def structure_of(count: Count) -> "Structure":
    """Return a count's structure: the same object at every call in one process."""
    if "_structure" not in vars(count):
        tidied = count if count.origin is not None or count.opaque else tidy(count)
        vars(count)["_structure"] = vars(tidied)["_structure"] = Structure(tidied)
    structure: Structure = vars(count)["_structure"]
    return structure


def tidied_problem(problem: Problem) -> Problem:
    """Return an equal problem whose counts are those of their structures."""

    def tidied(part: Any) -> Any:
        if isinstance(part, ChanceConstraint):
            return replace(part, count=tidied(part.count))
        return structure_of(part).count if isinstance(part, Count) else part

    parts = (problem.objectives, problem.constraints)
    if all(structure_of(count).count is count for count in problem.all_counts.values()):
        return problem
    return Problem(problem.decisions, *([tidied(part) for part in group] for group in parts))


class Structure:
    """A count's logic, uncertainty and monotonicity. Each part is derived when first asked for.

    An engine takes one of four views, and declines if that is missing:

    - `reachability`, a graph that draws its own scenarios;
    - `rules` with `uncertainty`, which give the outcome of each scenario;
    - `flows`, a graph whose flows are counted;
    - `tidied`, the formula, of which `exogenous` with `distribution` is the form to sample.

    The first two say nothing about how outcomes make a value: that is `risk`.
    """

    def __init__(self, count: Count) -> None:
        self.count = count

    def __getstate__(self) -> dict[str, Any]:
        return {"count": self.count}

    @property
    def decisions(self) -> int:
        return self.count.formula.decisions

    @cached_property
    def risk(self) -> Risk:
        return Risk.parse(self.count.risk)

    @property
    def opaque(self) -> bool:
        """Whether only the attached counter knows the values."""
        return self.count.opaque

    @cached_property
    def no_formula(self) -> str | None:
        """Why an engine that reads the formula, factors and rewards must decline, if it must."""
        if self.opaque:
            return "only its own counter knows its values"
        if self.risk.kind != "mean":
            return f"it is a tail risk ({self.risk}), and its formula gives only the mean"
        if self._origin is not None and self._origin.table is not None:
            return "its table of scenarios is not expanded to clauses"
        if self._origin is not None and takes_more_rules(self._origin, MOST_RULES):
            return "its travel limit would take too many clauses"
        return None

    @cached_property
    def reachability(self) -> Reachability | None:
        """The graph whose lost demand is the outcome of a scenario."""
        return None if self.opaque else self._origin

    @cached_property
    def rules(self) -> Rules | None:
        """The logic as monotone Horn rules, or None if deciding a scenario takes a search."""
        if self.opaque:
            return None
        if self._origin is None:
            return as_rules((self._swayed and self.exogenous) or self.tidied)
        try:
            return as_horn_rules(self._origin)
        except TooLargeError:
            return None

    @cached_property
    def cut_sets(self) -> CutSets | None:
        """The minimal cut sets of the `rules`, if they are sparse."""
        if self._origin is not None or self.no_formula or not (self.rules and self.distribution):
            return None
        return sparse_cut_sets(self.rules, self.distribution, maximise=self.count.sense == "max")

    @cached_property
    def flows(self) -> FlowGraph | None:
        """The graph whose 0/1 flows are counted, if the count is nothing else."""
        plain = not self.opaque and self._origin is None
        return find_counted_flows(self.count) if plain else None

    @cached_property
    def uncertainty(self) -> Uncertainty | None:
        """The `distribution`, or the scenarios of a graph with a table."""
        if self.reachability is not None and self.reachability.table is not None:
            return _TabledStates(self.reachability)
        return self.distribution

    @cached_property
    def tidied(self) -> Count:
        """The count's mean, as a formula from which all that says nothing has been removed."""
        return self.count if self.risk.kind == "mean" else replace(self.count, risk="mean")

    @property
    def exogenous(self) -> Count | None:
        """`tidied` with no decision in its factors, if those can be sampled."""
        if self.reachability is not None:
            return None if self.reachability.table else self.tidied
        return self._sampled and self._sampled[0]

    @cached_property
    def distribution(self) -> Distribution | None:
        """The factors of `exogenous` as a Bayesian network."""
        if self.reachability is not None:
            return None if self.reachability.table else as_coins(self.reachability)
        return self._sampled and self._sampled[1]

    @cached_property
    def _sampled(self) -> tuple[Count, Distribution] | None:
        return None if self.opaque else exogenous(self.tidied)

    @cached_property
    def helpful(self) -> frozenset[int]:
        """The decision literals, numbered from 1, that may improve the count by becoming true."""
        if self.opaque and getattr(self.count.counter, "monotone", False):
            return frozenset(range(1, self.decisions + 1))
        if self.opaque:
            raising = {sign * v for v in range(1, self.decisions + 1) for sign in (1, -1)}
        elif (graph := self._origin) is not None:
            raising = set((-1 - graph.option_decisions[graph.useful_options]).tolist())
        else:
            raising = raising_literals(self.tidied, self._gates)
        sign = 1 if self.count.sense == "max" else -1
        return frozenset(sign * x for x in raising if x > 0 or not self.count.increasing)

    @property
    def _gates(self) -> Rules | None:
        """The rules of the formula as it was stated, if it has only clauses."""
        if self.tidied.formula.rows or self.tidied.formula.parities:
            return None
        return as_rules(self.tidied) if self._swayed else self.rules

    @property
    def _swayed(self) -> bool:
        """Whether a decision is in some factor."""
        return any(v <= self.decisions for factor in self.tidied.factors for v in factor.variables)

    @property
    def monotone(self) -> bool:
        """Whether each decision can move the count in one direction only."""
        return not any(-literal in self.helpful for literal in self.helpful)

    @property
    def summary(self) -> str:
        """One sentence that says what was recognised."""
        parts = ["known only to its counter"] if self.opaque else [self._logic, self._chance]
        parts += [] if self.risk.kind == "mean" else [f"risk {self.risk}"]
        return "; ".join([*parts, "monotone" if self.monotone else "not monotone"])

    @property
    def _origin(self) -> Reachability | None:
        origin = self.count.origin
        return origin if isinstance(origin, Reachability) else None

    @property
    def _logic(self) -> str:
        if (graph := self.reachability) is not None:
            within = f", within a length of {graph.limit:g}" if graph.limit < math.inf else ""
            return f"reachability over {graph.links} links and {graph.nodes} nodes{within}"
        if (flows := self.flows) is not None:
            return f"0/1 flows over {len(flows.arcs)} arcs and {len(flows.balances)} nodes"
        if self.rules is None:
            return "constraints that take a search to decide"
        return "Horn rules with cycles" if self.rules.cyclic else "a circuit"

    @property
    def _chance(self) -> str:
        if (graph := self.reachability) is not None:
            if graph.table is None:
                return "independent failures"
            within = "" if graph.deterministic else ", with independent failures in each"
            return f"a table of {len(graph.table.weights)} scenarios{within}"
        if not self.count.weighted:
            return f"a count over {len(self.count.formula.counted)} variables"
        if self.distribution is None:
            return "a Markov network that cannot be sampled"
        dependent = any(step.parents for step in self.distribution.conditionals)
        return "a Bayesian network" if dependent else "independent events"


@dataclass(frozen=True)
class _TabledStates:
    """The `Uncertainty` of a graph with a table. Event k is that state k works."""

    graph: Reachability
    slack: float = 1e-15

    @property
    def scale(self) -> Fraction:
        return Fraction(self.graph.total_weight)

    def draw(self, rng: np.random.Generator, words: int) -> Words:
        return self.graph.draw(rng, words)

    def scenarios(self, most: int) -> tuple[Flags, Floats] | None:
        graph, weights = self.graph, self.graph.scenarios.weights
        if not graph.deterministic or len(weights) > most:
            return None
        return unpacked(graph.listed()[0])[:, : len(weights)], weights / graph.total_weight
