"""Annealing on a sum over cut sets, in which a flip changes only a few terms and has no noise.

The whole works if no cut set fails. A cut set's *term* is the chance that it fails while no earlier
one that meets it does, with those taken as independent. The merit, Σ log(1 − term), is then close
to the logarithm of the chance that the whole works.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain as chained
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xor_smoo.jit import kernel
from xor_smoo.search.annealing.chain import (
    Chain,
    Floats,
    Plan,
    Records,
    adjust_prices,
    charge,
    flip,
    record,
)
from xor_smoo.structure.cut_sets import CutSets

Indices = NDArray[np.uint32]

_PRICE_RATE, _MOST_EXCESS = 0.03, 10.0
_LEAST_PRICE = 1e-3  # of the loss for each decision, so that prices recover from a slack budget
_SURE = 1 - 1e-4  # what a term counts as at most, so that a plan that cannot work has a merit
_DOUBT = 0.6  # the share of a rise that a first look counts, as an overlap may hide the rest


class Lists(NamedTuple):
    """List k is `items[first[k] : first[k + 1]]`."""

    first: Indices
    items: Indices


class Model(NamedTuple):
    """Components are numbered as their decisions are. Those that none sways come after.

    Attributes
    ----------
    chances
        Each component's probability of failure, without its decision and with it.
    members, holders
        The components of each cut set, and the cut sets of each component.
    rests
        For each cut set, from `first_rest` on: the other members of each earlier one that meets it.
    touched
        For each component, the cut sets that have it in one of their rests.
    """

    chances: Floats
    members: Lists
    holders: Lists
    first_rest: Indices
    rests: Lists
    touched: Lists


class _State(NamedTuple):
    """A term is its cut set's chance of failure times `spared`. Its loss is -log(1 − term)."""

    failure: Floats
    spared: Floats
    losses: Floats
    marks: NDArray[np.int64]  # of each component, and last the latest mark
    changed: Indices  # the cut sets whose figures a move has replaced
    before: Floats  # and those figures


def model_of(cuts: CutSets, decisions: int) -> Model:
    swaying, chances = cuts.components.decisions, cuts.components.chances
    numbers = np.where(swaying < 0, decisions + np.cumsum(swaying < 0) - 1, swaying)
    table = np.ones((decisions + np.count_nonzero(swaying < 0), 2))
    table[numbers] = chances
    sets = [frozenset(numbers[list(members)].tolist()) for members in cuts.sets]
    holders, touched = defaultdict[int, list[int]](list), defaultdict[int, list[int]](list)
    rests = []
    for cut, members in enumerate(sets):
        earlier = sorted({other for member in members for other in holders[member]})
        own = list(dict.fromkeys(sets[other] - members for other in earlier))
        rests.append([rest for rest in own if not any(other < rest for other in own)])
        for member in members:
            holders[member].append(cut)
        for member in frozenset[int]().union(*rests[-1]):
            touched[member].append(cut)
    by_component = (_lists([lists[k] for k in range(len(table))]) for lists in (holders, touched))
    first_rest = np.cumsum([0, *map(len, rests)], dtype=np.uint32)
    all_rests = _lists(list(chained.from_iterable(rests)))
    return Model(table, _lists(sets), next(by_component), first_rest, all_rests, next(by_component))


def _lists(lists: Sequence[Iterable[int]]) -> Lists:
    ordered = list(map(sorted, lists))
    first = np.cumsum([0, *map(len, ordered)], dtype=np.uint32)
    return Lists(first, np.fromiter(chained.from_iterable(ordered), np.uint32))


@kernel
def advance(
    chain: Chain, model: Model, heats: Floats, records: Records, rng: np.random.Generator
) -> None:
    """At each heat, offer each decision a flip and a swap with one that shares a cut set."""
    plan, (members, holders) = chain.plan, (model.members, model.holders)
    state = _state(model, plan)
    merit, unit = -state.losses.sum(), chain.prices.sum()
    for heat in heats:
        for i in range(len(plan)):
            for swap in range(1 + (holders.first[i] < holders.first[i + 1])):
                j = -1
                if swap:
                    j = _any(members, _any(holders, i, rng), rng)
                    if j >= len(plan) or plan[j] == plan[i]:
                        continue
                allowed = -heat * unit * math.log(rng.random() + 1e-300) - charge(chain, i, unit)
                flip(chain, i)
                if swap:
                    allowed -= charge(chain, j, unit)
                    flip(chain, j)
                loss = _tried(model, state, plan, i, j, allowed)
                if loss < allowed:
                    merit -= loss
                    record(records, chain, merit)
                else:
                    flip(chain, i)
                    if swap:
                        flip(chain, j)
        unit = adjust_prices(chain, _PRICE_RATE, _MOST_EXCESS)
        least = _LEAST_PRICE * state.losses.sum() / len(plan) + 1e-200
        if unit < least:
            chain.prices[:] *= least / unit
            unit = least


@kernel(no_cpython_wrapper=True, forceinline=True)
def _any(lists: Lists, k: int, rng: np.random.Generator) -> int:
    start = lists.first[k]
    return int(np.int64(lists.items[start + int(rng.random() * (lists.first[k + 1] - start))]))


@kernel(no_cpython_wrapper=True)
def _state(model: Model, plan: Plan) -> _State:
    cuts, failure = len(model.first_rest) - 1, model.chances[:, 0].copy()
    for k in range(len(plan)):
        failure[k] = model.chances[k, plan[k]]
    marks, changed = np.zeros(len(failure) + 1, np.int64), np.zeros(4 * cuts, np.uint32)
    state = _State(failure, np.zeros(cuts), np.zeros(cuts), marks, changed, np.zeros((4 * cuts, 2)))
    for cut in range(cuts):
        state.spared[cut] = _spared(model, state, cut)
        state.losses[cut] = _loss(model, state, cut)
    return state


@kernel(no_cpython_wrapper=True, forceinline=True)
def _tried(model: Model, state: _State, plan: Plan, i: int, j: int, allowed: float) -> float:
    """Return the merit lost by the flips of i and j, and take them in only if that is allowed."""
    failure, spared, losses, _, changed, before = state
    for k in (i, i if j < 0 else j):
        failure[k] = model.chances[k, plan[k]]
    size, loss, first_look = 0, 0.0, 0.0
    for overlaps in range(2):
        lists = model.touched if overlaps else model.holders
        for k in (i, j):
            for place in range(lists.first[k], lists.first[k + 1] * (k >= 0)):
                changed[size] = cut = lists.items[place]
                before[size, 0], before[size, 1], size = spared[cut], losses[cut], size + 1
                if overlaps:
                    spared[cut] = _spared(model, state, cut)
                change = _loss(model, state, cut) - losses[cut]
                losses[cut], loss = losses[cut] + change, loss + change
                first_look += min(change, _DOUBT * change)
        if not overlaps and first_look >= allowed:
            loss = math.inf
            break
    if loss >= allowed:
        for k in (i, i if j < 0 else j):
            failure[k] = model.chances[k, 1 - plan[k]]
        for place in range(size - 1, -1, -1):
            spared[changed[place]], losses[changed[place]] = before[place, 0], before[place, 1]
    return loss


@kernel(no_cpython_wrapper=True, forceinline=True)
def _loss(model: Model, state: _State, cut: int) -> float:
    term = state.spared[cut]
    for place in range(model.members.first[cut], model.members.first[cut + 1]):
        term *= state.failure[model.members.items[place]]
    return term + term * term / 2 if term < 0.1 else -math.log1p(-min(term, _SURE))


@kernel(no_cpython_wrapper=True, forceinline=True)
def _spared(model: Model, state: _State, cut: int) -> float:
    """Return the chance that no rest fails. One component that alone holds several counts once."""
    (first, items), failure, marks = model.rests, state.failure, state.marks
    marks[-1] = mark = marks[-1] + 1
    chance = 1.0
    for rest in range(model.first_rest[cut], model.first_rest[cut + 1]):
        fails, holding, last = 1.0, 0, 0
        for place in range(first[rest], first[rest + 1]):
            own = failure[items[place]]
            fails, holding, last = (
                fails * own,
                holding + (own < 1),
                items[place] if own < 1 else last,
            )
        if holding != 1 or marks[last] != mark:
            chance *= 1 - fails
        if holding == 1:
            marks[last] = mark
    return chance
