"""Running rules on many scenarios at once."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property, reduce
from itertools import chain
from operator import and_
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from xor_smoo.counting.sampling.bitsets import BitsetTrial
from xor_smoo.counting.sampling.engine import Scenarios, Trial, Vector
from xor_smoo.model.protocols import Decision
from xor_smoo.structure.rules import Rules

if TYPE_CHECKING:
    from xor_smoo.counting.netlist import Netlist
    from xor_smoo.counting.sampling.propagation import Program

_BLOCK = 32  # words that change together: more suits the vector units, fewer keeps a change local
_SECONDS_PER_VISIT = 4e-8  # of one rule on one block
_SECONDS_PER_PART = 1e-12  # of the rules, in one scenario of a whole pass
_PLANS_AT_ONCE = 32  # that share the loading of a block of scenarios
_INTERPRETED_SECONDS = 0.3  # before loading or compiling the loops pays


class Simulator:
    """The `Engine` for a formula that translates to rules."""

    grain = _BLOCK

    def __init__(self, rules: Rules) -> None:
        self.rules, self.work, self._interpreted = rules, 0.0, 0.0
        total = sum(Fraction(reward) for _, reward in rules.terms) or 1
        self._shares = np.zeros(len(rules.bodies))
        for atom, reward in rules.terms:
            self._shares[atom] += float(Fraction(reward) / total)
        self.seconds_per_scenario = _SECONDS_PER_PART * (rules.size + 50) * (1 + 3 * rules.cyclic)
        self.supports = rules.cyclic * sum(map(len, rules.bodies))
        self.bytes_per_word = 8 * (len(rules.bodies) + self.supports + rules.inputs + 64)

    def trial(self, scenarios: Scenarios, uses: float = math.inf) -> Trial:
        sweeps = 8 if self.rules.cyclic else 1
        each = sweeps * self.rules.size * (2e-7 + 1e-10 * scenarios.size) + 1e-8 * scenarios.size
        self._interpreted += uses * each
        if self._interpreted < _INTERPRETED_SECONDS:
            self.work += uses * each
            return BitsetTrial(self.judge, scenarios)
        plain = len(self.rules.terms) == 1 and scenarios.weights is None
        return _Passes(self, scenarios) if plain else _Simulation(self, scenarios)

    def impossible(self, plan: Decision) -> bool:
        rules = self.rules
        given = [2 * i + bit for i, bit in enumerate(plan)]
        if rules.positive:
            given += range(2 * rules.decisions, 2 * rules.inputs)
        derived = rules.derived(given)
        return all((atom in derived) != rules.positive for atom, reward in rules.terms if reward)

    def judge(
        self, plan: Decision, true: list[int], everything: int
    ) -> Iterator[tuple[float, int]]:
        rules, inputs = self.rules, chain((everything * bit for bit in plan), true)
        values = [rail for row in inputs for rail in (everything & ~row, row)]
        values += [0] * (len(rules.bodies) - len(values))
        for stratum in rules.strata:
            order, before = list(stratum), None
            while before != (before := values[stratum.start : stratum.stop]):
                for atom in order:
                    for body in rules.bodies[atom]:
                        values[atom] |= reduce(and_, map(values.__getitem__, body), everything)
                if len(order) == 1:
                    break
                order.reverse()
        for atom in np.flatnonzero(self._shares).tolist():
            yield self._shares[atom], values[atom] ^ (0 if rules.positive else everything)

    @cached_property
    def netlist(self) -> "Netlist":
        from xor_smoo.counting.netlist import netlist_of

        return netlist_of(self.rules)

    @cached_property
    def program(self) -> "Program":
        from xor_smoo.counting.sampling.propagation import Program

        rules, atoms = self.rules, len(self.rules.bodies)
        bodies = list(chain.from_iterable(rules.bodies))
        parts = np.fromiter(chain.from_iterable(bodies), np.int64)
        owners = np.arange(len(bodies)).repeat(np.array(list(map(len, bodies)), np.intp))
        starts, ends = np.zeros((2, atoms), np.uint32)
        for stratum in rules.strata:
            starts[stratum], ends[stratum] = stratum.start, stratum.stop
        return Program(
            first_rule=np.cumsum([0, *map(len, rules.bodies)], dtype=np.uint32),
            first_part=np.cumsum([0, *map(len, bodies)], dtype=np.uint32),
            parts=parts.astype(np.uint32),
            heads=np.arange(atoms, dtype=np.uint32).repeat([len(ways) for ways in rules.bodies]),
            first_use=np.searchsorted(np.sort(parts), np.arange(atoms + 1)).astype(np.uint32),
            uses=owners[np.argsort(parts, kind="stable")].astype(np.uint32),
            starts=starts,
            ends=ends,
            rewarded=np.flatnonzero(self._shares).astype(np.uint32),
            shares=self._shares,
            inverted=np.uint64(0 if rules.positive else 2**64 - 1),
            stale=np.zeros(len(bodies), np.bool_),
            queued=np.zeros(len(bodies), np.bool_),
            changed=np.zeros(atoms, np.bool_),
            queue=np.zeros(len(bodies) + 1, np.uint32),
            held=np.zeros(_BLOCK, np.uint64),
            either=np.zeros(_BLOCK, np.uint64),
            lanes=np.zeros(64 * _BLOCK),
        )


class _Passes:
    """Gives each plan one whole pass, which is quickest where one term is only to be counted."""

    def __init__(self, engine: Simulator, scenarios: Scenarios) -> None:
        self._engine, self._scenarios = engine, scenarios

    def moments(self, plans: Sequence[Decision], *, squares: bool) -> NDArray[np.float64]:
        from xor_smoo.counting.netlist import derived

        engine, (size, bits) = self._engine, (self._scenarios.size, self._scenarios.bits)
        taken = np.frombuffer(b"".join(plans), np.uint8).reshape(len(plans), -1)
        rails = np.stack((1 - taken, taken), axis=2).reshape(len(plans), -1)
        ones = np.zeros(len(plans))
        for start in range(0, len(plans), _PLANS_AT_ONCE):
            part = slice(start, start + _PLANS_AT_ONCE)
            words = derived(engine.netlist, list(rails[part]), bits)
            ones[part] = np.bitwise_count(words).sum(axis=(1, 2))
        engine.work += len(plans) * size * engine.seconds_per_scenario
        held = (ones if engine.rules.positive else size - ones) * bool(engine.rules.terms[0][1])
        return np.column_stack((held, held))

    def flips(self, plan: Decision) -> Vector:
        return self._incremental.flips(plan)

    @cached_property
    def _incremental(self) -> "_Simulation":
        return _Simulation(self._engine, self._scenarios)


class _Simulation:
    """Keeps every atom's scenarios, so that a change of plan redoes only what it reaches."""

    def __init__(self, engine: Simulator, scenarios: Scenarios) -> None:
        rules, blocks = engine.rules, scenarios.bits.shape[1] // _BLOCK
        first, last = 2 * rules.decisions, 2 * rules.inputs
        self._engine, self._fresh = engine, True
        self._plan = np.zeros(rules.decisions, np.uint8)
        self._values = np.zeros((blocks, len(rules.bodies), _BLOCK), np.uint64)
        self._values[:, 0:first:2] = 2**64 - 1
        true = scenarios.bits.reshape(-1, blocks, _BLOCK).swapaxes(0, 1)
        self._values[:, first + 1 : last : 2] = true
        np.invert(true, out=self._values[:, first:last:2])
        self._supports = np.zeros((blocks, engine.supports, _BLOCK), np.uint64)
        self._tallies = np.zeros((blocks, len(rules.bodies)), np.int64)
        weights = scenarios.weights
        self._weights = np.zeros((blocks, 0)) if weights is None else weights.reshape(blocks, -1)

    def moments(self, plans: Sequence[Decision], *, squares: bool) -> NDArray[np.float64]:
        rows = np.frombuffer(b"".join((self._plan.tobytes(), *plans)), np.uint8)
        rows = rows.reshape(len(plans) + 1, -1)
        steps, flipped = np.nonzero(rows[1:] != rows[:-1])
        self._plan = rows[-1]
        return self._walk(np.searchsorted(steps, np.arange(len(rows))), flipped, squares)

    def flips(self, plan: Decision) -> Vector:
        self.moments([plan], squares=False)
        # Each step undoes the last flip and makes the next.
        starts = np.clip(2 * np.arange(len(plan) + 2) - 1, 0, 2 * len(plan))
        return self._walk(starts, np.arange(2 * len(plan)) // 2, False)[:-1, 0]

    def _walk(
        self, starts: NDArray[np.int64], flipped: NDArray[np.int64], squares: bool
    ) -> NDArray[np.float64]:
        from xor_smoo.counting.sampling.propagation import State, walk

        engine, sums = self._engine, np.zeros((len(starts) - 1, 2))
        state = State(self._values, self._supports, self._tallies, self._weights)
        flipped = np.ascontiguousarray(flipped)
        visits = walk(engine.program, state, starts, flipped, self._fresh, squares, sums)
        self._fresh = False
        engine.work += visits * _SECONDS_PER_VISIT
        return sums
