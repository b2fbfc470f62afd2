"""The one interface of everything that competes for the workers' time."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from xor_smoo.runtime.context import Context

Reply = TypeVar("Reply")


@dataclass(frozen=True)
class Payoff:
    """What one job came to.

    Attributes
    ----------
    gain
        The share of the remaining gap between the front and its bound that the job closed.
    stalled
        Whether it got nowhere. A job that only prepares for a later one is not stalled.
    plans, boxes
        How many plans it added, and how many boxes it refuted.
    """

    gain: float = 0.0
    stalled: bool = False
    plans: int = 0
    boxes: int = 0


@dataclass(frozen=True)
class Turn(Generic[Reply]):
    """A job for a worker, the seconds that it should take, and what to do with its reply.

    `absorb` is given the reply, which is None if the job was lost, and the seconds that it took.
    """

    job: Callable[[Context], Reply]
    absorb: Callable[[Reply | None, float], Payoff]
    seconds: float


class Task(ABC):
    """Lives in the main process, and hands out its work one turn at a time."""

    name: str
    """What results call it. Tasks that share a name share their time and their priority."""

    weight = 1.0
    """Its claim on the time, against that of a task that gains as fast."""

    team: str | None = None
    """Tasks of one team share the claim of the best of them, so that more of them take no more."""

    stateful = False
    """Whether it keeps its state in a worker. It then stays on that worker."""

    worker: int | None = None
    """The worker that a stateful task stays on. The scheduler chooses one if the task does not."""

    retired = False
    """Whether it will never have work again."""

    @property
    def resting(self) -> bool:
        """Whether it has no work, and no claim on the time, until something changes."""
        return False

    @property
    def urgent(self) -> bool:
        """Whether it must go next, whatever its priority."""
        return False

    @abstractmethod
    def next_turn(self) -> Turn[Any] | None:
        """Return the next piece of work, which starts at once, or None if there is none for now."""
