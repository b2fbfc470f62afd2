"""Show a running search: a live line at a terminal, occasional lines in a log."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from rich.live import Live
from rich.spinner import Spinner
from rich.text import Text

from xor_smoo.cli.terminal import console, say
from xor_smoo.model.result import Progress
from xor_smoo.views.table import gamma_text, plural


class Reporter:
    """A `progress` callback. It prints each note once, as it arrives."""

    def __init__(self, limit: float, spent: float, spinner: Spinner | None) -> None:
        self._of_limit = "" if math.isinf(limit) else f" of {limit:g}"
        self._spent = spent
        self._spinner = spinner
        self._told: set[str] = set()
        self._next_line = 1.0

    def __call__(self, progress: Progress) -> None:
        self.tell(progress.notes)
        rough = f" and {len(progress.rough)} with only a rough score" if progress.rough else ""
        line = (
            f"{self._spent + progress.seconds:.0f}{self._of_limit} s: "
            f"{plural(len(progress.front), 'point')}{rough}, "
            f"{gamma_text(progress.gamma)}, queries: {progress.queries}"
        )
        if self._spinner:
            self._spinner.update(text=Text(line))
        elif progress.seconds >= self._next_line:
            say(line)
            # Ever rarer, down to a line a minute, so that a long run leaves a short log.
            self._next_line = progress.seconds + min(max(2, progress.seconds / 3), 60)

    def tell(self, notes: Sequence[str]) -> None:
        for note in notes:
            if note not in self._told:
                self._told.add(note)
                say(note, style="yellow")


@contextmanager
def reporting(limit: float, spent: float) -> Iterator[Reporter]:
    """Report on a search that starts when `spent` of its `limit` seconds are gone."""
    if not console.is_interactive:
        yield Reporter(limit, spent, None)
        return
    spinner = Spinner("dots", "starting")
    with Live(spinner, console=console, transient=True, refresh_per_second=5):
        yield Reporter(limit, spent, spinner)
