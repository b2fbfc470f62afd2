"""Monotone Horn rules, whose least fixed point tells which of a count's terms hold."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

from xor_smoo.model.values import Value

Name = TypeVar("Name", bound=Hashable)
Body = tuple[int, ...]


@dataclass(frozen=True)
class Rules:
    """An atom is derived once every atom in one of its `bodies` is.

    Input k is decision k, and after the decisions the counted variables in the formula's order.
    Atom 2k is given when that input is false, and atom 2k + 1 when it is true.

    Attributes
    ----------
    bodies
        For each atom, the ways to derive it. Those of the inputs have none.
    strata
        Ranges of atoms that depend only on one another and on earlier ones.
    terms
        (atom, reward) pairs. A count without rewards has one term, with the reward 1.
    positive
        Whether a term holds when its atom is derived, or when it is not. A scenario's outcome is
        the sum of the rewards of the terms that hold.
    """

    decisions: int
    inputs: int
    bodies: tuple[tuple[Body, ...], ...]
    strata: tuple[range, ...]
    terms: tuple[tuple[int, Value], ...]
    positive: bool

    @cached_property
    def cyclic(self) -> bool:
        return any(len(stratum) > 1 for stratum in self.strata)

    @cached_property
    def size(self) -> int:
        return sum(len(body) + 1 for bodies in self.bodies for body in bodies)

    @cached_property
    def used(self) -> frozenset[int]:
        """The atoms that are a term or a part of a body."""
        parts = (part for bodies in self.bodies for body in bodies for part in body)
        return frozenset(parts).union(atom for atom, _ in self.terms)

    def dual(self) -> "Rules":
        """Return rules that derive each term's atom exactly where these, if acyclic, do not."""
        if self.cyclic:
            raise ValueError("only acyclic rules have a dual")
        given, ways = 2 * self.inputs, defaultdict[Hashable, list[Sequence[Hashable]]](list)
        for atom in range(given, len(self.bodies)):
            ways[atom].append([(atom, k) for k in range(len(self.bodies[atom]))])
            for k, body in enumerate(self.bodies[atom]):
                ways[atom, k] = [[part ^ (part < given)] for part in body]
        terms = [(atom ^ (atom < given), reward) for atom, reward in self.terms]
        return arranged(self.decisions, range(given), ways, terms, positive=not self.positive)

    def narrowed(self, width: int) -> "Rules":
        """Return these rules with each wide AND or OR as a tree, so that a change stays local."""
        ways: list[list[Body]] = [list(bodies) for bodies in self.bodies]

        def new_atom(bodies: list[Body]) -> int:
            ways.append(bodies)
            return len(ways) - 1

        for bodies in ways[: len(self.bodies)]:
            for k in range(len(bodies)):
                while len(body := bodies[k]) > width:
                    starts = range(0, len(body), width)
                    bodies[k] = tuple(new_atom([body[s : s + width]]) for s in starts)
            while len(bodies) > width:
                starts = range(0, len(bodies), width)
                bodies[:] = [(new_atom(bodies[s : s + width]),) for s in starts]
        named, given = dict(enumerate(ways)), range(2 * self.inputs)
        return _numbered(self.decisions, given, named, self.terms, positive=self.positive)

    def derived(self, given: Iterable[int]) -> set[int]:
        """Return the least fixed point from some input atoms, for one scenario."""
        known = set(given)
        for stratum in self.strata:
            while new := [
                atom
                for atom in stratum
                if atom not in known and any(map(known.issuperset, self.bodies[atom]))
            ]:
                known.update(new)
        return known


def arranged(
    decisions: int,
    given: Sequence[Name],
    ways: Mapping[Name, Sequence[Sequence[Name]]],
    terms: Sequence[tuple[Name, Value]],
    *,
    positive: bool,
) -> Rules:
    """Number atoms of any names in strata, without those that no term needs or that just relay."""
    roots, inputs = [name for name, _ in terms], set(given)
    needed = [name for part in _components(ways, roots) for name in part if name not in inputs]
    short = _inlined({name: ways.get(name, ()) for name in needed}, set(roots))
    return _numbered(decisions, given, short, terms, positive=positive)


def _numbered(
    decisions: int,
    given: Sequence[Name],
    ways: Mapping[Name, Sequence[Iterable[Name]]],
    terms: Sequence[tuple[Name, Value]],
    *,
    positive: bool,
) -> Rules:
    """Number the atoms from the inputs up. Outside cycles, those with the same bodies are one."""
    number = {name: atom for atom, name in enumerate(given)}
    bodies: list[tuple[Body, ...]] = [()] * len(given)
    strata: list[range] = []
    known: dict[frozenset[Body], int] = {}
    for part in _components(ways, (name for name, _ in terms)):
        if part[0] in number:
            continue
        stratum = range(len(bodies), len(bodies) + len(part))
        number.update(zip(part, stratum, strict=True))
        own = [
            tuple(dict.fromkeys(tuple(sorted({number[p] for p in b})) for b in ways.get(name, ())))
            for name in part
        ]
        if len(part) == 1:
            number[part[0]] = known.setdefault(frozenset(own[0]), stratum.start)
        if number[part[0]] == stratum.start:
            strata.append(stratum)
            bodies += own
    numbered = tuple((number[name], reward) for name, reward in terms)
    return Rules(decisions, len(given) // 2, tuple(bodies), tuple(strata), numbered, positive)


def _inlined(
    ways: dict[Name, Sequence[Sequence[Name]]], kept: set[Name]
) -> dict[Name, list[dict[Name, None]]]:
    """Substitute the atoms that cost nothing to substitute. `ways` lists users after the used."""
    uses = Counter(part for bodies in ways.values() for body in bodies for part in body)
    short: dict[Name, list[dict[Name, None]]] = {}
    relays: dict[Name, dict[Name, None]] = {}
    for name, bodies in ways.items():
        short[name] = []
        for body in bodies:
            parts = {atom: None for part in body for atom in relays.get(part, (part,))}
            if name in parts or any(part != name and short.get(part) == [] for part in parts):
                continue
            only = next(iter(parts)) if len(parts) == 1 else None
            if only in short and uses[only] == 1 and only not in kept and body[0] == only:
                short[name] += [other for other in short[only] if name not in other]
            else:
                short[name].append(parts)
        if {} in short[name]:
            short[name] = [{}]
        if len(short[name]) == 1 and (len(short[name][0]) <= 1 or uses[name] == 1):
            relays[name] = short[name][0]
            if uses[name] > 1:
                uses.update(dict.fromkeys(relays[name], uses[name]))
    return short


def _components(
    ways: Mapping[Name, Sequence[Iterable[Name]]], roots: Iterable[Name]
) -> Iterator[list[Name]]:
    """Yield the strongly connected components below the roots, lowest first (Tarjan)."""
    low: dict[Name, int] = {}
    stack: list[Name] = []
    done: set[Name] = set()

    def enter(name: Name) -> tuple[Name, int, Iterator[Name]]:
        low[name] = len(stack)
        stack.append(name)
        return name, low[name], (part for body in ways.get(name, ()) for part in body)

    for root in roots:
        path = [] if root in low else [enter(root)]
        while path:
            name, place, parts = path[-1]
            for part in parts:
                if part not in low:
                    path.append(enter(part))
                    break
                if part not in done:
                    low[name] = min(low[name], low[part])
            else:
                path.pop()
                if low[name] == place:
                    done.update(stack[place:])
                    yield stack[place:]
                    del stack[place:]
                else:
                    low[path[-1][0]] = min(low[path[-1][0]], low[name])
