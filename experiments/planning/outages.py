"""A network's expected loss by plain Monte Carlo, with none of the library's counters."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from xor_smoo.errors import InputError
from xor_smoo.jit import kernel
from xor_smoo.model.problem import Problem
from xor_smoo.structure import structure_of

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Flags = NDArray[np.bool_]
Words = NDArray[np.uint64]

_ALL = np.uint64(2**64 - 1)


@dataclass(frozen=True)
class Outages:
    """Two-way links that fail independently, each of which is one decision.

    The links at node v are `links[first[v]:first[v + 1]]`, and `ends` has their other ends.
    """

    first: Indices
    links: Indices
    ends: Indices
    supplies: Flags
    demands: Floats
    plain: Floats
    hardened: Floats
    costs: Floats

    @classmethod
    def of(cls, problem: Problem) -> "Outages":
        graph = structure_of(problem.counts[0]).reachability
        if (
            graph is None
            or not np.array_equal(graph.option_assets, np.arange(graph.links))
            or graph.one_way.any()
            or graph.failure[graph.links : -graph.links].any()
            or graph.table is not None
            or graph.limit < np.inf
        ):
            raise InputError("the rival takes two-way links that can each be hardened, and no more")
        near, far = np.r_[graph.tails, graph.heads], np.r_[graph.heads, graph.tails]
        order = np.argsort(near, kind="stable")
        return cls(
            first=np.searchsorted(near[order], np.arange(graph.nodes + 1)),
            links=order % graph.links,
            ends=far[order],
            supplies=graph.supplies,
            demands=graph.demands,
            plain=graph.failure[: graph.links],
            hardened=graph.failure[-graph.links :],
            costs=np.array(problem.linears[1].coefficients, np.float64),
        )

    def losses(self, plans: Flags, scenarios: int, seed: int) -> Floats:
        """Estimate the loss of each row of `plans`, on common random numbers."""
        graph = self.first, self.links, self.ends, self.supplies, self.demands
        words = max(scenarios // 64, 1)
        return _losses(*graph, self.plain, self.hardened, plans, words, _state(seed))

    def importances(self, shares: Floats, scenarios: int, seed: int) -> Floats:
        """Estimate what hardening each link saves, if each is hardened with its probability."""
        graph = self.first, self.links, self.ends, self.supplies, self.demands
        saved = self.plain - self.hardened
        return saved * _criticalities(*graph, self.plain - shares * saved, scenarios, _state(seed))


def _state(seed: int) -> Words:
    return np.random.SeedSequence(seed).generate_state(2, np.uint64).astype(np.uint64)


@kernel(inline="always")
def _random(state: Words) -> np.uint64:
    """Advance xorshift128+."""
    a, b = state[0], state[1]
    a ^= a << np.uint64(23)
    state[0], state[1] = b, a ^ b ^ (a >> np.uint64(18)) ^ (b >> np.uint64(5))
    word: np.uint64 = state[1] + b
    return word


@kernel(inline="always")
def _next_digit(
    chance: float, tied: np.uint64, below: np.uint64, digits: np.uint64
) -> tuple[float, np.uint64, np.uint64]:
    """Compare 64 uniform numbers with a probability in one more binary digit."""
    if chance >= 0.5:
        return 2 * chance - 1, tied & digits, below | (tied & ~digits)
    return 2 * chance, tied & ~digits, below


@kernel
def _losses(
    first: Indices,
    links: Indices,
    ends: Indices,
    supplies: Flags,
    demands: Floats,
    plain: Floats,
    hardened: Floats,
    plans: Flags,
    words: int,
    state: Words,
) -> Floats:
    nodes, totals = len(demands), np.zeros(len(plans))
    down, fed = np.empty((len(plain), 2), np.uint64), np.empty(nodes, np.uint64)
    ring, queued = np.empty(nodes + 1, np.int64), np.zeros(nodes, np.bool_)
    for _ in range(words):
        for link in range(len(plain)):
            p, p_tied, p_below = plain[link], _ALL, np.uint64(0)
            q, q_tied, q_below = hardened[link], _ALL, np.uint64(0)
            while p_tied | q_tied:
                digits = _random(state)
                p, p_tied, p_below = _next_digit(p, p_tied, p_below, digits)
                q, q_tied, q_below = _next_digit(q, q_tied, q_below, digits)
            down[link, 0], down[link, 1] = p_below, q_below
        for k in range(len(plans)):
            head = tail = 0
            for node in range(nodes):
                fed[node] = _ALL if supplies[node] else np.uint64(0)
                if supplies[node]:
                    ring[tail], queued[node], tail = node, True, tail + 1
            while head != tail:
                node, head = ring[head], head + 1 if head < nodes else 0
                queued[node] = False
                for arc in range(first[node], first[node + 1]):
                    link, end = links[arc], ends[arc]
                    news = fed[node] & ~(fed[end] | down[link, np.int64(plans[k, link])])
                    if news:
                        fed[end] |= news
                        if not queued[end]:
                            ring[tail], queued[end] = end, True
                            tail = tail + 1 if tail < nodes else 0
            for node in range(nodes):
                dark, count = ~fed[node], 0
                while dark:
                    dark, count = dark & (dark - np.uint64(1)), count + 1
                totals[k] += demands[node] * count
    return totals / (64 * words)


@kernel
def _criticalities(
    first: Indices,
    links: Indices,
    ends: Indices,
    supplies: Flags,
    demands: Floats,
    failure: Floats,
    scenarios: int,
    state: Words,
) -> Floats:
    """Return the mean demand that is served if a link works, and lost if it does not.

    A breadth-first forest grows from the supplies, and then over each part that is cut off. Every
    other working link marks both its ends with one random word, so a link of the forest is a bridge
    where the marks below it cancel.
    """
    nodes, totals = len(demands), np.zeros(len(failure))
    limits = failure * 2.0**53
    marks, works = np.empty(len(failure), np.uint64), np.empty(len(failure), np.bool_)
    order, root = np.empty(nodes, np.int64), np.empty(nodes, np.int64)
    parent, via = np.empty(nodes, np.int64), np.empty(nodes, np.int64)
    mark, load = np.empty(nodes, np.uint64), np.empty(nodes)
    sources = np.flatnonzero(supplies)
    for _ in range(scenarios):
        for link in range(len(failure)):
            marks[link] = _random(state)
            works[link] = np.int64(marks[link] >> np.uint64(11)) >= limits[link]
        root[:], via[:], mark[:], load[:] = -1, -1, 0, demands
        for k, source in enumerate(sources):
            order[k], root[source] = source, nodes
        size, served, unseen = len(sources), nodes, 0
        for k in range(nodes):
            if k == size:
                while root[unseen] >= 0:
                    unseen += 1
                order[k], root[unseen], size, served = unseen, unseen, size + 1, min(served, k)
            node = order[k]
            for arc in range(first[node], first[node + 1]):
                link, end = links[arc], ends[arc]
                if works[link] and root[end] < 0:
                    order[size], root[end], parent[end], via[end] = end, root[node], node, link
                    size += 1
                elif works[link] and link != via[node]:
                    mark[node] ^= marks[link]
        for k in range(nodes - 1, len(sources) - 1, -1):
            node = order[k]
            if via[node] >= 0:
                mark[parent[node]] ^= mark[node]
                load[parent[node]] += load[node]
                if k < served and not mark[node]:
                    totals[via[node]] += load[node]
        for node in order[served:]:
            for arc in range(first[node], first[node + 1]):
                if root[ends[arc]] == nodes:
                    totals[links[arc]] += load[root[node]]
    return totals / scenarios
