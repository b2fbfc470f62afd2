"""What every search offers to the scheduler."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from random import Random
from typing import Protocol

from xor_smoo.frontier.front import Entry
from xor_smoo.model.problem import Problem
from xor_smoo.model.settings import Settings
from xor_smoo.runtime.context import Context


def evenly_spread(turn: int) -> float:
    """Return places in [0, 1) that fill it evenly wherever they stop, by the golden ratio."""
    return (turn * 0.6180339887498949 + 0.5) % 1


@dataclass(frozen=True)
class Improvement:
    """What one turn of a search found.

    Attributes
    ----------
    entries
        New plans that meet the linear constraints, with rough or exact scores.
    opening
        Whether work is under way that pays only at its end, so that a turn without entries
        does not mean that the search has stalled.
    declined
        The reason why the search can do nothing here, if that showed only in the worker.
    """

    entries: list[Entry]
    opening: bool = False
    declined: str = ""


class Search(Protocol):
    """Lives in one worker, and goes on where its last turn ended."""

    def improve(
        self, front: Sequence[Entry], hints: Sequence[Entry], seconds: float, rng: Random
    ) -> Improvement:
        """Search for about `seconds`, which are nominal if the run must repeat.

        `front` holds the incumbents. `hints` are other plans worth starting from: candidates that
        await a final score, and what the provers have found.
        """
        ...


@dataclass(frozen=True)
class SearchKind:
    """A search as the scheduler sees it, before any worker has built one.

    Attributes
    ----------
    name
        What results call it.
    declines
        Returns the reason why it does not take a problem, or None if it does.
    make
        Builds it in a worker. The second argument is the lane, which is the worker's number:
        searches in different lanes do different work.
    """

    name: str
    declines: Callable[[Problem, Settings], str | None]
    make: Callable[[Context, int], Search]
