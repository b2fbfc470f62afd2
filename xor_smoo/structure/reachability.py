"""A graph whose links and nodes fail, and the demand that is then cut off from every supply."""

import hashlib
import math
from collections import deque
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xor_smoo.model.origin import Parts
from xor_smoo.structure.drawing import Words

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Flags = NDArray[np.bool_]
Ratios = tuple[tuple[int, int], ...]


@dataclass(frozen=True, eq=False)
class ScenarioTable:
    """Weighted scenarios, such as earthquakes, within each of which assets fail independently.

    Scenario s has the entries from `first_entry[s]` to `first_entry[s + 1]`. An entry gives one
    state its probability of failure in that scenario. A listed asset has an entry for its own
    state and, right after it, one for each of its options in order. Others keep their figures.
    Weights are positive, and are probabilities or yearly rates.
    """

    weights: Floats
    first_entry: Indices
    states: Indices
    failure: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Reachability:
    """A node is served if a path of working links and nodes, within `limit`, joins it to a supply.

    An *asset* is a link or a node: link k is asset k, and node v is asset `links + v`. A *state* is
    an asset as it is or under one option: asset a is state a, and option k is state `assets + k`.
    Under a plan, an asset works if its own state does, or that of an option which the plan takes.
    No option fails more often than its asset, and the states of one asset share one uniform random
    number. So taking more options never does worse in any scenario.

    Attributes
    ----------
    supplies, demands
        For each node. A node that fails is not served, even if it is a supply.
    tails, heads, one_way, lengths
        For each link. Parallel links and loops may occur.
    option_assets, option_decisions
        For each option, in rising order of assets. Decisions are numbered from 0, and each takes
        one option.
    failure
        The probability of failure of each state, where the table does not say otherwise.
    limit
        The greatest length of a path, with room for round-off so that `<=` is the right test.
    stated
        The figures of `failure` and `demands` as exact ratios, if they are known.
    """

    decisions: int
    supplies: Flags
    demands: Floats
    tails: Indices
    heads: Indices
    one_way: Flags
    lengths: Floats
    option_assets: Indices
    option_decisions: Indices
    failure: Floats
    limit: float = math.inf
    table: ScenarioTable | None = None
    stated: tuple[Ratios, Ratios] | None = field(default=None, kw_only=True)

    @property
    def nodes(self) -> int:
        return len(self.supplies)

    @property
    def links(self) -> int:
        return len(self.tails)

    @property
    def assets(self) -> int:
        return self.links + self.nodes

    @cached_property
    def first_option(self) -> Indices:
        """Asset a has the options from `first_option[a]` to `first_option[a + 1]`."""
        return np.searchsorted(self.option_assets, np.arange(self.assets + 1))

    @cached_property
    def arcs(self) -> tuple[Indices, Indices, Indices]:
        """(first, ends, links): the arcs from `first[v]` to `first[v + 1]` leave node v."""
        forward = np.flatnonzero(self.tails != self.heads)
        backward = forward[~self.one_way[forward]]
        starts = np.concatenate([self.tails[forward], self.heads[backward]])
        ends = np.concatenate([self.heads[forward], self.tails[backward]])
        order = np.argsort(starts, kind="stable")
        first = np.searchsorted(starts[order], np.arange(self.nodes + 1))
        return first, ends[order], np.concatenate([forward, backward])[order]

    @cached_property
    def scenarios(self) -> ScenarioTable:
        """The table, or else one scenario of weight 1 that lists no asset."""
        no_entries = np.zeros(2, np.int64), np.zeros(0, np.int64), np.zeros(0)
        return self.table or ScenarioTable(np.ones(1), *no_entries)

    def failure_in(self, scenario: int) -> Floats:
        """Return each state's probability of failure within one scenario."""
        table, failure = self.scenarios, self.failure.copy()
        entries = slice(*table.first_entry[scenario : scenario + 2])
        failure[table.states[entries]] = table.failure[entries]
        return failure

    @cached_property
    def mean_failure(self) -> Floats:
        """Each state's probability of failure in a scenario that is drawn by its weight."""
        table = self.scenarios
        shares = np.repeat(table.weights / self.total_weight, np.diff(table.first_entry))
        listed = np.bincount(table.states, shares, len(self.failure))
        unlisted = np.where(self._always_listed, 0, np.maximum(1 - listed, 0))
        mean = np.bincount(table.states, shares * table.failure, len(self.failure))
        return np.minimum(mean + unlisted * self.failure, 1)

    @cached_property
    def may_fail(self) -> Flags:
        """Whether each state can fail in some scenario."""
        flags = (self.failure > 0) & ~self._always_listed
        flags[self.scenarios.states[self.scenarios.failure > 0]] = True
        return flags

    @cached_property
    def deterministic(self) -> bool:
        """Whether all damage is 0 or 1, so that a scenario leaves nothing to chance."""
        figures = np.concatenate([self.failure[~self._always_listed], self.scenarios.failure])
        return bool(np.isin(figures, (0, 1)).all())

    @cached_property
    def _always_listed(self) -> Flags:
        table = self.scenarios
        flags: Flags = np.bincount(table.states, minlength=len(self.failure)) == len(table.weights)
        return flags

    @cached_property
    def useful_options(self) -> Flags:
        """Whether each option fails less often than its asset in some scenario."""
        table, assets = self.scenarios, self.assets
        useful = self.failure[assets:] < self.failure[self.option_assets]
        useful &= ~self._always_listed[assets:]
        own = np.maximum.accumulate((table.states < assets) * np.arange(len(table.states)))
        useful[table.states[table.failure < table.failure[own]] - assets] = True
        return useful

    @property
    def harmful_options(self) -> Flags:
        """Whether each option's own figure is above its asset's, in a scenario that uses it."""
        worse = self.failure[self.assets :] > self.failure[self.option_assets]
        return worse & ~self._always_listed[self.assets :]

    @cached_property
    def at_risk(self) -> Indices:
        """The nodes whose demand counts: all that have one, but for supplies that never fail."""
        safe = self.supplies & ~self.may_fail[self.links : self.assets]
        return np.flatnonzero((self.demands > 0) & ~safe)

    @cached_property
    def total_weight(self) -> float:
        return math.fsum(self.scenarios.weights)

    @cached_property
    def total_reward(self) -> float:
        return math.fsum(self.demands[self.at_risk])

    def draw(self, rng: np.random.Generator, words: int) -> Words:
        """Return where each state works, in 64 × `words` independent draws.

        The expected loss is `total_weight` times the mean loss of a draw.
        """
        weights = self.scenarios.weights
        if len(weights) == 1:
            return self.draw_given(np.zeros(64 * words, np.int64), rng)
        return self.draw_given(rng.choice(len(weights), 64 * words, p=weights / weights.sum()), rng)

    def draw_by_damage(self, rng: np.random.Generator, size: int) -> tuple[Indices, Floats]:
        """Draw from the table independently, the severe scenarios more often, and sort the draws.

        Return them, and the factors that make the mean of their losses the expected loss.
        """
        chances = self._chances_by_damage
        drawn = np.repeat(np.arange(len(chances)), rng.multinomial(size, chances))
        return drawn, self.scenarios.weights[drawn] / chances[drawn]

    @cached_property
    def _chances_by_damage(self) -> Floats:
        """Each scenario's weight times the failures that are expected in it, as a share."""
        table, size = self.scenarios, len(self.scenarios.weights)
        owners = np.repeat(np.arange(size), np.diff(table.first_entry))
        added = (table.failure - self.failure[table.states]) * (table.states < self.assets)
        failures = self.failure[: self.assets].sum() + np.bincount(owners, added, size)
        chances: Floats = table.weights * (np.maximum(failures, 0) + 1e-3)
        return chances / float(chances.sum())

    def draw_given(self, scenarios: Indices, rng: np.random.Generator) -> Words:
        """Return where each state works, in one draw from each of these scenarios.

        Their number is a multiple of 64. It is quickest if each 64 in a row are the same.
        """
        from xor_smoo.structure.damage import draw_damage

        table = self.scenarios
        works = np.empty((len(self.failure), len(scenarios) // 64), np.uint64)
        defaults = np.where(self._always_listed, 0, self.failure)
        entries = table.first_entry, table.states, table.failure
        seed = rng.bit_generator.random_raw(1)
        draw_damage(defaults, self.first_option, *entries, scenarios, seed, works)
        return works

    def listed(self) -> tuple[Words, Floats]:
        """Return all scenarios of a `deterministic` graph and their weights, padded with zeros."""
        table = self.scenarios
        weights = np.pad(table.weights, (0, -len(table.weights) % 64))
        works = np.zeros((len(self.failure), len(weights) // 64), np.uint64)
        works[self.failure == 0] = 2**64 - 1
        owners = np.repeat(np.arange(len(table.weights)), np.diff(table.first_entry))
        differ = (table.failure == 0) != (self.failure[table.states] == 0)
        bits = np.uint64(1) << (owners[differ] % 64).astype(np.uint64)
        np.bitwise_xor.at(works, (table.states[differ], owners[differ] // 64), bits)
        return works, weights

    @cached_property
    def parts(self) -> Parts:
        """The loss as a formula, its factors and its rewards."""
        from xor_smoo.structure.lowering import as_formula

        return as_formula(self)

    def digest(self) -> str | None:
        """Hash the arrays, unless only links fail and are hardened: their clauses are hashed."""
        simple = self.table is None and self.limit == math.inf
        simple &= not self.failure[self.links : self.assets].any()
        if simple and len(set(self.option_assets.tolist())) == len(self.option_assets):
            return None
        reals = self.supplies, self.demands, self.one_way, self.lengths, self.failure, [self.limit]
        table, content = self.scenarios, hashlib.sha256()
        for array in (
            *(*reals, self.tails, self.heads, self.option_assets, self.option_decisions),
            *(table.weights, table.first_entry, table.states, table.failure),
        ):
            content.update(f"{len(array)}:".encode() + np.asarray(array, "<f8").tobytes())
        return content.hexdigest()

    def __repr__(self) -> str:
        return f"a network of {self.nodes} nodes and {self.links} links"

    def __getstate__(self) -> dict[str, Any]:
        return {part.name: getattr(self, part.name) for part in fields(self)}


def hops_from(sources: Indices, first: Indices, ends: Indices) -> dict[int, int]:
    """Return the fewest arcs from a source to each node that one reaches, nearest first.

    The arcs of node v lead to `ends[first[v] : first[v + 1]]`.
    """
    starts, targets, waiting = first.tolist(), ends.tolist(), deque(sources.tolist())
    hops = dict.fromkeys(waiting, 0)
    while waiting:
        node = waiting.popleft()
        for end in targets[starts[node] : starts[node + 1]]:
            if end not in hops:
                hops[end] = hops[node] + 1
                waiting.append(end)
    return hops
