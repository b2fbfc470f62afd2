"""Hop-limited reachability as clauses, and each season's distribution as factors."""

from collections.abc import Iterable, Mapping, Sequence

from experiments.road.corridor import Corridor
from experiments.road.events import Event, Regime
from experiments.road.weather.rates import SEASONS, Season
from xor_smoo.model.factor import Factor
from xor_smoo.model.formula import Clause, Formula
from xor_smoo.model.objectives import Count

_Signal = int | None
"""A literal, or None for the constant true."""


class _Circuit:
    """Tseitin gates. Each is defined in both directions, by lower-numbered variables only."""

    def __init__(self, inputs: int) -> None:
        self.variables = inputs
        self.clauses: list[Clause] = []
        self._gates: dict[tuple[int, frozenset[int]], int] = {}

    def all_of(self, signals: Iterable[_Signal]) -> _Signal:
        literals = frozenset(signal for signal in signals if signal is not None)
        return self._gate(1, literals) if literals else None

    def any_of(self, signals: Sequence[_Signal]) -> _Signal:
        return None if None in signals else self._gate(-1, frozenset(filter(None, signals)))

    def _gate(self, sign: int, literals: frozenset[int]) -> int:
        """Return an AND gate for sign 1, and for sign -1 its dual, an OR gate."""
        if len(literals) == 1:
            return min(literals)
        if (sign, literals) not in self._gates:
            self.variables += 1
            self._gates[sign, literals] = self.variables
            output, inputs = sign * self.variables, [sign * lit for lit in sorted(literals)]
            self.clauses += [(-output, literal) for literal in inputs]
            self.clauses.append((output, *(-literal for literal in inputs)))
        return self._gates[sign, literals]


def reachability_objectives(
    corridor: Corridor, decisions: Sequence[str], events: Sequence[Event]
) -> list[Count]:
    """Return, for each season, the probability that the target can be reached.

    The variables are the decisions, the events' regimes, the events, and then the gates.
    """
    regimes = list(dict.fromkeys(parent for event in events for parent in event.parents))
    inputs: list[str | Regime | Event] = [*decisions, *regimes, *events]
    variable = {item: number for number, item in enumerate(inputs, start=1)}
    circuit = _Circuit(len(inputs))

    is_open: dict[str, _Signal] = {}
    for name in decisions:
        calm = circuit.all_of(-variable[event] for event in events if name in event.footprint)
        is_open[name] = circuit.any_of([variable[name], calm])

    # After k steps, reached[v] is the paper's r(v, k): v is reached within k hops.
    reached: dict[str, _Signal] = {corridor.source: None}
    for step in corridor.steps():
        ways: dict[str, list[_Signal]] = {s.end: [] for s in step}
        for junction in ways.keys() & reached.keys():
            ways[junction].append(reached[junction])
        for s in step:
            ways[s.end].append(circuit.all_of([reached[s.start], is_open.get(s.name)]))
        reached |= {junction: circuit.any_of(signals) for junction, signals in ways.items()}

    arrives = reached[corridor.target]
    clauses = circuit.clauses if arrives is None else [*circuit.clauses, (arrives,)]
    counted = tuple(range(len(decisions) + 1, len(inputs) + 1))
    formula = Formula(len(decisions), circuit.variables, counted, tuple(clauses))
    return [Count(s, formula, _factors(s, regimes, events, variable)) for s in SEASONS]


def _factors(
    season: Season,
    regimes: Sequence[Regime],
    events: Sequence[Event],
    variable: Mapping[str | Regime | Event, int],
) -> tuple[Factor, ...]:
    def conditional(scope: Sequence[Regime | Event], chances: Sequence[float]) -> Factor:
        table = tuple(weight for chance in chances for weight in (1 - chance, chance))
        return Factor.over(tuple(variable[item] for item in scope), table)

    return (
        *(conditional([regime], [regime.prior.during(season)]) for regime in regimes),
        *(conditional([*event.parents, event], event.chances(season)) for event in events),
    )
