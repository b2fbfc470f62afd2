"""A count as a formula over independent coins, each of which one decision may sway."""

from collections import defaultdict
from dataclasses import dataclass, replace
from fractions import Fraction

from xor_smoo.encoding.literal_weights import as_probabilities, literal_weights
from xor_smoo.model.objectives import Count

Pair = tuple[Fraction, Fraction]


@dataclass(frozen=True)
class Coin:
    """A variable that is b with probability `chances[x][b]`, where x is the value of `decision`.

    Decisions are numbered from 1, and 0 stands for none.
    """

    decision: int
    chances: tuple[Pair, Pair]


@dataclass(frozen=True)
class CoinModel:
    """A count without factors, whose counted variables are independent `coins`, times `scale`."""

    count: Count
    coins: dict[int, Coin]
    scale: Fraction


def as_coins(count: Count) -> CoinModel:
    count, swayed, scale = _conditionals(count)
    formula, weights = literal_weights(count)
    chances, total = as_probabilities(formula, weights)
    coins = {v: Coin(0, (pair, pair)) for v, pair in chances.items()} | swayed
    return CoinModel(replace(count, formula=formula, factors=()), coins, scale * total)


def _conditionals(count: Count) -> tuple[Count, dict[int, Coin], Fraction]:
    """Take out each factor that is a variable's distribution given one decision."""
    uses: defaultdict[int, int] = defaultdict(int)
    for factor in count.factors:
        for v in factor.variables:
            uses[v] += 1
    coins, kept, scale = {}, [], Fraction(1)
    for factor in count.factors:
        if len(factor.variables) == 2:
            x, y = sorted(factor.variables)
            table = {frozenset(cube): Fraction(weight) for cube, weight in factor.entries()}
            off, on = ([table.get(frozenset((a, b)), 0) for b in (-y, y)] for a in (-x, x))
            total = Fraction(sum(off))
            # Floats that are meant to sum to 1 do so only up to round-off.
            level = abs(sum(on) - total) < total / 2**51
            if x <= count.formula.decisions < y and uses[y] == 1 and level:
                pairs = [(a / Fraction(a + b), b / Fraction(a + b)) for a, b in (off, on)]
                coins[y] = Coin(x, (pairs[0], pairs[1]))
                scale *= total / 2  # the variable will still count twice, as one without weights
                continue
        kept.append(factor)
    return replace(count, factors=tuple(kept)), coins, scale
