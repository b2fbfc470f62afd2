"""Critical path tracing: one pass forwards and one backwards give every component's effect.

An atom is *needed* in a scenario if it is not derived, and deriving it would derive the term. The
backward pass misses only an atom that is needed along several paths together.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from xor_smoo.counting.netlist import FIRST_ATOM, Indices, Netlist, netlist_of, run
from xor_smoo.jit import kernel
from xor_smoo.jit.rows import WIDTH, any_set, empty_rows, filled, load, set_bits, store
from xor_smoo.search.gradients.protocol import Floats
from xor_smoo.structure.components import components_of
from xor_smoo.structure.distribution import Distribution
from xor_smoo.structure.drawing import Words, packed
from xor_smoo.structure.rules import Rules
from xor_smoo.structure.tossing import mixed

BLOCK = 64 * WIDTH
"""The scenarios that are traced together."""

_STOCK_WORDS = 2048
_LEVELS = np.unique(np.r_[0, np.geomspace(1, _STOCK_WORDS / 2, 40).round()]) / _STOCK_WORDS
_LEVELS = np.r_[_LEVELS, 1 - _LEVELS[-2::-1]]
_LEAST_CHANCE = 1e-4  # by which an effect is divided
_SELDOM, _GATHERED = 0.06, 0.25  # the shares of a block below which it is gathered, and up to which
_LOW_HALF = np.uint64(2**32 - 1)


class _Leaves(NamedTuple):
    """Each component's row, and that of its opposite or else a spare one. Then the other inputs."""

    rows: Indices
    opposites: Indices
    dependent: Indices


class Tracer:
    """Estimates the chance that a term's atom is derived, and its Birnbaum importances."""

    def __init__(self, rules: Rules, distribution: Distribution) -> None:
        self.rules, self.components = rules, components_of(rules, distribution)
        self._forward = forward = netlist_of(rules, self.components.inner)
        self._backward = _backward(forward, offset=forward.rows + 1)
        atoms, dependent = self.components.atoms, np.array(self.components.dependent, np.int64)
        opposites = self.components.opposites
        opposites = np.where(opposites < 0, forward.rows, FIRST_ATOM + opposites)
        self._leaves = _Leaves(FIRST_ATOM + atoms, opposites, FIRST_ATOM + 2 * dependent + 1)
        self._values = empty_rows(self._backward.rows + 2 * (1 + len(atoms) + len(dependent)))
        self._values[: forward.rows] = forward.blank()
        self._swings = self.components.chances[:, 1] - self.components.chances[:, 0]
        self.work = len(forward.gates) + len(self._backward.gates) + 4 * len(atoms)

    def trace(
        self, shares: Floats, terms: Indices, events: Words, rng: np.random.Generator, doubt: float
    ) -> tuple[float, Floats]:
        """Return the chance and its derivative in each share, less `doubt` standard errors.

        Each word of scenarios asks about one of the `terms`. `events` is a stock of the dependent
        inputs' scenarios.
        """
        components, size = self.components, 64 * len(terms)
        chances, seed = components.under(shares), rng.bit_generator.random_raw(1)
        places = np.interp(chances, _LEVELS, np.arange(len(_LEVELS)))
        netlists, asked = (self._forward, self._backward), self._forward.terms[terms]
        needs = _trace(*netlists, self._leaves, _stock(), places, events, asked, self._values, seed)
        hits = (
            np.maximum(needs[:, 1:] - doubt * np.sqrt(needs[:, 1:]), 0) if doubt else needs[:, 1:]
        )
        importances = hits[0] / np.maximum(1 - chances, _LEAST_CHANCE)
        importances -= hits[1] / np.maximum(chances, _LEAST_CHANCE)
        slopes = np.zeros(len(shares) + 1)
        slopes[components.decisions] = importances * self._swings / size
        return 1 - float(needs[0, 0]) / size, slopes[:-1]


def _backward(forward: Netlist, offset: int) -> Netlist:
    """Mirror the gates. Row `offset + r` marks where row r is needed."""
    out, a, b, _ = forward.gates[::-1].T.astype(np.int64)
    pairs = [[offset + x, offset + out, y, offset + x] for x, y in ((a, b), (b, a))]
    kept = (np.column_stack((a, b)) >= FIRST_ATOM).ravel()
    gates = np.transpose(pairs, (2, 0, 1)).reshape(-1, 4)[kept]
    starts = np.cumsum(np.r_[0, kept])[2 * (len(out) - forward.starts[::-1])]
    return Netlist(np.ascontiguousarray(gates, np.uint32), starts, forward.terms, 2 * offset)


@cache
def _stock() -> Words:
    """Return tosses for each level. A stretch from a random place serves as fresh ones.

    That costs a copy where tossing costs a dozen random words, and a search needs no more.
    """
    ordered = np.tile(np.arange(_STOCK_WORDS, dtype=np.int16)[:, None], 64)
    ranks = np.random.default_rng(0).permuted(ordered, axis=0).ravel()
    words = np.array([packed(ranks < round(level * _STOCK_WORDS)) for level in _LEVELS.tolist()])
    return np.hstack((words, words[:, :WIDTH]))


@kernel
def _trace(
    forward: Netlist,
    backward: Netlist,
    leaves: _Leaves,
    stock: Words,
    places: Floats,
    events: Words,
    asked: Indices,
    values: Words,
    seed: Words,
) -> Floats:
    """Count where the terms, and then each component, are needed. Row 1 has the opposites.

    Where one term is seldom needed, those scenarios of several blocks are gathered into one before
    the backward pass. Any whose bit is taken are dropped, and the others count for them.
    """
    needs = np.zeros((2, len(places) + 1))
    inputs = np.concatenate((leaves.rows, leaves.opposites, leaves.dependent, leaves.dependent - 1))
    inputs, traced, stored = inputs[inputs < forward.rows], backward.rows, backward.rows + 1
    counter, met, gathered = seed[0], 0, filled(False)
    for start in range(0, len(asked), WIDTH):
        counter = _draw(leaves, stock, places, events, values, counter)
        run(forward.gates, forward.starts, values)
        terms = asked[start : start + WIDTH]
        for w in range(WIDTH):
            values[traced, w] = ~values[terms[w], w]
        needed = load(values, traced)
        needs[0, 0] += set_bits(needed)
        if len(forward.terms) > 1 or (needs[0, 0] > _SELDOM * 64 * (start + WIDTH) and not met):
            _trace_back(backward, leaves, terms, values, 1.0, needs)
            continue
        for k, row in enumerate(inputs):
            kept = load(values, stored + k) & gathered
            store(values, stored + k, kept | load(values, row) & ~gathered)
        met, gathered = met + set_bits(needed), gathered | needed
        last = start + WIDTH == len(asked)
        if set_bits(gathered) > _GATHERED * BLOCK or (last and any_set(gathered)):
            for k, row in enumerate(inputs):
                store(values, row, load(values, stored + k))
            store(values, traced, gathered)
            run(forward.gates, forward.starts, values)
            _trace_back(backward, leaves, terms, values, met / set_bits(gathered), needs)
            met, gathered = 0, filled(False)
    return needs


@kernel(no_cpython_wrapper=True)
def _draw(
    leaves: _Leaves, stock: Words, places: Floats, events: Words, values: Words, counter: np.uint64
) -> np.uint64:
    """Fill in a block of the inputs, and return the generator's new counter."""
    for k in range(len(places)):
        counter += np.uint64(1)
        bits = mixed(counter)
        level = min(int(places[k] + (bits & _LOW_HALF) * 2.0**-32), len(stock) - 1)
        tosses = stock[level, (bits >> np.uint64(32)) % np.uint64(_STOCK_WORDS) :]
        row, opposite = values[leaves.rows[k]], values[leaves.opposites[k]]
        for w in range(WIDTH):
            row[w], opposite[w] = tosses[w], ~tosses[w]
    counter += np.uint64(1)
    first = np.int64(mixed(counter) % np.uint64(events.shape[1] - WIDTH))
    for k in range(len(events)):
        for w in range(WIDTH):
            values[leaves.dependent[k], w] = word = events[k, first + w]
            values[leaves.dependent[k] - 1, w] = ~word
    return counter


@kernel(no_cpython_wrapper=True)
def _trace_back(
    backward: Netlist, leaves: _Leaves, terms: Indices, values: Words, weight: float, needs: Floats
) -> None:
    """Count where each component is needed, among the scenarios in the row `backward.rows`."""
    offset = backward.rows // 2
    for row in range(offset, backward.rows):
        store(values, row, filled(False))
    for w in range(WIDTH):
        values[offset + terms[w], w] = values[backward.rows, w]
    run(backward.gates, backward.starts, values)
    for k in range(len(leaves.rows)):
        needs[0, k + 1] += weight * set_bits(load(values, offset + leaves.rows[k]))
        if leaves.opposites[k] < offset - 1:
            needs[1, k + 1] += weight * set_bits(load(values, offset + leaves.opposites[k]))
