"""The clock that time limits are read from. It stands still while kernels are compiled.

Compiling happens once for an installation, so it must not be charged to whichever run comes first.
`xor_smoo.jit` stops this clock, and a worker's stops are passed on to its parent's.
"""

import logging
import os
import threading
import time
from collections.abc import Callable

_lock = threading.RLock()
_holders: set[object] = set()
_stopped_at = 0.0
_seconds_stopped = 0.0


def _announce(stopped: bool) -> None:
    if stopped and not _seconds_stopped:
        logging.getLogger("xor_smoo").warning(
            "Compiling kernels for this machine, once only. The clock is stopped meanwhile."
        )


observer: Callable[[bool], None] = _announce
"""Is called with True when the clock stops, and with False when it goes on."""


def now() -> float:
    """Use this in place of `time.monotonic`. Only readings in one process can be compared."""
    with _lock:
        return (_stopped_at if _holders else time.monotonic()) - _seconds_stopped


def seconds_stopped() -> float:
    with _lock:
        return _seconds_stopped + (time.monotonic() - _stopped_at if _holders else 0)


def stop(holder: object) -> None:
    """Stop the clock until this holder, and every other, has released it."""
    global _stopped_at
    with _lock:
        if not _holders:
            _stopped_at = time.monotonic()
            observer(True)
        _holders.add(holder)


def release(holder: object) -> None:
    """Undo `stop`, if this holder has called it."""
    global _seconds_stopped
    with _lock:
        if _holders == {holder}:
            _seconds_stopped += time.monotonic() - _stopped_at
            observer(False)
        _holders.discard(holder)


def _restart_in_child() -> None:
    """A forked child has none of the threads that would release its clock."""
    global _lock, observer
    _lock, observer = threading.RLock(), _announce
    _holders.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_restart_in_child)
