"""A network's loss, bounded from below by a sum of small tables over its assets' states.

Fix a node v and a scenario in which it is cut off. Its component, with all that the component
encloses, is the S of exactly one bond: the one whose links have all failed while v is joined to
each of them from inside. So these events exclude one another, and any choice of bonds gives a lower
bound. The links inside S work least often with nothing hardened, and that is how they are counted.
Directions, a limit on trips and the failure of other nodes only add to the loss, and are left out.
"""

import math
from typing import NamedTuple

import numpy as np

from xor_smoo.jit import kernel
from xor_smoo.provers.cuts.bonds import MOST_LINKS, Floats, Indices, Rooted, find_bonds, none_known
from xor_smoo.provers.cuts.weights import weigh_by_paths, weigh_exactly
from xor_smoo.structure.reachability import Reachability, hops_from
from xor_smoo.work import Work

_LARGEST_TABLE = 1024  # entries, for one bond
_STEPS, _SECONDS_PER_STEP = 4 * 10**6, 1e-8  # of one search for bonds; nominal
_MOST_DRAWS = 5000  # in one search, after which a small network shows little that is new
_BONDS_AT_A_TIME = 2000
_STATES, _SECONDS_PER_STATE = 2 * 10**6, 5e-8  # for exact weights, in one round; nominal
_FEWEST_STATES, _MOST_STATES = 1000, 10**6  # that a bond may take in one round, and in any
_STATES_PER_CALL = 300  # what it costs to begin with a bond
_RATES = (0.02, 0.1)  # of failure for all links alike, which find the bonds that hardening leaves


class Terms(NamedTuple):
    """Term t is a table over the assets `scopes[first_asset[t] : first_asset[t + 1]]`.

    An asset's state is 0 as it is, and k under its k-th option. The first asset's state changes
    fastest in the `entries` from `first_entry[t]` on. State s of asset a has the place
    `first_state[a] + s` in arrays over all states.
    """

    first_state: Indices
    first_asset: Indices
    scopes: Indices
    first_entry: Indices
    entries: Floats


class Cuts:
    """The bonds found so far, with their weights."""

    def __init__(self, graph: Reachability, scenarios: Indices) -> None:
        self._graph, self._rooted = graph, _rooted(graph)
        self._scenario_weights = graph.scenarios.weights[scenarios]
        figures = np.array([graph.failure_in(s) for s in scenarios.tolist()]).T
        self._failure = np.ascontiguousarray(figures[: graph.assets])
        self._first_state = graph.first_option + np.arange(graph.assets + 1)
        self._by_state = np.insert(
            figures[graph.assets :], graph.first_option[:-1], self._failure, 0
        )
        # A node's own failure is a term by itself. Otherwise a supply is served.
        own = (graph.demands * ~graph.supplies)[:, None] * (1 - self._failure[graph.links :])
        self._demands = np.vstack((own, np.zeros(len(scenarios))))
        self._known = none_known()
        lost = np.flatnonzero(graph.may_fail[graph.links : graph.assets] * graph.demands)
        self._bonds = np.full((len(lost) + 1, MOST_LINKS + 1), -1)
        self._bonds[:-1, 0] = graph.links + lost
        unreached = own[self._rooted.depths[:-1] < 0].sum(axis=0)
        self._weights = np.vstack(
            (np.outer(graph.demands[lost], np.ones(len(scenarios))), unreached)
        )
        self._exact = set(range(len(self._bonds)))

    def search(self, rng: np.random.Generator, rounds: float) -> Work[None]:
        """Look for more bonds. Less than one round is a round of shorter searches."""
        fragile = self._failure.max(axis=1) > 0
        steps = int(min(rounds, 1) * min(_STEPS, _MOST_DRAWS * len(self._rooted.others)))
        found, weights = [self._bonds], [self._weights]
        for _ in range(math.ceil(rounds)):
            likely = self._failure[:, rng.integers(self._failure.shape[1])]
            rates = (np.maximum(rate * fragile, (likely == 1) * 0.9) for rate in _RATES)
            for chances in (likely, likely, likely**1.5, *rates):
                seed = int(rng.integers(2**62))
                bonds = find_bonds(self._rooted, chances.copy(), seed, steps, self._known)
                yield steps * _SECONDS_PER_STEP
                bonds = bonds[self._sizes(bonds) <= _LARGEST_TABLE]
                for start in range(0, len(bonds), _BONDS_AT_A_TIME):
                    found.append(bonds[start : start + _BONDS_AT_A_TIME])
                    weights.append(
                        weigh_by_paths(self._rooted, found[-1], self._failure, self._demands)
                    )
                    yield steps * _SECONDS_PER_STEP
        self._bonds, self._weights = np.vstack(found), np.vstack(weights)

    def refine(self, rounds: float, entries: int) -> Work[None]:
        """Weigh exactly the bonds that count most. One that counts more may take more states."""
        worth, left = self._worth(), rounds * _STATES
        allowed = np.clip(worth * left, rounds * _FEWEST_STATES, _MOST_STATES).astype(np.int64)
        figures = self._failure, self._demands
        for k in self._tabulated(worth, entries).tolist():
            if left <= 0:
                return
            if k not in self._exact:
                exact, work = weigh_exactly(
                    self._rooted, self._bonds[k], *figures, allowed[k], self._weights[k]
                )
                if exact:
                    self._exact.add(k)
                left -= work + _STATES_PER_CALL
                yield (work + _STATES_PER_CALL) * _SECONDS_PER_STATE

    def terms(self, entries: int) -> Terms:
        """Tabulate the bonds, in at most so many entries."""
        kept = np.sort(self._tabulated(self._worth(), entries))
        bonds, weights = self._bonds[kept, :-1], self._weights[kept] * self._scenario_weights
        first_entry = np.cumsum([0, *self._sizes(self._bonds[kept])])
        first_asset = np.cumsum([0, *(bonds >= 0).sum(axis=1)])
        parts = self._first_state, first_asset, bonds[bonds >= 0], first_entry
        _tabulate(terms := Terms(*parts, np.zeros(first_entry[-1])), weights, self._by_state)
        return terms

    def _worth(self) -> Floats:
        """Add up each bond's shares of the loss with nothing, some and everything hardened."""
        best = np.minimum.reduceat(self._by_state, self._first_state[:-1])
        worth = np.zeros(len(self._bonds))
        for failure in (self._failure, np.sqrt(self._failure * best), best):
            values = self._weights * self._scenario_weights
            padded = np.vstack((failure, np.ones(failure.shape[1])))
            for column in self._bonds.T[:-1]:
                values *= padded[column]
            worth += values.sum(axis=1) / (values.sum() or 1)
        return worth

    def _tabulated(self, worth: Floats, entries: int) -> Indices:
        """Choose the bonds that count most for the size of their tables, the worthiest first."""
        sizes = self._sizes(self._bonds)
        order = np.argsort(-worth / sizes)
        kept = order[(np.cumsum(sizes[order]) <= entries) & (worth[order] > 1e-8)]
        return kept[np.argsort(-worth[kept])]

    def _sizes(self, bonds: Indices) -> Indices:
        sizes: Indices = np.append(np.diff(self._first_state), 1)[bonds[:, :-1]].prod(axis=1)
        return sizes


@kernel
def _tabulate(terms: Terms, weights: Floats, failure: Floats) -> None:
    table = np.zeros(np.diff(terms.first_entry).max() if len(weights) else 0)
    for term in range(len(weights)):
        for scenario in range(weights.shape[1]):
            table[0], size = weights[term, scenario], 1
            for asset in terms.scopes[terms.first_asset[term] : terms.first_asset[term + 1]]:
                first, states = (
                    terms.first_state[asset],
                    terms.first_state[asset + 1] - terms.first_state[asset],
                )
                for state in range(states - 1, -1, -1):
                    for k in range(size):
                        table[state * size + k] = table[k] * failure[first + state, scenario]
                size *= states
            for k in range(size):
                terms.entries[terms.first_entry[term] + k] += table[k]


def _rooted(graph: Reachability) -> Rooted:
    links, supplies = np.flatnonzero(graph.tails != graph.heads), np.flatnonzero(graph.supplies)
    tails = np.concatenate((graph.tails[links], supplies))
    heads = np.concatenate((graph.heads[links], np.full(len(supplies), graph.nodes)))
    starts, others = np.concatenate((tails, heads)), np.concatenate((heads, tails))
    assets, size = np.tile(np.concatenate((links, graph.links + supplies)), 2), graph.nodes + 1
    first = np.cumsum([0, *np.bincount(starts, minlength=size)])
    hops = hops_from(np.array([graph.nodes]), first, others[np.argsort(starts)])
    depths = np.array([hops.get(node, -1) for node in range(size)])
    order = np.lexsort((depths[others], starts))
    return Rooted(first, others[order], assets[order], depths)
