"""A network whose links may fail, and may be hardened at a cost."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from fractions import Fraction

from xor_smoo.errors import InputError
from xor_smoo.model.values import show

Number = int | Fraction


@dataclass(frozen=True, slots=True)
class Failure:
    """The probabilities that one hazard cuts a link, as it is and once hardened."""

    plain: Number
    hardened: Number

    def __post_init__(self) -> None:
        for p in (self.plain, self.hardened):
            if not 0 <= p <= 1:
                hint = f"; for a percentage write {show(p)}%" if 1 < p <= 100 else ""
                raise InputError(f"the probability {show(p)} is outside 0 to 1{hint}")
        if self.hardened > self.plain:
            raise InputError(
                "hardening makes the link worse: it fails with probability "
                f"{show(self.hardened)} if hardened, and {show(self.plain)} if not"
            )


@dataclass(frozen=True, slots=True)
class Link:
    """A line, pipe or road, with one `Failure` a hazard. With no cost it cannot be hardened."""

    name: str
    start: str
    end: str
    cost: Number | None
    failures: tuple[Failure, ...]
    one_way: bool = False

    def __post_init__(self) -> None:
        if self.cost is not None and self.cost < 0:
            raise InputError(f"the cost {show(self.cost)} is negative")


@dataclass(frozen=True, slots=True)
class Node:
    """A supply has no capacity: it feeds all that it reaches. `position` is (east, north)."""

    supplies: bool = False
    demand: Number = 0
    position: tuple[float, float] | None = None

    @classmethod
    def stated(
        cls, supply: Number, demand: Number, east: Number | None, north: Number | None
    ) -> "Node":
        for what, amount in (("supply", supply), ("demand", demand)):
            if amount < 0:
                raise InputError(f"the {what} {show(amount)} is negative")
        position = None if east is None or north is None else (float(east), float(north))
        return cls(supply > 0, demand, position)


@dataclass(frozen=True)
class Network:
    """`nodes` holds every end of a link. Positions are in degrees if `geographic`."""

    links: tuple[Link, ...]
    nodes: Mapping[str, Node]
    hazards: tuple[str, ...] = ("",)
    geographic: bool = False

    def __post_init__(self) -> None:
        for link in self.links:
            if link.start not in self.nodes or link.end not in self.nodes:
                raise InputError(f"the link {link.name!r} ends at an unknown node")

    @property
    def hardenable(self) -> list[Link]:
        """The links that are decisions, in their order."""
        return [link for link in self.links if link.cost is not None]

    def between(self, source: str, target: str) -> "Network":
        """Keep one supply and a demand of 1, so that the loss is the chance of no connection."""
        for role, name in (("source", source), ("target", target)):
            if name not in self.nodes:
                raise InputError(f"the {role} is an {unknown_node(name, self.nodes)}")
        if source == target:
            raise InputError(f"the source and the target are both {source!r}")
        nodes = {
            name: Node(name == source, int(name == target), node.position)
            for name, node in self.nodes.items()
        }
        return replace(self, nodes=nodes)


def unknown_node(name: str, known: Collection[str], why: str = "no link touches it") -> str:
    close = get_close_matches(name, known, n=1)
    return f"unknown node {name!r}: {why}" + (f"; did you mean {close[0]!r}?" if close else "")


def stated_link(
    ends: tuple[str, str],
    name: str | None,
    cost: Number | None,
    probabilities: Mapping[str, tuple[Number | None, Number | None]],
    *,
    one_way: bool,
    hardenable: bool | None,
) -> Link:
    """Make a link of what a user stated, where None is a blank.

    `probabilities` has each hazard's (plain, hardened) pair under the name of the first's column.
    """
    failures = []
    for column, (plain, hardened) in probabilities.items():
        if plain is None:
            raise InputError(f"{column} is blank; write 0 for a link that never fails")
        try:
            failures.append(Failure(plain, plain if hardened is None else hardened))
        except InputError as error:
            raise InputError(
                f"{column}: {error}" if len(probabilities) > 1 else str(error)
            ) from None
    complete = cost is not None and any(pair[1] is not None for pair in probabilities.values())
    if hardenable and not complete:
        raise InputError("a link that can be hardened needs a cost and a failure_hardened")
    cost = cost if complete and hardenable is not False else None
    return Link(name or "", *ends, cost, tuple(failures), one_way)


def all_named(links: Sequence[Link]) -> Iterable[Link]:
    """Call each link without a name `from-to`, and later ones of that name `from-to#2` and on."""
    taken = {link.name for link in links}
    uses: Counter[str] = Counter()
    for link in links:
        name = link.name
        while not link.name and name in taken:
            stem = f"{link.start}-{link.end}"
            uses[stem] += 1
            name = stem if uses[stem] == 1 else f"{stem}#{uses[stem]}"
        taken.add(name)
        yield replace(link, name=name)
