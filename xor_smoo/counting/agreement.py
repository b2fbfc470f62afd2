"""Checking an attached counter against its formula, from which the search infers much."""

from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from random import Random

from xor_smoo import clock
from xor_smoo.counting.attached import Attached
from xor_smoo.counting.protocol import Scorer
from xor_smoo.errors import XorSmooError
from xor_smoo.model.objectives import Count
from xor_smoo.model.protocols import Accuracy, Counter, Decision
from xor_smoo.model.ranges import value_range
from xor_smoo.model.values import Score, Value, show
from xor_smoo.structure import structure_of

_TOLERANCE, _DELTA = 0.05, 1e-6  # of the estimates that are compared: a false alarm costs γ
_ROUND_OFF = Fraction(1, 10**6)
_EFFORT = 0.3  # nominal seconds, to prepare a counter of the formula and for one of its estimates
_RANDOM_PLANS = 3


class Mismatch(XorSmooError):
    """A counter is not its formula's. The arguments are the count's name and the evidence."""


class Checked(Attached):
    """An attached counter whose scores are compared with the formula for as long as it is used."""

    def __init__(self, count: Count, counter: Counter) -> None:
        super().__init__(count, counter)
        self._count, self._rng, self._calls = count, Random(0), 0
        helpful, variables = structure_of(count).helpful, range(1, count.formula.decisions + 1)
        self._ignored = [v - 1 for v in variables if v not in helpful and -v not in helpful]
        self._better = {abs(x) - 1: int(x > 0) for x in sorted(helpful) if -x not in helpful}

    def count(self, decision: Decision, accuracy: Accuracy) -> Score:
        score, self._calls = self._compared(decision, accuracy), self._calls + 1
        if self._ignored and self._calls.bit_count() <= 2:  # ever more rarely
            self._check_ignored(decision, self._some(self._ignored))
        return score

    def probe(self, seconds: float) -> None:
        """Try the two extreme plans and some between, and then single flips while time lasts."""
        deadline, n = clock.now() + seconds, self._count.formula.decisions
        plans = [bytes(n), bytes([1] * n)]
        plans += (bytes(self._rng.getrandbits(1) for _ in range(n)) for _ in range(_RANDOM_PLANS))
        for number, plan in enumerate(plans):
            if number < 2 or clock.now() < deadline:
                self._check_value(plan, self._score(plan), self._formula)
                self._check_ignored(plan, self._ignored)
                self._check_direction(plan, list(self._better))
        flips = [(plan, place) for plan in plans for place in (*self._ignored, *self._better)]
        for plan, place in self._rng.sample(flips, min(len(flips), 2000)):
            if clock.now() < deadline:
                check = self._check_direction if place in self._better else self._check_ignored
                check(plan, [place])

    @cached_property
    def _formula(self) -> Scorer | None:
        from xor_smoo.counting.sampling.sampler import make_sampler
        from xor_smoo.counting.select import exact_counter

        plain = replace(self._count, counter=None, risk="mean")
        if self._count.risk != "mean":
            return None
        if (counter := exact_counter(plain, _EFFORT)) is None and structure_of(plain).rules:
            counter = make_sampler(plain)
        return counter

    def _compared(self, decision: Decision, accuracy: Accuracy) -> Score:
        score = super().count(decision, accuracy)
        if score.exact:
            formula = self._formula
            self._check_value(decision, score, formula if formula and formula.exact else None)
        return score

    def _score(self, plan: Decision) -> Score:
        return self._compared(plan, Accuracy(_TOLERANCE, _DELTA, self._rng.getrandbits(31)))

    def _check_value(self, plan: Decision, score: Score, formula: Scorer | None) -> None:
        if _above(score.low, most := value_range(self._count)[1]):
            self._refuse(f"it gives {show(score.value)}, and the formula at most {show(most)}")
        if formula is not None:
            formula.seconds = _EFFORT
            if _apart(score, own := formula.count(plan, Accuracy(_TOLERANCE, _DELTA))):
                self._refuse(
                    f"it gives {show(score.value)} where the formula gives {show(own.value)}"
                )

    def _check_ignored(self, plan: Decision, places: list[int]) -> None:
        other = _with(plan, {place: 1 - plan[place] for place in places})
        if places and _apart(self._score(plan), self._score(other)):
            self._refuse("it depends on a decision that the formula ignores")

    def _check_direction(self, plan: Decision, places: list[int]) -> None:
        if not places:
            return
        worse, better = (
            self._score(_with(plan, {place: self._better[place] ^ flip for place in places}))
            for flip in (1, 0)
        )
        low, high = (worse, better) if self._count.sense == "max" else (better, worse)
        if _above(low.low, high.high):
            self._refuse("a decision moves it the other way than it moves the formula")

    def _some(self, places: list[int]) -> list[int]:
        return self._rng.sample(places, self._rng.randint(1, len(places)))

    def _refuse(self, evidence: str) -> None:
        raise Mismatch(self._count.name, evidence)


class Opaque:
    """A counter whose formula is known to say nothing about it."""

    opaque = True

    def __init__(self, counter: Counter) -> None:
        self.count, self.smooth = counter.count, getattr(counter, "smooth", False)
        self.flips = getattr(counter, "flips", None)


def is_unchecked(count: Count) -> bool:
    """Tell whether a count has a counter that may differ from its formula."""
    counter = count.counter
    return counter is not None and not count.opaque and not getattr(counter, "checked", False)


def _with(plan: Decision, bits: dict[int, int]) -> Decision:
    return bytes(bits.get(place, bit) for place, bit in enumerate(plan))


def _above(a: Value, b: Value) -> bool:
    return a > b and Fraction(a) > Fraction(b) * (1 + _ROUND_OFF)


def _apart(a: Score, b: Score) -> bool:
    return _above(a.low, b.high) or _above(b.low, a.high)
